"""Read which axes of a node or point are held: from letters (`xy`), words (`pin`), or columns of flags.

The result is *marks* (rows, 5): x, y and z, then whether the cell says `roller`, and whether it also names the roller's
direction. What a roller holds depends on the other supports, so `settle_rollers` decides that last.

Flags come in *families* of columns with one prefix: fix_x, free_x, dof_x and rx. The last two may also be displacements
or reactions.

A *spare* column is a filled one that no reader has taken; `unused.report` later warns of it or refuses it. A grid holds
each column as one string, with a NUL (SEPARATOR) between its cells.
"""

import re
from enum import IntEnum

import numpy as np

from normal.common.arrays import AXES, Bools, Floats, Ints
from trussnet.formats.common.numerals import MINUS, is_number
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema, vocabulary
from trussnet.formats.tables.cells.sheet import SEPARATOR
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table

ROLLER = 3  # the columns of the marks beside the three axes
NAMED_ROLLER = 4  # `roller x` may roll along x, or hold it

# Whole cells, as patterns: all axes are held; none is; and the same for a network's points.
_ALL = "pin|pinned|hinge|hinged|fix|fixed|all|yes|true|held|anchor|anchored"
_NONE = "free|none|no|false|0|"
_KNOWN = "known|control|benchmark|bm|given"
_NEW = "new|unknown|adj|adjust|adjusted|approx|approximate"
_DIRECTION = "(?:[xyhv]|horizontal|vertical)"
_SEPARATORS = r"\s,;+/&'–−-"  # may stand between the letters of axes
_SAMPLE_CHARACTERS = 10**6  # of a spare column, that are searched for words of supports


class _Flag(IntEnum):
    """What a cell of a column of flags holds."""

    FREE = 0  # a word that says so outright
    HELD = 1
    ZERO = 2  # 0 or no; whether that means held depends on the column
    ONE = 3  # 1, yes or a tick
    EMPTY = 4
    OTHER = 5


_FLAG_WORDS = dict.fromkeys(("fixed", "fix", "held", "restrained", "constrained", "locked", "r"), _Flag.HELD)
_FLAG_WORDS |= dict.fromkeys(("free", "unrestrained", "unconstrained"), _Flag.FREE)
_FLAG_WORDS |= dict.fromkeys(("yes", "true", "y", "x", "✓", "✔"), _Flag.ONE)
_FLAG_WORDS |= dict.fromkeys(("no", "false", "n"), _Flag.ZERO)
_FLAG_WORDS |= dict.fromkeys(("", "-", "nan"), _Flag.EMPTY)


def axes_of(table: Table, column: str) -> Bools:
    """The marks (rows, 5) in one column, from cells such as `xy` or `roller`."""
    marks, codes = table.parse_distinct(
        column, table.cells(column), lambda cell: _parse_marks(cell, table.name), _parse_marks("", "")
    )
    return np.array(marks, bool).reshape(-1, 5)[codes]


def read_held_axes(table: Table) -> Bools:
    """The marks (rows, 5) from all that the table says about supports."""
    flags = _read_flags(table)
    _spell_out_digits(table)
    _find_words(table, flags)
    marks = axes_of(table, "fix")
    has_only_x = marks[:, 0].any() and not marks[:, 1:].any()
    if table.name == "points" and table.heading("fix") != "fix" and has_only_x:
        table.refuse("fix", "has only x, which may be a tick or the axis; write the axes, and call the column 'fix'")
    if flags is None:
        return marks
    has_word = marks.any(axis=1)
    # Flags replace the word `roller`, which names no axis. With any other word they must agree in x and y.
    is_roller = marks[:, ROLLER:].any(axis=1)
    differs = has_word & ~is_roller & flags.any(axis=1) & (marks[:, :2] != flags[:, :2]).any(axis=1)
    table.flag(differs, lambda i: f"the flags contradict {quote_cell(table.headers['fix'])}; correct one")
    return np.where(flags.any(axis=1, keepdims=True), np.pad(flags, ((0, 0), (0, 2))), marks)


def settle_rollers(marks: Bools, coordinates: Floats, sources: list[tuple[Table, Ints]]) -> Bools:
    """The fixed axes (nodes, 3), from the marks of all nodes.

    `sources` are the tables that gave marks, each with the node of each row. A roller is taken to hold y if all
    supports of a plane truss are on one level; one that names a direction, only if there are just two supports. Any
    other roller is an error.
    """
    rollers = np.asarray(marks[:, ROLLER:].any(axis=1))
    fixed = marks[:, :3].copy()
    if not rollers.any():
        return fixed
    places = np.nan_to_num(coordinates)
    on_one_level = np.ptp(places[marks.any(axis=1), 1]) == 0 and np.ptp(places[:, 2]) == 0
    if on_one_level and (not marks[:, NAMED_ROLLER].any() or marks.any(axis=1).sum() == 2):
        sources[0][0].context.note("roller-direction", "A roller was taken to hold y, and to roll along x.")
    else:
        for table, nodes in sources:
            _refuse_rollers(table, rollers[nodes])
    fixed[rollers, 1] = True
    return fixed


def _refuse_rollers(table: Table, on_roller: Bools) -> None:
    """Record an error for each row of this table that says `roller` of a node that `on_roller` (rows,) marks."""
    cells = table.texts("fix")
    remedy = "write the axes that it holds in its place, such as y"
    table.flag(
        on_roller & axes_of(table, "fix")[:, ROLLER:].any(axis=1),
        lambda row: f"the direction of {quote_cell(cells[row])} cannot be told; {remedy}",
    )


def _parse_marks(cell: str, table: str) -> tuple[bool, ...]:
    """The five marks of one cell in a table of this name, or ValueError."""
    text = re.sub(r"\b(support(ed)?|joint|and|only|direction|dir)\b", "", schema.words(cell.translate(MINUS))).strip()
    is_survey = table == "points"
    if re.fullmatch(f"{_ALL}|1|{_KNOWN}" if is_survey else _ALL, text):
        text = AXES
    elif re.fullmatch(f"{_NONE}|{_NEW}" if is_survey else _NONE, text):
        text = ""
    elif not is_survey:
        roller = re.fullmatch(rf"({_DIRECTION} ?)?(?:roller|rolling|roll|slider)s?( ?{_DIRECTION})?", text)
        if roller:
            return False, False, False, True, bool(roller[1] or roller[2])
    # Reduce `fixed in x y` or `ux uy` to the letters xy.
    letters = re.sub(r"\b(fix(ed)?|held|in)(?=[ xyz])|\b[utd](?=[xyz]\b)| ", "", text)
    is_symbol = not text and re.search(rf"[^\w{_SEPARATORS}]", cell)  # such as a tick, or a question mark
    if set(letters) - set(AXES) or is_symbol:
        words = "fixed or free" if is_survey else "pin, roller or free"
        raise ValueError(f"must list axes, such as xy, z or xyz, or be empty, or say {words}")
    return *(axis in letters for axis in AXES), False, False


def _spell_out_digits(table: Table) -> None:
    """Rewrite supports that give their axes by number, as letters.

    The numbers count from 1 if both 1 and 2 occur and 0 does not, since some support must hold x.
    """
    if table.name != "supports" or table.heading("fix") not in ("dof", "dir", "direction", "axis", "comp", "component"):
        return
    cells = table.texts("fix")
    # Both 1 and 2 occur, and nothing but 1 to 6. The rotations 4 to 6 are dropped.
    if {"1", "2"} <= set("".join(cells)) <= set("123456 ,"):
        table.fill("fix", [cell.translate(str.maketrans("123", AXES, "456")) for cell in cells])
        table.note("axes-by-number", "fix", "was read as the held axes, with 1 for x")


def _find_words(table: Table, flags: Bools | None) -> None:
    """Look for words of supports in the spare columns, since they may stand under any header, such as `type`."""
    words = "pin|pinned|hinged?|fixed|.*roller.*" if table.name != "points" else f"fixed|fix|held|{_KNOWN}"
    for at in list(table.spare):
        column = table.grid.columns[at].casefold()
        is_remark = schema.key(table.grid.header[at]) in vocabulary.REMARKS
        if not is_remark and re.search(rf"(?:^|\0)\s*(?:{words})\s*(?:\0|$)", column[:_SAMPLE_CHARACTERS]):
            marked = np.array([bool(re.fullmatch(words, cell.strip())) for cell in column.split(SEPARATOR)])
            _use_words(table, at, marked, flags)


def _use_words(table: Table, at: int, marked: Bools, flags: Bools | None) -> None:
    """Take a spare column whose `marked` rows have words of supports, or check it against the supports already read."""
    header = quote_cell(table.grid.header[at])
    column = table.grid.columns[at].casefold()
    if flags is not None or "fix" in table:
        is_held = axes_of(table, "fix").any(axis=1) | (False if flags is None else flags.any(axis=1))
        if (marked & ~is_held).any() and re.search(r"fix|roller|held", column):
            table.error(f"the column {header} marks rows as held that the others leave free; correct it, {LEAVE_OUT}")
    elif table.name == "points" and not re.search("fix|held", column):
        if "datum" not in table:
            table.error(f"the column {header} marks known points, but none is fixed; add a column 'fix', {LEAVE_OUT}")
    elif table.name != "nodes" or not marked.all() or len(marked) < 3:  # all joints of a truss may be called pins
        table.take("fix", at)
        table.note("supports-column", "fix", "was read as the supports")


def _read_flags(table: Table) -> Bools | None:
    """The held axes (rows, 3) by the clearest family of flags, or None. The other families are set aside."""
    flags = None
    for prefix in ("fix_", "free_", "dof_", "r"):
        columns = [prefix + axis for axis in AXES if prefix + axis in table]
        if not columns:
            continue
        codes = np.stack([_parse_flags(table, prefix + axis) for axis in AXES], axis=1)
        has_other_supports = any(column in table for column in ("fix", "nx", "ny"))
        are_results = prefix in ("dof_", "r") and ((codes == _Flag.OTHER).any() or has_other_supports)
        if flags is None and not are_results:
            flags = _read_family(table, prefix, columns, codes)
        else:
            for column in columns:
                _set_aside(table, column, flags)
    return flags


def _read_family(table: Table, prefix: str, columns: list[str], codes: Ints) -> Bools:
    """The held axes (rows, 3) by the `columns` of one family, whose cells are the `codes` (rows, 3) of `_Flag`."""
    axes = [AXES.index(column[-1]) for column in columns]
    for column, axis in zip(columns, axes, strict=True):
        _refuse_other_cells(table, column, codes[:, axis] == _Flag.OTHER)
    held_code = _flag_for_held(table, prefix, columns, codes[:, axes])
    meaning = f", with {int(held_code == _Flag.ONE)} for held" if _has_digits(table, columns) else ""
    table.context.note(
        "support-flags", f"In the {table.name}, held axes were read from {_quote_headers(table, columns)}{meaning}."
    )
    return np.asarray((codes == _Flag.HELD) | (codes == held_code))


def _refuse_other_cells(table: Table, column: str, wrong: Bools) -> None:
    """Record an error for each marked cell of a column of flags."""
    header = quote_cell(table.headers[column])
    table.flag(wrong, lambda row: f"{header} is {quote_cell(table.texts(column)[row])}; write 1 or 0")


def _has_digits(table: Table, columns: list[str]) -> bool:
    """Whether any flag in these columns is a number, and not a word or a tick."""
    return any(is_number(cell) for column in columns for cell in set(table.texts(column)))


def _quote_headers(table: Table, columns: list[str]) -> str:
    """The headers of these columns, for a message."""
    return ", ".join(quote_cell(table.headers[column]) for column in columns)


def _set_aside(table: Table, column: str, flags: Bools | None) -> None:
    """Stop using a column that holds no flags. In the nodes, displacements are refused if they may be settlements."""
    if not column.startswith("dof_") or table.name != "nodes":
        table.spare.append(table.release(column))
        return
    is_held = (axes_of(table, "fix") if flags is None else flags)[:, AXES.index(column[-1])]
    moves = np.isin(_parse_flags(table, column), (_Flag.ONE, _Flag.OTHER))
    # Computed displacements fill the column, and move some free node; settlements do not.
    are_computed = (moves & ~is_held).any() and "" not in table.texts(column)
    if moves.any() and not are_computed:
        table.refuse(column, f"may be a settlement; give it as u{column[-1]} in the loads, {LEAVE_OUT}")
    else:
        table.warn("unused-columns", f"the column {quote_cell(table.headers[column])} is not used")
        if moves.any():
            table.note(
                "computed-displacements", column, "was taken for computed displacements, and not for settlements"
            )
    table.release(column)


def _parse_flags(table: Table, column: str) -> Ints:
    """The `_Flag` of each cell (rows,)."""

    def parse(cell: str) -> _Flag:
        """The `_Flag` of one cell. 1.0 and +1 count as 1."""
        text = cell.strip().casefold()
        if is_number(text):
            digits = re.sub(r"^[-+]|[.,]0*(e[-+]?0+)?$", "", text)
            return {"0": _Flag.ZERO, "1": _Flag.ONE}.get(digits, _Flag.OTHER)
        return _FLAG_WORDS.get(text, _Flag.OTHER)

    return np.array(table.parse_cells(column, table.cells(column), parse, _Flag.OTHER), np.intp)


def _flag_for_held(table: Table, prefix: str, columns: list[str], codes: Ints) -> _Flag:
    """Whether ONE or ZERO means held: by a legend such as `1=fixed` in the header, by the prefix, or by the cells."""
    legend = re.search(r"(?i)([01])\s*[=:]\s*(free|fix|held|restr|constr)", " ".join(table.grid.header))
    if legend:
        one_is_held = (legend[1] == "1") != (legend[2].lower() == "free")
    elif prefix in ("fix_", "free_"):
        one_is_held = prefix == "fix_"
    else:
        one_is_held = _infer_one_is_held(table, prefix, columns, codes[:, :2])  # a plane truss may hold z everywhere
    return _Flag.ONE if one_is_held else _Flag.ZERO


def _infer_one_is_held(table: Table, prefix: str, columns: list[str], codes: Ints) -> bool:
    """Choose the sense of 0 and 1 that leaves most nodes free, and no row of a table of supports free."""
    if not _has_digits(table, columns) or not (codes == _Flag.ZERO).any():
        return True
    if not (codes == _Flag.ONE).any():
        are_zero_displacements = prefix == "dof_" and (table.name == "supports" or (codes == _Flag.EMPTY).any())
        return not are_zero_displacements
    share_of_zeros = (codes == _Flag.ZERO).all(axis=1).mean()  # of the rows that hold nothing else
    share_of_ones = (codes == _Flag.ONE).all(axis=1).mean()
    lists_supports = table.name == "supports" and share_of_ones and not share_of_zeros
    # A 1 means held in a list of supports, in a column rx with at most half its rows all ones, or if most rows are all
    # zeros. Otherwise the sense is in doubt.
    if not (lists_supports or (prefix == "r" and share_of_ones <= 0.5) or share_of_zeros > 0.5):
        table.error(
            f"the columns {_quote_headers(table, columns)} hold 0 and 1, and it cannot be told which means held; "
            "call them fix_x, fix_y if 1 means held, or free_x, free_y if 1 means free"
        )
    return True
