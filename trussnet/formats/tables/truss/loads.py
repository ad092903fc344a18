"""The load cases of a truss, from tables of loads and from columns of its nodes and bars."""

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

_WAYS = {"down": (-1, -1), "downward": (-1, -1), "downwards": (-1, -1), "up": (-1, 1), "left": (0, -1), "right": (0, 1)}
_NEEDED = {"loads": "fx fy fz ux uy uz", "bar_loads": "temperature misfit", "gravity": "gx gy gz"}


class Frame(NamedTuple):
    """What the loads act on."""

    nodes: Mapping[str, int]
    bars: Names
    fixed: Bools  # (nodes, dim)
    scales: Scales

    def vectors(self, table: Table, prefix: str) -> Floats:
        """(rows, dim) with 0 for an empty cell."""
        dim = self.fixed.shape[1]
        vectors = np.stack([self.scales.amounts(table, prefix + axis) for axis in AXES], axis=1)
        if prefix == "f" and "magnitude" in table:
            vectors += self.scales.amounts(table, "magnitude")[:, None] * _directions(table, dim)
        lifted = vectors[:, dim:].any(axis=1)
        table.flag(lifted, f"{prefix}z is not zero, but the truss is plane; give the nodes a z column")
        return vectors[:, :dim]


def prepare(table: Table) -> None:
    """Settle what doubtful columns of a table of loads mean."""
    components = [name for name in ("fx", "fy", "fz") if name in table]
    if "magnitude" in table and (components or "direction" not in table):
        for name in [name for name in components if len(table.heading(name)) == 1]:  # coordinates, or a direction
            table.refuse(
                name, f"may be a load or not, beside {quote_cell(table.headers['magnitude'])}; give fx and fy alone"
            )
        at = table.release("magnitude")
        table.spare += [at] * bool(components and not _is_resultant(table, at, components))
    if "direction" in table and "magnitude" not in table and components:
        table.refuse("direction", "may turn the components; give them with their signs, and remove it")
    if len(table) and not table.headers.keys() & {"magnitude", *_NEEDED["loads"].split()}:
        table.spare.clear()
    table.share_unit(("fx", "fy", "fz", "magnitude"))


def _is_resultant(table: Table, at: int, components: list[str]) -> bool:
    table.take("magnitude", at)
    given = table.numbers("magnitude")
    squares = sum(np.nan_to_num(table.numbers(name)) ** 2 for name in components)
    table.release("magnitude")
    return bool(np.allclose(np.abs(np.nan_to_num(given)), np.sqrt(squares), rtol=0.01))


def cases(tables: Mapping[str, list[Table]], frame: Frame) -> dict[str, object]:
    """The model's fields."""
    nodes, bars, combinations = (tables[name][0] for name in ("nodes", "bars", "combinations"))
    loads, bar_loads, gravity = (list(tables[name]) for name in _NEEDED)
    for table in (*loads, *bar_loads, *gravity):
        if len(table) and not table.headers.keys() & {"magnitude", *_NEEDED[table.name].split()}:
            text = f"the table has none of the columns {_NEEDED[table.name]}; add one"
            table.error(text + ", as a load is given by fx and fy" * (table in loads))
    for own, loaded, columns in ((nodes, loads, ("fx", "fy", "fz")), (bars, bar_loads, ("temperature", "misfit"))):
        if given := [name for name in columns if name in own and frame.scales.amounts(own, name).any()]:
            loaded[:] = [*filter(len, loaded), own]
            names = ", ".join(quote_cell(own.headers[name]) for name in given)
            own.context.note("loads-from-columns", f"Loads were read from {names} in the {own.name}.")
    named = {table: _case_names(table, group) for group in (loads, bar_loads, gravity) for table in group}
    index = index_of(list(dict.fromkeys(chain(*named.values()))))
    sums = index_of(list(dict.fromkeys(filter(None, combinations.texts("name")))))
    count = len(index)
    (size, dim) = frame.fixed.shape
    limits.check_cases(nodes.context.path, count, size * dim + len(bars) + len(sums))
    case = {table: np.fromiter(map(index.get, names, repeat(-1)), np.intp) for table, names in named.items()}
    rows = {table: table.rows("id" if table is nodes else "node", frame.nodes, "node") for table in loads}
    for table in bar_loads:
        rows[table] = (
            np.arange(len(bars))
            if table is bars
            else table.rows("bar", index_of(frame.bars * any(table.headers)), "bar")
        )
    terms = (combinations.rows("name", sums, "combination"), combinations.rows("case", index, "case"))
    fields = {
        "loads": _summed((count, size), [((case[t], rows[t]), frame.vectors(t, "f")) for t in loads]),
        "settlements": _summed((count, size), [((case[t], rows[t]), _settlements(t, rows[t], frame)) for t in loads]),
        "gravity": _summed((count,), [((case[t],), frame.vectors(t, "g")) for t in gravity]),
        "factors": _summed((len(sums), count), [(terms, combinations.numbers("factor", needed=True))]),
    }
    for field, column in (("temperatures", "temperature"), ("misfits", "misfit")):
        parts = [((case[t], rows[t]), frame.scales.amounts(t, column)) for t in bar_loads]
        fields[field] = _summed((count, len(bars)), parts)
    return {"cases": tuple(index), "combinations": tuple(sums), **fields}


def _settlements(table: Table, nodes: Ints, frame: Frame) -> Floats:
    settlements = frame.vectors(table, "u")
    if len(frame.fixed):
        loose = (settlements != 0) & ~frame.fixed[nodes] & (nodes >= 0)[:, None]
        table.flag(
            loose.any(axis=1), lambda i: f"it settles along {AXES[loose[i].argmax()]}, which is not held; fix that axis"
        )
        settlements[loose] = 0
    return settlements


def _directions(table: Table, dim: int) -> Floats:
    used = set(table.texts("direction"))
    # Numbered axes count from 1 if the last one occurs. A 0 may be an angle.
    numbers = {str(at + 1): AXES[at] for at in range(dim)} if str(dim) in used else {}

    def parse(cell: str) -> tuple[int, int]:
        text = numbers.get(cell.strip(), cell.strip().casefold().replace("−", "-"))
        if found := re.fullmatch(r"([-+]?)\s*(?:global ?|[fpg])?([xyz])([-+]?)", text):
            return AXES.index(found[2]), -1 if "-" in text else 1
        if text not in _WAYS or dim == 3:
            raise ValueError("cannot be told; write an axis, such as x or -y, or give the loads as fx and fy")
        return _WAYS[text][0] % 2, _WAYS[text][1]

    axes, signs = np.array(table.parse_cells("direction", table.cells("direction"), parse, (0, 0))).reshape(-1, 2).T
    twice = (signs < 0) & (np.nan_to_num(table.numbers("magnitude")) < 0)
    table.flag(twice, "both the load and its direction are negative; give the sign once")
    table.note("load-directions", "magnitude", f"was read as loads along {quote_cell(table.headers['direction'])}")
    return np.asarray(np.eye(3)[axes] * signs[:, None])


def _case_names(table: Table, group: list[Table]) -> list[str]:
    """For each row; "" where a row of nodes has no part in a case."""
    names = table.texts("case")
    context = table.context
    if len(group) > 1 and "case" not in table:
        if all("case" in other or _titled(other) for other in group if other is not table) and _titled(table):
            context.note("case-from-title", f"The table {quote_cell(table.title)} was read as a load case of its own.")
            return [table.title] * len(table)
        if _titled(table) and len(group) == 2:
            return [table.title] * len(table)
        if sum("case" not in other and not _titled(other) for other in group) > 1 and table is not group[0]:
            table.error(
                f"these loads may add to those in {group[0].grid.header_place}, repeat them or be another case; "
                "give each table a column 'case', or remove one"
            )
    if "case" not in table:
        return ["1"] * len(table)
    if "" not in names or set(names) <= {"", "1"}:
        return [name or "1" for name in names] if "" in names else names
    if table.name == "nodes":
        loaded = np.any([np.nan_to_num(table.numbers("f" + axis)) != 0 for axis in AXES], axis=0)
        return [name or "1" * bool(has) for name, has in zip(names, loaded, strict=True)]
    context.warn(
        "rows-without-case",
        table.place(names.index("")),
        "rows without a case belong to case '1', not to the one above",
    )
    context.note(
        "rows-without-case", f"In the {table.name}, rows without a case were taken for case '1', not for the one above."
    )
    return [name or "1" for name in names]


def _titled(table: Table) -> bool:
    """Whether the table's title is that of a load case."""
    words = r"case \w+|lc|dead|live|wind|snow|ice|seismic|earthquake|imposed|permanent"
    return table.name == "loads" and not schema.table_named(table.title) and mentions(table.title, words)


def _summed(shape: tuple[int, ...], parts: Sequence[tuple[tuple[Ints, ...], Floats]]) -> Floats:
    """The values added up in their places; an empty array, which costs no memory, if all are zero."""
    total = np.empty(0)
    for at, values in parts:
        known = np.min(at, axis=0) >= 0
        if values[known].any():
            total = total if total.size else np.zeros(shape + values.shape[1:])
            np.add.at(total, tuple(rows[known] for rows in at), values[known])
    return total
