"""Judge the columns of a table that no reader took, so that no input is dropped in silence.

A column without a bearing on the result, such as a colour, passes with a warning. One that has a bearing, such as a
moment at a pin joint, is refused with an *objection* that says what to do. Numbers under a name that is not known pass
with a caveat, which heads the summary and withholds its approval. The words are in `vocabulary`.

Such a column is called *spare*. A grid holds each column as one string, with a NUL (SEPARATOR) between its cells.
"""

import re

from trussnet.formats.common.numerals import is_number, parse_sexagesimal
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.units import is_unit
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import SEPARATOR, Grid
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table
from trussnet.formats.tables.headers import mentions
from trussnet.formats.tables.vocabulary import (
    BEARS_ON_RESISTANCE,
    CABLES,
    COLUMNS,
    COMPUTED,
    DETAILING,
    HARMLESS,
    HARMLESS_BY_TABLE,
    MAY_BE_ONE_SIDED,
    NO,
    ONE_SIDED,
    PRESTRESS,
    QUALIFIERS,
    REFUSED_CELLS,
    REFUSED_HEADERS,
    REMARKS,
    SWITCHED_OFF,
    SWITCHED_ON,
    YES,
)

_SAMPLE = 2000  # cells that tell what a long column of many different values is
_NUMBER_SAMPLE = 200  # distinct cells that are searched for a number
_WORD_SAMPLE = 50  # distinct cells that are searched for a unit or a telling word
_YES_OR_NO = f"{YES}|{NO}"


def report(table: Table, also_harmless: str = "", strict: bool = True) -> None:
    """Refuse, doubt or list each spare column.

    `also_harmless` is a pattern of further headers that the rest of the model makes harmless. Unless `strict`, only
    a likely slip of the pen is refused.
    """
    labels = [_judge_column(table, at, also_harmless, strict) for at in table.spare]
    if harmless := list(filter(None, labels)):
        table.warn("unused-columns", f"these columns are not used: {', '.join(harmless[:20])}")


def _judge_column(table: Table, at: int, also_harmless: str, strict: bool) -> str:
    """Record an error or a caveat for a spare column; or else return its label, if it is worth listing as unused."""
    grid = table.grid
    name = schema.split_header(table.name, grid.header[at])[0]
    label = quote_cell(grid.header[at]) if name else f"number {at + 1} (no name)"
    is_scratch = not name and not (at and grid.header[at - 1].strip())  # apart from the table, under no header
    objection = _objection(table.name, grid, at, also_harmless) if strict and not is_scratch else ""
    if name not in REMARKS and (objection is None or not strict):
        objection = _suggest_spelling(table, name) or objection
    if objection:
        table.error(f"the column {label} {objection}, {LEAVE_OUT}")
    elif objection is None:
        table.context.caveat(
            "unknown-column",
            grid.header_place,
            f"the column {label} of the {table.name.replace('_', ' ')} is not known and was not used, "
            f"though it could change the result; rename it, {LEAVE_OUT}",
        )
    elif name not in REMARKS:
        if is_scratch and strict and any(map(is_number, grid.cells(at)[:_NUMBER_SAMPLE])):
            text = f"Numbers under no header, beside the {table.name}, were not read."
            table.context.note("numbers-without-header", text)
        return label
    return ""


def _suggest_spelling(table: Table, name: str) -> str:
    """The objection to a name that is a slip away from a column that the table lacks, or ""."""
    absent = [column for column in COLUMNS.get(table.name, ()) if column not in table.headers and column != "id"]
    meant = schema.likely_typo_of(name, absent)
    return f"is not known; did you mean {meant!r}? Rename it" if meant else ""


def could_matter(grid: Grid) -> bool:
    """Whether a table of no known kind has a column beside its first that would be refused or doubted in bars."""
    return any(_objection("bars", grid, at, "reactions?|[ur][xyz]|disp\\w*") != "" for at in range(1, len(grid.header)))


class _SpareColumn:
    """A spare column's header without its unit, and its cells in small letters."""

    def __init__(self, grid: Grid, at: int) -> None:
        self.header = re.sub(r"[\[(].*", "", grid.header[at], flags=re.DOTALL) or grid.header[at]
        text = grid.columns[at].casefold()
        self.rows = text.split(SEPARATOR, _SAMPLE)[:_SAMPLE]
        # A column of few different words may be a switch, of which a single cell matters, so all of it is taken.
        if len(set(self.rows)) < _SAMPLE / 10 or "tension" in text or "compression" in text:
            self.rows = text.split(SEPARATOR)
        self.cells = [cell for cell in dict.fromkeys(map(str.strip, self.rows)) if cell]  # the distinct filled ones

    def is_headed(self, pattern: str) -> bool:
        """Whether a word of the header matches the pattern."""
        return mentions(self.header, pattern)

    def holds_only(self, pattern: str) -> bool:
        """Whether every filled cell matches the pattern."""
        return all(re.fullmatch(pattern, cell) for cell in self.cells)

    def holds_values(self) -> bool:
        """Whether it holds amounts, or only yes and no, and not just words."""
        return any(map(_is_amount, self.cells[:_NUMBER_SAMPLE])) or self.holds_only(_YES_OR_NO)

    def is_switch(self) -> bool:
        """Whether it is headed `use`, `exclude` or the like, and holds only yes and no."""
        return self.is_headed(f"{SWITCHED_ON}|{SWITCHED_OFF}") and self.holds_only(_YES_OR_NO)

    def switches_rows_off(self) -> bool:
        """Whether it marks some row as not to be used."""
        if not self.is_switch():
            return any(re.fullmatch(SWITCHED_OFF, cell) for cell in self.cells)
        if self.is_headed(SWITCHED_ON):
            return not (all(map(str.strip, self.rows)) and self.holds_only(YES))
        return not self.holds_only(NO)

    def is_neutral(self) -> bool:
        """Whether it holds only zeros or noes, or only factors of one."""
        if self.holds_only(NO) and not self.is_headed("reduced|corrected"):
            return True
        return self.holds_only(r"1([.,]0*)?") and self.is_headed("factor|scale|qty|quantity|count|epoch")

    def is_derived(self) -> bool:
        """Whether its header speaks of results or of detailing, and of no input beside."""
        if self.is_headed(COMPUTED) and not self.is_headed(r"allow\w*|limit|loads?|strength|stress"):
            return True
        return self.is_headed(DETAILING) and not self.is_headed("loads?|factor")

    def counts_rows(self) -> bool:
        """Whether it has no name, and numbers the rows from 0 or from 1."""
        count = len(self.rows)
        if count < 2 or schema.key(self.header):
            return False
        return any(self.rows == list(map(str, range(first, first + count))) for first in (0, 1))


def _objection(table: str, grid: Grid, at: int, also_harmless: str) -> str | None:
    """Why a column cannot be left out; "" if it can, and None if nothing is known of it.

    The first rule that fits counts.
    """
    column = _SpareColumn(grid, at)
    cell = _find_special_bar(grid, column.header, column.cells) if table in ("bars", "sections") else ""
    if cell:
        return f"says {quote_cell(cell)}, which {MAY_BE_ONE_SIDED}, and remove this mark"
    if schema.key(column.header) in REMARKS:
        return ""
    if column.switches_rows_off():
        return "switches rows off; delete them or put # before each, and then remove the column"
    if column.is_switch() or column.is_neutral():
        return ""
    if column.is_headed("units?|uom") and any(map(is_unit, column.cells[:_WORD_SAMPLE])):
        return "names units; put each into the header of its column, as in 'area [cm2]'"
    if column.is_derived():
        return ""
    objection = _objection_by_vocabulary(table, grid, column)
    if objection is not None:
        return objection
    return "" if _is_harmless(table, column, also_harmless) else None


def _objection_by_vocabulary(table: str, grid: Grid, column: _SpareColumn) -> str | None:
    """The objection that REFUSED_CELLS or REFUSED_HEADERS has to a column; "" if it is only an id; None if neither
    fits.
    """
    # Cells that match `words` are refused, unless the table has one of the columns in `unless`.
    words, unless, objection = REFUSED_CELLS.get(table, ("", "", ""))
    cell = next((cell for cell in column.cells[:_WORD_SAMPLE] if re.fullmatch(words, cell)), "")
    if cell and schema.columns_named(table, grid.header).isdisjoint(unless.split()):
        return f"says {quote_cell(cell)}, {objection}"
    for words, objection in REFUSED_HEADERS.get(table, ()):
        if column.is_headed(words) and (column.holds_values() or objection in (MAY_BE_ONE_SIDED, BEARS_ON_RESISTANCE)):
            # A header such as `load no` or `load date` labels something, and gives no amount.
            return "" if column.is_headed("dates?|time|ids?|no(?! of)|nr|serial|codes?") else objection
    return None


def _is_harmless(table: str, column: _SpareColumn, also_harmless: str) -> bool:
    """Whether a column to which there is no objection has a harmless header, or holds only words."""
    if column.counts_rows() or column.is_headed(HARMLESS):
        return True
    header = _without_subscripts(column.header)
    if any(mentions(header, words) for words in (HARMLESS_BY_TABLE.get(table), also_harmless) if words):
        return True
    return not (column.holds_values() or schema.likely_typo_of(column.header, ("fix", "case", "kind", "datum")))


def _without_subscripts(header: str) -> str:
    """A header without its single letters, if it has a longer word: the M of `kappa_M` is no moment."""
    words = [word for word in schema.words(header).split() if not re.fullmatch(QUALIFIERS, word)]
    longer = [word for word in words if len(word) > 1 and not word.isdigit()]
    return header if not longer else " ".join(word for word in schema.words(header).split() if len(word) > 1)


def _find_special_bar(grid: Grid, header: str, cells: list[str]) -> str:
    """The first cell that makes a bar a cable, a beam or the like, or "".

    Beside forces, `tension` is only their sign.
    """
    is_remark = schema.key(header) in REMARKS
    has_results = any(mentions(name, "forces?|stress") for name in grid.header)
    has_results = has_results or mentions(header, "state|nature|results?|t c")
    # The less the column looks like a remark or a result, the shorter the words that count: `T` only under a header
    # such as `type`, and `yes` only under one such as `tension`.
    kinds = rf"(\w+ )?({CABLES})"
    if not is_remark:
        kinds += r"( \w+)?|beam|frame|gap|hook|rigid"
        if not has_results or mentions(header, "takes|behaviou?r"):
            kinds += "|tension|compression|tens|comp"
            if mentions(header, "takes|behaviou?r|type"):
                kinds += "|t|c|to|co"
    if mentions(header, "tension|compression") and not mentions(header, "only") and not has_results:
        kinds += "|no|false|n|yes|true|y|x"
    for cell in cells:
        if cell[0].isdigit():
            continue
        if mentions(cell, f"{ONE_SIDED}|{PRESTRESS}") or re.fullmatch(kinds, schema.words(cell)):
            return cell
    return ""


def _is_amount(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a unit, or an angle; a date or a time is not."""
    if re.match(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d\d|\d\d?:\d\d", cell):
        return False
    match = re.fullmatch(r"±?(.*?\d)\s*([^\d\s]\S*)", cell[:60])
    with_unit = bool(match and is_number(match[1]) and (is_unit(match[2]) or match[2] in ("%", "ppm")))
    return is_number(cell) or with_unit or cell.endswith("ppm") or parse_sexagesimal(cell) is not None
