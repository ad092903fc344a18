"""What we tell of the agreement of faces and rounds."""

from typing import Self

import numpy as np

from geodesy import Adjustment, Kind
from geodesy.instrument.repeatability import CircleRepeatability, Repeatability, measure_repeatability
from geodesy.model.copies import with_coordinates
from normal.common.arrays import Floats, Ints
from normal.common.names import Names, pick
from trussnet.render.json import Document, Rows, Texts, Values
from trussnet.render.sheet import MOST_ROWS
from trussnet.render.summary import SHOWN, Cells, Listing, counted, written
from trussnet.render.tables import Columns, Table
from trussnet.reports.adjustment.units import KINDS, small_units

WORST_PAIRS = 10  # in the document and the report; the table has them all


class Faces:
    def __init__(self, result: Adjustment, found: Repeatability) -> None:
        self.result, self.found, self.table = result, found, result.network.observations
        self.circles = {"collimation": found.directions, "index error": found.zenith_angles}
        scales, units = small_units(result.network)
        angle = int(self.table.of(Kind.DIRECTION, Kind.ZENITH_ANGLE).argmax())
        self.scale, self.unit = float(scales[angle]), units[angle]

    @classmethod
    def of(cls, result: Adjustment) -> Self | None:
        found = None if result.plan else measure_repeatability(with_coordinates(result.network, result.provisional))
        return cls(result, found) if found else None

    def _texts(self, names: Names, rows: Ints) -> Names:
        return pick(names, rows) if names else ("",) * len(rows)

    def _setups(self) -> tuple[dict[str, Names], dict[str, Floats | Ints]]:
        found, rows = self.found, self.found.rows
        names = {"station": pick(self.result.network.points, self.table.start[rows])}
        names["setup"] = self._texts(self.table.setups, rows)
        numbers: dict[str, Floats | Ints] = {"targets": found.target_counts, "rounds": found.round_counts}
        for error, kind, circle in (
            ("collimation", "direction", found.directions),
            ("index_error", "zenith", found.zenith_angles),
        ):
            numbers |= {error: circle.error, f"{error}_sigma": circle.error_sigma, f"{error}_applied": circle.applied}
            numbers |= {f"{kind}_pairs": circle.pair_counts, f"{kind}_face_scatter": circle.sigma_from_faces}
            numbers[f"{kind}_round_scatter"] = circle.sigma_from_rounds
        return names, numbers | {"distance_scatter": found.distance_sigmas}

    def _pairs(self, most: int | None) -> tuple[dict[str, Names], dict[str, Floats | Ints]]:
        found, table, points = self.found, self.table, self.result.network.points
        rows = found.first[:most]
        names = {"kind": pick(KINDS, table.kind[rows]), "from": pick(points, table.start[rows])}
        names |= {"to": pick(points, table.end[rows]), "set": self._texts(table.sets, rows)}
        numbers: dict[str, Floats | Ints] = {"first": rows, "second": found.second[:most]}
        return names, numbers | {"difference": found.differences[:most], "statistic": found.statistics[:most]}

    def json_fields(self) -> Document:
        def rows(names: dict[str, Names], numbers: dict[str, Floats | Ints]) -> Rows:
            columns: dict[str, Values] = {key: Texts(texts).at() for key, texts in names.items()}
            return Rows({**columns, **numbers})

        return {
            "setups": rows(*self._setups()),
            "worst_pairs": rows(*self._pairs(WORST_PAIRS)),
            "tilting_axis_error": self.found.tilt,
            "estimates": self.found.parameter_count,
        }

    def tables(self, given_rows: Ints) -> dict[str, Table]:
        """In cc or seconds, and millimetres. `given_rows` are those of the input that were adjusted."""
        names, numbers = self._setups()
        unit = self.unit.replace('"', "arcsec")
        setups: Columns = dict(names)
        for key, values in numbers.items():
            scale, suffix = (1e3, "mm") if key == "distance_scatter" else (self.scale, unit)
            setups |= {key: values} if values.dtype.kind == "i" else {f"{key}_{suffix}": (scale * values).round(6)}
        names, numbers = self._pairs(None)
        pairs: Columns = dict(names)
        for key, rows in (("first", self.found.first), ("second", self.found.second)):
            pairs[key] = pick(self.table.ids, rows) if self.table.ids else given_rows[rows] + 1
        pairs |= {
            f"difference_{unit}": (self.scale * numbers["difference"]).round(6),
            "statistic": numbers["statistic"],
        }
        tables: dict[str, Table] = {"setup_results": [setups]}
        return tables | ({"face_pairs": [pairs]} if len(self.found.first) else {})

    def _angle(self, value: float) -> str:
        return f"{value * self.scale:+.1f}{' ' * (self.unit == 'cc')}{self.unit}"

    def _error(self, name: str, circle: CircleRepeatability) -> str:
        applied = circle.applied[~np.isnan(circle.applied)]
        low, high = self._angle(applied.min()), self._angle(applied.max())
        if not applied.any():
            return f"the {name} is not significant"
        alone = " (one pair alone shows it, so it may be a blunder)" * int(circle.pair_counts.sum() == 1)
        return f"the {name} of {low if low == high else f'{low} to {high}'} was taken out{alone}"

    def summary_lines(self) -> list[str]:
        found = self.found
        parts = [self._error(name, circle) for name, circle in self.circles.items() if circle.pair_counts.any()]
        if found.tilt:
            parts.append(f"an error of the tilting axis of {self._angle(found.tilt)} was taken out")
        lines = [f"From {counted(len(found.first), 'pair')} of faces: {'; '.join(parts)}."] if parts else []
        if found.parameter_count:
            lines.append(
                f"Sigma0 and the global test count the {counted(found.parameter_count, 'value')} for that as unknowns."
            )
        return lines

    def listings(self, whole: bool = False) -> list[Listing]:
        found, unit = self.found, self.unit
        names, _ = self._setups()
        scatter = np.fmax(found.directions.sigma_from_faces, found.zenith_angles.sigma_from_faces)
        rows = np.sort(np.argsort(-np.nan_to_num(scatter), kind="stable")[: MOST_ROWS if whole else SHOWN])
        cells: Cells = {"station": pick(names["station"], rows)}
        if len(set(names["setup"])) > 1:
            cells["setup"] = pick(names["setup"], rows)
        cells |= {
            "targets": written(found.target_counts[rows], ".0f"),
            "rounds": written(found.round_counts[rows], ".0f"),
        }
        hz, v = found.directions, found.zenith_angles
        angles = {
            "collimation": hz.error,
            "index": v.error,
            "faces hz": hz.sigma_from_faces,
            "faces v": v.sigma_from_faces,
        }
        angles |= {"rounds hz": hz.sigma_from_rounds, "rounds v": v.sigma_from_rounds}
        for name, values in angles.items():
            cells |= {} if np.isnan(values).all() else {name: written(self.scale * values[rows], ".1f")}
        if not np.isnan(found.distance_sigmas).all():
            cells["distances"] = written(1e3 * found.distance_sigmas[rows], ".2f")
        word = "cc" if unit == "cc" else "seconds"
        title = f"Setups: instrument errors, and standard deviations between faces and rounds, in {word} and mm"
        names, numbers = self._pairs(WORST_PAIRS if whole else 3)
        pairs: Cells = {key: texts for key, texts in names.items() if any(texts) or key == "kind"}
        pairs[f"I - II [{unit}]"] = written(self.scale * numbers["difference"], ".1f")
        pairs["in sigmas"] = written(numbers["statistic"], ".1f")
        return [
            Listing(title, cells, len(found.rows), ("station", "setup")),
            Listing("Pairs of faces that agree least, without those errors", pairs, len(found.first), tuple(names)),
        ]
