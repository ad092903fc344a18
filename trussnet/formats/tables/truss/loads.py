"""Read the load cases of a truss: forces and settlements, temperatures and misfits, gravity, and combinations.

Each may stand in one or more tables of its own, and forces and temperatures also in columns of the nodes and the bars.
Rows for the same case and place add up. A row without a case belongs to the case "1", unless its table is one
of several and is titled as a case, such as "Wind".

A *spare* column is a filled one that no reader has taken; `unused.report` later warns of it or refuses it. `Table.take`
and `take_spare` put a column to use under one of the product's names, and `release` ends that use.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from normal.common.arrays import AXES, Bools, Floats, Ints
from normal.common.names import Names
from trussnet.formats.common import limits
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns.by_name import Table, index_of
from trussnet.formats.tables.headers import mentions
from trussnet.formats.tables.truss.scales import Scales

# The axis and the sign of each word for a direction in the plane.
_DIRECTION_WORDS = {
    "down": (1, -1),
    "downward": (1, -1),
    "downwards": (1, -1),
    "up": (1, 1),
    "left": (0, -1),
    "right": (0, 1),
}
# By table: its columns of amounts, of which it must have at least one.
_NEEDED = {"loads": "fx fy fz ux uy uz", "bar_loads": "temperature misfit", "gravity": "gx gy gz"}
_SAME_RESULTANT = 0.01  # relative; a resultant may have been rounded for show


class Skeleton(NamedTuple):
    """What loads and supports refer to: the ids of nodes and bars, the fixed axes, and the units."""

    nodes: Mapping[str, int]  # the row of each id
    bars: Names
    fixed: Bools  # (nodes, dim)
    scales: Scales

    def vectors(self, table: Table, prefix: str) -> Floats:
        """The columns `prefix` + x, y, z of a table as vectors (rows, dim), with 0 for an empty cell.

        Forces (the prefix f) include those that are given by a magnitude and a direction.
        """
        dim = self.fixed.shape[1]
        vectors = np.stack([self.scales.amounts(table, prefix + axis) for axis in AXES], axis=1)
        if prefix == "f" and "magnitude" in table:
            vectors += self.scales.amounts(table, "magnitude")[:, None] * _read_directions(table, dim)
        leaves_plane = vectors[:, dim:].any(axis=1)
        table.flag(leaves_plane, f"{prefix}z is not zero, but the truss is plane; give the nodes a z column")
        return vectors[:, :dim]


def interpret_columns(table: Table) -> None:
    """Decide what doubtful columns of a table of loads mean.

    A column of magnitudes is used only if the table has a direction and no components. Otherwise it becomes spare, or
    is dropped if it merely holds the resultants of the components.
    """
    components = [name for name in ("fx", "fy", "fz") if name in table]
    if "magnitude" in table and (components or "direction" not in table):
        # Beside a magnitude, a column headed just x or y may hold coordinates or a direction.
        for name in [name for name in components if len(table.heading(name)) == 1]:
            table.refuse(
                name, f"may be a load or not, beside {quote_cell(table.headers['magnitude'])}; give fx and fy alone"
            )
        at = table.release("magnitude")
        if components and not _is_resultant(table, at, components):
            table.spare.append(at)
    if "direction" in table and "magnitude" not in table and components:
        table.refuse("direction", "may turn the components; give them with their signs, and remove it")
    if len(table) and not table.headers.keys() & {"magnitude", *_NEEDED["loads"].split()}:
        table.spare.clear()  # `_require_load_columns` refuses the whole table, so no column needs an error of its own
    table.share_unit(("fx", "fy", "fz", "magnitude"))


def _is_resultant(table: Table, at: int, components: list[str]) -> bool:
    """Whether the grid's column `at` holds just the length of each row's force."""
    table.take("magnitude", at)
    magnitudes = table.numbers("magnitude")
    squares = sum(np.nan_to_num(table.numbers(name)) ** 2 for name in components)
    table.release("magnitude")
    return bool(np.allclose(np.abs(np.nan_to_num(magnitudes)), np.sqrt(squares), rtol=_SAME_RESULTANT))


def read_load_cases(tables: Mapping[str, list[Table]], skeleton: Skeleton) -> dict[str, object]:
    """The fields of the truss that hold its cases and combinations."""
    nodes = tables["nodes"][0]
    bars = tables["bars"][0]
    combinations = tables["combinations"][0]
    for name in _NEEDED:
        for table in tables[name]:
            _require_load_columns(table)
    loads = _with_own_columns(tables["loads"], nodes, ("fx", "fy", "fz"), skeleton)
    bar_loads = _with_own_columns(tables["bar_loads"], bars, ("temperature", "misfit"), skeleton)
    gravity = tables["gravity"]
    case_names = {table: _case_names(table, group) for group in (loads, bar_loads, gravity) for table in group}
    case_index = index_of(list(dict.fromkeys(chain(*case_names.values()))))
    combination_index = index_of(list(dict.fromkeys(filter(None, combinations.texts("name")))))
    count = len(case_index)
    values_per_case = skeleton.fixed.size + len(bars) + len(combination_index)
    limits.check_cases(nodes.context.path, count, values_per_case)
    case_rows = {
        table: np.fromiter(map(case_index.get, names, repeat(-1)), np.intp) for table, names in case_names.items()
    }
    at_nodes = {
        table: (case_rows[table], table.rows("id" if table is nodes else "node", skeleton.nodes, "node"))
        for table in loads
    }
    at_bars = {table: (case_rows[table], _bar_rows(table, skeleton)) for table in bar_loads}
    terms = combinations.rows("name", combination_index, "combination"), combinations.rows("case", case_index, "case")
    return {
        "cases": tuple(case_index),
        "combinations": tuple(combination_index),
        **_sum_at_nodes(at_nodes, count, skeleton),
        "gravity": _add_up((count,), [((case_rows[table],), skeleton.vectors(table, "g")) for table in gravity]),
        "factors": _add_up((len(combination_index), count), [(terms, combinations.numbers("factor", needed=True))]),
        "temperatures": _sum_on_bars(at_bars, "temperature", count, skeleton),
        "misfits": _sum_on_bars(at_bars, "misfit", count, skeleton),
    }


def _require_load_columns(table: Table) -> None:
    """Refuse a table of loads, bar loads or gravity that has rows, but no column of amounts."""
    if len(table) and not table.headers.keys() & {"magnitude", *_NEEDED[table.name].split()}:
        hint = ", as a load is given by fx and fy" if table.name == "loads" else ""
        table.error(f"the table has none of the columns {_NEEDED[table.name]}; add one{hint}")


def _with_own_columns(load_tables: list[Table], host: Table, columns: Sequence[str], skeleton: Skeleton) -> list[Table]:
    """The tables of loads, joined by the `host` table of nodes or bars if that has loads in these columns."""
    loaded = [name for name in columns if name in host and skeleton.scales.amounts(host, name).any()]
    if not loaded:
        return load_tables
    headers = ", ".join(quote_cell(host.headers[name]) for name in loaded)
    host.context.note("loads-from-columns", f"Loads were read from {headers} in the {host.name}.")
    return [*filter(len, load_tables), host]


def _bar_rows(table: Table, skeleton: Skeleton) -> Ints:
    """The bar that each row of a table of bar loads, or of the bars themselves, acts on."""
    if table.name == "bars":
        return np.arange(len(table))
    # An absent table has no headers and no rows; indexing all bars for it would only cost time.
    bar_index = index_of(skeleton.bars if table.headers else ())
    return table.rows("bar", bar_index, "bar")


def _sum_at_nodes(targets: dict[Table, tuple[Ints, Ints]], count: int, skeleton: Skeleton) -> dict[str, Floats]:
    """The loads and the settlements (count, nodes, dim). `targets` has the case and the node of each table's rows."""
    shape = count, len(skeleton.fixed)
    return {
        "loads": _add_up(shape, [(at, skeleton.vectors(table, "f")) for table, at in targets.items()]),
        "settlements": _add_up(shape, [(at, _settlements(table, at[1], skeleton)) for table, at in targets.items()]),
    }


def _sum_on_bars(targets: dict[Table, tuple[Ints, Ints]], column: str, count: int, skeleton: Skeleton) -> Floats:
    """One column's amounts (count, bars). `targets` has the case and the bar of each table's rows."""
    parts = [(at, skeleton.scales.amounts(table, column)) for table, at in targets.items()]
    return _add_up((count, len(skeleton.bars)), parts)


def _settlements(table: Table, nodes: Ints, skeleton: Skeleton) -> Floats:
    """The settlements (rows, dim) of a table whose rows act on these nodes. One along a free axis is an error."""
    settlements = skeleton.vectors(table, "u")
    if len(skeleton.fixed):
        unheld = (settlements != 0) & ~skeleton.fixed[nodes] & (nodes >= 0)[:, None]
        table.flag(
            unheld.any(axis=1),
            lambda i: f"it settles along {AXES[unheld[i].argmax()]}, which is not held; fix that axis",
        )
        settlements[unheld] = 0
    return settlements


def _read_directions(table: Table, dim: int) -> Floats:
    """The unit vector (rows, 3) that each cell of the column `direction` names, such as x, -y, down or 2."""
    used = set(table.texts("direction"))
    # The digits 1, 2, 3 are read as x, y, z only if the number of the last axis occurs, which rules out counting
    # from 0. A 0 is never read as an axis, since it could also be an angle of 0°.
    numbers = {str(at + 1): AXES[at] for at in range(dim)} if str(dim) in used else {}

    def parse(cell: str) -> tuple[int, int]:
        """The axis and the sign that one cell names, or ValueError."""
        text = numbers.get(cell.strip(), cell.strip().casefold().replace("−", "-"))
        # The axis may be written as `global X`, or as the component `Fx`, `Px` or `GX`, with a sign on either side.
        if match := re.fullmatch(r"([-+]?)\s*(?:global ?|[fpg])?([xyz])([-+]?)", text):
            return AXES.index(match[2]), -1 if "-" in text else 1
        if text not in _DIRECTION_WORDS or dim == 3:
            raise ValueError("cannot be told; write an axis, such as x or -y, or give the loads as fx and fy")
        return _DIRECTION_WORDS[text]

    axes, signs = np.array(table.parse_cells("direction", table.cells("direction"), parse, (0, 0))).reshape(-1, 2).T
    doubly_negative = (signs < 0) & (np.nan_to_num(table.numbers("magnitude")) < 0)
    table.flag(doubly_negative, "both the load and its direction are negative; give the sign once")
    table.note("load-directions", "magnitude", f"was read as loads along {quote_cell(table.headers['direction'])}")
    return np.asarray(np.eye(3)[axes] * signs[:, None])


def _case_names(table: Table, group: list[Table]) -> list[str]:
    """Each row's case; "" where a row of nodes has no part in one.

    `group` holds all tables of the same sort of load.
    """
    if "case" not in table:
        return [_case_of_table(table, group)] * len(table)
    names = table.texts("case")
    if "" not in names:
        return names
    if set(names) <= {"", "1"}:
        return ["1"] * len(table)
    if table.name == "nodes":
        loaded = np.any([np.nan_to_num(table.numbers("f" + axis)) != 0 for axis in AXES], axis=0)
        return [name or ("1" if has_load else "") for name, has_load in zip(names, loaded, strict=True)]
    text = "rows without a case belong to case '1', not to the one above"
    table.context.warn("rows-without-case", table.place(names.index("")), text)
    text = f"In the {table.name}, rows without a case were taken for case '1', not for the one above."
    table.context.note("rows-without-case", text)
    return [name or "1" for name in names]


def _case_of_table(table: Table, group: list[Table]) -> str:
    """The case of a table without that column: its title, if that names a case and it is one of several; else "1".

    Only one table of the `group` may fall to the case "1" in this way. Each further one is an error.
    """
    if len(group) == 1:
        return "1"
    if _is_titled_as_case(table):
        table.context.note(
            "case-from-title", f"The table {quote_cell(table.title)} was read as a load case of its own."
        )
        return table.title
    first_unnamed = next(other for other in group if "case" not in other and not _is_titled_as_case(other))
    if table is not first_unnamed:
        table.error(
            f"these loads may add to those in {first_unnamed.grid.header_place}, repeat them or be another case; "
            "give each table a column 'case', or remove one"
        )
    return "1"


def _is_titled_as_case(table: Table) -> bool:
    """Whether the table's title is that of a load case."""
    words = r"case \w+|lc|dead|live|wind|snow|ice|seismic|earthquake|imposed|permanent"
    return table.name == "loads" and not schema.table_named(table.title) and mentions(table.title, words)


def _add_up(shape: tuple[int, ...], parts: Sequence[tuple[tuple[Ints, ...], Floats]]) -> Floats:
    """Add values into an array of this shape. Each part is the indices along every axis, and the values (rows, ...).

    A row with an index of −1 is passed over. If all values are zero, the result is an empty array, which costs no
    memory.
    """
    total = np.empty(0)
    for at, values in parts:
        is_valid = np.min(at, axis=0) >= 0
        if values[is_valid].any():
            total = total if total.size else np.zeros(shape + values.shape[1:])
            np.add.at(total, tuple(rows[is_valid] for rows in at), values[is_valid])
    return total
