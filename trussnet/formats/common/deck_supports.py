"""How a deck holds its nodes, in their own turned axes and by equations, as the supports and ties of a truss."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.names import Names, pick
from normal.common.wording import quote_names
from truss.model import Supports, Ties
from trussnet.formats.common.deck import Deck, Line

_ROUNDING = 1e-12  # a smaller cosine is zero


class Equation(NamedTuple):
    """The sum of coefficients times displacements is zero. On a single node that is a support, or a spring."""

    name: str
    line: Line
    nodes: list[int]
    coefficients: Floats  # (terms, 3) in the basic axes
    stiffness: float = np.nan


class Joints(NamedTuple):
    """The fields of a truss that go by node."""

    nodes: Names
    coordinates: Floats
    fixed: Bools
    loads: Floats
    settlements: Floats


def equal(name: str, line: Line, nodes: list[int], way: Floats) -> Equation:
    """Two nodes move alike along a direction."""
    return Equation(name, line, nodes, np.array([way, -way]) + 0.0)


def local_axes(kind: str, origin: Floats, axes: Floats, places: Floats) -> tuple[Floats, Bools]:
    """(places, 3, 3) the directions of a system R, C (r, θ, z) or S (r, θ from the pole, φ), one a row.

    Also tells which places lie on the axis of a curved system; they get the directions of the angle zero.
    """
    local = (places - origin) @ axes.T
    local[np.abs(local) < _ROUNDING * (norms(places) + norms(origin))[:, None]] = 0
    x, y, z = local.T
    around = np.arctan2(y, x)[:, None] * (kind != "R")
    down = np.arctan2(np.hypot(x, y), z)[:, None]
    out = np.cos(around) * axes[0] + np.sin(around) * axes[1]
    along = np.cos(around) * axes[1] - np.sin(around) * axes[0]
    rows = [out, along, np.broadcast_to(axes[2], out.shape)]
    if kind == "S":
        rows = [np.sin(down) * out + np.cos(down) * axes[2], np.cos(down) * out - np.sin(down) * axes[2], along]
    frames = np.stack(rows, axis=1)
    return np.where(np.abs(frames) < _ROUNDING, 0.0, frames), (x == 0) & (y == 0) & (kind != "R")


def with_holds(joints: Joints, frames: Floats, equations: Sequence[Equation], deck: Deck) -> dict[str, object]:
    """Fields of a truss, with supports and ties. The joints are held and settle along `frames` (nodes, dim, dim)."""
    names = joints.nodes
    held = joints.fixed
    settled = joints.settlements
    dim = held.shape[1]
    context = deck.context
    if (turned := (frames != np.eye(dim)).any(axis=(1, 2))).any():
        context.note(
            "results-in-basic-axes",
            f"Results are in the basic axes, also at nodes with their own: {quote_names(pick(names, turned))}.",
        )
    # Turned axes that together span basic ones, as those of a pin do, need no inclined support.
    spanned = (frames.mT * held[:, None]) @ frames * (1 - np.eye(dim))
    askew = np.abs(spanned).max(axis=(1, 2))[:, None] > _ROUNDING
    inclined = held & (np.count_nonzero(frames, axis=2) > 1) & askew
    fixed = np.einsum("ni,nij->nj", 1.0 * (held & ~inclined), frames**2) > 0.5
    found = joints._replace(fixed=fixed, settlements=np.einsum("cni,nij->cnj", settled * ~inclined, frames) * fixed)
    moving = np.flatnonzero((inclined & settled.any(axis=0)).any(axis=1))
    start = Line(str(context.path), 1, "")
    listed = list(equations)
    anchors = dict(zip(moving.tolist(), range(len(names), len(names) + len(moving)), strict=True))
    for node, axis in np.argwhere(inclined).tolist():
        name = f"{names[node]} support {axis + 1}"
        way = frames[node, axis]
        tied = node in anchors
        listed.append(
            equal(name, start, [node, anchors[node]], way) if tied else Equation("", start, [node], way[None])
        )
    if anchors:
        found = _anchored(found, moving, np.einsum("cni,nij->cnj", settled[:, moving], frames[moving]))
        context.note(
            "support-node-added",
            "An inclined support that moves became a node of its own, which takes the reaction: "
            f"{quote_names(found.nodes[len(names) :])}.",
        )
    supports = [one for one in listed if len(set(one.nodes)) == 1]
    ties = [one for one in listed if len(set(one.nodes)) > 1]
    context.places["supports"] = deck.place([one.line for one in supports])
    context.places["ties"] = deck.place([one.line for one in ties for _ in one.nodes])
    return found._asdict() | {"supports": _supports(supports, dim), "ties": _ties(ties, dim)}


def _anchored(joints: Joints, moving: Ints, settlements: Floats) -> Joints:
    """A truss settles along basic axes only, so each of these nodes gets a pinned twin to be tied to."""
    return Joints(
        (*joints.nodes, *(f"{name} support" for name in pick(joints.nodes, moving))),
        np.vstack([joints.coordinates, joints.coordinates[moving]]),
        np.pad(joints.fixed, ((0, len(moving)), (0, 0)), constant_values=True),
        np.pad(joints.loads, ((0, 0), (0, len(moving)), (0, 0))),
        np.hstack([joints.settlements, settlements]),
    )


def _supports(equations: list[Equation], dim: int) -> Supports:
    if not equations:
        return Supports()
    normals = np.array([one.coefficients.sum(axis=0)[:dim] for one in equations])
    return Supports(
        np.array([one.nodes[0] for one in equations]), normals, np.array([one.stiffness for one in equations])
    )


def _ties(equations: list[Equation], dim: int) -> Ties:
    if not equations:
        return Ties()
    seen: dict[str, int] = {}
    names = []
    for one in equations:
        seen[one.name] = seen.get(one.name, 0) + 1
        names.append(one.name if seen[one.name] == 1 else f"{one.name} ({seen[one.name]})")
    return Ties(
        tuple(names),
        np.arange(len(equations)).repeat([len(one.nodes) for one in equations]),
        np.array([node for one in equations for node in one.nodes]),
        np.concatenate([one.coefficients[:, :dim] for one in equations]),
    )
