"""The observations and points that an adjustment left out, in its JSON, tables and summary.

*Skipped* ones were left out before the adjustment, since a point was not determined or a value was missing. *Dropped*
ones were removed by data snooping. Neither is in the result's network, so their rows here count in the input.
"""

from collections import Counter

import numpy as np

from geodesy import Adjustment, Network
from geodesy.model.origin import place_of
from normal.common.arrays import Ints
from normal.common.names import pick
from normal.common.wording import count_of
from trussnet.render.columns import csv_columns, json_columns
from trussnet.render.formatting import NO_VALUE, format_fixed
from trussnet.render.json import Document, Rows, Texts, Values, Where
from trussnet.render.listing import Cells, Listing
from trussnet.render.tables import Block, Table
from trussnet.reports.adjustment.columns import NAME_COLUMNS, AdjustmentSubject, without_folder

MOST_SKIPPED = 100  # observations in a listing; the files hold them all


def _dropped_indices(result: Adjustment) -> Ints:
    """Return the rows of the dropped observations, in the order in which they were dropped."""
    return np.array([dropped.index for dropped in result.dropped], np.intp)


def _skipped_reasons(result: Adjustment) -> list[str]:
    """Say why each observation was skipped."""
    return [f"it needs point {point!r}" if point else "it has no value" for point in result.skipped.causes]


def _places(network: Network, rows: Ints) -> list[str]:
    """Return the file and line of each of these observations, or "" where they are not known."""
    return [place_of(network.observations, row) for row in rows[:, None]]


def place_column(network: Network, rows: Ints) -> dict[str, Values]:
    """Return the JSON column "place" of these observations, if the network was read from a file."""
    places = _places(network, rows)
    return {"place": Texts(places).whole()} if any(places) else {}


def dropped_rows(subject: AdjustmentSubject) -> Rows:
    """Return the value of the JSON key "dropped"."""
    result = subject.result
    rows = _dropped_indices(result)
    columns: dict[str, Values] = {
        "index": rows,
        **json_columns(NAME_COLUMNS, subject.input, rows),
        "statistic": np.array([dropped.statistic for dropped in result.dropped]),
        "estimated_error": np.array([dropped.estimated_error for dropped in result.dropped]),
    }
    causes = [dropped.cause for dropped in result.dropped]
    if any(causes):
        columns["cause"] = Where(np.array(list(map(bool, causes))), Texts(causes).whole())
    return Rows(columns | place_column(result.input_network, rows))


def skipped_fields(result: Adjustment) -> Document:
    """Return the value of the JSON key "skipped"."""
    skipped = result.skipped
    return {
        "points": skipped.points,
        "observations": skipped.observations,
        "reasons": dict(zip(skipped.points, skipped.reasons, strict=True)),
        "observation_reasons": _skipped_reasons(result),
    }


def tables(subject: AdjustmentSubject) -> dict[str, Table]:
    """Return the tables of what was left out. That of the observations holds the dropped ones too."""
    result, given = subject.result, subject.input
    tables: dict[str, Table] = {}
    rows = np.r_[result.skipped.observations, _dropped_indices(result)]
    if len(rows):
        block: Block = {"id": given.ids_at(rows), **csv_columns(NAME_COLUMNS, given, rows)}
        if any(given.table.sets):
            block["set"] = pick(given.table.sets, rows)
        snooped = [": ".join(filter(None, ("data snooping dropped it", dropped.cause))) for dropped in result.dropped]
        block["reason"] = _skipped_reasons(result) + snooped
        tables["skipped_observations"] = [block]
    if result.skipped.points:
        tables["skipped_points"] = [{"id": result.skipped.points, "reason": result.skipped.reasons}]
    return tables


def summary_lines(result: Adjustment) -> list[str]:
    """Count what was left out, and name the causes for which several observations were dropped together."""
    lines = []
    skipped = result.skipped
    if len(skipped.observations):
        points = count_of(len(skipped.points), "point")
        lines.append(f"Skipped: {points} and {count_of(len(skipped.observations), 'observation')}.")
    if result.dropped:
        observations = count_of(len(result.dropped), "observation")
        first = result.input_network.describe(result.dropped[0].index)
        lines.append(f"Data snooping dropped {observations}. The first to go was the {first}.")
    for cause, count in Counter(dropped.cause for dropped in result.dropped if dropped.cause).items():
        lines.append(f"Dropped together, {count_of(count, 'observation')}: {cause}.")
    return lines


def listings(subject: AdjustmentSubject) -> list[Listing]:
    """List the skipped points, the skipped observations and the dropped ones."""
    result = subject.result
    skipped = result.skipped
    points = Listing(
        key="skipped-points",
        title="Skipped points",
        columns={"point": skipped.points, "reason": skipped.reasons},
        left=("point", "reason"),
        wide=("reason",),
    )
    described = list(map(result.input_network.describe, skipped.observations[:MOST_SKIPPED].tolist()))
    observations = Listing(
        key="skipped-observations",
        title="Skipped observations",
        columns={"observation": described, "reason": _skipped_reasons(result)[:MOST_SKIPPED]},
        total=len(skipped.observations),
        left=("observation", "reason"),
        wide=("reason",),
    )
    return [points, observations, _dropped_listing(subject)]


def _dropped_listing(subject: AdjustmentSubject) -> Listing:
    """List the dropped observations with the statistic and the estimated error that each had when it was dropped."""
    result = subject.result
    errors = [
        NO_VALUE
        if np.isnan(dropped.estimated_error)
        else subject.input.error_units.format_error(dropped.index, dropped.estimated_error)
        for dropped in result.dropped
    ]
    columns: Cells = {
        "observation": [result.input_network.describe(dropped.index) for dropped in result.dropped],
        "statistic": format_fixed([dropped.statistic for dropped in result.dropped], ".2f"),
        "estimated error": errors,
    }
    places = _places(result.input_network, _dropped_indices(result))
    if any(places):
        columns["place"] = list(map(without_folder, places))
    return Listing(key="dropped", title="Dropped, in this order", columns=columns, left=("observation", "place"))
