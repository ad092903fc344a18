"""The agreement of a total station's faces and rounds, in an adjustment's JSON, tables and summary.

`geodesy.instrument.repeatability` measures it. One table has a row for each setup, with its collimation and index
errors and the scatter of its readings. The other has a row for each pair of readings of one target in both faces, the
worst first. JSON has radians and metres; the CSV files and listings have cc or seconds, and millimetres.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from geodesy.instrument.repeatability import CircleRepeatability, Repeatability, measure_repeatability
from geodesy.model.copies import with_coordinates
from geodesy.model.kinds import Role, kinds_with
from normal.common.arrays import Floats, Ints
from normal.common.names import Names, pick
from normal.common.wording import count_of
from trussnet.render.columns import (
    CSV,
    FILES,
    HTML,
    JSON,
    LISTINGS,
    MILLIMETRES,
    TERMINAL,
    Column,
    Output,
    Unit,
    csv_columns,
    json_columns,
    make_listing,
)
from trussnet.render.json import Document, Rows
from trussnet.render.listing import PAGE_ROWS, TERMINAL_ROWS, Listing
from trussnet.render.tables import Table
from trussnet.reports.adjustment.columns import AdjustmentSubject
from trussnet.reports.adjustment.units import KIND_LABELS

WORST_PAIRS = 10  # in the JSON document and on the HTML page; the CSV file has them all
TERMINAL_PAIRS = 3


class RepeatabilityReport:
    """The part of an adjustment's report on faces and rounds. It is the subject of the columns below."""

    def __init__(self, adjustment: AdjustmentSubject, measures: Repeatability) -> None:
        self.adjustment = adjustment
        self.table = adjustment.table
        self.measures = measures
        first_angle = int(self.table.of(*kinds_with(Role.DIRECTION, Role.ZENITH_ANGLE)).argmax())
        units = adjustment.error_units
        self.angle_unit = Unit(units.name(first_angle), float(units.factors[first_angle]))

    def json_fields(self) -> Document:
        """Return the value of the JSON key "faces"."""
        return {
            "setups": Rows(json_columns(SETUP_COLUMNS, self)),
            "worst_pairs": Rows(json_columns(PAIR_COLUMNS, self, self._worst_pairs(WORST_PAIRS))),
            "tilting_axis_error": self.measures.tilt,
            "estimates": self.measures.parameter_count,
        }

    def _worst_pairs(self, most: int) -> Ints:
        """Return the rows of the first pairs, which are the worst."""
        return np.arange(min(most, len(self.measures.first)))

    def tables(self) -> dict[str, Table]:
        """Return the table of the setups, and that of the pairs if there are any."""
        tables: dict[str, Table] = {"setup_results": [csv_columns(SETUP_COLUMNS, self)]}
        if len(self.measures.first):
            tables["face_pairs"] = [csv_columns(PAIR_COLUMNS, self)]
        return tables

    def summary_lines(self) -> list[str]:
        """State the instrument's errors that were taken out of the readings."""
        measures = self.measures
        circles = {"collimation": measures.directions, "index error": measures.zenith_angles}
        clauses = [self._describe_error(name, circle) for name, circle in circles.items() if circle.pair_counts.any()]
        if measures.tilt:
            clauses.append(f"an error of the tilting axis of {self._format_angle(measures.tilt)} was taken out")
        lines = []
        if clauses:
            lines.append(f"From {count_of(len(measures.first), 'pair')} of faces: {'; '.join(clauses)}.")
        if measures.parameter_count:
            errors = count_of(measures.parameter_count, "estimated instrument error")
            lines.append(f"Sigma0 and the global test count the {errors} among the unknowns.")
        return lines

    def _format_angle(self, radians: float) -> str:
        """Write a small angle with its sign, as in +3.1 cc or +1.0"."""
        name, factor = self.angle_unit
        return f"{radians * factor:+.1f}{' cc' if name == 'cc' else name}"

    def _describe_error(self, name: str, circle: CircleRepeatability) -> str:
        """Describe the collimation or index error that was taken out, as a range if the setups differ."""
        applied = circle.applied[~np.isnan(circle.applied)]
        if not applied.any():
            return f"the {name} is not significant"
        low = self._format_angle(applied.min())
        high = self._format_angle(applied.max())
        size = low if low == high else f"{low} to {high}"
        caution = " (one pair alone shows it, so it may be a blunder)" if circle.pair_counts.sum() == 1 else ""
        return f"the {name} of {size} was taken out{caution}"

    def listings(self, for_page: bool) -> list[Listing]:
        """List the setups whose faces scatter most, in the order of the field book, and the worst pairs."""
        measures = self.measures
        output = HTML if for_page else TERMINAL
        scatter = np.fmax(measures.directions.sigma_from_faces, measures.zenith_angles.sigma_from_faces)
        by_scatter = np.argsort(-np.nan_to_num(scatter), kind="stable")
        has_setup_names = len(set(_texts_at(self.table.setups, measures.rows))) > 1
        setups = make_listing(
            [column for column in SETUP_COLUMNS if column.key != "setup" or has_setup_names],
            self,
            output,
            np.sort(by_scatter[: PAGE_ROWS if for_page else TERMINAL_ROWS]),
            key="setups",
            title="Setups: instrument errors, and standard deviations between faces and between rounds",
            total=len(measures.rows),
        )
        pairs = make_listing(
            PAIR_COLUMNS,
            self,
            output,
            self._worst_pairs(WORST_PAIRS if for_page else TERMINAL_PAIRS),
            key="face-pairs",
            title="Pairs of faces that agree least, once the instrument errors are taken out",
            total=len(measures.first),
        )
        return [setups, pairs]


def report_repeatability(adjustment: AdjustmentSubject) -> RepeatabilityReport | None:
    """Measure the agreement of faces and rounds. Returns None for a plan, and for observations that have neither."""
    result = adjustment.result
    measures = None if result.plan else measure_repeatability(with_coordinates(result.network, result.provisional))
    return RepeatabilityReport(adjustment, measures) if measures else None


FaceColumn: TypeAlias = Column[RepeatabilityReport]


def _texts_at(texts: Names, rows: Ints) -> Names:
    """Return some rows of an optional column of the observations, which is empty if no row has a text."""
    return pick(texts, rows) if texts else ("",) * len(rows)


def _angle_column(
    key: str, values: Callable[[RepeatabilityReport], Floats], outputs: Output, label: str | None = None
) -> FaceColumn:
    """Declare a small angle, whose name in the CSV file ends in its unit."""
    return Column(key, values, outputs, label, lambda faces: faces.angle_unit, ".1f", csv_key=key + "_{unit}")


def _circle_columns(
    error: str, kind: str, short: str, circle_of: Callable[[RepeatabilityReport], CircleRepeatability]
) -> list[FaceColumn]:
    """Declare the columns of one circle: `error` names its error, and `kind` and `short` name its readings."""
    listed = FILES | LISTINGS
    return [
        _angle_column(error, lambda faces: circle_of(faces).error, listed, error.replace("_", " ")),
        _angle_column(f"{error}_sigma", lambda faces: circle_of(faces).error_sigma, FILES),
        _angle_column(f"{error}_applied", lambda faces: circle_of(faces).applied, FILES),
        Column(f"{kind}_pairs", lambda faces: circle_of(faces).pair_counts, FILES),
        _angle_column(
            f"{kind}_face_scatter", lambda faces: circle_of(faces).sigma_from_faces, listed, f"faces {short}"
        ),
        _angle_column(
            f"{kind}_round_scatter", lambda faces: circle_of(faces).sigma_from_rounds, listed, f"rounds {short}"
        ),
    ]


def _input_ids(faces: RepeatabilityReport, rows: Ints) -> Names | Ints:
    """Return the ids of some observations of the result, or their numbers in the input."""
    return pick(faces.table.ids, rows) if faces.table.ids else faces.adjustment.result.input_rows[rows] + 1


# fmt: off

# setup_results.csv, and "setups" in JSON.
SETUP_COLUMNS: list[FaceColumn] = [
    Column("station", lambda faces: faces.adjustment.point_names.at(faces.table.start[faces.measures.rows]),
           FILES | LISTINGS),
    Column("setup", lambda faces: _texts_at(faces.table.setups, faces.measures.rows), FILES | LISTINGS),
    Column("targets", lambda faces: faces.measures.target_counts, FILES | LISTINGS, format=".0f"),
    Column("rounds", lambda faces: faces.measures.round_counts, FILES | LISTINGS, format=".0f"),
    *_circle_columns("collimation", "direction", "hz", lambda faces: faces.measures.directions),
    *_circle_columns("index_error", "zenith", "v", lambda faces: faces.measures.zenith_angles),
    Column("distance_scatter", lambda faces: faces.measures.distance_sigmas, FILES | LISTINGS,
           label="distances", unit=MILLIMETRES, format=".2f", csv_key="distance_scatter_{unit}"),
]

# face_pairs.csv, and "worst_pairs" in JSON, where the two readings are indices and not ids.
PAIR_COLUMNS: list[FaceColumn] = [
    Column("kind", lambda faces: pick(KIND_LABELS, faces.table.kind[faces.measures.first]), FILES | LISTINGS),
    Column("from", lambda faces: faces.adjustment.point_names.at(faces.table.start[faces.measures.first]),
           FILES | LISTINGS),
    Column("to", lambda faces: faces.adjustment.point_names.at(faces.table.end[faces.measures.first]),
           FILES | LISTINGS),
    Column("set", lambda faces: _texts_at(faces.table.sets, faces.measures.first), FILES | LISTINGS),
    Column("first", lambda faces: faces.measures.first, JSON),
    Column("second", lambda faces: faces.measures.second, JSON),
    Column("first", lambda faces: _input_ids(faces, faces.measures.first), CSV),
    Column("second", lambda faces: _input_ids(faces, faces.measures.second), CSV),
    _angle_column("difference", lambda faces: faces.measures.differences, FILES | LISTINGS, "I - II"),
    Column("statistic", lambda faces: faces.measures.statistics, FILES | LISTINGS, format=".1f"),
]
