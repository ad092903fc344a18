"""Which axes are held: from letters, from words such as `pin`, or from a column of flags for each axis."""

import re

import numpy as np

from normal.common.arrays import AXES, Bools, Floats, Ints
from trussnet.formats.common.numerals import MINUS, is_number
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema, vocabulary
from trussnet.formats.tables.cells.sheet import SEPARATOR
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table

# marks beside the three axes; `roller x` may roll along x or hold it
ROLLER = 3
NAMED_ROLLER = 4
_ALL = "pin|pinned|hinge|hinged|fix|fixed|all|yes|true|held|anchor|anchored"
_WAY = "(?:[xyhv]|horizontal|vertical)"
_NONE = "free|none|no|false|0|"
_KNOWN = "known|control|benchmark|bm|given"
_NEW = "new|unknown|adj|adjust|adjusted|approx|approximate"
_HOLDS = dict.fromkeys(("fixed", "fix", "held", "restrained", "constrained", "locked", "r"), 1)
_HOLDS |= dict.fromkeys(("free", "unrestrained", "unconstrained"), 0)
_TICKS = dict.fromkeys(("yes", "true", "y", "x", "✓", "✔"), 3) | dict.fromkeys(("no", "false", "n"), 2)
_ZERO = 2
_ONE = 3
_EMPTY = 4
_OTHER = 5


def axes_of(table: Table, column: str) -> Bools:
    """(rows, 5) from cells such as `xy` or `roller`."""
    found, codes = table.coded(column, table.cells(column), lambda cell: _marks(cell, table.name), _marks("", ""))
    return np.array(found, bool).reshape(-1, 5)[codes]


def held(table: Table) -> Bools:
    """(rows, 5) from all that the table says about supports."""
    flags = _flags(table)
    _spell_out_digits(table)
    _find_words(table, flags)
    marks = axes_of(table, "fix")
    if table.name == "points" and table.heading("fix") != "fix" and marks[:, 0].any() and not marks[:, 1:].any():
        table.refuse("fix", "has only x, which may be a tick or the axis; write the axes, and call the column 'fix'")
    if flags is None:
        return marks
    word = marks.any(axis=1)
    # Flags say more than `roller`; otherwise the two must agree in the plane.
    differs = word & ~marks[:, ROLLER:].any(axis=1) & (marks[:, :2] != flags[:, :2]).any(axis=1) & flags.any(axis=1)
    table.flag(differs, lambda i: f"the flags contradict {quote_cell(table.headers['fix'])}; correct one")
    return np.where(flags.any(axis=1, keepdims=True), np.pad(flags, ((0, 0), (0, 2))), marks)


def settle_rollers(marks: Bools, coordinates: Floats, sources: list[tuple[Table, Ints]]) -> Bools:
    """(nodes, 3). Only among supports on one level is it certain that a roller holds y."""
    rollers = np.asarray(marks[:, ROLLER:].any(axis=1))
    fixed = marks[:, :3].copy()
    if not rollers.any():
        return fixed
    places = np.nan_to_num(coordinates)
    level = np.ptp(places[marks.any(axis=1), 1]) == 0 and np.ptp(places[:, 2]) == 0
    if level and (not marks[:, NAMED_ROLLER].any() or marks.any(axis=1).sum() == 2):
        sources[0][0].context.note("roller-direction", "A roller was taken to hold y, and to roll along x.")
    else:
        for table, nodes in sources:
            table.flag(
                rollers[nodes] & axes_of(table, "fix")[:, ROLLER:].any(axis=1),
                lambda i, table=table: (  # type: ignore[misc]
                    f"the direction of {quote_cell(table.texts('fix')[i])} cannot be told; "
                    "write the axes that it holds in its place, such as y"
                ),
            )
    fixed[rollers, 1] = True
    return fixed


def _marks(cell: str, table: str) -> tuple[bool, ...]:
    text = re.sub(r"\b(support(ed)?|joint|and|only|direction|dir)\b", "", schema.words(cell.translate(MINUS))).strip()
    survey = table == "points"
    if re.fullmatch(_ALL + f"|1|{_KNOWN}" * survey, text):
        text = AXES
    elif re.fullmatch(_NONE + f"|{_NEW}" * survey, text) and (text or not re.search(r"[^\s,;+/&'–−-]", cell)):
        text = ""
    elif not survey and (found := re.fullmatch(rf"({_WAY} ?)?(?:roller|rolling|roll|slider)s?( ?{_WAY})?", text)):
        return False, False, False, True, bool(found[1] or found[2])
    letters = re.sub(r"\b(fix(ed)?|held|in)(?=[ xyz])|\b[utd](?=[xyz]\b)| ", "", text)
    if set(letters) - set(AXES) or (cell.strip() and not text and re.search(r"[^\w\s,;+/&'–−-]", cell)):
        words = "fixed or free" if survey else "pin, roller or free"
        raise ValueError(f"must list axes, such as xy, z or xyz, or be empty, or say {words}")
    return *(axis in letters for axis in AXES), False, False


def _spell_out_digits(table: Table) -> None:
    """Axes by number count from 1 if both 1 and 2 occur and 0 does not, since some support must hold x."""
    if table.name != "supports" or table.heading("fix") not in ("dof", "dir", "direction", "axis", "comp", "component"):
        return
    cells = table.texts("fix")
    if {"1", "2"} <= set("".join(cells)) <= set("123456 ,"):
        table.fill("fix", [cell.translate(str.maketrans("123", AXES, "456")) for cell in cells])
        table.note("axes-by-number", "fix", "was read as the held axes, with 1 for x")


def _find_words(table: Table, flags: Bools | None) -> None:
    """Supports may stand under any header, such as `type`."""
    words = "pin|pinned|hinged?|fixed|.*roller.*" if table.name != "points" else f"fixed|fix|held|{_KNOWN}"
    for at in list(table.spare):
        header = table.grid.header[at]
        column = table.grid.columns[at].casefold()
        if schema.key(header) in vocabulary.REMARKS or not re.search(
            rf"(?:^|\0)\s*(?:{words})\s*(?:\0|$)", column[: 10**6]
        ):
            continue
        marked = np.array([bool(re.fullmatch(words, cell.strip())) for cell in column.split(SEPARATOR)])
        if flags is not None or "fix" in table:
            holds = axes_of(table, "fix").any(axis=1) | (False if flags is None else flags.any(axis=1))
            if (marked & ~holds).any() and re.search(r"fix|roller|held", column):
                text = f"the column {quote_cell(header)} marks rows as held that the others leave free; correct it"
                table.error(f"{text}, {LEAVE_OUT}")
        elif table.name == "points" and not re.search("fix|held", column):
            text = f"the column {quote_cell(header)} marks known points, but none is fixed; add a column 'fix'"
            if "datum" not in table:
                table.error(f"{text}, {LEAVE_OUT}")
        elif table.name != "nodes" or marked.mean() < 1 or len(marked) < 3:  # all joints of a truss are pins
            table.take("fix", at)
            table.note("supports-column", "fix", "was read as the supports")


def _flags(table: Table) -> Bools | None:
    """(rows, 3) from the clearest family of columns. The others are rotations, reactions or displacements."""
    flags = None
    for prefix in ("fix_", "free_", "dof_", "r"):
        columns = [prefix + axis for axis in AXES if prefix + axis in table]
        codes = np.stack([_codes(table, prefix + axis) for axis in AXES], axis=1) if columns else np.empty(0, int)
        doubtful = prefix in ("dof_", "r")
        idle = doubtful and ((codes == _OTHER).any() or "fix" in table or "nx" in table or "ny" in table)
        if not columns or flags is not None or idle:
            for column in columns:
                _set_aside(table, column, flags)
            continue
        for column in columns:
            table.flag(
                codes[:, AXES.index(column[-1])] == _OTHER,
                lambda i, column=column: (  # type: ignore[misc]
                    f"{quote_cell(table.headers[column])} is {quote_cell(table.texts(column)[i])}; write 1 or 0"
                ),
            )
        code = _code_for_held(table, prefix, columns, codes[:, [AXES.index(column[-1]) for column in columns]])
        flags = (codes == 1) | (codes == code)
        names = ", ".join(quote_cell(table.headers[column]) for column in columns)
        digits = any(is_number(cell) for column in columns for cell in set(table.cells(column)))
        meaning = f", with {int(code == _ONE)} for held" * digits
        table.context.note("support-flags", f"In the {table.name}, held axes were read from {names}{meaning}.")
    return flags


def _set_aside(table: Table, column: str, flags: Bools | None) -> None:
    """Displacements that were computed move some free node; settlements do not."""
    if column.startswith("dof_") and table.name == "nodes":
        holds = axes_of(table, "fix")[:, :3] if flags is None else flags
        moves = np.isin(_codes(table, column), (_ONE, _OTHER))
        if moves.any() and (not (moves & ~holds[:, AXES.index(column[-1])]).any() or "" in table.texts(column)):
            table.refuse(column, f"may be a settlement; give it as u{column[-1]} in the loads, {LEAVE_OUT}")
        else:
            table.warn("unused-columns", f"the column {quote_cell(table.headers[column])} is not used")
            if moves.any():
                table.note(
                    "computed-displacements", column, "was taken for computed displacements, and not for settlements"
                )
        table.release(column)
    else:
        table.spare.append(table.release(column))


def _codes(table: Table, column: str) -> Ints:
    def code(cell: str) -> int:
        text = cell.strip().casefold()
        if is_number(text):
            return {"0": _ZERO, "1": _ONE}.get(re.sub(r"^[-+]|[.,]0*(e[-+]?0+)?$", "", text), _OTHER)
        return _EMPTY if text in ("", "-", "nan") else (_HOLDS | _TICKS).get(text, _OTHER)

    return np.array(table.each(column, table.cells(column), code, _OTHER), np.intp)


def _code_for_held(table: Table, prefix: str, columns: list[str], codes: Ints) -> int:
    """By the header, or else by the sense that leaves most nodes free and no listed support so."""
    legend = re.search(r"(?i)([01])\s*[=:]\s*(free|fix|held|restr|constr)", " ".join(table.grid.header))
    if legend:
        return _ONE if (legend[1] == "1") != (legend[2].lower() == "free") else _ZERO
    if prefix in ("fix_", "free_"):
        return _ONE if prefix == "fix_" else _ZERO
    codes = codes[:, :2]  # a plane truss may hold z everywhere
    zeros, ones = ((codes == code).all(axis=1).mean() for code in (_ZERO, _ONE))
    digits = any(is_number(cell) for column in columns for cell in set(table.texts(column)))
    if not digits or not (codes == _ZERO).any():
        return _ONE
    if not (codes == _ONE).any():  # displacements given as zero
        return _ZERO if prefix == "dof_" and (table.name == "supports" or (codes == _EMPTY).any()) else _ONE
    if table.name == "supports" and ones and not zeros:
        return _ONE
    if (prefix == "r" and ones <= 0.5) or zeros > 0.5:
        return _ONE
    names = ", ".join(quote_cell(table.headers[column]) for column in columns)
    table.error(
        f"the columns {names} hold 0 and 1, and it cannot be told which means held; "
        "call them fix_x, fix_y if 1 means held, or free_x, free_y if 1 means free"
    )
    return _ONE
