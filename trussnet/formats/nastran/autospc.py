"""AUTOSPC: Nastran holds the components of a grid point along which it has no stiffness.

Many decks rely on that, such as a plane truss that never holds z. So `reader` does the same. At each point, d dᵀ is
summed over the unit directions d of its rods and constraints. This 3 × 3 tensor is the point's stiffness as if every
rod had a stiffness of one, and its null vectors are the *loose* directions.

Nastran holds a loose direction even if a load acts along it, so that the load goes straight into the ground. Here such
a point is left free, with a warning.
"""

from collections.abc import Sequence

import numpy as np

from normal.common.arrays import AXES, Bools, Floats, norms
from normal.common.names import pick
from normal.common.wording import quote_names
from truss.diagnostics.plausibility import restraint_tensor
from trussnet.formats.common.deck_supports import Equation
from trussnet.formats.nastran.structure import Structure

SINGULAR = 1e-8  # an eigenvalue below this share of the tensor's largest, or of 1, is zero; Nastran's EPZERO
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
        active_terms = is_active[term_equations]
        of_equations = restraint_tensor(term_nodes[active_terms], term_directions[active_terms], count)
        stiffness = frames @ (of_rods + of_equations) @ frames.mT
        loose[is_connected], loaded[is_connected] = _singular_components(
            stiffness[is_connected], held[is_connected], local_loads
        )
        held_at_zero = loose | (held & ~settles)
        moves = (term_axes & ~held_at_zero[term_nodes]).any(axis=1)
        if is_active[term_equations[moves]].all():
            break
        if rounds_left > 1:
            is_active[term_equations[moves]] = True
        else:  # only the last round is left
            is_active[:] = True
    _report(structure, loose, loaded)
    return loose


def _unit_vectors(vectors: Floats) -> Floats:
    """Vectors (n, 3) scaled to length one; a zero vector stays zero."""
    return np.nan_to_num(vectors / norms(vectors)[:, None], posinf=0.0, neginf=0.0)


def _singular_components(stiffness: Floats, held: Bools, loads: Floats) -> tuple[Bools, Bools]:
    """The components (points, 3) nearest to each point's loose directions, and the points that a load pushes along one.

    `stiffness` is (points, 3, 3), and `loads` (points, cases, 3). A loaded point gets no components.
    """
    # A held component gets the row and column of the identity, so that it is in no null vector.
    in_held_row_or_column = held[:, None] | held[:, :, None]
    tensors = np.where(in_held_row_or_column, np.eye(3), np.nan_to_num(stiffness))
    values, vectors = np.linalg.eigh(tensors)
    is_null = values < SINGULAR * values[:, -1:].clip(min=1)
    null_vectors = vectors * is_null[:, None]  # as columns; the other columns are zero
    loaded = np.asarray((norms(loads @ null_vectors) > LOADED * norms(loads)).any(axis=1))
    # A point with k null vectors gets the k components that have the longest projections on its null space.
    longest_first = np.argsort(-norms(null_vectors), axis=1, kind="stable")
    position = np.argsort(longest_first, axis=1)  # of each component in that order
    return (position < is_null.sum(axis=1, keepdims=True)) & ~loaded[:, None], loaded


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
