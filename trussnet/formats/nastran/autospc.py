"""AUTOSPC: Nastran holds the components of a grid point along which it has no stiffness.

Many decks rely on that, such as a plane truss that never holds z. So `reader` does the same. At each point, the
directions of its rods and constraints are summed to a 3 × 3 tensor, whose null vectors are the loose directions. Unlike
Nastran, this holds no point against a load, which would then vanish unseen.
"""

from collections.abc import Sequence

import numpy as np

from normal.common.arrays import AXES, Bools, Floats, norms
from normal.common.names import pick
from normal.common.wording import quote_names
from truss.diagnostics.plausibility import restraint_tensor
from trussnet.formats.common.deck_supports import Equation
from trussnet.formats.nastran.structure import Structure

SINGULAR = 1e-8  # of the greatest stiffness at the point; Nastran's EPZERO
LOADED = 1e-6  # a smaller share of a load is rounding
_ROUNDING = 1e-12  # a smaller cosine is zero
ROUNDS = 20  # of finding the constraints that act; after these, all count as acting


def find_loose_axes(
    structure: Structure, held: Bools, settles: Bools, loads: Floats, equations: Sequence[Equation]
) -> Bools:
    """The components (nodes, 3) that AUTOSPC holds, in each point's own axes.

    `held` and `settles` (nodes, 3) are in those axes too, and `loads` (cases, nodes, 3) in the basic ones.
    """
    count = len(held)
    frames = structure.frames
    ends = structure.ends
    rod_vectors = np.diff(structure.coordinates[ends], axis=1)[:, 0]
    # For each term of each equation: its equation, its node, its direction, and the node's axes that it involves.
    term_equations = np.arange(len(equations)).repeat([len(equation.nodes) for equation in equations])
    term_nodes = np.array([node for equation in equations for node in equation.nodes], np.intp)
    term_directions = _unit_vectors(
        np.concatenate([np.empty((0, 3)), *(equation.coefficients for equation in equations)])
    )
    term_axes = np.abs(np.einsum("tij,tj->ti", frames[term_nodes], term_directions)) > _ROUNDING
    of_rods = restraint_tensor(ends.ravel(), _unit_vectors(rod_vectors).repeat(2, axis=0), count)
    is_connected = np.bincount(np.r_[ends.ravel(), term_nodes], minlength=count) > 0
    local_loads = (loads.swapaxes(0, 1) @ frames.mT)[is_connected]

    # An equation stiffens its points, unless all that it ties is held at zero anyway. That depends in turn on what
    # AUTOSPC holds, so equations are made active until nothing changes.
    is_active = np.zeros(len(equations), bool)
    loose = np.zeros(held.shape, bool)
    loaded = np.zeros(count, bool)
    for rounds_left in reversed(range(ROUNDS)):
        stiffness = (
            frames
            @ (
                of_rods
                + restraint_tensor(
                    term_nodes[is_active[term_equations]], term_directions[is_active[term_equations]], count
                )
            )
            @ frames.mT
        )
        loose[is_connected], loaded[is_connected] = _singular_components(
            stiffness[is_connected], held[is_connected], local_loads
        )
        moves = (term_axes & ~(loose | (held & ~settles))[term_nodes]).any(axis=1)
        if is_active[term_equations[moves]].all():
            break
        is_active[term_equations[moves] if rounds_left > 1 else slice(None)] = True
    _report(structure, loose, loaded)
    return loose


def _unit_vectors(vectors: Floats) -> Floats:
    """Vectors (n, 3) scaled to length one; a zero vector stays zero."""
    return np.nan_to_num(vectors / norms(vectors)[:, None], posinf=0.0, neginf=0.0)


def _singular_components(stiffness: Floats, held: Bools, loads: Floats) -> tuple[Bools, Bools]:
    """The components (points, 3) nearest to each point's loose directions, and the points that a load pushes along one.

    `stiffness` is (points, 3, 3), and `loads` (points, cases, 3). A loaded point gets no components.
    """
    values, vectors = np.linalg.eigh(np.where(held[:, None] | held[:, :, None], np.eye(3), np.nan_to_num(stiffness)))
    loose = values < SINGULAR * values[:, -1:].clip(min=1)
    vectors = vectors * loose[:, None]
    loaded = np.asarray((norms(loads @ vectors) > LOADED * norms(loads)).any(axis=1))
    rank = np.argsort(np.argsort(-norms(vectors), axis=1, kind="stable"), axis=1)
    return (rank < loose.sum(axis=1, keepdims=True)) & ~loaded[:, None], loaded


def _report(structure: Structure, loose: Bools, loaded: Bools) -> None:
    """Report the components that are held, and the points that are not because of their load."""
    context = structure.deck.context
    names = structure.names
    parts = [
        f"{AXES[axis]} (T{axis + 1}) of GRID {quote_names(pick(names, loose[:, axis]))}"
        for axis in range(3)
        if loose[:, axis].any()
    ]
    if parts:
        text = f"AUTOSPC holds what no rod stiffens and no load acts along: {'; '.join(parts)}"
        context.warn("autospc-holds", context.path, text)
        context.note("autospc-holds", f"{text}.")
    if loaded.any():
        context.warn(
            "autospc-loaded",
            context.places["nodes"](int(loaded.argmax())),
            f"a load acts on GRID {quote_names(pick(names, loaded))} where no rod stiffens it. Nastran's AUTOSPC would "
            "pass that load to the ground unseen, so the point is not held here; add a rod, or hold it by an SPC",
        )
