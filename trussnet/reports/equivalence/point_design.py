"""trussnet design"""

import numpy as np

from bridge import PointDesign
from geodesy import Network
from normal.common.arrays import norms
from normal.common.checks import rows_of
from normal.common.names import pick
from normal.common.wording import quote_names
from truss import Truss
from trussnet.render.json import Document
from trussnet.render.scene import BLUE, GREY, INK, ORANGE, Lines, Scene, View
from trussnet.render.summary import Listing, figure, figures
from trussnet.render.tables import Columns
from trussnet.reports.common.reshaped import NewModel, star_scene


class PointDesignReport(NewModel):
    kind = "design"
    heading = "Design of a point"

    def __init__(self, result: PointDesign) -> None:
        super().__init__(result.model, result.result)
        self.result, self.warnings = result, result.warnings

    def _members(self) -> Columns:
        result, model, rows = self.result, self.result.model, self.result.rows
        weights = {"original_weight": result.original_weights, "weight": result.weights}
        if isinstance(model, Truss):
            ends = {"from": pick(model.nodes, model.ends[rows, 0]), "to": pick(model.nodes, model.ends[rows, 1])}
            return {"bar": pick(model.bars, rows), **ends, **weights, "area": model.area[rows]}
        table = model.observations
        ends = {"from": pick(model.points, table.start[rows]), "to": pick(model.points, table.end[rows])}
        return {"index": rows, **ends, **weights, "sigma": table.sigma[rows]}

    def json_fields(self) -> Document:
        result, members = self.result, self._members()
        return {
            "point": result.point,
            "exact": result.exact,
            "miss": result.miss,
            "original_semi_axes": result.before.semi_axes[0],
            "semi_axes": result.after.semi_axes[0],
            "axes": result.after.axes[0],
            "members": [dict(zip(members, row, strict=True)) for row in zip(*members.values(), strict=True)],
        }

    def summary_lines(self) -> list[str]:
        result = self.result
        before, after = (" × ".join(figures(one.semi_axes[0])) for one in (result.before, result.after))
        reached = "has the wanted shape" if result.exact else "comes nearest to the wanted shape"
        return [
            f"With these weights, whose sum is unchanged, the ellipsoid of {quote_names([result.point])} {reached}.",
            f"Semi-axes for m0 = 1: {after}, and before {before}.",
        ]

    def listings(self) -> list[Listing]:
        columns = {
            name.replace("_", " "): cells if isinstance(cells, tuple) else figures(cells, 5)
            for name, cells in self._members().items()
            if name != "index"
        }
        return [Listing("Members", columns, left=("bar", "from", "to"))]

    def scenes(self, view: View) -> list[Scene]:
        result = self.result
        model, dim, rows = result.model, result.directions.shape[1], result.rows
        centres, turn, unit, m0 = self.setting((result.point,), dim)
        if isinstance(model, Network):
            names, ends = model.points, np.stack([model.observations.start[rows], model.observations.end[rows]], axis=1)
        else:
            names, ends = model.nodes, model.ends[rows]
        others = ends.sum(axis=1) - rows_of([result.point], names, "point")
        changes = zip(pick(names, others), result.original_weights, result.weights, strict=True)
        labels = tuple(f"{name}: {figure(old, 3)} → {figure(new, 3)}" for name, old, new in changes)
        lengths = norms(model.coordinates[ends[:, 1], :dim] - model.coordinates[ends[:, 0], :dim])
        reach = float(np.nan_to_num(lengths).max()) or 1.0
        owners = np.zeros(len(rows), np.intp)
        scene = star_scene((result.point,), centres, owners, reach * result.directions @ turn, labels)
        scene.title, scene.north = f"New weights at {quote_names([result.point])}", bool(unit)
        scene.note = "Weights before and after. Directions are true, lengths are not"
        widths = 0.5 + 2.5 * result.weights / result.weights.max()
        scene.lines.append(Lines(scene.places[scene.ends], "", GREY, widths))
        scene.add_marks(np.arange(len(scene.places)) > 0, fill=INK, size=0.9)
        sizes = m0 * np.r_[result.before.semi_axes[:, 0], result.after.semi_axes[:, 0]]
        factor = scene.magnified("ellipses" if dim == 2 else "ellipsoids", sizes, 0.5 * reach, view, ORANGE, unit)
        for ellipsoids, label, colour in ((result.before, "before", BLUE), (result.after, "after", ORANGE)):
            roots = factor * m0 * turn.T @ ellipsoids.roots() @ turn
            scene.add_ovals(roots, label, colour, slice(1), filled=label == "after")
        return [scene]
