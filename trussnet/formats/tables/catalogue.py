"""A table of sections to choose from."""

import re
from collections.abc import Sequence

import numpy as np

from normal.common.arrays import Floats
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.interface import Catalogue
from trussnet.formats.common.numerals import is_number
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import Sheet, is_filled
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table, repeated
from trussnet.formats.tables.columns.section_symbols import LEAST, POWERS, Meaning, meaning_of, unit_of
from trussnet.formats.tables.detection.layout import tables_in
from trussnet.formats.tables.detection.margins import trimmed
from trussnet.formats.tables.headers import mentions

_SHAPES = 1e-3, 1e2  # inertia over area squared, from a thin strip to a laced column


class _Catalogue(Table):
    """Its columns are taken by their meanings."""

    def _match(self) -> None:
        grid = self.grid
        self.spare = [
            at
            for at, header in enumerate(grid.header)
            if is_filled(grid.columns[at]) and not (at and header.lstrip().startswith("#"))
        ]
        self.meanings = {at: meaning_of(grid.header[at].lstrip("# ")) for at in self.spare}

    def meaning(self, *quantities: str) -> list[int]:
        return [at for quantity in quantities for at in self.spare if self.meanings[at].quantity == quantity]

    def take_one(self, quantity: str) -> bool:
        ranks = {at: schema.column_named("sections", self.grid.header[at])[1] for at in self.meaning(quantity)}
        found = [at for at, rank in ranks.items() if rank == min(ranks.values())]
        if len(found) > 1:
            both = " and ".join(quote_cell(self.grid.header[at]) for at in found[:2])
            self.stop(f"columns {both} could both be {quantity!r}; rename one, {LEAVE_OUT}")
        for at in found:
            self.take(quantity, at)
        return bool(found)


def read_catalogue(sheets: Sequence[Sheet], context: ReadContext, metres: float | None) -> Catalogue:
    """`metres` is the model's unit of length, if it names one."""
    table = _table(sheets, context)
    named = table.meaning("name", "number") or [at for at in table.spare[:1] if not table.meanings[at].quantity]
    if not named or not len(table) or not table.meaning("area", "diameter"):
        table.stop("a catalogue needs some rows, and the columns name, area and inertia; add or rename them")
    table.take("id", next((at for at in named if _are_names(table.grid.cells(at))), named[0]))
    axes = _take_axes(table)
    if not (table.take_one("area") and axes) and table.take_one("diameter"):
        table.take_one("thickness")
    unused.report(table, strict=False)
    names = table.texts("id")
    table.flag(np.array([not name for name in names]), "the section has no name; give one")
    context.flag(repeated(names), table.place, lambda i: f"{quote_cell(names[i])} stands twice; rename or remove one")
    found = {column: _lengths(table, column, column, metres) for column in POWERS if column in table.headers}
    if "diameter" in found:
        outer = found["diameter"]
        inner = (outer - 2 * found.get("thickness", outer)).clip(0)
        if "thickness" in found or "area" not in found or np.allclose(found["area"], np.pi / 4 * outer**2, 0.02, 0):
            context.note(
                "round-sections", f"The catalogue was read as of {'tubes' if inner.any() else 'solid round bars'}."
            )
            found = {"area": np.pi / 4 * (outer**2 - inner**2), "inertia": np.pi / 64 * (outer**4 - inner**4)} | found
    if axes:
        context.check()
        found["inertia"] = _least_inertia(table, axes, found["area"], metres)
    context.check()
    rows = np.column_stack([found[column] for column in ("area", "inertia") if column in found])
    return dict(zip(names, rows.tolist(), strict=True))


def _are_names(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) and not all(map(is_number, cells))


def _take_axes(table: _Catalogue) -> dict[str, Meaning]:
    """The columns that tell inertias. A radius of gyration is rounded more, so it serves only where they are silent."""
    for at in table.meaning("unknown"):
        header = quote_cell(table.grid.header[at])
        table.error(f"the column {header} may be a second moment of area; call it Iv if it is, {LEAVE_OUT}")
    found: dict[str, Meaning] = {}
    stated = {table.meanings[at].axis for at in table.meaning("inertia")}
    capitals = any("I" in table.grid.header[at] for at in table.meaning("inertia"))
    for at in table.meaning("inertia", "either", "radius", "product"):
        quantity, axis = table.meanings[at]
        if quantity == "either" and capitals:
            quantity = "radius"
        if quantity == "inertia" or (axis not in stated and (quantity != "product" or found)):
            table.take(column := table.grid.header[at].strip(), at)
            found[column] = Meaning(quantity, axis)
    return found


def _least_inertia(table: Table, axes: dict[str, Meaning], areas: Floats, metres: float | None) -> Floats:
    found: dict[str, Floats] = {}
    for column, (quantity, axis) in axes.items():
        values = _lengths(table, column, quantity, metres, gaps=len(axes) > 2)
        table.context.check()
        if quantity == "either":
            quantity = _inertia_or_radius(table, column, values, areas)
            axes[column] = Meaning(quantity, axis)
        if quantity == "product":  # of an angle or a Z, whose weakest axis is a slanted one
            if not found.keys() >= set(axis):
                table.stop(f"{quote_cell(column)} needs the inertias about both its axes; add them, {LEAVE_OUT}")
            first = found[axis[0]]
            second = found[axis[1]]
            values = (first + second) / 2 - np.hypot((first - second) / 2, np.nan_to_num(values))
            axis = LEAST
            table.flag(values <= 0, f"{quote_cell(column)} is too large for its inertias; correct it")
        found[axis] = np.fmin(values**2 * areas if quantity == "radius" else values, found.get(axis, np.nan))
    inertias = np.array(list(found.values()))
    table.flag(np.isfinite(inertias).sum(axis=0) < min(len(found), 2), "an inertia is empty; give a number")
    table.context.check()
    sources = " and ".join(
        quote_cell(one) + " (a radius of gyration)" * (axes[one].quantity == "radius") for one in axes
    )
    interpreted = list(map(str.lower, axes)) != ["inertia"]
    if interpreted:
        table.context.note("least-inertia", f"In the catalogue, the least inertia comes from {sources}.")
    angles = any(re.match(r"(?i)(L|EA|UA)[ _-]?\d", name) for name in table.texts("id"))
    if found.keys() <= set("xyz") and len(found) < 2 + angles:
        which = "an angle's is slanted" if angles else "another may be weaker"
        table.warn(
            "weakest-axis-missing", f"bars buckle about their weakest axis, and {which}; add its inertia as Imin"
        )
    least = np.asarray(np.fmin.reduce(inertias))
    if not _is_plausible(least, areas):
        text = f"no usual section has such an inertia for its area; check the units of {sources}"
        if np.median(least / areas**2) > 1 and interpreted:
            table.stop(f"{text}, or give one column 'inertia' if it is right")
        table.warn("implausible-inertia", text)
    return least


def _is_plausible(inertias: Floats, areas: Floats) -> bool:
    return bool(_SHAPES[0] < np.nanmedian(inertias / areas**2) < _SHAPES[1])


def _inertia_or_radius(table: Table, column: str, values: Floats, areas: Floats) -> str:
    inertia = _is_plausible(values, areas)
    radius = _is_plausible(values**2 * areas, areas)
    if inertia == radius:
        table.stop(
            f"{quote_cell(column)} may be a second moment of area or a radius of gyration; "
            "write the first with a capital I, and the second with r"
        )
    return "inertia" if inertia else "radius"


def _table(sheets: Sequence[Sheet], context: ReadContext) -> _Catalogue:
    sheets = [sheet for sheet in sheets if sheet.chosen] or sheets
    listed = (
        sheets if len(sheets) == 1 else [one for one in sheets if mentions(one.name, "catalog(ue)?|sections|profiles")]
    )
    if len(listed) != 1:
        context.stop(context.path, "exactly one table of sections is needed; call it 'catalogue'")
    found = tables_in(listed[0]._replace(holds="sections"), context)
    if [one.table for one in found] != ["sections"]:
        context.stop(listed[0].place, "exactly one table is needed, with a header such as name, area, inertia")
    quantities = [meaning_of(header).quantity for header in found[0].grid.header]
    meant = ["id" if one in ("name", "number") else one for one in quantities]
    return _Catalogue("sections", trimmed("sections", found[0].grid, context, meant=meant), context)


def _lengths(table: Table, column: str, quantity: str, metres: float | None, gaps: bool = False) -> Floats:
    """In the model's units."""
    if gaps:  # a table of several shapes has a dash where an axis does not apply
        table.fill(column, [cell * bool(cell.strip(" -–—")) for cell in table.cells(column)])
    values = table.numbers(column, needed=not gaps)
    header = quote_cell(table.headers[column])
    table.flag((values <= 0) & (quantity != "product"), f"{header} must be above zero")
    if not (named := _unit(table, column)):
        if any(_unit(table, other) for other in table.headers if other != "id"):
            table.error(f"{header} has no unit, but other columns have; name it too")
        return values
    unit = unit_of(named)
    power = POWERS.get(quantity, 4)
    if not unit or unit[1] != (power, 0, 0):
        table.error(f"the unit in {header} is not known for it; write one like [cm{power if power > 1 else ''}]")
        return values
    if metres is None:
        table.stop(
            f"{header} names a unit, but the model names none for its lengths; write it into the header of its nodes, "
            "as in 'x [m]', or give the catalogue in the model's units without naming any"
        )
    return values * float(f"{unit[0] / metres**power:.14g}")


def _unit(table: Table, column: str) -> str:
    """As `meaning_of` splits the header. `Table.unit` knows fewer names, and would miss the unit of rx_m."""
    return schema.split_header("", table.headers[column])[1].removeprefix("-")
