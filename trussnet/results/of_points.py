"""What we tell of results that are sets of points: provisional, transformed, or two solutions side by side."""

from typing import Any

import numpy as np

from geodesy import Contrast, Provisional, Transformation
from geodesy.contrast import Outline
from geodesy.statistics import UNCONTROLLED
from normal.arrays import norms, pick
from trussnet.results.document import Rows, Texts
from trussnet.results.of_network import point_rows
from trussnet.results.outcome import SHOWN, Listing, Outcome, Table, by_axis, counted, figure, figures, largest, written


class ProvisionalOutcome(Outcome):
    kind = "provisional"
    result: Provisional

    def __init__(self, result: Provisional) -> None:
        self.result, self.warnings, self.model = result, result.warnings, result.network
        self.computed = np.asarray(result.computed.any(axis=1))

    def body(self) -> dict[str, Any]:
        network = self.result.network
        points = point_rows(network.coordinates) | {"computed": self.computed}
        return {"axes": network.axes, "points": Rows(points, Texts(network.points).at())}

    def verdict(self) -> list[str]:
        if not self.computed.any():
            return ["Every observed point has its coordinates already."]
        return [f"Provisional coordinates for {int(self.computed.sum()):,} of {counted(len(self.computed), 'point')}."]

    def listings(self) -> list[Listing]:
        network, rows = self.result.network, np.flatnonzero(self.computed)[:20]
        places = {axis: written(values, ".3f") for axis, values in point_rows(network.coordinates[rows]).items()}
        return [
            Listing("Computed", {"point": pick(network.points, rows), **places}, int(self.computed.sum()), ("point",))
        ]


class TransformationOutcome(Outcome):
    kind = "transformation"
    result: Transformation

    def __init__(self, result: Transformation) -> None:
        self.result, self.warnings = result, result.warnings

    def body(self) -> dict[str, Any]:
        result = self.result
        keys = ("rigid", "exact", "dof", "m0", "scale", "scale_sigma", "rotation", "angles", "angles_sigma")
        return {key: getattr(result, key) for key in (*keys, "translation", "translation_sigma")} | {
            "discrepancies": Rows(result.discrepancies, Texts(result.common).at()),
            "points": Rows(by_axis("{}", result.coordinates), Texts(result.points).at()),
        }

    def tables(self) -> dict[str, Table]:
        result = self.result
        return {
            "transformed": [{"id": result.points, **by_axis("{}", result.coordinates)}],
            "discrepancies": [{"id": result.common, **by_axis("d{}", result.discrepancies)}],
        }

    def verdict(self) -> list[str]:
        result = self.result
        sizes = norms(np.nan_to_num(result.discrepancies))
        fit = (
            f"m0 = {figure(result.m0, 3)} with {counted(result.dof, 'degree')} of freedom"
            if result.dof
            else "no redundancy"
        )
        return [
            f"{'Rigid motion' if result.rigid else 'Similarity'} "
            f"{'in the plane' if result.dim == 2 else 'in space'} from "
            f"{counted(len(result.common), 'common point')}, {fit}; "
            f"{counted(len(result.points), 'point')} transformed.",
            f"Largest discrepancy: {figure(sizes.max(), 3)} at {result.common[sizes.argmax()]!r}"
            + (", before the discrepancies were removed." if result.exact else "."),
        ]

    def listings(self) -> list[Listing]:
        result = self.result
        turns = ["rotation [deg]"] if result.dim == 2 else [f"rotation about {axis} [deg]" for axis in "xyz"]
        parameters = {
            "parameter": ["scale", *turns, *(f"translation {axis}" for axis in "xyz"[: result.dim])],
            "value": written([result.scale], ".9f")
            + written(np.degrees(result.angles), ".7f")
            + written(result.translation, ".4f"),
            "sigma": written(
                np.r_[result.scale_sigma, np.degrees(result.angles_sigma), result.translation_sigma], ".2g"
            ),
        }
        rows = largest(norms(np.nan_to_num(result.discrepancies)))
        gaps = {name: written(part, ".4f") for name, part in by_axis("d{}", result.discrepancies[rows]).items()}
        common = set(result.common)
        others = np.flatnonzero([name not in common for name in result.points])
        places = {
            axis: written(part, ".4f") for axis, part in by_axis("{}", result.coordinates[others[:SHOWN]]).items()
        }
        return [
            Listing("target = translation + scale × rotation × source", parameters, left=("parameter",)),
            Listing(
                "Largest discrepancies, target minus transformed",
                {"point": pick(result.common, rows), **gaps},
                len(common),
                ("point",),
            ),
            Listing(
                "Other points, transformed",
                {"point": pick(result.points, others[:SHOWN]), **places},
                len(others),
                ("point",),
            ),
        ]


class ContrastOutcome(Outcome):
    kind = "contrast"
    result: Contrast

    def __init__(self, result: Contrast) -> None:
        self.result, self.warnings = result, result.warnings
        self.majors = [ellipsoids.semi_axes[:, 0] for ellipsoids in result.ellipsoids]
        self.distances = norms(np.nan_to_num(result.shifts))

    def _side(self, side: Outline, number: int) -> dict[str, Any]:
        majors = self.majors[number]
        return {
            "observation_count": len(side.redundancy),
            "dof": side.dof,
            "m0": side.m0,
            "largest_semi_axis": float(majors.max()),
            "mean_semi_axis": float(majors.sum() / max(np.count_nonzero(majors), 1)),
            "least_redundancy": float(side.redundancy.min()),
            "mean_redundancy": float(side.redundancy.mean()),
            "uncontrolled_count": int((side.redundancy < UNCONTROLLED).sum()),
        }

    def body(self) -> dict[str, Any]:
        result = self.result
        points = {"shift": result.shifts, "distance": self.distances, "significant": result.significant}
        points |= {
            "first_semi_axes": result.ellipsoids[0].semi_axes,
            "second_semi_axes": result.ellipsoids[1].semi_axes,
        }
        return {
            "confidence": result.confidence,
            "first": self._side(result.first, 0),
            "second": self._side(result.second, 1),
            "points": Rows(points, Texts(result.points).at()),
        }

    def tables(self) -> dict[str, Table]:
        result = self.result
        columns: dict[str, Any] = {"id": result.points, **by_axis("d{}", result.shifts), "distance": self.distances}
        columns |= {"significant": result.significant, "first_a": self.majors[0], "second_a": self.majors[1]}
        return {"shifts": [columns]}

    def verdict(self) -> list[str]:
        result, (first, second) = self.result, self.majors
        better, worse = int((second < 0.999 * first).sum()), int((first < 0.999 * second).sum())
        return [
            f"Of {counted(len(result.points), 'common point')}, the second is more precise at {better:,} "
            f"and less at {worse:,}.",
            f"Largest shift: {1e3 * self.distances.max():.1f} mm at {result.points[self.distances.argmax()]!r}; "
            f"{counted(int(result.significant.sum()), 'shift')} significant at {100 * result.confidence:g} %.",
        ]

    def listings(self) -> list[Listing]:
        result = self.result
        sides = {"first": self._side(result.first, 0), "second": self._side(result.second, 1)}
        columns = {"": [key.replace("_", " ") + (" [mm]" if key.endswith("axis") else "") for key in sides["first"]]}
        for name, side in sides.items():
            columns[name] = [
                f"{value:,}" if isinstance(value, int) else figure(value * (1e3 if key.endswith("axis") else 1), 3)
                for key, value in side.items()
            ]
        rows = largest(self.distances if self.distances.any() else np.maximum(*self.majors))
        points = {
            "point": pick(result.points, rows),
            **{name: written(1e3 * part, ".1f") for name, part in by_axis("d{}", result.shifts[rows]).items()},
            "first a": figures(1e3 * self.majors[0][rows], 3),
            "second a": figures(1e3 * self.majors[1][rows], 3),
            "": ["significant" if moved else "" for moved in result.significant[rows]],
        }
        title = "Shifts, second minus first, and major semi-axes, in mm"
        return [
            Listing("Precision and reliability", columns, left=("",)),
            Listing(title, points, len(result.points), ("point", "")),
        ]
