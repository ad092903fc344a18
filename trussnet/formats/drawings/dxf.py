"""Read the lines and polylines of a DXF drawing with ezdxf, and hand them to `wireframe`. Layers become groups of bars.

A *block* is a drawing within the drawing, which an INSERT places, perhaps many times. Its lines on layer 0 take the
layer of the INSERT.
"""

import logging
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from normal.common.arrays import Floats
from normal.common.errors import InputError
from normal.common.options import for_caller
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.decoding import register_file
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.source import Source
from trussnet.formats.drawings.wireframe import is_chosen, read_lines

# Entities that are left out without a warning.
_ANNOTATIONS = frozenset(
    ("TEXT", "MTEXT", "ATTDEF", "DIMENSION", "LEADER", "MULTILEADER", "MLEADER", "HATCH", "POINT", "VIEWPORT", "IMAGE")
)
_ARRAY_COPY_COST = 100  # placing one copy in an array of blocks takes about as long as copying so many lines
_LINE_COST = 10  # a copied line takes about as much memory as ten members of a set


def read(context: ReadContext) -> Source:
    """Read the drawing that the context names."""
    path = context.path
    register_file(path, context)
    try:
        from ezdxf.filemanagement import readfile  # ezdxf is heavy, and an extra
    except ImportError:
        context.stop(path, "reading DXF needs the package ezdxf; install trussnet with its extra, as 'trussnet[dxf]'")
    logging.getLogger("ezdxf").addHandler(logging.NullHandler())
    drawing = _Drawing(context)
    try:
        with np.errstate(all="ignore"):
            lines, layers = drawing.lines(readfile(path).modelspace(), 0)
    except InputError:
        raise
    except Exception as error:  # ezdxf raises whatever a damaged file happens to cause
        context.stop(path, f"it cannot be read as DXF ({str(error)[:100] or type(error).__name__}); export it again")
    for (kind, layer), count in drawing.others.items():
        if is_chosen(layer, context):
            context.warn(
                "entities-left-out",
                path,
                f"{count:,} {kind} on layer {quote_cell(layer)} are not straight lines and are left out",
            )
    return read_lines(lines.reshape(-1, 3), np.arange(2 * len(lines)).reshape(-1, 2), layers, context)


class _Drawing:
    """Collects the lines of a drawing, with each block read once."""

    def __init__(self, context: ReadContext) -> None:
        self.context = context
        self.others: Counter[tuple[str, str]] = Counter()  # the entities that are left out, by type and layer
        # The lines and layers of each block, by its name and by whether the layer of its INSERT is chosen.
        self._blocks: dict[tuple[str, bool], tuple[Floats, list[str]]] = {}
        self._copies = 0
        self._hosts = ["0"]  # the layers of the references that are being read

    def lines(self, entities: Iterable[Any], depth: int) -> tuple[Floats, list[str]]:
        """The ends (lines, 2, 3) and the layer of each line among these entities, which lie `depth` blocks deep."""
        parts: list[Floats] = [np.empty((0, 2, 3))]
        layers: list[str] = []
        for entity in entities:
            kind = entity.dxftype()
            layer = entity.dxf.get("layer", "0")
            if kind == "INSERT":
                lines, inner = self._expand_insert(entity, depth)
                layers += [layer if name == "0" else name for name in inner]  # layer 0 takes that of the reference
                parts.append(lines)
            elif (corners := self._corners(entity)) is not None:
                parts.append(np.array([(a.xyz, b.xyz) for a, b in pairwise(corners)]).reshape(-1, 2, 3))
                layers += [layer] * len(parts[-1])
            elif kind not in _ANNOTATIONS:
                self.others[kind, layer] += 1
        return np.concatenate(parts), layers

    def _corners(self, entity: Any) -> list[Any] | None:
        """The corners of a line or polyline, in order; None for any other entity.

        A curved one on a chosen layer is an error.
        """
        kind = entity.dxftype()
        if kind == "LINE":
            return [entity.dxf.start, entity.dxf.end]
        if kind == "LWPOLYLINE":
            corners = list(entity.vertices_in_wcs())
            closed = entity.closed
            curved = entity.has_arc
        elif kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
            corners = list(entity.points_in_wcs())
            closed = entity.is_closed
            curved = entity.has_arc or entity.dxf.flags & 6  # fitted with a curve or a spline
        else:
            return None
        if curved and is_chosen(self._layer(entity), self.context):
            chooser = for_caller(python="layers=", command="--layer")
            text = f"the polyline is curved, but bars are straight; explode it, or choose other layers with {chooser}"
            self.context.error(self._place(entity), text)
        return corners + corners[:1] if closed else corners

    def _expand_insert(self, entity: Any, depth: int) -> tuple[Floats, list[str]]:
        """The lines of the block that an INSERT places, moved into place, and their layers within the block."""
        name = entity.dxf.name
        block = entity.block()
        if block is None or block.block.is_xref:
            if not is_chosen(self._layer(entity), self.context):
                return np.empty((0, 2, 3)), []
            self.context.stop(self._place(entity), f"the block {quote_cell(name)} is not in this file; bind it")
        if depth >= limits.NESTING:
            text = f"blocks hold themselves, or pass the limit of {limits.NESTING} deep; explode them"
            self.context.stop(self._place(entity), text)
        key = name, is_chosen(self._layer(entity), self.context)
        if key not in self._blocks:
            self._hosts.append(self._layer(entity))
            self._blocks[key] = self.lines(block, depth + 1)
            self._hosts.pop()
        lines, layers = self._blocks[key]
        if not layers:
            return lines, layers
        self._copies += max(entity.mcount, 1) * (len(lines) + (_ARRAY_COPY_COST if entity.mcount > 1 else 0))
        if self._copies * _LINE_COST > limits.EXPANSION:
            most = limits.EXPANSION // _LINE_COST
            self.context.stop(
                self._place(entity),
                f"the drawing is too large: blocks expand past the limit of {most:,} lines; split it",
            )
        matrices = [
            np.array(list(copy.matrix44().rows()))
            for copy in (entity.multi_insert() if entity.mcount > 1 else [entity])
        ]
        return np.concatenate([lines @ matrix[:3, :3] + matrix[3, :3] for matrix in matrices]), layers * len(matrices)

    def _layer(self, entity: Any) -> str:
        """An entity's layer; for layer 0 within a block, that of the INSERT."""
        layer = str(entity.dxf.get("layer", "0"))
        return self._hosts[-1] if layer == "0" else layer

    def _place(self, entity: Any) -> str:
        """The place of an entity for a message: its type, its handle and its layer."""
        return f"{self.context.path}, {entity.dxftype()} #{entity.dxf.handle} on layer {quote_cell(entity.dxf.layer)}"
