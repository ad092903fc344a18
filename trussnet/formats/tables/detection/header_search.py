"""Search the rows of a sheet for headers, for `layout`.

Each header opens a `Block`, which runs down to the next header below it. The search goes down the sheet once. A row
that continues an open block is *masked*: its words are replaced by a number for the time being, so that ids such as X,
Y or Total cannot pass for a header or a title. In what remains, each stretch of filled cells is tried as a header,
helped by the title above it and by the sheet's name.

A *rule* is a line of dashes, a *count* a row such as `NODES, 3`, and a *constant* one such as `E = 210 GPa`. `at` is
the index of a row, and `start` and `stop` bound a stretch of its columns. The table "" stands for none, or in a call of
`schema` for any.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.numerals import is_number
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import headers, schema, vocabulary
from trussnet.formats.tables.cells.sheet import Grid, Sheet, is_content
from trussnet.formats.tables.detection import labels
from trussnet.formats.tables.detection.data_rows import REFERENCES, DeclaredIds, columns_of, is_row_of
from trussnet.formats.tables.detection.labels import filled_cells, is_comment
from trussnet.formats.tables.detection.two_row_headers import merge_two_row_header

_MASK = "0"  # stands for each word of a row of data during the search, so that no id is taken for a name
_TITLE_REACH = 7  # rows above a header in which its title may stand
_WIDEST_TABLE = 50  # columns; a neighbour that follows without a gap is looked for no further


@dataclass
class Block:
    """The part of a sheet that one header opens. Rows and columns count from 0."""

    table: str  # the product's name for it; "" if the header is that of no table
    title: str
    row: int  # of the header
    start: int  # the column of the header's first name
    stop: int  # past the header's last name
    end: int | None = None  # past the last row; None while no further header has closed the block
    columns: list[str] = field(default_factory=list)  # what each name of the header stands for


class HeaderSearch:
    """The search of one sheet's `rows`, which it changes in place: titles, rules and counts are
    blanked, data masked.
    """

    def __init__(self, sheet: Sheet, rows: list[list[str]], context: ReadContext) -> None:
        self.sheet = sheet
        self.rows = rows
        self.context = context
        self.named_table = sheet.holds or schema.table_named(sheet.name)  # the one that the sheet's name promises
        self.reasons: dict[int, str] = {}  # by row: why it is in no table
        self._masked: dict[tuple[int, int], str] = {}  # the words of rows of data, by row and column

    def find_blocks(self, id_tables: Sequence[Grid]) -> list[Block]:
        """The blocks of the sheet. `id_tables` are the nodes and points of other sheets."""
        original = [list(row) for row in self.rows]
        declared = DeclaredIds(id_tables, original)
        blocks = self._scan(declared, in_comments=False)
        if not any(block.table for block in blocks):  # some programs write their header as a comment
            self._restore(original)
            blocks = self._scan(declared, in_comments=True)
        tables = [block.table for block in blocks if block.table]
        # Fall back on the sheet's name only if its table is missing and at most one other was found.
        if not self.named_table or self.named_table in tables or len(tables) > 1:
            return blocks
        self._restore(original)
        return self._block_by_name()

    def unmask(self) -> None:
        """Put the words of the rows of data back."""
        for (at, index), cell in self._masked.items():
            self.rows[at][index] = cell

    def _restore(self, original: list[list[str]]) -> None:
        """Undo a scan."""
        self.rows[:] = map(list, original)
        self._masked.clear()
        self.reasons.clear()

    def _block_by_name(self) -> list[Block]:
        """The block under the likeliest header of the table that the sheet's name promises, whose faults are then
        reported.
        """
        for at in range(len(self.rows)):
            self._blank_rule_or_count(at)
        head = self.rows[: limits.TITLE_LINES]
        scores = [len(schema.columns_named(self.named_table, row[: limits.COLUMNS])) for row in head]
        if not any(scores) and self.sheet.holds == "sections":  # a catalogue, whose reader knows further names
            scores = [0 if any(map(is_number, row)) else len(filled_cells(row)) for row in head]
        if any(scores):
            at = int(np.argmax(np.minimum(scores, 2)))  # the first row with two names, or else with one
            return [Block(table=self.named_table, title="", row=at, start=0, stop=len(self.rows[at]))]
        if first := next(filter(is_content, self.rows), None):
            names = ", ".join(list(vocabulary.COLUMNS.get(self.named_table, ("name", "area", "inertia")))[:4])
            self.context.stop(
                self.sheet.place,
                f"no header was found, and the first row is {quote_cell(', '.join(first))}; "
                f"put a row above it that names each column of the {self.named_table}, such as {names}",
            )
        return []

    def _scan(self, declared: DeclaredIds, in_comments: bool) -> list[Block]:
        """Go down the rows: mask those that continue an open block, and look for headers in the rest."""
        blocks: list[Block] = []
        for at, row in enumerate(self.rows):
            for block in blocks:
                if block.table and block.end is None and not is_comment(row):
                    self._mask_if_data(block, at, declared)
            self._blank_rule_or_count(at)
            if in_comments or not is_comment(row):
                for start, stop in self._candidate_spans(at, blocks):
                    self._open_block_if_header(at, start, stop, blocks)
        return blocks

    def _open_block_if_header(self, at: int, start: int, stop: int, blocks: list[Block]) -> None:
        """If this stretch of a row is a header, blank its title, close the blocks above it, and add its own."""
        cells = self.rows[at][start:stop]
        above = [block for block in blocks if block.end is None and block.start < stop and start < block.stop]
        title, top = self._find_title(at, start, stop, above)
        table = headers.table_of_header(cells, self._hint(cells, title, blocks))
        if table and not self._is_known_header(table, at, start, stop, above, title):
            return
        if not table and not self._is_unknown_header(at, start, stop, above, title):
            return
        for index, between in enumerate(self.rows[top:at], top):
            between[start:stop] = [""] * len(between[start:stop])
            self.reasons.setdefault(index, "title")
        if above and not title and cells == self.rows[above[0].row][start:stop]:  # a new page of a printout
            self.rows[at][start:stop] = [""] * (stop - start)
            self.reasons[at] = "repeated header"
            return
        for block in above:
            block.end = at
        blocks.append(Block(table=table, title=title, row=at, start=start, stop=stop, columns=columns_of(table, cells)))

    def _hint(self, cells: list[str], title: str, blocks: list[Block]) -> str:
        """The table that a header is expected to open: by the sheet's name while that is still to come, or by its
        title.
        """
        named = self.named_table
        if named and all(block.table != named for block in blocks) and headers.table_of_header(cells, named) == named:
            return named
        return headers.table_of_title(title) or ("" if blocks else headers.table_of_title(self.sheet.name))

    def _mask_if_data(self, block: Block, at: int, declared: DeclaredIds) -> None:
        """Hide the words of a row that belongs to this block from all that looks for headers, titles and constants."""
        row = self.rows[at]
        header = self.rows[block.row]
        cells = row[block.start : block.stop]
        apart = at > block.row + 1 and len(filled_cells(self.rows[at - 1][block.start : block.stop])) < 2
        # Nodes and points have the same header, so a sheet named for either promises both.
        named = self.named_table == block.table or {self.named_table, block.table} == {"nodes", "points"}
        if not is_row_of(block.table, block.columns, cells, declared, named=named, apart=apart):
            return
        id_columns = (*REFERENCES, "id") if block.table in ("nodes", "points") else REFERENCES
        beyond_gap = False  # there, unknown names may head a table of their own further down
        for index, (column, cell) in enumerate(zip(block.columns, cells, strict=False), block.start):
            beyond_gap = beyond_gap or not header[index].strip()
            if cell.strip() and not is_number(cell) and (column or not beyond_gap):
                self._masked[at, index] = cell
                row[index] = _MASK
                if column in id_columns:
                    declared.met.add(cell.strip())

    def _blank_rule_or_count(self, at: int) -> None:
        """Blank a line of dashes, or a count such as `NODES, 3`."""
        if labels.is_rule(self.rows[at]):
            self.rows[at].clear()
            self.reasons[at] = "rule"
        self.reasons |= dict.fromkeys(labels.blank_count(self.rows, at), "count")

    def _candidate_spans(self, at: int, blocks: list[Block]) -> list[tuple[int, int]]:
        """The start and stop of each stretch of a row that may be a header."""
        row = self.rows[at]
        word_count = sum(not is_number(cell) for cell in row if cell)
        # A row with at most one word, right below a row of a table, is more of that table.
        if word_count < 2 and blocks and filled_cells(self.rows[at - 1][1:]):
            return []
        if merge_two_row_header(row, self.rows[min(at + 1, len(self.rows) - 1)]):
            self.reasons[at + 1] = "second row of a header"
        spans = self._join_runs(at, blocks)
        if self.named_table:
            return spans
        return [part for start, stop in spans for part in pairwise([start, *_find_cuts(row, start, stop), stop])]

    def _join_runs(self, at: int, blocks: list[Block]) -> list[tuple[int, int]]:
        """The runs of filled cells in a row that are no data. Names that make no table join those on their left."""
        spans: list[tuple[int, int]] = []
        for start, stop in labels.filled_runs(self.rows[at]):
            cells = self.rows[at][start:stop]
            in_block = any(block.end is None and block.start <= start < block.stop for block in blocks)
            if any(map(is_number, cells)) and (in_block or not spans or labels.parse_constant(cells)):
                continue
            if spans and not self._is_separate(at, spans[-1], (start, stop)):
                spans[-1] = spans[-1][0], stop
            else:
                spans.append((start, stop))
        return spans

    def _is_separate(self, at: int, left: tuple[int, int], right: tuple[int, int]) -> bool:
        """Whether the names in the `right` stretch of a row head another table than those in the `left`."""
        left_cells = self.rows[at][slice(*left)]
        left_table = headers.table_of_header(left_cells)
        title = self._find_title(at, *right, [])[0]
        table = headers.table_of_header(self.rows[at][slice(*right)], headers.table_of_title(title))
        # E and area beyond a gap are the bars' own, unless the bars name their sections.
        names_sections = schema.columns_named("bars", left_cells) & {"section", "material"}
        belongs_to_bars = table == "sections" and left_table == "bars" and not title and not names_sections
        if (not table or belongs_to_bars) and not headers.announces_results(title):
            return False
        return bool(left_table or len(left_cells) < 2 or title or self._find_title(at, *left, [])[0])

    def _find_title(self, at: int, start: int, stop: int, above: list[Block]) -> tuple[str, int]:
        """The title of a header, and the row from which only lone texts and blanks stand above the header.

        The title is the nearest such text that speaks of a table, or else the nearest.
        """
        titles: list[str] = []
        top = at
        highest = max([at - _TITLE_REACH, 0, *(block.row + 1 for block in above)])
        for index in reversed(range(highest, at)):
            cells = filled_cells(self.rows[index][start:stop])
            if is_comment(self.rows[index]) and not start:
                cells = [" ".join(cells)]
            if not _is_blank_or_text(cells):
                break
            # A single word right below a table may be a point that has no coordinates.
            is_word = cells and not headers.table_of_title(cells[0]) and not re.search(r"[\s#]", cells[0])
            if is_word and above and filled_cells(self.rows[index - 1][start:stop]):
                break
            titles += cells
            top = index
        return next(filter(headers.table_of_title, titles), "".join(titles[:1])).strip("#*=:[] "), top

    def _is_known_header(self, table: str, at: int, start: int, stop: int, above: list[Block], title: str) -> bool:
        """Whether names that fit a table are its header.

        Below an open block, that takes several known names, and not just letters: nodes may be called I, J or X.
        """
        if not above or headers.table_of_title(title):
            return True
        block = above[0]
        names = filled_cells(self.rows[at][start:stop])
        if names == filled_cells(self.rows[block.row][start:stop]):
            return True
        previous, current = (self.rows[row][block.start : block.stop] for row in (at - 1, at))
        if filled_cells(previous) and any(map(is_number, current)):  # `coordinate-x, N`, two empty cells and a value
            return False
        known = [name for name in names if schema.column_named(table, name)[0]]
        # Among bars, two names prove nothing, since a bar may join the nodes `start` and `end`.
        needed = 3 if table == block.table == "bars" else 2
        return len(known) >= needed and any(len(name) > 1 for name in known)

    def _is_unknown_header(self, at: int, start: int, stop: int, above: list[Block], title: str) -> bool:
        """Whether names that fit no table still head one: they stand apart, above numbers, and speak of the model."""
        names = filled_cells(self.rows[at][start:stop])
        below = self.rows[at + 1][start:stop] if at + 1 < len(self.rows) else []
        if above and not title and filled_cells(self.rows[at - 1][start:stop]):
            return False
        if (
            len(names) < 2
            or any(map(is_number, names))
            or re.search(r"\d$", names[0])  # an id, such as N1
            or not any(map(is_number, below))
        ):
            return False
        known = [name for name in names if schema.column_named("", name)[0]]
        has_ids = any(headers.mentions(name, "node|joint|member|bar|element|point") for name in known)
        return has_ids or headers.announces_input(title) or headers.announces_results(title)


def _is_blank_or_text(cells: list[str]) -> bool:
    """Whether a row's filled cells are none, or one that is neither a number nor a constant."""
    return not cells or (len(cells) == 1 and not is_number(cells[0]) and not labels.parse_constant(cells))


def _find_cuts(row: list[str], start: int, stop: int) -> Iterator[int]:
    """The columns within a stretch of names at which a table follows another without an empty column."""
    for cut in range(start + 2, min(stop - 1, start + _WIDEST_TABLE)):
        if not headers.mentions(row[cut], "(node|joint|member|bar|element)s?|from"):
            continue
        left = headers.table_of_header(row[start:cut])
        if left in ("", "sections"):
            continue
        right = headers.table_of_header(row[cut : cut + 3]) or headers.table_of_header(row[cut : cut + 4])
        if right not in ("", "sections", left) and schema.column_named(right, row[cut])[0] in ("id", "node", "from"):
            start = cut
            yield cut
