"""AUTOSPC: Nastran holds the components of a grid point along which it has no stiffness."""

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
ROUNDS = 20


def held_automatically(
    structure: Structure, held: Bools, settles: Bools, loads: Floats, equations: Sequence[Equation]
) -> Bools:
    """(nodes, 3) in each point's own axes. Unlike Nastran, this holds no point against a load, which would vanish."""
    count = len(held)
    frames = structure.frames
    ends = structure.ends
    sights = np.diff(structure.coordinates[ends], axis=1)[:, 0]
    tie = np.arange(len(equations)).repeat([len(one.nodes) for one in equations])
    tied = np.array([node for one in equations for node in one.nodes], np.intp)
    ways = _unit(np.concatenate([np.empty((0, 3)), *(one.coefficients for one in equations)]))
    along = np.abs(np.einsum("tij,tj->ti", frames[tied], ways)) > 1e-12
    of_rods = restraint_tensor(ends.ravel(), _unit(sights).repeat(2, axis=0), count)
    joined = np.bincount(np.r_[ends.ravel(), tied], minlength=count) > 0
    local = (loads.swapaxes(0, 1) @ frames.mT)[joined]

    # A tie stiffens its points, unless all that it ties is held at zero anyway.
    acts = np.zeros(len(equations), bool)
    found = np.zeros(held.shape, bool)
    loaded = np.zeros(count, bool)
    for left in reversed(range(ROUNDS)):
        stiffness = frames @ (of_rods + restraint_tensor(tied[acts[tie]], ways[acts[tie]], count)) @ frames.mT
        found[joined], loaded[joined] = _singular(stiffness[joined], held[joined], local)
        moves = (along & ~(found | (held & ~settles))[tied]).any(axis=1)
        if acts[tie[moves]].all():
            break
        acts[tie[moves] if left > 1 else slice(None)] = True
    _tell(structure, found, loaded)
    return found


def _unit(vectors: Floats) -> Floats:
    return np.nan_to_num(vectors / norms(vectors)[:, None], posinf=0.0, neginf=0.0)


def _singular(stiffness: Floats, held: Bools, loads: Floats) -> tuple[Bools, Bools]:
    """The components nearest to each point's loose directions, and the points that a load pushes along one."""
    values, vectors = np.linalg.eigh(np.where(held[:, None] | held[:, :, None], np.eye(3), np.nan_to_num(stiffness)))
    loose = values < SINGULAR * values[:, -1:].clip(min=1)
    vectors = vectors * loose[:, None]
    loaded = np.asarray((norms(loads @ vectors) > LOADED * norms(loads)).any(axis=1))
    rank = np.argsort(np.argsort(-norms(vectors), axis=1, kind="stable"), axis=1)
    return (rank < loose.sum(axis=1, keepdims=True)) & ~loaded[:, None], loaded


def _tell(structure: Structure, found: Bools, loaded: Bools) -> None:
    context = structure.deck.context
    names = structure.names
    parts = [
        f"{AXES[a]} (T{a + 1}) of GRID {quote_names(pick(names, found[:, a]))}" for a in range(3) if found[:, a].any()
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
