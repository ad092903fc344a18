"""Read *TRANSFORM, which gives nodes of an Abaqus or CalculiX deck rectangular, cylindrical or spherical axes.

Supports, forces and equations at such a node count along its own axes. `reader` turns them into the basic ones.
"""

import numpy as np

from normal.common.arrays import Floats, norms
from trussnet.formats.abaqus.cards import Card, fields
from trussnet.formats.abaqus.mesh import Mesh, Scope
from trussnet.formats.common.deck import CardError, parse_real
from trussnet.formats.common.deck_supports import local_axes

_SAME_AXIS = 1e-12  # components of two unit vectors that differ by less are equal but for rounding


def read_transforms(mesh: Mesh, dim: int) -> Floats:
    """The axes (nodes, 3, 3) of each node, one a row; the basic ones where it has no *TRANSFORM."""
    frames = np.tile(np.eye(3), (len(mesh.coordinates), 1, 1))
    is_set = np.zeros(len(mesh.coordinates), bool)
    for scope, card in mesh.cards("TRANSFORM"):
        with mesh.deck.reading_card(card.line, "*TRANSFORM"):
            nodes = mesh.find("node", card.option("NSET"), scope, card.line)
            turned = _axes_of_card(card, scope, mesh.coordinates[nodes])
            if (np.abs(turned - frames[nodes])[is_set[nodes]] > _SAME_AXIS).any():
                raise CardError("some of its nodes have another *TRANSFORM already; keep one")
            if turned[:, :dim, dim:].any():
                raise CardError("it turns axis 1 or 2 out of the plane of the T2D2 elements; use T3D2")
            frames[nodes] = turned
            is_set[nodes] = True
    return frames


def _axes_of_card(card: Card, scope: Scope, places: Floats) -> Floats:
    """The axes (places, 3, 3) that one card gives at these places.

    Its points a and b lie on the x axis and in the xy plane of a rectangular system, or on the axis of a curved one.
    """
    kind = card.choice("TYPE", "R", "C", "S")
    if len(card.data) != 1 or len(fields(card.data[0])) > 6 or scope.name:
        raise CardError("it needs one line with two points, and a place outside parts and instances")
    a, b = np.reshape([parse_real(text, "a coordinate", 0.0) for text in fields(card.data[0], 6)], (2, 3))
    z = np.cross(a, b) if kind == "R" else b - a
    if not z.any():
        raise CardError("its two points give no axes; move one")
    # For a curved system, any direction across its axis serves as x.
    x = a if kind == "R" else np.cross(z, np.eye(3)[np.abs(z).argmin()])
    axes = np.array([x, np.cross(z, x), z])
    frames, on_axis = local_axes(kind, a, axes / norms(axes)[:, None], places)
    if on_axis.any():
        raise CardError("a node lies on its axis, and has no radial direction; take it out of the set")
    if kind == "S":  # Abaqus counts outwards, around, and then towards the pole
        return np.stack([frames[:, 0], frames[:, 2], -frames[:, 1]], axis=1)
    return frames
