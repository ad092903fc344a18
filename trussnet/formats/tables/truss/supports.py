"""The supports of a truss, and its ties, from tables with one row a term."""

import numpy as np

from normal.common.arrays import AXES, Bools, Floats, Ints
from truss.model import Supports, Ties
from trussnet.formats.common.context import ReadContext
from trussnet.formats.tables.columns import held_axes
from trussnet.formats.tables.columns.by_name import Table, index_of
from trussnet.formats.tables.columns.coordinates import Places
from trussnet.formats.tables.truss.loads import Frame


def fixed_axes(nodes: Table, places: Places, supports: list[tuple[Table, Ints]]) -> Bools:
    """(nodes, 3) from the nodes and from the rows of supports that have no normal and no spring."""
    marks = places.fixed.copy()
    for table, rows in supports:
        if "fix" in table and table.heading("fix") in ("type", "kind") and "stiffness" in table:
            table.fill("fix", ["" if cell.casefold() == "spring" else cell for cell in table.texts("fix")])
        plain = ~np.any([table.numbers("n" + axis) ** 2 > 0 for axis in AXES], axis=0)
        if "fix" in table and not plain.all():  # beside a normal, a word only describes
            table.fill("fix", np.where(plain, table.texts("fix"), "").tolist())
        held = held_axes.read_held_axes(table) & (rows >= 0)[:, None]
        springs = np.any([table.numbers("k" + axis) > 0 for axis in AXES], axis=0)
        says_free = "fix" in table or any(name.startswith(("fix_", "free_", "dof_", "r")) for name in table.headers)
        table.flag(
            plain & ((table.numbers("stiffness") > 0) | (~springs & (not says_free))),
            "the support has no direction; give it as nx and ny, or its axes in a column 'fix'",
        )
        np.logical_or.at(marks, rows, held)
    if not marks[:, held_axes.ROLLER :].any():
        return marks[:, :3]
    sources = [(nodes, nodes.rows("id", places.index, "node")), *supports]
    return held_axes.settle_rollers(marks, places.coordinates, sources)


def inclined_supports(supports: list[tuple[Table, Ints]], frame: Frame, context: ReadContext) -> Supports:
    """Rollers along a normal, and springs."""
    parts: list[tuple[Ints, Floats, Floats]] = []
    places: list[str] = []
    for table, nodes in supports:
        normals = frame.vectors(table, "n")
        dim = frame.fixed.shape[1]
        groups = [(normals.any(axis=1), normals, frame.scales.numbers(table, "stiffness"))]
        for unit, springs in zip(np.eye(dim), frame.vectors(table, "k").T, strict=True):
            groups.append((springs != 0, np.broadcast_to(unit, normals.shape), springs))
        for given, directions, stiffness in groups:
            parts.append((nodes[given].clip(0), directions[given], stiffness[given]))
            places += map(table.place, np.flatnonzero(given).tolist())
    if not places:
        return Supports()
    context.places["supports"] = lambda row: places[max(row, 0)]
    return Supports(*map(np.concatenate, zip(*parts, strict=True)))


def read_ties(tables: list[Table], frame: Frame, context: ReadContext) -> Ties:
    """Rows of one name make one tie, wherever they stand."""
    tables = [table for table in tables if len(table)]
    if not tables:
        return Ties()
    names = tuple(dict.fromkeys(name for table in tables for name in table.texts("tie") if name))
    tie = np.concatenate([table.rows("tie", index_of(names), "tie") for table in tables])
    nodes = np.concatenate([table.rows("node", frame.nodes, "node") for table in tables])
    coefficients = np.concatenate([frame.vectors(table, "c") for table in tables])
    places = [table.place(row) for table in tables for row in range(len(table))]
    context.places["ties"] = lambda row: places[max(row, 0)]
    return Ties(names, tie, nodes, coefficients) if min(tie.min(), nodes.min()) >= 0 else Ties()
