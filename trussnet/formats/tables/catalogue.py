"""Read a catalogue: a table of sections from which `optimise` chooses.

It may be a manufacturer's steel table, so its columns are taken by their meanings (see `section_symbols`). Each section
gets its area, and its least second moment of area, since a bar buckles about its weakest axis. That may come from
inertias about several axes, from radii of gyration, or from a tube's diameter and wall.

A column is *spare* until it is taken for a quantity. The quantity "either" marks a column headed i, which may hold an
inertia or a radius of gyration; a "product" is a product of inertia, such as Ixy.
"""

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
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table, find_repeats
from trussnet.formats.tables.columns.section_symbols import LEAST, POWERS, Meaning, meaning_of, unit_of
from trussnet.formats.tables.detection.layout import tables_in
from trussnet.formats.tables.detection.margins import trim_margins
from trussnet.formats.tables.headers import mentions

_SHAPES = 1e-3, 1e2  # the range of inertia over area squared, from a thin strip to a laced column
_ROUNDED_AREA = 0.02  # relative; within this, a stated area is that of a solid round bar of the stated diameter


class _SectionTable(Table):
    """A table whose columns are not matched by name at first, but are taken by their meanings."""

    def _match(self) -> None:
        """Make every filled column spare, and find its meaning."""
        grid = self.grid
        self.spare = [
            at
            for at, header in enumerate(grid.header)
            if is_filled(grid.columns[at]) and not (at and header.lstrip().startswith("#"))
        ]
        self.meanings = {at: meaning_of(grid.header[at].lstrip("# ")) for at in self.spare}

    def columns_meaning(self, *quantities: str) -> list[int]:
        """The indices of the spare columns that hold these quantities, in the order of the quantities."""
        return [at for quantity in quantities for at in self.spare if self.meanings[at].quantity == quantity]

    def take_one(self, quantity: str) -> bool:
        """Take the best-named column of a quantity, and return whether there is one.

        Two equally good ones are an error.
        """
        ranks = {at: schema.column_named("sections", self.grid.header[at])[1] for at in self.columns_meaning(quantity)}
        best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            both = " and ".join(quote_cell(self.grid.header[at]) for at in best[:2])
            self.stop(f"columns {both} could both be {quantity!r}; rename one, {LEAVE_OUT}")
        for at in best:
            self.take(quantity, at)
        return bool(best)


def read_catalogue(sheets: Sequence[Sheet], context: ReadContext, metres: float | None) -> Catalogue:
    """The sections in the model's units. `metres` is the size of the model's unit of length, if it names one."""
    table = _find_table(sheets, context)
    _take_names(table)
    axes = _take_inertia_columns(table)
    # A diameter and a wall serve only in place of a missing area or inertia.
    if not (table.take_one("area") and axes) and table.take_one("diameter"):
        table.take_one("thickness")
    unused.report(table, strict=False)
    names = table.texts("id")
    table.flag(np.array([not name for name in names]), "the section has no name; give one")
    context.flag(
        find_repeats(names), table.place, lambda i: f"{quote_cell(names[i])} stands twice; rename or remove one"
    )
    values = {
        column: _read_in_model_units(table, column, column, metres) for column in POWERS if column in table.headers
    }
    if "diameter" in values:
        values = _round_sections(values, context) | values
    if axes:
        context.check()
        values["inertia"] = _least_inertia(table, axes, values["area"], metres)
    context.check()
    rows = np.column_stack([values[column] for column in ("area", "inertia") if column in values])
    return dict(zip(names, rows.tolist(), strict=True))


def _take_names(table: _SectionTable) -> None:
    """Take the column that names the sections. Stops if the table has no names, no rows or no areas."""
    # Without a column of names or numbers, the first column serves if it has no other meaning.
    candidates = table.columns_meaning("name", "number") or [
        at for at in table.spare[:1] if not table.meanings[at].quantity
    ]
    if not candidates or not len(table) or not table.columns_meaning("area", "diameter"):
        table.stop("a catalogue needs some rows, and the columns name, area and inertia; add or rename them")
    table.take("id", next((at for at in candidates if _are_names(table.grid.cells(at))), candidates[0]))


def _round_sections(values: dict[str, Floats], context: ReadContext) -> dict[str, Floats]:
    """The areas and inertias of tubes or solid round bars; nothing if a stated area shows that they are neither."""
    outer = values["diameter"]
    # Without a wall thickness, the inner diameter comes out as 0: a solid bar.
    inner = (outer - 2 * values.get("thickness", outer)).clip(0)
    is_solid = "area" not in values or np.allclose(values["area"], np.pi / 4 * outer**2, rtol=_ROUNDED_AREA, atol=0)
    if "thickness" not in values and not is_solid:
        return {}
    context.note("round-sections", f"The catalogue was read as of {'tubes' if inner.any() else 'solid round bars'}.")
    return {"area": np.pi / 4 * (outer**2 - inner**2), "inertia": np.pi / 64 * (outer**4 - inner**4)}


def _are_names(cells: Sequence[str]) -> bool:
    """Whether cells can name sections: they are distinct, and not all numbers."""
    return len(set(cells)) == len(cells) and not all(map(is_number, cells))


def _take_inertia_columns(table: _SectionTable) -> dict[str, Meaning]:
    """Take the columns that tell inertias, and return their meanings by header.

    A radius of gyration is rounded more, so it serves only for an axis without an inertia.
    """
    for at in table.columns_meaning("unknown"):
        header = quote_cell(table.grid.header[at])
        table.error(f"the column {header} may be a second moment of area; call it Iv if it is, {LEAVE_OUT}")
    taken: dict[str, Meaning] = {}
    stated = {table.meanings[at].axis for at in table.columns_meaning("inertia")}
    has_capitals = any("I" in table.grid.header[at] for at in table.columns_meaning("inertia"))
    for at in table.columns_meaning("inertia", "either", "radius", "product"):
        quantity, axis = table.meanings[at]
        # A table that writes its inertias as I means a radius by i.
        if quantity == "either" and has_capitals:
            quantity = "radius"
        # Take every inertia, a radius for an axis that has no inertia, and a product if another column is taken.
        if quantity == "inertia" or (axis not in stated and (quantity != "product" or taken)):
            column = table.grid.header[at].strip()
            table.take(column, at)
            taken[column] = Meaning(quantity, axis)
    return taken


def _least_inertia(table: Table, axes: dict[str, Meaning], areas: Floats, metres: float | None) -> Floats:
    """Each section's least second moment of area (sections,), from the columns in `axes`.

    Each quantity "either" in `axes` is replaced by "inertia" or "radius".
    """
    by_axis: dict[str, Floats] = {}
    for column, (quantity, axis) in axes.items():
        values = _read_in_model_units(table, column, quantity, metres, gaps=len(axes) > 2)
        table.context.check()
        if quantity == "either":
            quantity = _inertia_or_radius(table, column, values, areas)
            axes[column] = Meaning(quantity, axis)
        if quantity == "product":
            values = _least_principal_inertia(table, column, values, axis, by_axis)
            axis = LEAST
        elif quantity == "radius":
            values = values**2 * areas
        by_axis[axis] = np.fmin(values, by_axis.get(axis, np.nan))
    inertias = np.array(list(by_axis.values()))
    table.flag(np.isfinite(inertias).sum(axis=0) < min(len(by_axis), 2), "an inertia is empty; give a number")
    table.context.check()
    least = np.asarray(np.fmin.reduce(inertias))
    _review_inertias(table, axes, set(by_axis), least, areas)
    return least


def _least_principal_inertia(
    table: Table, column: str, products: Floats, axes: str, by_axis: dict[str, Floats]
) -> Floats:
    """By Mohr's circle, for an angle or a Z, whose weakest axis is slanted.

    `axes` are the two of the product of inertia.
    """
    if not by_axis.keys() >= set(axes):
        table.stop(f"{quote_cell(column)} needs the inertias about both its axes; add them, {LEAVE_OUT}")
    first = by_axis[axes[0]]
    second = by_axis[axes[1]]
    least = (first + second) / 2 - np.hypot((first - second) / 2, np.nan_to_num(products))
    table.flag(least <= 0, f"{quote_cell(column)} is too large for its inertias; correct it")
    return np.asarray(least)


def _review_inertias(table: Table, columns: dict[str, Meaning], axes: set[str], least: Floats, areas: Floats) -> None:
    """Note where the least inertias came from, and doubt them if an axis may be missing or their
    size is implausible.
    """
    sources = " and ".join(
        f"{quote_cell(column)} (a radius of gyration)" if meaning.quantity == "radius" else quote_cell(column)
        for column, meaning in columns.items()
    )
    is_interpreted = list(map(str.lower, columns)) != ["inertia"]
    if is_interpreted:
        table.context.note("least-inertia", f"In the catalogue, the least inertia comes from {sources}.")
    # Angle sections are named like L50x5, EA 50 or UA 75.
    has_angles = any(re.match(r"(?i)(L|EA|UA)[ _-]?\d", name) for name in table.texts("id"))
    # Inertias about x, y or z alone may miss the weakest axis; one about u, v or "min" does not.
    if axes <= set("xyz") and len(axes) < (3 if has_angles else 2):
        doubt = "an angle's is slanted" if has_angles else "another may be weaker"
        table.warn(
            "weakest-axis-missing", f"bars buckle about their weakest axis, and {doubt}; add its inertia as Imin"
        )
    if not _is_plausible(least, areas):
        text = f"no usual section has such an inertia for its area; check the units of {sources}"
        if np.median(least / areas**2) > 1 and is_interpreted:  # too large, which would be unsafe
            table.stop(f"{text}, or give one column 'inertia' if it is right")
        table.warn("implausible-inertia", text)


def _is_plausible(inertias: Floats, areas: Floats) -> bool:
    """Whether the median section has a usual inertia for its area."""
    return bool(_SHAPES[0] < np.nanmedian(inertias / areas**2) < _SHAPES[1])


def _inertia_or_radius(table: Table, column: str, values: Floats, areas: Floats) -> str:
    """Tell by the size of its values whether a column headed i holds the "inertia" or the "radius" of gyration."""
    inertia = _is_plausible(values, areas)
    radius = _is_plausible(values**2 * areas, areas)
    if inertia == radius:
        table.stop(
            f"{quote_cell(column)} may be a second moment of area or a radius of gyration; "
            "write the first with a capital I, and the second with r"
        )
    return "inertia" if inertia else "radius"


def _find_table(sheets: Sequence[Sheet], context: ReadContext) -> _SectionTable:
    """The one table on the sheet that the user named, on the only sheet, or on the one that is called a catalogue."""
    candidates = [sheet for sheet in sheets if sheet.chosen] or sheets
    if len(candidates) != 1:
        candidates = [sheet for sheet in candidates if mentions(sheet.name, "catalog(ue)?|sections|profiles")]
    if len(candidates) != 1:
        context.stop(context.path, "exactly one table of sections is needed; call it 'catalogue'")
    detected = tables_in(candidates[0]._replace(holds="sections"), context)
    if [candidate.table for candidate in detected] != ["sections"]:
        context.stop(candidates[0].place, "exactly one table is needed, with a header such as name, area, inertia")
    grid = detected[0].grid
    quantities = [meaning_of(header).quantity for header in grid.header]
    meant = ["id" if quantity in ("name", "number") else quantity for quantity in quantities]
    return _SectionTable("sections", trim_margins("sections", grid, context, column_names=meant), context)


def _read_in_model_units(table: Table, column: str, quantity: str, metres: float | None, gaps: bool = False) -> Floats:
    """A column (sections,) of a `quantity`, in the model's units. With `gaps`, an empty cell or a dash gives NaN."""
    if gaps:  # a table of several shapes has a dash where an axis does not apply
        table.fill(column, [cell if cell.strip(" -–—") else "" for cell in table.cells(column)])
    values = table.numbers(column, needed=not gaps)
    header = quote_cell(table.headers[column])
    table.flag((values <= 0) & (quantity != "product"), f"{header} must be above zero")
    named = _unit(table, column)
    if not named:
        if any(_unit(table, other) for other in table.headers if other != "id"):
            table.error(f"{header} has no unit, but other columns have; name it too")
        return values
    unit = unit_of(named)
    power = POWERS.get(quantity, 4)
    if not unit or unit[1] != (power, 0, 0):  # a unit is its size and its dimension
        table.error(f"the unit in {header} is not known for it; write one like [cm{power if power > 1 else ''}]")
        return values
    if metres is None:
        table.stop(
            f"{header} names a unit, but the model names none for its lengths; write it into the header of its nodes, "
            "as in 'x [m]', or give the catalogue in the model's units without naming any"
        )
    return values * float(f"{unit[0] / metres**power:.14g}")  # rounded, so that a power of ten is exact


def _unit(table: Table, column: str) -> str:
    """The unit in a column's header. `Table.unit` knows fewer names, and would miss the unit of rx_m."""
    return schema.split_header("", table.headers[column])[1].removeprefix("-")
