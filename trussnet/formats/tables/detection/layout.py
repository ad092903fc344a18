"""Where the tables of a sheet are: one, or several that are stacked or side by side."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, groupby, pairwise
from typing import NamedTuple

import numpy as np

from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.numerals import is_number
from trussnet.formats.common.places import LinePlaces, quote_cell
from trussnet.formats.tables import headers, schema, vocabulary
from trussnet.formats.tables.cells.sheet import CHUNK, CellRows, Grid, Sheet, gather_grid, is_content
from trussnet.formats.tables.detection import labels
from trussnet.formats.tables.detection.data_rows import REFERENCES, DeclaredIds, columns_of, is_row_of
from trussnet.formats.tables.detection.labels import filled, is_comment
from trussnet.formats.tables.detection.skipped_rows import note_skipped_rows

_MASK = "0"  # stands for each word of a row of data during the search, so that no id is taken for a name


class DetectedTable(NamedTuple):
    table: str  # "" if its columns are those of none
    title: str  # its own
    sheet: Sheet
    grid: Grid


@dataclass
class _Block:
    table: str
    title: str
    row: int  # of the header
    start: int
    stop: int  # past the header's last name
    end: int | None = None  # past the last row
    columns: list[str] = field(default_factory=list)  # what each name of the header stands for


class _Stacked(Exception):
    """A further table begins far down a long sheet."""


def tables_in(sheet: Sheet, context: ReadContext, earlier: Sequence[DetectedTable] = ()) -> list[DetectedTable]:
    """The tables of a sheet. `earlier` are those of other sheets, whose nodes and points these may refer to.

    The first rows show the layout, so a long sheet of one table streams past without a closer look.
    """
    places = [one.grid for one in earlier if one.table in ("nodes", "points")]
    try:
        return _tables_in(sheet, context, places, whole=False)
    except _Stacked:
        return _tables_in(sheet, context, places, whole=True)


def _tables_in(sheet: Sheet, context: ReadContext, places: Sequence[Grid], whole: bool) -> list[DetectedTable]:
    chunks, delimiter = sheet.open(context)
    head = list(chunks) if whole else [next(chunks, ([], np.empty(0, np.intp)))]
    rows = [list(row) for part, _ in head for row in part]
    lines = LinePlaces(sheet.place, np.concatenate([numbers for _, numbers in head]), "line" if delimiter else "row")
    layout = _Layout(sheet, rows, lines, delimiter, context)
    blocks = layout.blocks(places)
    if len(blocks) > 1 and next(chunks, None):
        raise _Stacked
    found = layout.constants(blocks)
    layout.unmask()
    found += layout.headless()
    for block in sorted(blocks, key=lambda block: -block.start):  # each takes all that is left to its right
        header, body = layout.cut(block, alone=len(blocks) == 1)
        at = replace(lines, numbers=lines.numbers[block.row : block.row + 1])
        first = body, np.asarray(lines.numbers[block.row + 1 : block.end])
        watch = None if whole or len(blocks) > 1 else _watch
        grid = gather_grid(
            header, chain([first], chunks), at, delimiter, context, watch if len(rows) >= CHUNK else None
        )
        found.append(DetectedTable(block.table, block.title, sheet, grid))
    layout.report_rest(found)
    layout.report_skipped(blocks, found)
    return sorted(found, key=lambda one: one.grid.place.numbers[0] if len(one.grid.place.numbers) else 0)


def _watch(rows: CellRows) -> None:
    for above, row in pairwise(chain([[""]], rows)):
        apart = len(row) > len(above) or not any(above[1:])
        if apart and any(len(cell) > 2 for cell in row) and headers.table_of_header(row):
            raise _Stacked


class _Layout:
    """Cells are blanked as they are accounted for, so that what is left over can be reported."""

    def __init__(
        self, sheet: Sheet, rows: list[list[str]], lines: LinePlaces, delimiter: str, context: ReadContext
    ) -> None:
        self.sheet = sheet
        self.rows = rows
        self.lines = lines
        self.delimiter = delimiter
        self.context = context
        self.named = sheet.holds or schema.table_named(sheet.name)
        self.filled_rows = [at for at, row in enumerate(rows) if filled(row) and not is_comment(row)]
        self.masked: dict[tuple[int, int], str] = {}  # the words of rows of data, by row and column
        self.reasons: dict[int, str] = {}  # why a row is in no table

    def _restore(self, original: list[list[str]]) -> None:
        self.rows[:] = map(list, original)
        self.masked.clear()
        self.reasons.clear()

    def blocks(self, places: Sequence[Grid]) -> list[_Block]:
        original = [list(row) for row in self.rows]
        declared = DeclaredIds(places, original)
        blocks = self._scan(declared, commented=False)
        if not any(block.table for block in blocks):
            self._restore(original)
            blocks = self._scan(declared, commented=True)
        tables = [block.table for block in blocks if block.table]
        if not self.named or self.named in tables or len(tables) > 1:
            return blocks
        # The name decides, and the faults of the likeliest header are reported.
        self._restore(original)
        for at in range(len(self.rows)):
            self._blank_rule_or_count(at)
        original = self.rows
        scores = [
            len(schema.columns_named(self.named, row[: limits.COLUMNS])) for row in original[: limits.TITLE_LINES]
        ]
        if not any(scores) and self.sheet.holds == "sections":  # a catalogue, whose reader knows further names
            scores = [len(filled(row)) * (not any(map(is_number, row))) for row in original[: limits.TITLE_LINES]]
        if any(scores):
            at = int(np.argmax(np.minimum(scores, 2)))
            return [_Block(self.named, "", at, 0, len(original[at]))]
        if first := next(filter(is_content, original), None):
            names = ", ".join(list(vocabulary.COLUMNS.get(self.named, ("name", "area", "inertia")))[:4])
            self.context.stop(
                self.sheet.place,
                f"no header was found, and the first row is {quote_cell(', '.join(first))}; "
                f"put a row above it that names each column of the {self.named}, such as {names}",
            )
        return []

    def _scan(self, declared: DeclaredIds, commented: bool) -> list[_Block]:
        blocks: list[_Block] = []
        for at, row in enumerate(self.rows):
            for block in blocks:
                if block.table and block.end is None and not is_comment(row):
                    self._mask_if_data(block, at, declared)
            self._blank_rule_or_count(at)
            if is_comment(row) and not commented:
                continue
            for start, stop in list(self._spans(at, blocks)):
                above = [b for b in blocks if b.end is None and b.start < stop and start < b.stop]
                title, top = self._title(at, start, stop, above)
                hint = headers.table_of_title(title) or ("" if blocks else headers.table_of_title(self.sheet.name))
                if self.named and not any(block.table == self.named for block in blocks):
                    hint = self.named if headers.table_of_header(row[start:stop], self.named) == self.named else hint
                table = headers.table_of_header(row[start:stop], hint)
                if not self._opens(table, at, start, stop, above, title):
                    continue
                for index, between in enumerate(self.rows[top:at], top):
                    between[start:stop] = [""] * len(between[start:stop])
                    self.reasons.setdefault(index, "title")
                if above and not title and row[start:stop] == self.rows[above[0].row][start:stop]:  # a new page
                    row[start:stop] = [""] * (stop - start)
                    self.reasons[at] = "repeated header"
                    continue
                for block in above:
                    block.end = at
                blocks.append(_Block(table, title, at, start, stop, columns=columns_of(table, row[start:stop])))
        return blocks

    def _mask_if_data(self, block: _Block, at: int, declared: DeclaredIds) -> None:
        """Hide the words of a row that belongs to this table from all that looks for headers, titles and constants."""
        row = self.rows[at]
        header = self.rows[block.row]
        cells = row[block.start : block.stop]
        apart = at > block.row + 1 and len(filled(self.rows[at - 1][block.start : block.stop])) < 2
        named = self.named == block.table or {self.named, block.table} == {"nodes", "points"}
        if not is_row_of(block.table, block.columns, cells, declared, named=named, apart=apart):
            return
        beyond_gap = False  # there, unknown names may head a table of their own further down
        for index, (column, cell) in enumerate(zip(block.columns, cells, strict=False), block.start):
            beyond_gap = beyond_gap or not header[index].strip()
            if cell.strip() and not is_number(cell) and (column or not beyond_gap):
                self.masked[at, index] = cell
                row[index] = _MASK
                if column in REFERENCES or (column == "id" and block.table in ("nodes", "points")):
                    declared.met.add(cell.strip())

    def unmask(self) -> None:
        for (at, index), cell in self.masked.items():
            self.rows[at][index] = cell

    def _blank_rule_or_count(self, at: int) -> None:
        if labels.is_rule(self.rows[at]):
            self.rows[at].clear()
            self.reasons[at] = "rule"
        self.reasons |= dict.fromkeys(labels.blank_count(self.rows, at), "count")

    def _spans(self, at: int, blocks: list[_Block]) -> Iterator[tuple[int, int]]:
        """The stretches of a row that may be headers. Names that make no table belong to those on their left."""
        row = self.rows[at]
        if sum(not is_number(cell) for cell in row if cell) < 2 and blocks and filled(self.rows[at - 1][1:]):
            return
        self._join_storeys(at)
        spans: list[tuple[int, int]] = []
        for start, stop in labels.runs(row):
            cells = row[start:stop]
            busy = any(b.end is None and b.start <= start < b.stop for b in blocks)
            if any(map(is_number, cells)) and (busy or not spans or labels.constant(cells)):
                continue
            left = row[slice(*spans[-1])] if spans else []
            title = self._title(at, start, stop, [])[0]
            table = headers.table_of_header(cells, headers.table_of_title(title))
            before = headers.table_of_header(left)
            own = table == "sections" and not title and not schema.columns_named("bars", left) & {"section", "material"}
            apart = (table and not (own and before == "bars")) or headers.announces_results(title)
            if spans and not (
                apart and (before or len(left) < 2 or title or (at and self._title(at, *spans[-1], [])[0]))
            ):
                spans[-1] = spans[-1][0], stop
            else:
                spans.append((start, stop))
        for start, stop in spans:
            yield from pairwise([start, *([] if self.named else self._cuts(row, start, stop)), stop])

    def _cuts(self, row: list[str], start: int, stop: int) -> Iterator[int]:
        """Where a table follows another without an empty column."""
        for cut in range(start + 2, min(stop - 1, start + 50)):
            keyed = headers.mentions(row[cut], "(node|joint|member|bar|element)s?|from")
            if keyed and (left := headers.table_of_header(row[start:cut])):
                right = next(filter(None, (headers.table_of_header(row[cut : cut + n]) for n in (3, 4))), "")
                opens = schema.column_named(right, row[cut])[0] in ("id", "node", "from")
                if right not in ("", "sections", left) and opens and left != "sections":
                    yield (start := cut)

    def _join_storeys(self, at: int) -> None:
        """Make one header of two rows, in which `Load` stands above `X` and `Y`, and `Node` above nothing."""
        upper = self.rows[at]
        lower = self.rows[min(at + 1, len(self.rows) - 1)]
        if is_comment(upper) or len(filled(upper)) < 2 or any(map(is_number, upper + lower)):
            return
        if len([cell for cell in lower if re.fullmatch("[xyzij12]|start|end|from|to", _name(cell))]) < 2:
            return
        if not any(
            top.strip() == "" and low.strip() for top, low in zip(upper + [""] * len(lower), lower, strict=False)
        ):
            return
        names = []
        parent = ""
        for index in range(max(len(upper), len(lower))):
            top, low = (row[index].strip() if index < len(row) else "" for row in (upper, lower))
            parent = top or (parent if low else "")
            both = f"{_name(parent)} {low}" if low else top
            name = both if not low or schema.column_named("", both)[0] else low
            unit = schema.split_header("", parent)[1]
            names.append(f"{name} [{unit}]" if low and unit and not schema.split_header("", low)[1] else name)
        repeats = len(set(map(_name, filled(lower)))) < len(filled(lower)) and all(lower[: len(filled(lower))])
        hangs = any(
            top.strip()
            and not low.strip()
            and schema.column_named("", top)[0]
            and not top.strip().lower().endswith("s")
            for top, low in zip(upper, lower, strict=False)
        )
        tabled = any(headers.mentions(cell, "nodes|joints|members|bars|elements") for cell in upper)
        if (hangs or (repeats and not tabled)) and headers.table_of_header(names):
            upper[:] = names
            lower[:] = []
            self.reasons[at + 1] = "second row of a header"

    def _title(self, at: int, start: int, stop: int, above: list[_Block]) -> tuple[str, int]:
        """The nearest lone text above a header, and the row from which only such texts and blanks stand there."""
        titles: list[str] = []
        top = at
        for index in range(at - 1, max([at - 8, -1, *(block.row for block in above)]), -1):
            cells = filled(self.rows[index][start:stop])
            if is_comment(self.rows[index]) and not start:
                cells = [" ".join(cells)]
            if len(cells) > 1 or any(map(is_number, cells)) or (cells and labels.constant(cells)):
                break
            word = cells and above and not headers.table_of_title(cells[0]) and not re.search(r"[\s#]", cells[0])
            if word and filled(self.rows[index - 1][start:stop]):  # it may be a point that has no coordinates
                break
            titles = [*titles, *cells]
            top = index
        return next(filter(headers.table_of_title, titles), "".join(titles[:1])).strip("#*=:[] "), top

    def _opens(self, table: str, at: int, start: int, stop: int, above: list[_Block], title: str) -> bool:
        """Whether a row is a header. Among data it takes more, since nodes may be called I, J, N1 or X."""
        cells = filled(self.rows[at][start:stop])
        known = [cell for cell in cells if schema.column_named(table, cell)[0]]
        if not table:
            below = self.rows[at + 1][start:stop] if at + 1 < len(self.rows) else []
            apart = not above or title or not filled(self.rows[at - 1][start:stop])
            keyed = any(headers.mentions(cell, "node|joint|member|bar|element|point") for cell in known)
            keyed |= bool(title) and headers.announces_input(title)
            plain = not any(map(is_number, cells)) and len(cells) > 1 and not re.search(r"\d$", cells[0])
            return bool(apart and plain and (keyed or headers.announces_results(title)) and any(map(is_number, below)))
        if not above or headers.table_of_title(title) or cells == filled(self.rows[above[0].row][start:stop]):
            return True
        before, own = (self.rows[row][above[0].start : above[0].stop] for row in (at - 1, at))
        if filled(before) and any(map(is_number, own)):  # `coordinate-x, N` before two empty cells and a value
            return False
        return any(len(cell) > 1 for cell in known) and len(known) > 1 + (table == above[0].table == "bars")

    def constants(self, blocks: list[_Block]) -> list[DetectedTable]:
        """`E = 210 GPa` apart from the tables, as a table of one section."""
        found = []
        for at, row in enumerate(self.rows):
            if is_comment(row) or not blocks:
                continue
            for start, cell in enumerate(row):
                if not cell[:1].isalpha() or (start and row[start - 1].strip()):
                    continue
                inside = [b for b in blocks if b.row <= at < (b.end or len(self.rows)) and b.start <= start < b.stop]
                if inside and (len(cell) < 3 or filled(self.rows[at - 1][start : inside[0].stop])):
                    continue
                cells = list(next(groupby(row[start:], lambda cell: bool(cell.strip())))[1])
                if pair := labels.constant(cells):
                    row[start : start + len(cells)] = [""] * len(cells)
                    place = replace(self.lines, numbers=self.lines.numbers[at : at + 1])
                    found.append(
                        DetectedTable("sections", "", self.sheet, Grid(pair[:1], place(0), pair[1:], place, ","))
                    )
        return found

    def headless(self) -> list[DetectedTable]:
        return [] if self.named else [self._bare(*found) for found in labels.headless(self.rows)]

    def _bare(self, at: int, title: str, cells: list[str]) -> DetectedTable:
        place = replace(self.lines, numbers=self.lines.numbers[at : at + 1])
        return DetectedTable("", title, self.sheet, Grid([""] * len(cells), place(0), cells, place, self.delimiter))

    def cut(self, block: _Block, alone: bool) -> tuple[list[str], list[list[str]]]:
        """A table's header and rows."""
        start = 0 if alone else block.start
        header, *body = [row[start:] for row in self.rows[block.row : block.end]]
        for row in self.rows[block.row : block.end]:
            del row[start:]
        for index in range(len(body) - 1, -1, -1):
            cells = filled(body[index])
            if len(cells) > 1 or block.table in ("points", "settings") or (alone and len(self.rows) >= CHUNK):
                break
            if cells and not is_comment(body[index]):
                if not re.fullmatch(r"(?i)\*?end\b.*|[^\W\d].*\s.*\s.*", cells[0]):
                    break
                if len(cells[0].split()) > 2:
                    self.context.warn(
                        "row-read-as-remark",
                        self.lines(block.row + 1 + index),
                        f"{quote_cell(cells[0])} is taken for a remark",
                    )
                body[index] = []
                self.reasons[block.row + 1 + index] = "remark"
        if self.delimiter == " ":
            self._check_aligned(block, header, body)
        return header, body

    def _check_aligned(self, block: _Block, header: list[str], body: list[list[str]]) -> None:
        columns = [schema.column_named(block.table, name)[0] for name in header]
        needed = max((at for at, column in enumerate(columns) if column and column not in schema.TEXTS), default=0)
        for index, row in enumerate(body, block.row + 1):
            if is_content(row) and 1 < len(row) <= needed:
                text = "between blanks, it cannot be told which cell is empty; fill all, or separate them by commas"
                self.context.error(self.lines(index), text)

    def report_rest(self, found: list[DetectedTable]) -> None:
        """Numbers that stand in no table."""
        main = next((one for one in found if len(one.grid.columns) > 1 and any(one.grid.header)), None)
        first = [is_number(column.partition("\0")[0]) for column in main.grid.columns] if main else []
        unread = []
        for at, row in enumerate(self.rows):
            numbers = [is_number(cell) for cell in row]
            if main and is_content(row) and not any(numbers) and headers.mentions(" ".join(row), vocabulary.INPUTS):
                unread += [quote_cell(" ".join(filled(row)))] * (len(filled(row)) > 1)
            if not is_content(row) or not any(numbers):
                continue
            if main is None:
                found.insert(0, self._bare(at, "", row))
                return
            fits = numbers == first and main.table not in ("nodes", "points") and sum(numbers) + 1 >= len(row) - 1
            if (fits and len(filled(row)) > 2) or (sum(numbers) > 1 and not self.named and len(found) > 1 and fits):
                text = f"{quote_cell(', '.join(filled(row)))} looks like data, but no header is above it"
                self.context.error(self.lines(at), f"{text}; move it below one, or put # before it")
            elif sum(numbers) > 1 or not self.named:
                self.context.warn(
                    "row-above-header",
                    self.lines(at),
                    "this row is above the header and is not read; if it is data, move it below",
                )
                unread.append(quote_cell(" ".join(filled(row))))
        if unread:
            listed = ", ".join(unread[:5]) + f" and {len(unread) - 5:,} more" * (len(unread) > 5)
            self.context.note(
                "cells-outside-tables",
                f"In {quote_cell(self.sheet.name)}, these stand in no table and were not read: {listed}.",
            )

    def report_skipped(self, blocks: list[_Block], found: list[DetectedTable]) -> None:
        """Rows beyond those that were searched all go into the one table, or are comments."""
        if not any(block.table for block in blocks):
            return  # the whole sheet is reported as not read
        numbers = np.asarray(self.lines.numbers).tolist()
        used = {numbers[block.row] for block in blocks}
        for one in found:
            used.update(np.asarray(one.grid.place.numbers[: len(numbers)]).tolist())
        reasons = {numbers[at]: reason for at, reason in self.reasons.items()}
        filled_lines = [numbers[at] for at in self.filled_rows]
        note_skipped_rows(self.sheet.name, self.lines.word, filled_lines, used, reasons, self.context)


def _name(cell: str) -> str:
    return schema.split_header("", cell)[0]
