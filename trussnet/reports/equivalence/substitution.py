"""The report of `bridge.equivalent`: the substitutes at each point, and the proof that they are equivalent.

*Substitutes* are fictitious bars or distances that replace a point's own and give it the same solution and cofactors.
Those of one point form its *star*. The proof is a check of the new model against the original.

A substitute's *free term* is the constant of its observation equation. For a bar that is its lack of fit, one for each
load case, under the JSON key "misfits". For a distance it is its misclosure, under the key "misclosure".
"""

from typing import NamedTuple

import numpy as np

from bridge import Substitution
from bridge.equivalence.substitution import Substitutes
from geodesy import Network
from normal.common.arrays import Floats, norms
from normal.common.wording import count_of, quote_names
from normal.ellipsoids import Ellipsoids
from truss import Truss
from trussnet.render.columns import JSON, LISTINGS, MILLIMETRES, TERMINAL, Column, Unit, make_listing
from trussnet.render.formatting import format_number
from trussnet.render.json import Document
from trussnet.render.listing import Listing
from trussnet.render.scene import BLUE, GREY, ORANGE, PALE, Lines, Scene, View
from trussnet.reports.equivalence.check import EquivalenceReport
from trussnet.reports.equivalence.star_plot import StarLayout
from trussnet.reports.new_model import NewModelReport

MOST_LISTED = 20  # substitutes of one point
SUBSTITUTE_RAY = 0.72  # as a share of an original's ray, so that both show where their directions are the same
NULL_WEIGHT = 1e-12  # of a normal matrix's largest eigenvalue; a direction with less is not held, and gets no semi-axis


class StarInModel(NamedTuple):
    """One point's substitutes, with the model that they are part of."""

    star: Substitutes
    model: Truss | Network

    def angles(self) -> Floats | None:
        """(members,) the directions in degrees from the x axis; None in space."""
        directions = self.star.directions
        return np.degrees(np.arctan2(directions[:, 1], directions[:, 0])) if directions.shape[1] == 2 else None

    def areas(self) -> Floats | None:
        """(members,) the areas of the bars; None in a network."""
        return self.star.areas if isinstance(self.model, Truss) else None

    def sigmas(self) -> Floats | None:
        """(members,) the standard deviations of the distances; None in a truss."""
        return self.model.sigma0 / np.sqrt(self.star.weights) if isinstance(self.model, Network) else None

    def length_unit(self) -> Unit:
        return Unit(self.model.length_unit if isinstance(self.model, Truss) else "m")

    def json_rows(self) -> list[Document]:
        """A JSON object for each substitute. It ends with the substitute's free terms."""
        star, model = self
        columns = {column.key: column.values(self) for column in SUBSTITUTE_COLUMNS if JSON in column.outputs}
        arrays = {key: np.asarray(values) for key, values in columns.items() if values is not None}
        rows = []
        for member, free_terms in enumerate(star.free_terms):
            row: Document = {"point": star.point, "to": star.ends[member]}
            row |= {key: values[member] for key, values in arrays.items()}
            if isinstance(model, Truss):
                row["misfits"] = dict(zip(model.cases, free_terms, strict=True))
            else:
                row["misclosure"] = free_terms[0]
            rows.append(row)
        return rows


SUBSTITUTE_COLUMNS: list[Column[StarInModel]] = [
    Column("to", lambda subject: subject.star.ends, LISTINGS),
    Column("direction", lambda subject: subject.star.directions, JSON | LISTINGS, label="{axis}", format=".5f"),
    Column("angle", StarInModel.angles, LISTINGS, unit=Unit("deg"), format=".3f"),
    Column("weight", lambda subject: subject.star.weights, JSON | LISTINGS, format=6),
    Column("length", lambda subject: subject.star.lengths, JSON | LISTINGS, unit=StarInModel.length_unit),
    Column("area", StarInModel.areas, JSON | LISTINGS, format=6),
    Column("sigma", StarInModel.sigmas, JSON | LISTINGS, unit=MILLIMETRES),
]


class SubstitutionReport(NewModelReport):
    """Presents a `Substitution`."""

    kind = "substitution"
    heading = "Equivalent substitutes"

    def __init__(self, substitution: Substitution) -> None:
        super().__init__(substitution.model, substitution.result)  # the new model, and its solution
        self.result_diagnostics = substitution.diagnostics
        self.stars = substitution.stars
        self.proof = EquivalenceReport(substitution.proof)

    def json_fields(self) -> Document:
        """Give each point's normal matrix, all substitutes in one list, and the proof."""
        return {
            "points": {
                star.point: {"normal": star.normal, "sum_of_weights": star.weights.sum()} for star in self.stars
            },
            "substitutes": [row for star in self.stars for row in StarInModel(star, self.model).json_rows()],
            "proof": self.proof.json_fields(),
        }

    def summary_lines(self) -> list[str]:
        """Give a sentence for each point, and the proof's verdict."""
        noun = "fictitious bar" if isinstance(self.model, Truss) else "fictitious distance"
        lines = [
            f"Point {star.point!r}: {count_of(len(star.ends), noun)} with a total weight of "
            f"{format_number(star.weights.sum(), 6)}."
            for star in self.stars
        ]
        return lines + self.proof.summary_lines()

    def listings(self) -> list[Listing]:
        """List each point's substitutes, and the proof's differences."""
        listings = [
            make_listing(
                SUBSTITUTE_COLUMNS,
                StarInModel(star, self.model),
                TERMINAL,
                np.arange(min(len(star.ends), MOST_LISTED)),
                key="substitutes",
                title=f"Substitutes at {star.point!r}",
                total=len(star.ends),
            )
            for star in self.stars
        ]
        return listings + self.proof.listings()

    def scenes(self, view: View) -> list[Scene]:
        """Draw each point's originals and substitutes, with the ellipsoid that both give."""
        stars = self.stars
        dim = len(stars[0].normal)
        layout = StarLayout.of(self.model, tuple(star.point for star in stars), dim)
        distances = norms(layout.centres[:, None] - layout.centres)
        mean_length = float(np.mean([star.lengths.mean() for star in stars]))
        ray_length = min(mean_length, 0.35 * distances[distances > 0].min(initial=np.inf))  # the stars must not touch
        scene = _draw_rays(stars, layout, ray_length)

        cofactors = np.linalg.pinv(np.array([star.normal for star in stars]), hermitian=True, rcond=NULL_WEIGHT)
        # `layout.turn` takes the model's axes to the picture's. `layout.m0` scales the ellipsoids: it is a network's
        # a priori standard deviation of unit weight, and 1 for a truss.
        cofactors_in_picture = layout.turn.T @ cofactors @ layout.turn
        ellipsoids = Ellipsoids.from_cofactors(cofactors_in_picture, layout.m0)
        noun = "ellipse" if dim == 2 else "ellipsoid"
        factor = scene.add_magnification(noun, ellipsoids.semi_axes[:, 0], 0.5 * ray_length, view, ORANGE, layout.unit)
        # `roots` are the square roots of the covariance matrices, which map the unit sphere onto the ellipsoids.
        scene.add_ovals(factor * ellipsoids.roots(), f"their common {noun}", ORANGE, slice(len(stars)))
        return [scene]


def _draw_rays(stars: tuple[Substitutes, ...], layout: StarLayout, ray_length: float) -> Scene:
    """Make the scene of all stars: a ray for each original and then for each substitute, with its fixed end."""
    weight_lists = [star.original_weights for star in stars] + [star.weights for star in stars]
    directions = [star.original_directions for star in stars] + [SUBSTITUTE_RAY * star.directions for star in stars]
    counts = list(map(len, weight_lists))
    weights = np.concatenate(weight_lists)
    is_original = np.arange(len(weights)) < sum(counts[: len(stars)])
    # The lists above go through the stars twice: first for the originals, and then for the substitutes.
    star_of_list = np.tile(np.arange(len(stars)), 2)
    star_of_ray = star_of_list.repeat(counts)
    scene = layout.make_scene(
        title=f"Equivalent stars at {quote_names(layout.points)}",
        stars=star_of_ray,
        rays=ray_length * np.concatenate(directions),
        labels=tuple(f"p = {format_number(weight)}" for weight in weights),
    )
    scene.note = "Directions are true, lengths are not; widths go with the weights p"
    segments = scene.places[scene.ends]
    widths = 0.7 + 2.0 * weights / weights.max()
    scene.lines.append(Lines(segments[is_original], "original", PALE, 1.5 * widths[is_original]))
    scene.lines.append(Lines(segments[~is_original], "substitute", BLUE, widths[~is_original]))
    # The scene's places are the stars' centres and then the rays' tips. Only the tips get a support's triangle.
    unmarked_centres = np.zeros(len(stars), bool)
    scene.add_marks(np.r_[unmarked_centres, is_original], symbol="triangle", colour=GREY, fill=PALE, size=1.7)
    scene.add_marks(np.r_[unmarked_centres, ~is_original], symbol="triangle", colour=BLUE, fill=BLUE, size=1.7)
    return scene
