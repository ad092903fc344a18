"""Trusses from meshes and DXF drawings. These give geometry alone: each straight line becomes a bar."""

from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.interface import Format
from trussnet.formats.common.source import Source
from trussnet.formats.drawings import dxf, mesh


def _read(context: ReadContext) -> Source:
    """Read a DXF drawing with ezdxf, and any other file with meshio."""
    if context.path.suffix.lower() == ".dxf":
        return dxf.read(context)
    return mesh.read(context)


FORMAT = Format(read=_read, is_drawing=True)
