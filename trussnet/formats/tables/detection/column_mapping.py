"""The setting `columns`, in which users state what their headers mean: `Pt=id; Northing=y; Level=points.z [mm]`.

The headers are renamed as a sheet is opened, before its tables are looked for, so no guess is made about a mapped
column. An entry holds for every table that has the column, unless it names one before a dot.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from normal.common.errors import InputError
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.numerals import is_number
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema, vocabulary
from trussnet.formats.tables.cells.sheet import Chunk, Sheet
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.detection.labels import filled_cells
from trussnet.formats.tables.detection.layout import tables_in
from trussnet.formats.tables.headers import table_of_header

SETTING = "columns"


class _Rule(NamedTuple):
    """One entry of the setting, such as `Pt=points.id`."""

    header: str  # as typed in the setting
    table: str  # "" for any table that has the column
    column: str
    unit: str  # "" to keep the header's own
    place: str

    def fits(self, cell: str, table: str) -> bool:
        """Whether this rule renames a cell in a header of that table, which is "" if not known."""
        names = schema.key(cell), schema.split_header(table, cell)[0]
        if schema.key(self.header) not in names or cell.lstrip().startswith("#"):
            return False
        return not table or (self.table in ("", table) and self.column in _columns_of(table))

    def rename(self, cell: str, table: str) -> str:
        """The header that takes the cell's place."""
        unit = self.unit or schema.split_header(table, cell)[1]
        return f"{self.column} [{unit}]" if unit else self.column


class ColumnMapping:
    """The rules of the setting `columns`, and a record of those that found their header."""

    def __init__(self, settings: Table | None, context: ReadContext) -> None:
        """Read the rules from a table of settings, if there is one. Raises InputError for a faulty rule."""
        self._context = context
        self._rules: list[_Rule] = []
        self._used: set[_Rule] = set()
        if settings is None:
            return
        for row, (name, text) in enumerate(zip(settings.texts("name"), settings.texts("value"), strict=True)):
            if schema.key(name) == SETTING:
                entries = filter(None, map(str.strip, text.split(";")))
                self._rules += [_parse_rule(entry, settings.place(row), context) for entry in entries]

    def apply(self, sheets: Sequence[Sheet]) -> list[Sheet]:
        """The same sheets, which now give their rows with the headers renamed."""
        if not self._rules:
            return list(sheets)
        return [
            sheet
            if sheet.is_transcript or schema.table_named(sheet.name) == "settings"
            else sheet._replace(open=partial(self._open, sheet))
            for sheet in sheets
        ]

    def warn_of_unused_rules(self) -> None:
        """Warn of each rule whose header stood in none of the sheets that were opened."""
        for rule in self._rules:
            if rule not in self._used:
                text = (
                    f"{SETTING} maps {quote_cell(rule.header)} to {rule.column!r}, but no table that has such a column"
                )
                self._context.warn(
                    "column-not-found", rule.place, f"{text} has that header; correct or remove the entry"
                )

    def _open(self, sheet: Sheet, context: ReadContext) -> tuple[Iterator[Chunk], str]:
        """Open a sheet, and rename the headers in its first chunk of rows."""
        chunks, delimiter = sheet.open(context)
        head = next(chunks, None)
        if head is None:
            return chunks, delimiter
        rows = [list(row) for row in head[0]]
        waiting = list(self._rules)
        for row in rows[: limits.TITLE_LINES]:
            if len(filled_cells(row)) > 1 and not any(map(is_number, row)):
                used = self._rename_header(row, waiting, schema.table_named(sheet.name))
                # A rule serves one row of a sheet, since its header may also be an id further down.
                waiting = [rule for rule in waiting if rule not in used]
                self._used.update(used)
        return chain([(rows, head[1])], chunks), delimiter

    def _rename_header(self, row: list[str], rules: list[_Rule], named_table: str) -> list[_Rule]:
        """Rename a row's cells in place if that makes it a table's header. Returns the rules that served."""
        # On a sheet without a table's name, each table that a rule names is tried, and then any table.
        tables = [named_table] if named_table else dict.fromkeys([*(rule.table for rule in rules if rule.table), ""])
        for table in tables:
            usable = [rule for rule in rules if table or not rule.table]
            matches = [next((rule for rule in usable if rule.fits(cell, table)), None) for cell in row]
            renamed = [rule.rename(cell, table) if rule else cell for rule, cell in zip(matches, row, strict=True)]
            recognised = table_of_header(renamed, table)
            # The row is a header if the sheet bears a table's name, or if the new names are those of the table tried.
            if any(matches) and (named_table or (recognised and table in ("", recognised))):
                row[:] = renamed
                return [rule for rule in matches if rule]
        return []


def _columns_of(table: str) -> list[str]:
    """The columns of a table that a rule may name."""
    columns = [*vocabulary.COLUMNS.get(table, ()), *vocabulary.FOREIGN_COLUMNS.get(table, ())]
    return list(dict.fromkeys([*columns, *vocabulary.FURTHER_COLUMNS.get(table, ())]))


def _parse_rule(entry: str, place: str, context: ReadContext) -> _Rule:
    """Read one entry, `header=[table.]column [unit]`. Stops at a fault, since the tables depend on every entry."""
    match = re.fullmatch(r"(.+?)\s*=\s*(?:([^\s.=]+)\.)?([^=\[]+?)\s*(?:\[(.*)\])?", entry)
    if not match or not schema.key(match[1]):
        text = f"{SETTING} has the entry {quote_cell(entry)}; write each as header=column, as in 'Pt=id; Northing=y'"
        context.stop(place, text)
    header, typed_table, typed_column, unit = match.groups("")
    tables = [table for table in schema.REQUIRED if table != "settings"]
    table = schema.table_named(typed_table)
    if typed_table and table not in tables:
        hint = context.hint(typed_table, tables, f"use one of {', '.join(tables)}")
        context.stop(place, f"{SETTING} names the table {quote_cell(typed_table)}, which does not exist{hint}")
    known = {schema.key(column): column for name in ([table] if table else tables) for column in _columns_of(name)}
    if schema.key(typed_column) not in known:
        hint = context.hint(typed_column, list(known.values()), "use the name that the manual gives the column")
        owner = f"the {table}" if table else "any table"
        text = f"{SETTING} maps {quote_cell(header)} to {quote_cell(typed_column)}, which is no column of {owner}"
        context.stop(place, text + hint)
    return _Rule(header=header, table=table, column=known[schema.key(typed_column)], unit=unit, place=place)


def peek_at_settings(sheets: Sequence[Sheet], path: Path) -> Table | None:
    """The table on the sheet called settings, for a look before the other tables; None if there is no readable one.

    Its faults are passed over here. They are reported when the same table is read with the model.
    """
    trial = ReadContext(path)
    for sheet in sheets:
        if schema.table_named(sheet.name) == "settings" and not sheet.name.startswith("#"):
            with suppress(InputError):
                for detected in tables_in(sheet, trial):
                    return Table("settings", detected.grid, trial)
    return None


def refuse_unapplied_mapping(settings: Table, sheet_name: str) -> None:
    """Refuse the setting `columns` on a sheet that is not called settings, where it is found too late to act."""
    if schema.table_named(sheet_name) != "settings":
        is_mapping = np.array([schema.key(name) == SETTING for name in settings.texts("name")], bool)
        settings.flag(is_mapping, "it is read before the other tables; move it to a file or sheet called settings")
