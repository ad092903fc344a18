"""The report of `bridge.design_point`: new weights for a point's members, and its ellipsoid before and after.

The *members* of a point are the bars or the measured distances that meet in it. A bar's weight is its stiffness.
"""

import numpy as np

from bridge import PointDesign
from normal.common.arrays import Floats, Ints, norms
from normal.common.checks import rows_of
from normal.common.names import Names, pick
from normal.common.wording import quote_names
from truss import Truss
from trussnet.render.columns import JSON, LISTINGS, TERMINAL, Column, Unit, json_columns, make_listing
from trussnet.render.formatting import format_number, format_numbers
from trussnet.render.json import Document, Rows
from trussnet.render.listing import Listing
from trussnet.render.scene import BLUE, GREY, INK, ORANGE, Lines, Scene, View
from trussnet.reports.equivalence.star_plot import StarLayout
from trussnet.reports.new_model import NewModelReport


class Members:
    """The members of the designed point in the new model. What only the other discipline has is None."""

    def __init__(self, design: PointDesign) -> None:
        model, rows = design.model, design.rows
        self.design = design
        self.bars: Names | None = None
        self.areas: Floats | None = None
        self.observations: Ints | None = None
        self.sigmas: Floats | None = None
        self.points = model.nodes if isinstance(model, Truss) else model.points
        if isinstance(model, Truss):
            self.bars = pick(model.bars, rows)
            self.areas = model.area[rows]
            self.ends = model.ends[rows]  # (members, 2) rows of `points`
        else:
            self.observations = rows
            self.sigmas = model.observations.sigma[rows]
            self.ends = np.stack([model.observations.start[rows], model.observations.end[rows]], axis=1)


MEMBER_COLUMNS: list[Column[Members]] = [
    Column("bar", lambda members: members.bars, JSON | LISTINGS),
    Column("index", lambda members: members.observations, JSON),
    Column("from", lambda members: pick(members.points, members.ends[:, 0]), JSON | LISTINGS),
    Column("to", lambda members: pick(members.points, members.ends[:, 1]), JSON | LISTINGS),
    Column("original_weight", lambda members: members.design.original_weights, JSON | LISTINGS, format=5),
    Column("weight", lambda members: members.design.weights, JSON | LISTINGS, format=5),
    Column("area", lambda members: members.areas, JSON | LISTINGS, format=5),
    Column("sigma", lambda members: members.sigmas, JSON | LISTINGS, unit=Unit("m"), format=5),
]


class PointDesignReport(NewModelReport):
    """Presents a `PointDesign`."""

    kind = "design"
    heading = "Design of a point"

    def __init__(self, result: PointDesign) -> None:
        super().__init__(result.model, result.result)
        self.result = result
        self.result_diagnostics = result.diagnostics
        self.members = Members(result)

    def json_fields(self) -> Document:
        """Give the ellipsoid before and after, and the members."""
        result = self.result
        return {
            "point": result.point,
            "exact": result.exact,
            "miss": result.miss,
            "original_semi_axes": result.before.semi_axes[0],
            "semi_axes": result.after.semi_axes[0],
            "axes": result.after.axes[0],
            "members": Rows(json_columns(MEMBER_COLUMNS, self.members)),
        }

    def summary_lines(self) -> list[str]:
        """Say whether the shape was reached, and give the semi-axes."""
        result = self.result
        before = " × ".join(format_numbers(result.before.semi_axes[0]))
        after = " × ".join(format_numbers(result.after.semi_axes[0]))
        outcome = "has the wanted shape" if result.exact else "comes nearest to the wanted shape"
        return [
            f"With these weights, whose sum is unchanged, the ellipsoid of {quote_names([result.point])} {outcome}.",
            f"Semi-axes for m0 = 1: {after} with the new weights, and {before} with the original ones.",
        ]

    def listings(self) -> list[Listing]:
        """List every member."""
        rows = np.arange(len(self.result.rows))
        title = "Bars at the point" if isinstance(self.model, Truss) else "Distances at the point"
        return [make_listing(MEMBER_COLUMNS, self.members, TERMINAL, rows, key="members", title=title)]

    def scenes(self, view: View) -> list[Scene]:
        """Draw the members, as wide as their new weights, with the ellipsoid before and after."""
        result, ends = self.result, self.members.ends
        dim = result.directions.shape[1]
        layout = StarLayout.of(self.model, (result.point,), dim)
        coordinates = self.model.coordinates[:, :dim]
        ray_length = float(np.nan_to_num(norms(coordinates[ends[:, 1]] - coordinates[ends[:, 0]])).max()) or 1.0
        title = f"New weights at {quote_names([result.point])}"
        scene = layout.make_scene(title, np.zeros(len(ends), np.intp), ray_length * result.directions, self._labels())
        scene.note = "Weights before and after. Directions are true, lengths are not"
        widths = 0.5 + 2.5 * result.weights / result.weights.max()
        scene.lines.append(Lines(scene.places[scene.ends], "", GREY, widths))
        scene.add_marks(np.arange(len(scene.places)) > 0, fill=INK, size=0.9)

        majors = layout.m0 * np.r_[result.before.semi_axes[:, 0], result.after.semi_axes[:, 0]]
        noun = "ellipses" if dim == 2 else "ellipsoids"
        factor = scene.add_magnification(noun, majors, 0.5 * ray_length, view, ORANGE, layout.unit)
        for ellipsoids, label, colour in ((result.before, "before", BLUE), (result.after, "after", ORANGE)):
            roots = factor * layout.m0 * layout.turn.T @ ellipsoids.roots() @ layout.turn
            scene.add_ovals(roots, label, colour, slice(1), filled=ellipsoids is result.after)
        return [scene]

    def _labels(self) -> Names:
        """For each member, the name of its other end with its weight before and after."""
        result, members = self.result, self.members
        other_ends = members.ends.sum(axis=1) - rows_of([result.point], members.points, "point")
        changes = zip(pick(members.points, other_ends), result.original_weights, result.weights, strict=True)
        return tuple(f"{name}: {format_number(old, 3)} → {format_number(new, 3)}" for name, old, new in changes)
