"""Vectors that stand in one row each, with a column for every component and perhaps for its precision."""

from dataclasses import replace

import numpy as np

from geodesy.model.observations import DIFFERENCES, GNSS, IN_HORIZON, Covariances, Kind
from normal.common.arrays import Floats, Ints
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import SEPARATOR
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.lengths import read_variances
from trussnet.formats.tables.headers import mentions
from trussnet.formats.tables.network.measures import ALWAYS_METRIC

# The names of a component a, or of its pair with the next one, b.
_NAMES = {
    "value": "d{a} delta{a} δ{a} gnss{a}",
    "sigma": "s{a} sd{a} sigma{a} sigmad{a} σ{a} std{a} stdev{a}",
    "variance": "var{a} cov{a}{a} c{a}{a}",
    "covariance": "cov{a}{b} cov{b}{a} c{a}{b} c{b}{a}",
    "correlation": "rho{a}{b} rho{b}{a} corr{a}{b} corr{b}{a}",
}


def unfolded(table: Table, axes: str, shape: str) -> Table:
    """With each component in a row of its own. `axes` is the network's setting.

    `shape` is the kind of its crs, or "sphere", or "" for a flat earth.
    """
    grid = table.grid
    at = {
        schema.split_header(table.name, name)[0]: at for at, name in enumerate(grid.header) if name.strip()[:1] != "#"
    }

    def find(column: str, a: str, b: str = "") -> int | None:
        return next((at[name] for name in _NAMES[column].format(a=a, b=b).split() if name in at), None)

    found = ("".join(a for a in own if find("value", a) is not None) for own in ("xyz", "enh", "enu"))
    letters = max((own for own in found if own[:2] in ("xy", "en")), key=len, default="")
    if not letters or not len(table):
        return table
    if "value" in table and table.heading("value") not in ("dh", "deltah", "δh"):
        return table
    kinds = _components(table, letters, shape, "gnssx" in at)
    if not kinds:
        return table
    if letters[0] == "e" and axes != "en" and kinds != IN_HORIZON:
        text = (
            f"the components are east and north, but the settings give the axes {quote_cell(axes)}; call them dx and dy"
        )
        table.stop(text)
    labels = [kind.label for kind in kinds[: len(letters)]]
    header = ["kind"]
    columns = [SEPARATOR.join(labels * len(table))]
    rest = [at for at, name in enumerate(grid.header) if name != table.headers.get("kind")]
    further = list[str]()
    for name in _NAMES:
        group = [find(name, a, b) for a, b in zip(letters, letters[1:] + letters[0], strict=True)]
        paired = name in ("covariance", "correlation")
        if paired and len(letters) == 2:
            group[1] = None  # the same pair again
        given = [one for one in group if one is not None]
        if len(given) < (1 if paired else len(letters)) or (
            name == "variance" and "sigma" in (*further, *table.headers)
        ):
            continue
        units = {schema.split_header(table.name, grid.header[one])[1] for one in given}
        if len(units) > 1 or (name == "correlation" and units - {"", "-"}):
            table.stop(f"give the {name}s of all components {'without a' if name == 'correlation' else 'in one'} unit")
        further.append(name)
        header.append(f"{name} [{units.pop() or '-'}]")
        cells = zip(*([""] * len(table) if one is None else grid.cells(one) for one in group), strict=True)
        columns.append(SEPARATOR.join(map(SEPARATOR.join, cells)))
        rest = [one for one in rest if one not in given]
    header += [grid.header[one] for one in rest]
    columns += [SEPARATOR.join(np.repeat(np.array(grid.cells(one), object), len(letters))) for one in rest]
    place = replace(grid.place, numbers=np.repeat(grid.place.numbers, len(letters)))
    table.context.note("vector-components", f"Each row of vectors was read as the components {', '.join(labels)}.")
    table = Table(table.name, grid._replace(header=header, columns=columns, place=place), table.context, table.title)
    for index, name in enumerate(further, 1):
        table.take(name, index)
    return table


def _components(table: Table, letters: str, shape: str, named_gnss: bool) -> tuple[Kind, ...]:
    """The kinds of a row's components; none if the column `kind` shows that the rows are no vectors."""
    said = {schema.key(kind) for kind in table.texts("kind")} if "kind" in table else set()
    if said == {"grid"} and shape != "geocentric":
        return DIFFERENCES
    if not said <= {"gnss", "baseline"}:
        return ()
    if letters == "enu" and shape:
        return IN_HORIZON
    if letters[0] == "e" and shape in ("geocentric", "geographic"):
        table.stop(
            f"a {shape} crs has no grid east and north; give geocentric dx, dy and dz of the kind gnss, or de, dn and "
            "du in the horizon"
        )
    if letters != "xyz":
        return () if said else DIFFERENCES
    if said or named_gnss:
        return GNSS
    if shape in ("", "sphere"):
        return DIFFERENCES
    if "frame" in table or mentions(table.title, "gnss|gps|ecef|geocentric"):
        reason = "they have a frame" if "frame" in table else f"their table is called {quote_cell(table.title)}"
        table.context.note("geocentric-vectors", f"dx, dy and dz were taken as geocentric, since {reason}.")
        return GNSS
    if shape == "geographic":
        table.stop("dx and dy may be geocentric metres, or degrees; add a column 'kind' that says gnss or grid")
    if shape != "geocentric":
        text = "dx, dy and dz were taken as differences of the points' own coordinates, but a receiver's are geocentric"
        table.warn("grid-vectors-assumed", f"{text}; add a column 'kind' that says gnss or grid")
        table.context.note(
            "grid-vectors-assumed", f"In {quote_cell(table.title)}, {text}; a column 'kind' says gnss or grid."
        )
    return DIFFERENCES


def with_covariances(others: Covariances, parts: list[Table], kind: Ints, sigmas: Floats) -> Covariances:
    """Those between each component and the next of its vector, joined to the others."""
    if not any(name in part for part in parts for name in ("covariance", "correlation")):
        return others
    metric = np.split(np.isin(kind, ALWAYS_METRIC), np.cumsum(list(map(len, parts)))[:-1])
    given = np.concatenate(
        [
            read_variances(part, "covariance", always_metric=bool(own.all()))
            for part, own in zip(parts, metric, strict=True)
        ]
    )
    rho = np.concatenate([part.numbers("correlation") for part in parts])
    first = np.flatnonzero(~np.isnan(given) | ~np.isnan(rho))
    second = np.where(np.isin(kind[first], (Kind.DZ, Kind.GNSS_Z, Kind.HORIZON_U)), first - 2, first + 1)
    value = np.where(np.isnan(given[first]), rho[first] * sigmas[first] * sigmas[second], given[first])
    return Covariances(np.append(others.first, first), np.append(others.second, second), np.append(others.value, value))
