"""Turn the way in which a deck holds its nodes into the supports and ties of a truss.

A deck may give each node its own axes, hold it along those, and add linear equations among displacements. A truss has
fixed axes in the one *basic* coordinate system, supports along any normal, and ties (constraints between nodes). The
readers of Abaqus and Nastran decks gather `Joints` and `Equation`s, and call `support_fields`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.names import Names, pick
from normal.common.wording import quote_names
from truss.model import Supports, Ties
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.deck import Deck, Line

_ROUNDING = 1e-12  # a smaller cosine is zero


class Equation(NamedTuple):
    """The sum of coefficients times displacements is zero. On a single node that is a support, or a spring."""

    name: str
    line: Line
    nodes: list[int]  # the row of each term's node
    coefficients: Floats  # (terms, 3) in the basic axes
    stiffness: float = np.nan  # of a spring; NaN for a rigid condition


class Joints(NamedTuple):
    """The fields of a truss that go by node."""

    nodes: Names
    coordinates: Floats  # (nodes, dim)
    fixed: Bools  # (nodes, dim)
    loads: Floats  # (cases, nodes, dim)
    settlements: Floats  # (cases, nodes, dim)


def equal_motion(name: str, line: Line, nodes: list[int], direction: Floats) -> Equation:
    """The equation that makes two nodes move alike along a `direction` (3,)."""
    return Equation(name, line, nodes, np.array([direction, -direction]) + 0.0)  # adding 0.0 turns −0.0 into 0.0


def local_axes(kind: str, origin: Floats, axes: Floats, places: Floats) -> tuple[Floats, Bools]:
    """The directions (places, 3, 3), one a row, of a coordinate system at each of the `places` (places, 3).

    `kind` is "R" (rectangular), "C" (cylindrical: r, θ, z) or "S" (spherical: r, θ from the pole, φ). The system has an
    `origin` (3,) and `axes` (3, 3). Also returns which places lie on the axis of a curved system; these get the
    directions of the angle zero.
    """
    local = (places - origin) @ axes.T
    local[np.abs(local) < _ROUNDING * (norms(places) + norms(origin))[:, None]] = 0
    x, y, z = local.T
    is_curved = kind != "R"
    azimuth = (np.arctan2(y, x) if is_curved else np.zeros(len(places)))[:, None]
    radial = np.cos(azimuth) * axes[0] + np.sin(azimuth) * axes[1]
    tangential = np.cos(azimuth) * axes[1] - np.sin(azimuth) * axes[0]
    rows = [radial, tangential, np.broadcast_to(axes[2], radial.shape)]
    if kind == "S":
        polar = np.arctan2(np.hypot(x, y), z)[:, None]
        outward = np.sin(polar) * radial + np.cos(polar) * axes[2]
        southward = np.cos(polar) * radial - np.sin(polar) * axes[2]
        rows = [outward, southward, tangential]
    frames = np.stack(rows, axis=1)
    frames[np.abs(frames) < _ROUNDING] = 0.0
    return frames, (x == 0) & (y == 0) & is_curved


def support_fields(joints: Joints, frames: Floats, equations: Sequence[Equation], deck: Deck) -> dict[str, object]:
    """The fields of a truss that go by node, and its supports and ties.

    `joints.fixed` and `joints.settlements` count along each node's own axes, which are the rows of `frames`
    (nodes, dim, dim).
    """
    context = deck.context
    dim = joints.fixed.shape[1]
    has_own_axes = (frames != np.eye(dim)).any(axis=(1, 2))
    if has_own_axes.any():
        names = quote_names(pick(joints.nodes, has_own_axes))
        context.note("results-in-basic-axes", f"Results are in the basic axes, also at nodes with their own: {names}.")
    joints, inclined_supports = _to_basic_axes(joints, frames, context)
    equations = [*equations, *inclined_supports]
    supports = [equation for equation in equations if len(set(equation.nodes)) == 1]
    ties = [equation for equation in equations if len(set(equation.nodes)) > 1]
    context.places["supports"] = deck.place([support.line for support in supports])
    context.places["ties"] = deck.place([tie.line for tie in ties for _ in tie.nodes])
    return joints._asdict() | {"supports": _supports(supports, dim), "ties": _ties(ties, dim)}


def _to_basic_axes(joints: Joints, frames: Floats, context: ReadContext) -> tuple[Joints, list[Equation]]:
    """The joints fixed and settling along basic axes, and an equation for each held direction that is inclined."""
    held = joints.fixed
    dim = held.shape[1]
    # Turned axes that together span basic ones, as those of a pin do, need no inclined support. The projector onto
    # the held directions is then diagonal.
    off_diagonal = (frames.mT * held[:, None]) @ frames * (1 - np.eye(dim))
    is_skew = np.abs(off_diagonal).max(axis=(1, 2))[:, None] > _ROUNDING
    inclined = held & (np.count_nonzero(frames, axis=2) > 1) & is_skew
    diagonal = np.einsum("ni,nij->nj", (held & ~inclined).astype(float), frames**2)  # 1 for a held basic axis, else 0
    fixed = diagonal > 0.5
    settlements = np.einsum("cni,nij->cnj", joints.settlements * ~inclined, frames) * fixed
    basic = joints._replace(fixed=fixed, settlements=settlements)

    settling = np.flatnonzero((inclined & joints.settlements.any(axis=0)).any(axis=1))
    # By each node on an inclined support that settles: the row of the pinned node that is added for it.
    anchors = {node: row for row, node in enumerate(settling.tolist(), len(held))}
    line = Line(str(context.path), 1, "")
    equations = []
    for node, axis in np.argwhere(inclined).tolist():
        direction = frames[node, axis]
        if node in anchors:
            equations.append(
                equal_motion(f"{joints.nodes[node]} support {axis + 1}", line, [node, anchors[node]], direction)
            )
        else:
            equations.append(Equation("", line, [node], direction[None]))
    if anchors:
        basic = _add_anchors(
            basic, settling, np.einsum("cni,nij->cnj", joints.settlements[:, settling], frames[settling])
        )
        names = quote_names(basic.nodes[len(held) :])
        text = f"An inclined support that moves became a node of its own, which takes the reaction: {names}."
        context.note("support-node-added", text)
    return basic, equations


def _add_anchors(joints: Joints, moving: Ints, settlements: Floats) -> Joints:
    """Add a pinned node at the place of each `moving` one, with its `settlements` (cases, moving, dim).

    A truss settles along basic axes only, so a node on an inclined support that settles is tied to such an anchor.
    """
    return Joints(
        (*joints.nodes, *(f"{name} support" for name in pick(joints.nodes, moving))),
        np.vstack([joints.coordinates, joints.coordinates[moving]]),
        np.pad(joints.fixed, ((0, len(moving)), (0, 0)), constant_values=True),
        np.pad(joints.loads, ((0, 0), (0, len(moving)), (0, 0))),
        np.hstack([joints.settlements, settlements]),
    )


def _supports(equations: list[Equation], dim: int) -> Supports:
    """The supports that equations on a single node stand for."""
    if not equations:
        return Supports()
    normals = np.array([equation.coefficients.sum(axis=0)[:dim] for equation in equations])
    return Supports(
        np.array([equation.nodes[0] for equation in equations]),
        normals,
        np.array([equation.stiffness for equation in equations]),
    )


def _ties(equations: list[Equation], dim: int) -> Ties:
    """The ties that equations among several nodes stand for. A name that repeats gets a number."""
    if not equations:
        return Ties()
    counts: dict[str, int] = {}
    names = []
    for equation in equations:
        counts[equation.name] = counts.get(equation.name, 0) + 1
        names.append(equation.name if counts[equation.name] == 1 else f"{equation.name} ({counts[equation.name]})")
    return Ties(
        tuple(names),
        np.arange(len(equations)).repeat([len(equation.nodes) for equation in equations]),
        np.array([node for equation in equations for node in equation.nodes]),
        np.concatenate([equation.coefficients[:, :dim] for equation in equations]),
    )
