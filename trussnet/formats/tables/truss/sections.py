"""Link the bars of a truss to tables of sections and materials.

A bar may name its section or its material; a section may name its material, or its bar; and a table of a single row may
hold for all bars. `bars` calls this, and then takes the properties from the linked rows.

The row −1 marks a bar without a section. A *spare* column is a filled one that no reader has taken.
"""

import numpy as np

from normal.common.arrays import Ints
from normal.common.names import Names
from truss.model import BAR_PROPERTIES
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables.columns.by_name import Table, find_repeats, index_of
from trussnet.formats.tables.columns.coordinates import number_rows
from trussnet.formats.tables.headers import mentions

# The fields of a truss that a bar or its section may give, and the columns for them. The last columns have no field.
PROPERTY_FIELDS = (*BAR_PROPERTIES, "prestress")
PROPERTY_COLUMNS = (*("E" if name == "modulus" else name for name in PROPERTY_FIELDS), "EA", "diameter", "thickness")


def link_sections(bars: Table, sections: list[Table]) -> list[tuple[Table, str]]:
    """The tables that count, each with the bars' column that names its rows, or "" if its one row holds for all."""
    _inherit_materials(bars, sections)
    candidates = [(table, _naming_column(bars, table)) for table in sections if len(table)]
    return [(table, column) for table, column in candidates if column or _holds_for_all(bars, table)]


def _holds_for_all(bars: Table, table: Table) -> bool:
    """Whether a table that no bar names is one row with a property that the bars lack. Any other is reported."""
    if mentions(table.title or table.grid.header_place.rpartition("/")[2], "catalog(ue)?"):
        return False  # it is there for `optimise` to choose from
    if len(table) == 1 and any(name in table and name not in bars for name in PROPERTY_COLUMNS):
        return True
    bars_suffice = "stiffness" in bars or "EA" in bars or ("E" in bars and "area" in bars)
    if bars_suffice or len(table) == 1:
        table.warn("table-not-read", "this table is not read, because the bars have their own values")
    else:
        table.error(
            "no bar names a row of this table; give the bars a column 'section' or 'material', and this an 'id'"
        )
    return False


def _inherit_materials(bars: Table, sections: list[Table]) -> None:
    """If the bars name sections and those name materials, give the bars a column of those materials."""
    if len(sections) < 2 or "section" not in bars or "material" in bars:
        return
    for table in sections:
        if "material" in table and "E" not in table:
            rows = (
                section_rows(bars, (), table, "section", optional=True)
                if "bar" not in table
                else np.full(len(bars), -1)
            )
            bars.fill("material", np.array([*table.texts("material"), ""], object)[rows].tolist())
            bars.headers["material"] = table.headers["material"]
            return


def _naming_column(bars: Table, table: Table) -> str:
    """The bars' column that names rows of a table of sections or materials; "id" if the rows name bars; or ""."""
    if "bar" in table:
        return "id"
    id_sets = [set(table.texts(name)) for name in ("section", "material", "id") if name in table]
    expected = [name for name in ("section", "material") if name in table]
    if not expected:
        # A table without areas is taken for one of materials.
        expected = ["material" if mentions(table.title, "materials?") or "area" not in table else "section"]
    for column in filter(bars.__contains__, (*expected, "group", "section", "material")):
        if column in expected or _are_ids(set(bars.texts(column)) - {""}, id_sets):
            return column
    for at in bars.spare:  # such as `type`
        if _are_ids(set(bars.grid.cells(at)), id_sets) and not mentions(bars.grid.header[at], "length|angle|force"):
            bars.take(expected[0], at)
            return expected[0]
    return ""


def _are_ids(cells: set[str], id_sets: list[set[str]]) -> bool:
    """Whether all these cells are in one of the sets of ids."""
    return any(cells <= ids for ids in id_sets)


def section_rows(bars: Table, names: Names, table: Table, reference: str, optional: bool) -> Ints:
    """Each bar's row (bars,) in a table of sections; −1 for none.

    `names` are the bars' ids, and `reference` is as `link_sections` gives it. If `optional`, an unknown name is no
    error.
    """
    if not reference:
        bars.context.note(
            "common-section", f"Every bar got the {', '.join(filter(table.__contains__, PROPERTY_COLUMNS))} given once."
        )
        return np.zeros(len(bars), np.intp)
    if "bar" in table:
        # The extra last entry takes the rows that name an unknown bar, and is cut off at the end.
        rows = np.full(len(bars) + 1, -1)
        rows[table.rows("bar", index_of(names), "bar")] = np.arange(len(table))
        ids = table.texts("bar")
    else:
        wanted = set(bars.texts(reference)) - {""}
        id_columns = [table.texts(name) for name in (reference, "id", "section", "material") if name in table]
        if id_columns:  # the names that the bars use may stand under any header
            id_columns += [table.grid.cells(at) for at in table.spare[:3]]
        ids = (
            max(id_columns, key=lambda key: len(wanted.intersection(key)))
            if id_columns
            else list(number_rows(table, wanted))
        )
        index = index_of(ids)
        if optional:
            rows = np.array([*(index.get(name, -1) for name in bars.texts(reference)), -1])
        else:
            rows = np.append(bars.rows(reference, index, reference, needed=False), -1)
    table.context.flag(
        find_repeats(ids), table.place, lambda i: f"{quote_cell(ids[i])} stands twice; rename or remove one"
    )
    return rows[:-1]
