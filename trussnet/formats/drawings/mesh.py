"""Read the line cells of a mesh with meshio, and hand them to `wireframe`. Named sets or tags become groups of bars."""

import io
from collections import Counter
from importlib import import_module
from typing import Any

import numpy as np

from normal.common.arrays import Floats, Ints
from normal.common.errors import InputError
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.decoding import register_file
from trussnet.formats.common.source import Source
from trussnet.formats.drawings.packing import check_unpacked
from trussnet.formats.drawings.wireframe import read_lines

# The names under which meshio keeps the tag of each cell, for the formats that have one.
_TAGS = "gmsh:physical medit:ref avsucd:material netgen:index cell_tags group layer CellEntityIds"
_MOST_READS_PAST_END = 10  # a reader that makes more is stuck in a loop


class _FiniteReader(io.BufferedReader):
    """A file that raises when it is read past its end again and again, as some of meshio's readers
    would do for ever.
    """

    _ends = 0

    def readline(self, size: int | None = -1, /) -> bytes:
        """The next line; EOFError once the end has been met more often than any sound reader does."""
        line = super().readline(size)
        if not line:
            self._ends += 1
        if self._ends > _MOST_READS_PAST_END:
            raise EOFError("it ends too early")
        return line


def read(context: ReadContext) -> Source:
    """Read the mesh that the context names."""
    import meshio  # heavy, and of no use to a DXF drawing

    path = context.path
    register_file(path, context)
    # meshio.read prints and exits when it fails, and tries ANSYS first for .msh, so a format's reader is called here.
    name = "gmsh" if path.suffix.lower() == ".msh" else meshio.extension_to_filetypes[path.suffix.lower()][0]
    try:
        check_unpacked(path)
        with _FiniteReader(io.FileIO(path)) as file:
            mesh = import_module(f"meshio.{name}").read(file if name in ("ply", "mdpa") else str(path))
        points, lines, groups = _line_cells(mesh)
    except InputError:
        raise
    except ImportError as error:
        context.stop(path, f"this format needs the package {error.name}; install it, or export the mesh as .vtu")
    except (Exception, SystemExit) as error:  # its readers raise whatever a damaged file happens to cause
        reason = str(error)[:100] or type(error).__name__
        context.stop(path, f"it cannot be read as a {name} mesh ({reason}); export it again as an unstructured grid")
    _warn_of_other_cells(mesh, context)
    return read_lines(points, lines, groups, context)


def _warn_of_other_cells(mesh: Any, context: ReadContext) -> None:
    """Warn once of each type of cell that is neither a straight line nor a point."""
    counts: Counter[str] = Counter()
    for block in mesh.cells:
        counts[block.type] += len(block)
    for kind, count in counts.items():
        if kind not in ("line", "vertex"):
            fate = (
                "become straight bars between their ends"
                if kind.startswith("line")
                else "are not bars and are left out"
            )
            context.warn("cells-not-bars", context.path, f"{count:,} cell(s) of type {kind} {fate}")


def _line_cells(mesh: Any) -> tuple[Floats, Ints, list[str]]:
    """The mesh's points (points, 3), the two ends (lines, 2) of each line cell, and its group."""
    points = np.zeros((len(mesh.points), 3))
    points[:, : mesh.points.shape[1]] = mesh.points
    lines = [np.empty((0, 2), np.intp)]
    groups = []
    for at, block in enumerate(mesh.cells):
        if block.type.startswith("line"):
            lines.append(np.array(block.data[:, :2], np.intp))
            groups += _groups(mesh, at)
    ends = np.concatenate(lines)
    if ((ends < 0) | (ends >= len(points))).any() or len(groups) != len(ends):
        raise ValueError("its lines do not match its points or its groups")
    return points, ends, groups


def _groups(mesh: Any, at: int) -> list[str]:
    """A name for each cell of the block `at`: that of its set, or else of its tag, or ""."""
    groups = np.full(len(mesh.cells[at]), "", object)
    if key := next((key for key in _TAGS.split() if key in mesh.cell_data), None):
        # Gmsh lists each named group as its tag and its dimension, which is 1 for lines. The tag 0 means none.
        physical = mesh.field_data.items() if key == "gmsh:physical" else ()
        names = {0: ""} if key == "gmsh:physical" else {}
        names |= {int(value[0]): name for name, value in physical if value[1] == 1}
        groups[:] = [names.get(tag, str(tag)) for tag in np.ravel(mesh.cell_data[key][at]).astype(int).tolist()]
    for name, members in mesh.cell_sets.items():
        if not name.startswith("gmsh:") and members[at] is not None:
            groups[np.asarray(members[at], np.intp)] = name
    return list(groups)
