"""Bars that take one sign of force, under the words that people use."""

import re

import numpy as np

from normal.common.arrays import Ints
from normal.common.names import Names
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.headers import mentions
from trussnet.formats.tables.vocabulary import CABLES, NO, ONE_SIDED, YES

_ONLY = {
    "tension": r"(tension|tens|t) ?only|only (in )?tension|no compression|nur zug",
    "compression": r"(compression|comp|c) ?only|only (in )?compression|no tension|nur druck",
}
_PARTS = {"tension": rf"(\w+ )?({CABLES})( (\d+|\w|element|member|bar|rod))?|hooks?", "compression": r"struts?|gaps?"}
_SIGNS = {"tension": r"tension|tens|t|to|ties?|zug", "compression": r"compression|comp|c|co|druck"}
_BOTH = r"|both|any|all|none|normal|standard|regular|linear|elastic|axial|bars?|truss|members?|t c|tc"
_BOTH += r"|tension (and )?compression"
_KINDS = r"type|kind|behaviou?r|carries|acts|action|nonlinear\w*"


def takes_of(table: Table) -> Names:
    """What each row takes; nothing if the table does not say."""
    found = [_stated(table)] if "takes" in table else []
    for at in list(table.spare):
        if said := _flagged(table, at) or _described(table, at):
            table.take("takes", at)
            table.note(
                "one-sided-bars",
                "takes",
                f"says which bars take only {' or only '.join(sorted(set(said) - {''})[::-1])}",
            )
            found.append(said)
    takes: Names = ()
    for said in found:
        takes = joined(table, takes, said, np.arange(len(table)))
    return takes


def joined(bars: Table, own: Names, other: Names, rows: Ints) -> Names:
    """`other` speaks for each bar through `rows`, where −1 is none."""
    if not other:
        return own
    mine = np.array(own or [""] * len(bars), object)
    theirs = np.array([*other, ""], object)[rows]
    bars.flag((mine != "") & (theirs != "") & (mine != theirs), "it takes only tension, and only compression; choose")
    return tuple(np.where(mine == "", theirs, mine).tolist())


def with_names(bars: Table, takes: Names) -> Names:
    """Groups, sections and materials are only names, unless they say outright what a bar takes."""
    if takes or "takes" in bars.headers:
        return takes
    for column in filter(bars.__contains__, ("group", "section", "material")):
        texts = bars.texts(column)
        names = sorted(set(texts))[:1000]
        signs = {name: _sign(name, _ONLY, anywhere=True) for name in names if mentions(name, ONE_SIDED)}
        if signs:
            bars.note(
                "one-sided-bars",
                column,
                f"says which bars take one sign of force only, as in {quote_cell(next(iter(signs)))}",
            )
            takes = joined(bars, takes, tuple(signs.get(text, "") for text in texts), np.arange(len(bars)))
        for name in (name for name in names if name not in signs and mentions(name, CABLES)):
            if column != "group":
                bars.refuse(
                    column, f"says {quote_cell(name)}; add a column 'takes', with 'tension' or 'both' for each bar"
                )
                break
            text = (
                f"The bars of the group {quote_cell(name)} take compression too; "
                "a column 'takes' would make them cables."
            )
            bars.context.note("cables-by-name", text)
    return takes


def _sign(cell: str, patterns: dict[str, str], anywhere: bool = False) -> str:
    fits = (
        mentions(cell, words) if anywhere else re.fullmatch(words, schema.words(cell)) for words in patterns.values()
    )
    return next((sign for sign, fit in zip(patterns, fits, strict=True) if fit), "")


def _meaning(cell: str) -> str:
    sign = _sign(cell, _ONLY, anywhere=True) or _sign(cell, _PARTS) or _sign(cell, _SIGNS)
    if not sign and not re.fullmatch(_BOTH, schema.words(cell)):
        raise ValueError("is not known; write 'tension', 'compression', or nothing for both")
    return sign


def _stated(table: Table) -> Names:
    return tuple(table.parse_cells("takes", table.texts("takes"), _meaning, ""))


def _flagged(table: Table, at: int) -> Names:
    """A column such as `tension only`, with yes and no."""
    header = table.grid.header[at]
    sign = _sign(header, _ONLY, anywhere=True) or _sign(re.sub(r"(?i)^is[ _]?", "", header), _PARTS)
    cells = [cell.strip().casefold() for cell in table.grid.cells(at)] if sign else []
    marks = {cell: sign if re.fullmatch(YES, cell) else "" for cell in set(cells)}
    if not any(marks.values()) or any(cell and not (marks[cell] or re.fullmatch(NO, cell)) for cell in marks):
        return ()
    return tuple(map(marks.__getitem__, cells))


def _described(table: Table, at: int) -> Names:
    """A column such as `type`. Among chords and diagonals, or alone, a strut is only a name."""
    header = table.grid.header[at]
    if not mentions(header, _KINDS):
        return ()
    cells = table.grid.cells(at)
    signs = {cell: _sign(cell, _ONLY, anywhere=True) or _sign(cell, _PARTS) for cell in set(cells)}
    others = {cell for cell, sign in signs.items() if not sign and not re.fullmatch(_BOTH, schema.words(cell))}
    if mentions(header, "behaviou?r|carries") and all(_sign(cell, _SIGNS) for cell in others):
        signs = {cell: _meaning(cell) for cell in signs}
        others = set()
    if any(mentions(cell, f"tension|compression|beam|frame|rigid|{CABLES}") for cell in others):
        return ()  # it is refused as unused
    struts = [cell for cell in signs if re.fullmatch("struts?", schema.words(cell))]
    if struts and (others or len(struts) == len(signs)):
        signs |= dict.fromkeys(struts, "")
        text = f"Under {quote_cell(header)}, 'strut' was read as a name; such a bar takes tension too."
        table.context.note("strut-as-name", text)
    return tuple(map(signs.__getitem__, cells)) if any(signs.values()) else ()
