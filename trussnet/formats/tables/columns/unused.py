"""Columns that no reader took. Those without a bearing on the result pass, and those with one are refused.

Numbers under a name that is not known pass with a caveat, which heads the summary and withholds its approval.
"""

import re

from trussnet.formats.common.numerals import is_number, sexagesimal
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.units import is_unit
from trussnet.formats.tables import schema, vocabulary
from trussnet.formats.tables.cells.sheet import SEPARATOR, Grid
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table
from trussnet.formats.tables.headers import mentions
from trussnet.formats.tables.vocabulary import (
    BEARS_ON_RESISTANCE,
    CABLES,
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
    SWITCHED_OFF,
    SWITCHED_ON,
    YES,
)

_SAMPLE = 2000  # cells that tell what a long column of many values is


def report(table: Table, also_harmless: str = "", strict: bool = True) -> None:
    """`also_harmless` holds the words that the rest of the model makes so."""
    grid = table.grid
    unused = []
    absent = [name for name in vocabulary.COLUMNS.get(table.name, ()) if name not in table.headers and name != "id"]
    for at in table.spare:
        name = schema.split_header(table.name, grid.header[at])[0]
        label = quote_cell(grid.header[at]) if name else f"number {at + 1} (no name)"
        scratch = not name and not (at and grid.header[at - 1].strip())
        objection = "" if scratch or not strict else _objection(table.name, grid, at, also_harmless)
        may_be_slip = name not in vocabulary.REMARKS and (objection is None or not strict)
        if may_be_slip and (meant := schema.likely_typo_of(name, absent)):
            objection = f"is not known; did you mean {meant!r}? Rename it"
        if objection:
            table.error(f"the column {label} {objection}, {LEAVE_OUT}")
        elif objection is None:
            table.context.caveat(
                "unknown-column",
                grid.header_place,
                f"the column {label} of the {table.name.replace('_', ' ')} is not known and was not used, "
                f"though it could change the result; rename it, {LEAVE_OUT}",
            )
        elif name not in vocabulary.REMARKS:
            unused.append(label)
            if scratch and strict and any(map(is_number, grid.cells(at)[:200])):
                table.context.note(
                    "numbers-without-header", f"Numbers under no header, beside the {table.name}, were not read."
                )
    if unused:
        table.warn("unused-columns", f"these columns are not used: {', '.join(unused[:20])}")


def could_matter(grid: Grid) -> bool:
    """Whether a table of no known kind has a column beside its first that would be refused in one of bars."""
    return any(_objection("bars", grid, at, "reactions?|[ur][xyz]|disp\\w*") != "" for at in range(1, len(grid.header)))


def _objection(table: str, grid: Grid, at: int, also_harmless: str) -> str | None:
    """Why a column cannot be left out; "" if it can, and None if nothing is known of it."""
    header = re.sub(r"[\[(].*", "", grid.header[at], flags=re.DOTALL) or grid.header[at]
    text = grid.columns[at].casefold()
    column = text.split(SEPARATOR, _SAMPLE)[:_SAMPLE]
    if len(set(column)) < _SAMPLE / 10 or "tension" in text or "compression" in text:  # switches are few words
        column = text.split(SEPARATOR)
    cells = [cell for cell in dict.fromkeys(map(str.strip, column)) if cell]

    def every(pattern: str) -> bool:
        return all(re.fullmatch(pattern, cell) for cell in cells)

    if table in ("bars", "sections") and (cell := _one_sided(grid, header, cells)):
        return f"says {quote_cell(cell)}, which {MAY_BE_ONE_SIDED}, and remove this mark"
    if schema.key(header) in vocabulary.REMARKS:
        return ""
    switch = mentions(header, f"{SWITCHED_ON}|{SWITCHED_OFF}") and every(f"{YES}|{NO}")
    gaps = switch and mentions(header, SWITCHED_ON) and not all(map(str.strip, column))
    if gaps or (
        not every(YES if mentions(header, SWITCHED_ON) else NO)
        if switch
        else any(re.fullmatch(SWITCHED_OFF, c) for c in cells)
    ):
        return "switches rows off; delete them or put # before each, and then remove the column"
    if (
        switch
        or (every(NO) and not mentions(header, "reduced|corrected"))
        or (every(r"1([.,]0*)?") and mentions(header, "factor|scale|qty|quantity|count|epoch"))
    ):
        return ""
    if mentions(header, "units?|uom") and any(map(is_unit, cells[:50])):
        return "names units; put each into the header of its column, as in 'area [cm2]'"
    if mentions(header, COMPUTED) and not mentions(header, r"allow\w*|limit|loads?|strength|stress"):
        return ""
    if mentions(header, DETAILING) and not mentions(header, "loads?|factor"):
        return ""
    words, unless, objection = REFUSED_CELLS.get(table, ("", "", ""))
    cell = next((cell for cell in cells[:50] if re.fullmatch(words, cell)), "")
    if cell and schema.columns_named(table, grid.header).isdisjoint(unless.split()):
        return f"says {quote_cell(cell)}, {objection}"
    numeric = any(map(_is_amount, cells[:200]))
    for words, objection in REFUSED_HEADERS.get(table, ()):
        if mentions(header, words) and (
            numeric or every(f"{YES}|{NO}") or objection in (MAY_BE_ONE_SIDED, BEARS_ON_RESISTANCE)
        ):
            return "" if mentions(header, "dates?|time|ids?|no(?! of)|nr|serial|codes?") else objection
    counts = len(column) > 1 and not schema.key(header)
    if counts and any(column == list(map(str, range(first, first + len(column)))) for first in (0, 1)):
        return ""
    if mentions(header, HARMLESS):
        return ""
    if any(
        mentions(_without_subscripts(header), words) for words in (HARMLESS_BY_TABLE.get(table), also_harmless) if words
    ):
        return ""
    return (
        None
        if numeric or every(f"{YES}|{NO}") or schema.likely_typo_of(header, ("fix", "case", "kind", "datum"))
        else ""
    )


def _without_subscripts(header: str) -> str:
    """Beside a word, a single letter is a subscript that says nothing by itself, as the M of `kappa_M` is no moment."""
    words = [word for word in schema.words(header).split() if not re.fullmatch(QUALIFIERS, word)]
    longer = [word for word in words if len(word) > 1 and not word.isdigit()]
    return header if not longer else " ".join(word for word in schema.words(header).split() if len(word) > 1)


def _one_sided(grid: Grid, header: str, cells: list[str]) -> str:
    """A cell that makes a bar something else than a bar. Beside forces, `tension` is only their sign."""
    remark = schema.key(header) in vocabulary.REMARKS
    solved = any(mentions(name, "forces?|stress") for name in grid.header) or mentions(
        header, "state|nature|results?|t c"
    )
    kinds = rf"(\w+ )?({CABLES})" + ("" if remark else r"( \w+)?|beam|frame|gap|hook|rigid")
    if not remark and (not solved or mentions(header, "takes|behaviou?r")):
        kinds += "|tension|compression|tens|comp" + "|t|c|to|co" * mentions(header, "takes|behaviou?r|type")
    if mentions(header, "tension|compression") and not mentions(header, "only") and not solved:
        kinds += "|no|false|n|yes|true|y|x"
    texts = (cell for cell in cells if not cell[0].isdigit())
    return next(
        (c for c in texts if mentions(c, f"{ONE_SIDED}|{PRESTRESS}") or re.fullmatch(kinds, schema.words(c))), ""
    )


def _is_amount(cell: str) -> bool:
    if re.match(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d\d|\d\d?:\d\d", cell):
        return False
    found = re.fullmatch(r"±?(.*?\d)\s*([^\d\s]\S*)", cell[:60])
    with_unit = bool(found and is_number(found[1]) and (is_unit(found[2]) or found[2] in ("%", "ppm")))
    return is_number(cell) or with_unit or cell.endswith("ppm") or sexagesimal(cell) is not None
