"""Find the tables on a sheet: one, or several that are stacked or stand side by side.

The reader of tables calls `tables_in` for each sheet. `header_search` finds the headers, each of which opens a *block*
of the sheet. This module cuts the blocks out as grids, picks up constants such as `E = 210 GPa`, and reports whatever
is left over.

A *grid* is a header and the columns of text below it. A sheet gives its rows in *chunks* of CHUNK rows. During the
search the words in rows of data are *masked* by a number, so that no id passes for a header.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.numerals import is_number
from trussnet.formats.common.places import LinePlaces, quote_cell
from trussnet.formats.tables import headers, schema, vocabulary
from trussnet.formats.tables.cells.sheet import CHUNK, SEPARATOR, CellRows, Grid, Sheet, gather_grid, is_content
from trussnet.formats.tables.detection import labels
from trussnet.formats.tables.detection.header_search import Block, HeaderSearch
from trussnet.formats.tables.detection.labels import filled_cells, is_comment
from trussnet.formats.tables.detection.skipped_rows import note_skipped_rows

_MOST_QUOTED = 5  # unread rows in a note


class DetectedTable(NamedTuple):
    """A table as it stands on a sheet, before its columns are matched."""

    table: str  # the product's name for it; "" if its header is that of no table
    title: str  # the text above it, if any
    sheet: Sheet
    grid: Grid


class _FurtherTable(Exception):
    """A further table may begin beyond the first chunk of a long sheet."""


def tables_in(sheet: Sheet, context: ReadContext, earlier: Sequence[DetectedTable] = ()) -> list[DetectedTable]:
    """The tables of a sheet, from the top. `earlier` are those of other sheets, whose nodes and points these may name.

    Only the first chunk of rows is searched, so a long sheet of one table streams past. If that meets a further
    header, the sheet is read again and searched whole.
    """
    id_tables = [detected.grid for detected in earlier if detected.table in ("nodes", "points")]
    try:
        return _detect_tables(sheet, context, id_tables, whole=False)
    except _FurtherTable:
        return _detect_tables(sheet, context, id_tables, whole=True)


def _detect_tables(sheet: Sheet, context: ReadContext, id_tables: Sequence[Grid], whole: bool) -> list[DetectedTable]:
    """Search the `whole` sheet or its first chunk for headers, and gather the rows under each."""
    chunks, delimiter = sheet.open(context)
    head = list(chunks) if whole else [next(chunks, ([], np.empty(0, np.intp)))]
    rows = [list(row) for chunk_rows, _ in head for row in chunk_rows]
    lines = LinePlaces(sheet.place, np.concatenate([numbers for _, numbers in head]), "line" if delimiter else "row")
    layout = _SheetLayout(sheet, rows, lines, delimiter, context)
    blocks = layout.search.find_blocks(id_tables)
    if len(blocks) > 1 and next(chunks, None):
        raise _FurtherTable
    detected = layout.take_constants(blocks)
    layout.search.unmask()
    detected += layout.headless_tables()
    is_streamed = not whole and len(blocks) == 1 and len(rows) >= CHUNK
    for block in sorted(blocks, key=lambda block: -block.start):  # each takes all that is left to its right
        header, body = layout.cut_out(block, alone=len(blocks) == 1)
        first_chunk = body, np.asarray(lines.numbers[block.row + 1 : block.end])
        watch = _watch_for_headers if is_streamed else None
        grid = gather_grid(header, chain([first_chunk], chunks), layout.place_of(block.row), delimiter, context, watch)
        detected.append(DetectedTable(block.table, block.title, sheet, grid))
    layout.report_leftovers(detected)
    layout.report_skipped_rows(blocks, detected)
    return sorted(detected, key=lambda table: table.grid.place.numbers[0] if len(table.grid.place.numbers) else 0)


def _watch_for_headers(rows: CellRows) -> None:
    """Raise _FurtherTable at a header that follows a gap, a title or a shorter row."""
    for above, row in pairwise(chain([[""]], rows)):
        is_apart = len(row) > len(above) or not any(above[1:])
        if is_apart and any(len(cell) > 2 for cell in row) and headers.table_of_header(row):
            raise _FurtherTable


class _SheetLayout:
    """The searched rows of a sheet. Cells are blanked as they are accounted for, so that the rest can be reported."""

    def __init__(
        self, sheet: Sheet, rows: list[list[str]], lines: LinePlaces, delimiter: str, context: ReadContext
    ) -> None:
        self.sheet = sheet
        self.rows = rows
        self.lines = lines
        self.delimiter = delimiter
        self.context = context
        self.search = HeaderSearch(sheet, rows, context)
        self._filled_rows = [at for at, row in enumerate(rows) if filled_cells(row) and not is_comment(row)]

    def place_of(self, at: int) -> LinePlaces:
        """The place of a table that consists of the row `at`."""
        return replace(self.lines, numbers=self.lines.numbers[at : at + 1])

    def take_constants(self, blocks: list[Block]) -> list[DetectedTable]:
        """Each constant such as `E = 210 GPa` that stands apart from the tables, as a table of one section."""
        constants = []
        for at, row in enumerate(self.rows):
            if is_comment(row) or not blocks:
                continue
            for start in range(len(row)):
                if not self._may_open_constant(at, start, blocks):
                    continue
                cells = list(takewhile(str.strip, row[start:]))
                if constant := labels.parse_constant(cells):
                    row[start : start + len(cells)] = [""] * len(cells)
                    place = self.place_of(at)
                    grid = Grid(constant[:1], place(0), constant[1:], place, ",")
                    constants.append(DetectedTable("sections", "", self.sheet, grid))
        return constants

    def _may_open_constant(self, at: int, start: int, blocks: list[Block]) -> bool:
        """Whether a cell is a word with nothing on its left.

        Under a header, it must be no mere letter, and follow a gap.
        """
        row = self.rows[at]
        if not row[start][:1].isalpha() or (start and row[start - 1].strip()):
            return False
        for block in blocks:
            if block.row <= at < (block.end or len(self.rows)) and block.start <= start < block.stop:
                return len(row[start]) >= 3 and not filled_cells(self.rows[at - 1][start : block.stop])
        return True

    def headless_tables(self) -> list[DetectedTable]:
        """Tables of loads or the like that have a title but no header, so that the reader can refuse them."""
        if self.search.named_table:
            return []
        return [self._without_header(*headless) for headless in labels.find_headless_tables(self.rows)]

    def _without_header(self, at: int, title: str, cells: list[str]) -> DetectedTable:
        """A table of no known kind that consists of these cells of the row `at`."""
        place = self.place_of(at)
        return DetectedTable("", title, self.sheet, Grid([""] * len(cells), place(0), cells, place, self.delimiter))

    def cut_out(self, block: Block, alone: bool) -> tuple[list[str], list[list[str]]]:
        """Remove a table's header and rows from the sheet, and return them. One that is `alone` takes whole rows."""
        start = 0 if alone else block.start
        header, *body = [row[start:] for row in self.rows[block.row : block.end]]
        for row in self.rows[block.row : block.end]:
            del row[start:]
        goes_on = alone and len(self.rows) >= CHUNK  # further chunks may follow, so this is not its end
        if not goes_on and block.table not in ("points", "settings"):  # in those two, a lone cell is a row
            self._blank_closing_remarks(block, body)
        if self.delimiter == " ":
            self._check_aligned(block, header, body)
        return header, body

    def _blank_closing_remarks(self, block: Block, body: list[list[str]]) -> None:
        """Blank the lone cells at the end of a table that are `END`, or a sentence of three words or more."""
        for index in reversed(range(len(body))):
            cells = filled_cells(body[index])
            if len(cells) > 1:
                return
            if not cells or is_comment(body[index]):
                continue
            if not re.fullmatch(r"(?i)\*?end\b.*|[^\W\d].*\s.*\s.*", cells[0]):
                return
            at = block.row + 1 + index
            if len(cells[0].split()) > 2:
                self.context.warn("row-read-as-remark", self.lines(at), f"{quote_cell(cells[0])} is taken for a remark")
            body[index] = []
            self.search.reasons[at] = "remark"

    def _check_aligned(self, block: Block, header: list[str], body: list[list[str]]) -> None:
        """Refuse the rows of a table aligned with blanks that end before its last column of amounts."""
        columns = [schema.column_named(block.table, name)[0] for name in header]
        needed = max((at for at, column in enumerate(columns) if column and column not in schema.TEXTS), default=0)
        for index, row in enumerate(body, block.row + 1):
            if is_content(row) and 1 < len(row) <= needed:
                text = "between blanks, it cannot be told which cell is empty; fill all, or separate them by commas"
                self.context.error(self.lines(index), text)

    def report_leftovers(self, detected: list[DetectedTable]) -> None:
        """Report the numbers, and the words of input, that stand in no table.

        If the sheet has no table at all, its first row of numbers is added to `detected`, for a message to quote.
        """
        main = next((table for table in detected if len(table.grid.columns) > 1 and any(table.grid.header)), None)
        unread = []
        for at, row in enumerate(self.rows):
            if not is_content(row):
                continue
            cells = filled_cells(row)
            if not any(map(is_number, row)):
                is_unread = (
                    main is not None and len(cells) > 1 and headers.mentions(" ".join(row), vocabulary.INPUT_TITLES)
                )
            elif main is None:
                detected.insert(0, self._without_header(at, "", row))
                return
            else:
                is_unread = self._report_numbers(at, main, several_tables=len(detected) > 1)
            if is_unread:
                unread.append(quote_cell(" ".join(cells)))
        if unread:
            self._note_unread(unread)

    def _report_numbers(self, at: int, main: DetectedTable, several_tables: bool) -> bool:
        """Refuse a row outside the tables that looks like one of `main`, or warn of it. Returns whether it warned."""
        row = self.rows[at]
        cells = filled_cells(row)
        is_named = bool(self.search.named_table)
        numeric = list(map(is_number, row))
        numeric_in_main = [is_number(column.partition(SEPARATOR)[0]) for column in main.grid.columns]
        # The row fits if it has numbers in just the columns where `main` has, and at most two other cells.
        fits = numeric == numeric_in_main and main.table not in ("nodes", "points") and sum(numeric) >= len(row) - 2
        # Two cells alone count as data only if both are numbers, on an unnamed sheet of several tables.
        is_pair_of_data = sum(numeric) > 1 and not is_named and several_tables
        if fits and (len(cells) > 2 or is_pair_of_data):
            text = f"{quote_cell(', '.join(cells))} looks like data, but no header is above it"
            self.context.error(self.lines(at), f"{text}; move it below one, or put # before it")
        elif sum(numeric) > 1 or not is_named:
            text = "this row is above the header and is not read; if it is data, move it below"
            self.context.warn("row-above-header", self.lines(at), text)
            return True
        return False

    def _note_unread(self, quoted_rows: list[str]) -> None:
        """Quote the first few unread rows in the summary."""
        listed = ", ".join(quoted_rows[:_MOST_QUOTED])
        if len(quoted_rows) > _MOST_QUOTED:
            listed += f" and {len(quoted_rows) - _MOST_QUOTED:,} more"
        text = f"In {quote_cell(self.sheet.name)}, these stand in no table and were not read: {listed}."
        self.context.note("cells-outside-tables", text)

    def report_skipped_rows(self, blocks: list[Block], detected: list[DetectedTable]) -> None:
        """List the searched rows that are in no table. Rows beyond those all go into the one table, or are comments."""
        if not any(block.table for block in blocks):
            return  # the whole sheet is reported as not read
        numbers = np.asarray(self.lines.numbers).tolist()
        used = {numbers[block.row] for block in blocks}
        for table in detected:
            used.update(np.asarray(table.grid.place.numbers[: len(numbers)]).tolist())
        reasons = {numbers[at]: reason for at, reason in self.search.reasons.items()}
        filled_lines = [numbers[at] for at in self._filled_rows]
        note_skipped_rows(self.sheet.name, self.lines.word, filled_lines, used, reasons, self.context)
