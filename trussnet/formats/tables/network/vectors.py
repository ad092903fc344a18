"""Read vectors that stand in one row each, with a column for every component and perhaps for its precision.

Such a table is unfolded to one row for each component, and is then read like any table of observations. The covariance
between a component and the next (x with y, y with z, z with x) travels in that component's row, until
`with_covariances` collects it.

A *key* is a header in small letters, without its unit and punctuation. A grid holds each column as one string, with a
NUL (SEPARATOR) between its cells. The kinds of a vector are DIFFERENCE (along the points' own axes), BASELINE
(geocentric) or HORIZON_BASELINE (east, north and up).
"""

from dataclasses import replace
from itertools import chain

import numpy as np

from geodesy.model.kinds import Kind
from geodesy.model.observations import Covariances
from normal.common.arrays import Floats, Ints
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.vector_kinds import BASELINE, DIFFERENCE, HORIZON_BASELINE, component_axes
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import SEPARATOR, Grid
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.lengths import read_variances
from trussnet.formats.tables.headers import mentions
from trussnet.formats.tables.network.measures import ALWAYS_METRIC

# By column of the unfolded table: the keys of the headers for a component a, or for its pair with the next one, b.
_NAMES = {
    "value": "d{a} delta{a} δ{a} gnss{a}",
    "sigma": "s{a} sd{a} sigma{a} sigmad{a} σ{a} std{a} stdev{a}",
    "variance": "var{a} cov{a}{a} c{a}{a}",
    "covariance": "cov{a}{b} cov{b}{a} c{a}{b} c{b}{a}",
    "correlation": "rho{a}{b} rho{b}{a} corr{a}{b} corr{b}{a}",
}


def unfold_vectors(table: Table, axes: str, shape: str) -> Table:
    """A table with each component in a row of its own; the same table if it holds no vectors.

    `axes` is the network's setting, such as "en". `shape` is the kind of its crs, or "sphere", or "" for a flat earth.
    """
    indices = {
        schema.split_header(table.name, header)[0]: at
        for at, header in enumerate(table.grid.header)
        if not header.strip().startswith("#")
    }
    letters = _component_letters(indices)
    # The up component dh may have been matched as the value.
    has_other_values = "value" in table and table.heading("value") not in ("dh", "deltah", "δh")
    if not letters or not len(table) or has_other_values:
        return table
    kinds = _component_kinds(table, letters, shape, "gnssx" in indices)
    if not kinds:
        return table
    if letters[0] == "e" and axes != "en" and kinds != HORIZON_BASELINE:
        table.stop(
            f"the components are east and north, but the settings give the axes {quote_cell(axes)}; call them dx and dy"
        )
    labels = [kind.label for kind in kinds[: len(letters)]]
    groups = _find_groups(table, indices, letters)
    grid = _unfold_grid(table, labels, groups)
    table.context.note("vector-components", f"Each row of vectors was read as the components {', '.join(labels)}.")
    table = Table(table.name, grid, table.context, table.title)
    for at, column in enumerate(groups, 1):
        table.take(column, at)
    return table


def _find_column(indices: dict[str, int], column: str, letter: str, next_letter: str = "") -> int | None:
    """The index of the header that gives this column of _NAMES for one component. `indices` has those of all keys."""
    keys = _NAMES[column].format(a=letter, b=next_letter).split()
    return next((indices[key] for key in keys if key in indices), None)


def _component_letters(indices: dict[str, int]) -> str:
    """The components that a table has, such as "xy", "xyz" or "enu"; "" unless it has the first two."""
    present = [
        "".join(letter for letter in triple if _find_column(indices, "value", letter) is not None)
        for triple in ("xyz", "enh", "enu")
    ]
    return max((letters for letters in present if letters[:2] in ("xy", "en")), key=len, default="")


def _find_groups(table: Table, indices: dict[str, int], letters: str) -> dict[str, list[int | None]]:
    """By column of _NAMES that the table gives: the index of each component's header, or None."""
    groups = {}
    for column in _NAMES:
        group = [_find_column(indices, column, a, b) for a, b in zip(letters, letters[1:] + letters[0], strict=True)]
        is_pair = column in ("covariance", "correlation")
        if is_pair and len(letters) == 2:
            group[1] = None  # the same pair again
        # Any one pair is of use, but values and sigmas are needed for all components.
        is_usable = group.count(None) < len(group) if is_pair else None not in group
        is_outranked = column == "variance" and ("sigma" in groups or "sigma" in table.headers)
        if is_usable and not is_outranked:
            groups[column] = group
    return groups


def _unfold_grid(table: Table, labels: list[str], groups: dict[str, list[int | None]]) -> Grid:
    """The grid with a row for each component: its kind, then the `groups`, and then the other columns repeated."""
    grid = table.grid
    header = ["kind"]
    columns = [SEPARATOR.join(labels * len(table))]
    for column, group in groups.items():
        header.append(f"{column} [{_common_unit(table, column, group) or '-'}]")
        cells = zip(*([""] * len(table) if at is None else grid.cells(at) for at in group), strict=True)
        columns.append(SEPARATOR.join(map(SEPARATOR.join, cells)))
    grouped = set(chain(*groups.values()))
    for at, name in enumerate(grid.header):
        if at not in grouped and name != table.headers.get("kind"):
            header.append(name)
            columns.append(SEPARATOR.join(np.repeat(np.array(grid.cells(at), object), len(labels))))
    place = replace(grid.place, numbers=np.repeat(grid.place.numbers, len(labels)))
    return grid._replace(header=header, columns=columns, place=place)


def _common_unit(table: Table, column: str, group: list[int | None]) -> str:
    """The unit that the headers of one group name, or "". Stops if they differ."""
    units = {schema.split_header(table.name, table.grid.header[at])[1] for at in group if at is not None}
    if column == "correlation" and (len(units) > 1 or units - {"", "-"}):
        table.stop("give the correlations of all components without a unit")
    if len(units) > 1:
        table.stop(f"give the {column}s of all components in one unit")
    return units.pop()


def _component_kinds(table: Table, letters: str, shape: str, named_gnss: bool) -> tuple[Kind, ...]:
    """The kinds of a row's three components; none if the column `kind` shows that the rows are no vectors."""
    stated = {schema.key(kind) for kind in table.texts("kind")} if "kind" in table else set()
    if stated == {"grid"} and shape != "geocentric":
        return DIFFERENCE
    if not stated <= {"gnss", "baseline"}:
        return ()
    if letters == "enu" and shape:
        return HORIZON_BASELINE
    if letters[0] == "e" and shape in ("geocentric", "geographic"):
        table.stop(
            f"a {shape} crs has no grid east and north; give geocentric dx, dy and dz of the kind gnss, or de, dn and "
            "du in the horizon"
        )
    if letters != "xyz":
        return () if stated else DIFFERENCE
    return BASELINE if stated or named_gnss or _seems_geocentric(table, shape) else DIFFERENCE


def _seems_geocentric(table: Table, shape: str) -> bool:
    """Whether dx, dy and dz without a kind are a receiver's baselines, and not differences of the
    points' coordinates.
    """
    if shape in ("", "sphere"):
        return False
    if "frame" in table or mentions(table.title, "gnss|gps|ecef|geocentric"):
        reason = "they have a frame" if "frame" in table else f"their table is called {quote_cell(table.title)}"
        table.context.note("geocentric-vectors", f"dx, dy and dz were taken as geocentric, since {reason}.")
        return True
    if shape == "geographic":
        table.stop("dx and dy may be geocentric metres, or degrees; add a column 'kind' that says gnss or grid")
    if shape != "geocentric":
        text = "dx, dy and dz were taken as differences of the points' own coordinates, but a receiver's are geocentric"
        table.warn("grid-vectors-assumed", f"{text}; add a column 'kind' that says gnss or grid")
        table.context.note(
            "grid-vectors-assumed", f"In {quote_cell(table.title)}, {text}; a column 'kind' says gnss or grid."
        )
    return False


def with_covariances(others: Covariances, parts: list[Table], kind: Ints, sigmas: Floats) -> Covariances:
    """The `others`, joined by the covariances between each component and the next of its vector.

    `parts` are the unfolded tables of observations, and `kind` and `sigmas` (observations,) run over all of them.
    """
    if not any(name in part for part in parts for name in ("covariance", "correlation")):
        return others
    metric = np.split(np.isin(kind, ALWAYS_METRIC), np.cumsum(list(map(len, parts)))[:-1])
    covariances = np.concatenate(
        [
            read_variances(part, "covariance", always_metric=bool(is_metric.all()))
            for part, is_metric in zip(parts, metric, strict=True)
        ]
    )
    rho = np.concatenate([part.numbers("correlation") for part in parts])
    first = np.flatnonzero(~np.isnan(covariances) | ~np.isnan(rho))
    # The next component is in the next row, except that z pairs with the x two rows above.
    second = np.where(component_axes(kind[first]) == 2, first - 2, first + 1)
    value = np.where(np.isnan(covariances[first]), rho[first] * sigmas[first] * sigmas[second], covariances[first])
    return Covariances(np.append(others.first, first), np.append(others.second, second), np.append(others.value, value))
