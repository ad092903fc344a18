"""The substitutes of some points."""

import numpy as np

from bridge import Substitution
from normal.common.arrays import norms
from normal.common.wording import quote_names
from normal.ellipsoids import Ellipsoids
from truss import Truss
from trussnet.render.json import Document
from trussnet.render.scene import BLUE, GREY, ORANGE, PALE, Lines, Scene, View
from trussnet.render.summary import Cells, Listing, counted, figure, figures, vectors, written
from trussnet.reports.common.reshaped import NewModel, star_scene
from trussnet.reports.equivalence.check import EquivalenceReport


class SubstitutionReport(NewModel):
    kind = "substitution"
    heading = "Equivalent substitutes"

    def __init__(self, result: Substitution) -> None:
        super().__init__(result.model, result.result)
        self.result, self.warnings = result, result.warnings
        self.proof = EquivalenceReport(result.proof)

    def json_fields(self) -> Document:
        model, substitutes = self.result.model, []
        for star in self.result.stars:
            for member, end in enumerate(star.ends):
                row = {"point": star.point, "to": end, "direction": star.directions[member]}
                row |= {"weight": star.weights[member], "length": star.lengths[member]}
                if isinstance(model, Truss):
                    row |= {
                        "area": star.areas[member],
                        "misfits": dict(zip(model.cases, star.free_terms[member], strict=True)),
                    }
                else:
                    row |= {
                        "sigma": model.sigma0 / star.weights[member] ** 0.5,
                        "misclosure": star.free_terms[member, 0],
                    }
                substitutes.append(row)
        points = {
            star.point: {"normal": star.normal, "sum_of_weights": star.weights.sum()} for star in self.result.stars
        }
        return {"points": points, "substitutes": substitutes, "proof": self.proof.json_fields()}

    def summary_lines(self) -> list[str]:
        item = "bar" if isinstance(self.model, Truss) else "distance"
        lines = [
            f"Point {star.point!r}: {counted(len(star.ends), 'fictitious ' + item)} with a total weight of "
            f"{figure(star.weights.sum(), 6)}."
            for star in self.result.stars
        ]
        return lines + self.proof.summary_lines()

    def listings(self) -> list[Listing]:
        found = []
        for star in self.result.stars:
            rows = slice(20)
            columns: Cells = {"to": star.ends[rows]}
            columns |= vectors("{}", star.directions[rows], ".5f")
            if star.directions.shape[1] == 2:
                columns["angle [deg]"] = written(np.degrees(np.arctan2(*star.directions[rows, ::-1].T)), ".3f")
            columns |= {"weight": figures(star.weights[rows], 6), "length": figures(star.lengths[rows])}
            if isinstance(self.model, Truss):
                columns["area"] = figures(star.areas[rows], 6)
            else:
                columns["sigma [mm]"] = figures(1e3 * self.model.sigma0 / np.sqrt(star.weights[rows]))
            found.append(Listing(f"Substitutes at {star.point!r}", columns, len(star.ends), ("to",)))
        return found + self.proof.listings()

    def scenes(self, view: View) -> list[Scene]:
        stars = self.result.stars
        names, dim = tuple(star.point for star in stars), len(stars[0].normal)
        centres, turn, unit, m0 = self.setting(names, dim)
        reach = float(np.mean([star.lengths.mean() for star in stars]))
        if len(stars) > 1:
            apart = norms(centres[:, None] - centres)
            reach = min(reach, 0.35 * apart[apart > 0].min(initial=np.inf))
        members = ((star.original_directions, star.original_weights, star.directions, star.weights) for star in stars)
        old_ways, old_weights, ways, weights = map(np.concatenate, zip(*members, strict=True))
        owners = np.repeat(
            np.tile(np.arange(len(stars)), 2),
            [len(star.original_weights) for star in stars] + [len(star.weights) for star in stars],
        )
        both, old = np.r_[old_weights, weights], np.arange(len(owners)) < len(old_weights)
        rays = reach * np.r_[old_ways, 0.72 * ways] @ turn
        scene = star_scene(names, centres, owners, rays, tuple(f"p = {figure(weight)}" for weight in both))
        scene.title, scene.north = f"Equivalent stars at {quote_names(names)}", bool(unit)
        scene.note = "Directions are true, lengths are not; widths go with the weights p"
        segments, widths = scene.places[scene.ends], 0.7 + 2.0 * both / both.max()
        scene.lines += [
            Lines(segments[old], "original", PALE, 1.5 * widths[old]),
            Lines(segments[~old], "substitute", BLUE, widths[~old]),
        ]
        scene.add_marks(np.r_[np.zeros(len(stars)), old], "", "triangle", GREY, PALE, 1.7)
        scene.add_marks(np.r_[np.zeros(len(stars)), ~old], "", "triangle", BLUE, BLUE, 1.7)
        cofactors = np.linalg.pinv(np.array([star.normal for star in stars]), hermitian=True, rcond=1e-12)
        ellipsoids, word = (
            Ellipsoids.from_cofactors(turn.T @ cofactors @ turn, m0),
            "ellipse" if dim == 2 else "ellipsoid",
        )
        factor = scene.magnified(word, ellipsoids.semi_axes[:, 0], 0.5 * reach, view, ORANGE, unit)
        scene.add_ovals(factor * ellipsoids.roots(), f"their common {word}", ORANGE, slice(len(stars)))
        return [scene]
