"""Read which bars are tension-only or compression-only, under the words that people use.

The model's field `takes` has "tension", "compression" or "" (both) for each bar, and is empty if all take both. It
comes from a column of that name, from a column of flags such as `tension only`, from one such as `type` that says
`cable`, or from the name of a group or section. `bars` calls this for the bars and for their sections.

A *sign* here is the word "tension" or "compression". A *spare* column is a filled one that no reader has taken;
`unused.report` later warns of it or refuses it.
"""

import re

import numpy as np

from normal.common.arrays import Ints
from normal.common.names import Names
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.headers import mentions
from trussnet.formats.tables.vocabulary import CABLES, NO, ONE_SIDED, YES

# By sign: phrases that say so outright, wherever they stand.
_ONLY = {
    "tension": r"(tension|tens|t) ?only|only (in )?tension|no compression|nur zug",
    "compression": r"(compression|comp|c) ?only|only (in )?compression|no tension|nur druck",
}
# By sign: the names of parts that take only it.
_PARTS = {"tension": rf"(\w+ )?({CABLES})( (\d+|\w|element|member|bar|rod))?|hooks?", "compression": r"struts?|gaps?"}
# By sign: words that mean it only in a column about behaviour, since elsewhere they may describe a result.
_SIGNS = {"tension": r"tension|tens|t|to|ties?|zug", "compression": r"compression|comp|c|co|druck"}
_BOTH = r"|both|any|all|none|normal|standard|regular|linear|elastic|axial|bars?|truss|members?|t c|tc"
_BOTH += r"|tension (and )?compression"
# headers of a column that may describe the behaviour
_KINDS = r"type|kind|behaviou?r|carries|acts|action|nonlinear\w*"


def read_takes(table: Table) -> Names:
    """What each row of a table of bars or sections takes; nothing if the table does not say."""
    statements = [_read_stated(table)] if "takes" in table else []
    for at in list(table.spare):
        signs = _read_flags(table, at) or _read_types(table, at)
        if signs:
            table.take("takes", at)
            table.note(
                "one-sided-bars",
                "takes",
                f"says which bars take only {' or only '.join(sorted(set(signs) - {''})[::-1])}",
            )
            statements.append(signs)
    takes: Names = ()
    for signs in statements:
        takes = merge_takes(table, takes, signs, np.arange(len(table)))
    return takes


def merge_takes(bars: Table, takes: Names, other: Names, rows: Ints) -> Names:
    """Complete what the bars take by `other`, which speaks for each bar through `rows` (−1 for none).

    A conflict is an error.
    """
    if not other:
        return takes
    of_bars = np.array(takes or [""] * len(bars), object)
    of_rows = np.array([*other, ""], object)[rows]
    bars.flag(
        (of_bars != "") & (of_rows != "") & (of_bars != of_rows), "it takes only tension, and only compression; choose"
    )
    return tuple(np.where(of_bars == "", of_rows, of_bars).tolist())


def takes_from_names(bars: Table, takes: Names) -> Names:
    """`takes`, or if nothing has given it, what the names of groups, sections and materials say outright."""
    if takes or "takes" in bars.headers:
        return takes
    for column in filter(bars.__contains__, ("group", "section", "material")):
        texts = bars.texts(column)
        names = sorted(set(texts))[:1000]  # each bar may have a name of its own
        signs = {name: _find_sign(name, _ONLY, anywhere=True) for name in names if mentions(name, ONE_SIDED)}
        if signs:
            text = f"says which bars take one sign of force only, as in {quote_cell(next(iter(signs)))}"
            bars.note("one-sided-bars", column, text)
            takes = merge_takes(bars, takes, tuple(signs.get(name, "") for name in texts), np.arange(len(bars)))
        _report_cable_names(bars, column, [name for name in names if name not in signs and mentions(name, CABLES)])
    return takes


def _report_cable_names(bars: Table, column: str, names: list[str]) -> None:
    """A name such as `cable` does not make a bar tension-only. It gets a note for a group, and is else refused."""
    if column == "group":
        for name in names:
            text = f"The bars of the group {quote_cell(name)} take compression too"
            bars.context.note("cables-by-name", f"{text}; a column 'takes' would make them cables.")
    elif names:
        bars.refuse(column, f"says {quote_cell(names[0])}; add a column 'takes', with 'tension' or 'both' for each bar")


def _find_sign(cell: str, patterns: dict[str, str], anywhere: bool = False) -> str:
    """The first sign whose pattern matches the whole cell, or if `anywhere` a part of it; or ""."""
    for sign, pattern in patterns.items():
        if mentions(cell, pattern) if anywhere else re.fullmatch(pattern, schema.words(cell)):
            return sign
    return ""


def _parse_takes(cell: str) -> str:
    """The sign that a cell about behaviour names, or "" for both. Else ValueError."""
    sign = _find_sign(cell, _ONLY, anywhere=True) or _find_sign(cell, _PARTS) or _find_sign(cell, _SIGNS)
    if not sign and not re.fullmatch(_BOTH, schema.words(cell)):
        raise ValueError("is not known; write 'tension', 'compression', or nothing for both")
    return sign


def _read_stated(table: Table) -> Names:
    """Each row's sign by the column `takes`."""
    return tuple(table.parse_cells("takes", table.texts("takes"), _parse_takes, ""))


def _read_flags(table: Table, at: int) -> Names:
    """Each row's sign by a column such as `tension only`, with yes and no; nothing if the column is
    not of that sort.
    """
    header = table.grid.header[at]
    sign = _find_sign(header, _ONLY, anywhere=True) or _find_sign(re.sub(r"(?i)^is[ _]?", "", header), _PARTS)
    cells = [cell.strip().casefold() for cell in table.grid.cells(at)] if sign else []
    marks = {cell: sign if re.fullmatch(YES, cell) else "" for cell in set(cells)}
    has_other_cells = any(cell and not (marks[cell] or re.fullmatch(NO, cell)) for cell in marks)
    if not any(marks.values()) or has_other_cells:
        return ()
    return tuple(map(marks.__getitem__, cells))


def _read_types(table: Table, at: int) -> Names:
    """Each row's sign by a column such as `type`; nothing if it gives none, or names something that is no bar."""
    header = table.grid.header[at]
    if not mentions(header, _KINDS):
        return ()
    cells = table.grid.cells(at)
    signs = {cell: _find_sign(cell, _ONLY, anywhere=True) or _find_sign(cell, _PARTS) for cell in set(cells)}
    others = {cell for cell, sign in signs.items() if not sign and not re.fullmatch(_BOTH, schema.words(cell))}
    if mentions(header, "behaviou?r|carries") and all(_find_sign(cell, _SIGNS) for cell in others):
        signs = {cell: _parse_takes(cell) for cell in signs}
        others = set()
    if any(mentions(cell, f"tension|compression|beam|frame|rigid|{CABLES}") for cell in others):
        return ()  # the column stays spare, and `unused.report` judges it
    _clear_named_struts(table, header, signs, bool(others))
    return tuple(map(signs.__getitem__, cells)) if any(signs.values()) else ()


def _clear_named_struts(table: Table, header: str, signs: dict[str, str], has_other_names: bool) -> None:
    """Among chords and diagonals, or alone, `strut` is only a name. Its entry in `signs` then becomes ""."""
    struts = [cell for cell in signs if re.fullmatch("struts?", schema.words(cell))]
    if struts and (has_other_names or len(struts) == len(signs)):
        signs.update(dict.fromkeys(struts, ""))
        text = f"Under {quote_cell(header)}, 'strut' was read as a name; such a bar takes tension too."
        table.context.note("strut-as-name", text)
