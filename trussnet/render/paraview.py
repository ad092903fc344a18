"""Writing meshes as the files that ParaView opens: a .vtu for a mesh, and a .pvd that lists those of a series.

Both are VTK's XML formats, with arrays in base64. `render.folder` asks for each file as an iterator of bytes.
Streaming them so takes a third of the time that meshio needs.
"""

import sys
from binascii import b2a_base64
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from normal.common.arrays import Array
from trussnet.files.columns import printable
from trussnet.render.mesh import Arrays, Mesh, Series

CELL_TYPES = {"vertex": 1, "line": 3, "triangle": 5, "tetra": 10}  # VTK's numbers
_XML_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})
_PIECE = 3 * 2**18  # bytes that are encoded at a time; base64 pads any piece that is not a multiple of three


def paraview_files(name: str, mesh: Mesh | Series) -> dict[str, Iterator[bytes]]:
    """The content of each file, by its name. A series "cases.pvd" also gets "case_0.vtu", "case_1.vtu" and so on."""
    if isinstance(mesh, Mesh):
        return {name: _grid_chunks(lambda: mesh)}
    stem = name.removesuffix("s.pvd")
    digits = len(str(len(mesh.names) - 1))
    files = {}
    entries = ""
    for step, case in enumerate(mesh.names):
        file = f"{stem}_{step:0{digits}}.vtu"  # numbered, since a case's own name may not suit a file
        files[file] = _grid_chunks(partial(mesh.mesh, step))
        entries += f'    <DataSet timestep="{step}" file="{file}" case="{printable(case).translate(_XML_ESCAPES)}" />\n'
    collection = f'<VTKFile type="Collection" version="0.1">\n  <Collection>\n{entries}  </Collection>\n</VTKFile>'
    files[name] = iter([f"<?xml version='1.0' encoding='utf-8'?>\n{collection}".encode()])
    return files


def _grid_chunks(make_mesh: Callable[[], Mesh]) -> Iterator[bytes]:
    """Yield one .vtu file. The mesh is made only now, so that a long series is never in memory at once."""
    mesh = make_mesh()
    counts = [len(corners) for _, corners in mesh.cells]
    sections: dict[str, Arrays] = {
        "Points": {"Points": mesh.points},
        "Cells": {
            "connectivity": np.concatenate([corners.ravel() for _, corners in mesh.cells]),
            "offsets": np.repeat([corners.shape[1] for _, corners in mesh.cells], counts).cumsum(dtype=np.int32),
            "types": np.array([CELL_TYPES[kind] for kind, _ in mesh.cells], np.uint8).repeat(counts),
        },
        "PointData": mesh.point_data,
        "CellData": {name: np.concatenate(blocks) for name, blocks in mesh.cell_data.items()},
    }
    yield (
        '<?xml version="1.0"?>\n'
        f'<VTKFile type="UnstructuredGrid" version="0.1" byte_order="{sys.byteorder.title()}Endian">\n'
        f'<UnstructuredGrid>\n<Piece NumberOfPoints="{len(mesh.points)}" NumberOfCells="{sum(counts)}">\n'
    ).encode()
    for section, arrays in sections.items():
        yield f"<{section}>\n".encode()
        for name, values in arrays.items():
            yield from _array_chunks(name, values)
        yield f"</{section}>\n".encode()
    yield b"</Piece>\n"
    if mesh.facts:
        facts = "".join(
            f'<DataArray type="Float64" Name="{name}" NumberOfTuples="1" format="ascii">{float(value)!r}</DataArray>\n'
            for name, value in mesh.facts.items()
        )
        yield f"<FieldData>{facts}</FieldData>".encode()
    yield b"</UnstructuredGrid>\n</VTKFile>\n"


def _array_chunks(name: str, values: Array) -> Iterator[bytes]:
    """Yield one DataArray element. Its text is the base64 of a 32-bit count of bytes, followed by those bytes."""
    vtk_type = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind] + str(8 * values.itemsize)
    components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    yield f'<DataArray type="{vtk_type}" Name="{name}"{components} format="binary">\n'.encode()
    data = np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
    # The count's four bytes and the first two of the data make six, which base64 does not pad.
    yield b2a_base64(np.uint32(len(data)).tobytes() + data[:2], newline=False)
    for start in range(2, len(data), _PIECE):
        yield b2a_base64(data[start : start + _PIECE], newline=False)
    yield b"\n</DataArray>\n"
