"""Read the supports and the ties of a truss.

A row of a table of supports holds whole axes (`fix`, or flags), or holds its node along a normal nx, ny, nz, rigidly or
by a spring, or gives springs kx, ky, kz along the axes. The first sort goes into the truss's `fixed`, and the others
into its `Supports`. Each table of supports comes paired with the node of each of its rows, −1 for an unknown one.

*Marks* (rows, 5) say whether x, y and z are held, whether the support is a roller, and whether that roller names a
direction.
"""

import numpy as np

from normal.common.arrays import AXES, Bools, Floats, Ints
from truss.model import Supports, Ties
from trussnet.formats.common.context import ReadContext
from trussnet.formats.tables.columns import held_axes
from trussnet.formats.tables.columns.by_name import Table, index_of
from trussnet.formats.tables.columns.coordinates import Places
from trussnet.formats.tables.truss.loads import Skeleton


def fixed_axes(nodes: Table, places: Places, supports: list[tuple[Table, Ints]]) -> Bools:
    """The fixed axes (nodes, 3), from the table of nodes and from the rows of supports that hold whole axes."""
    marks = places.fixed.copy()
    for table, rows in supports:
        np.logical_or.at(marks, rows, _marks_of_supports(table) & (rows >= 0)[:, None])
    if not marks[:, held_axes.ROLLER :].any():
        return marks[:, :3]
    sources = [(nodes, nodes.rows("id", places.index, "node")), *supports]
    return held_axes.settle_rollers(marks, places.coordinates, sources)


def _marks_of_supports(table: Table) -> Bools:
    """The marks (rows, 5) of `held_axes` in a table of supports.

    A row that holds nothing, and does not say so, is an error.
    """
    if "fix" in table and table.heading("fix") in ("type", "kind") and "stiffness" in table:
        table.fill("fix", ["" if cell.casefold() == "spring" else cell for cell in table.texts("fix")])
    has_normal = np.any([table.numbers("n" + axis) ** 2 > 0 for axis in AXES], axis=0)
    if "fix" in table and has_normal.any():  # in a row with a normal, a word such as `roller` is only a label
        table.fill("fix", np.where(has_normal, "", table.texts("fix")).tolist())
    marks = held_axes.read_held_axes(table)
    has_axis_springs = np.any([table.numbers("k" + axis) > 0 for axis in AXES], axis=0)
    names_axes = "fix" in table or any(name.startswith(("fix_", "free_", "dof_", "r")) for name in table.headers)
    needs_normal = (table.numbers("stiffness") > 0) | (~has_axis_springs & (not names_axes))
    table.flag(
        needs_normal & ~has_normal,
        "the support has no direction; give it as nx and ny, or its axes in a column 'fix'",
    )
    return marks


def inclined_supports(supports: list[tuple[Table, Ints]], skeleton: Skeleton, context: ReadContext) -> Supports:
    """The supports along a normal, and the springs. Each spring along an axis becomes a support of its own."""
    parts: list[tuple[Ints, Floats, Floats]] = []
    places: list[str] = []
    for table, nodes in supports:
        normals = skeleton.vectors(table, "n")
        dim = skeleton.fixed.shape[1]
        groups = [(normals.any(axis=1), normals, skeleton.scales.numbers(table, "stiffness"))]
        for unit, springs in zip(np.eye(dim), skeleton.vectors(table, "k").T, strict=True):
            groups.append((springs != 0, np.broadcast_to(unit, normals.shape), springs))
        for applies, directions, stiffness in groups:
            parts.append((nodes[applies].clip(0), directions[applies], stiffness[applies]))
            places += map(table.place, np.flatnonzero(applies).tolist())
    if not places:
        return Supports()
    context.places["supports"] = lambda row: places[max(row, 0)]
    return Supports(*map(np.concatenate, zip(*parts, strict=True)))


def read_ties(tables: list[Table], skeleton: Skeleton, context: ReadContext) -> Ties:
    """The ties, from tables with one row a term. Rows of one name make one tie, wherever they stand."""
    tables = [table for table in tables if len(table)]
    if not tables:
        return Ties()
    names = tuple(dict.fromkeys(name for table in tables for name in table.texts("tie") if name))
    tie = np.concatenate([table.rows("tie", index_of(names), "tie") for table in tables])
    nodes = np.concatenate([table.rows("node", skeleton.nodes, "node") for table in tables])
    coefficients = np.concatenate([skeleton.vectors(table, "c") for table in tables])
    places = [table.place(row) for table in tables for row in range(len(table))]
    context.places["ties"] = lambda row: places[max(row, 0)]
    # An unknown tie or node has been recorded as an error already.
    return Ties(names, tie, nodes, coefficients) if min(tie.min(), nodes.min()) >= 0 else Ties()
