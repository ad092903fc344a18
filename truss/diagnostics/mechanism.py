"""Describe a mechanism to an engineer: which nodes move, and which bars or supports would stop them.

The solver raises a `MechanismError` that holds only the null vectors of the stiffness matrix, called modes. The truss
solvers pass it through `describe_mechanism` before the user sees it.
"""

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.errors import MechanismError
from normal.common.options import option
from normal.common.wording import describe_motions, format_direction
from truss.assembly.system import AssembledSystem
from truss.model import Truss

MAX_REMEDIES = 10  # lines in one message
MODES_TRIED = 8  # in the search for each new bar
FASTEST_NODES = 3  # a new bar is sought from so many of the nodes that move most,
FASTEST_BARS = 4  # and from the ends of so many of the bars that turn most
MIN_STRAIN = 1e-6  # of the largest motion over the longest bar; a new bar that is strained less stops nothing
SHORTEST_BAR = 1e-3  # of the shortest existing bar; keeps the strain between coincident nodes finite


def describe_mechanism(error: MechanismError, model: Truss, system: AssembledSystem) -> MechanismError:
    """Return the error with the moving nodes, the modes as (modes, nodes, dim), and a remedy for each mode."""
    modes = system.as_vectors(error.modes.T)
    nodes, motions = describe_motions(modes, model.nodes, "node")
    count = "one mode" if error.count == 1 else f"{error.count} modes"
    lines = [f"the truss is a mechanism with {count}: nodes can move without straining any bar", *motions]
    lines.append("To remove it:" if error.count == 1 else "To remove them, one line for each mode:")
    lines += [f"  {remedy}" for remedy in _propose_remedies(model, system, modes)]
    if error.count > MAX_REMEDIES:
        lines.append(f"  ... and {error.count - MAX_REMEDIES} more")
    if not system.supported.any() and not system.datum:
        lines.append(f"It has no support at all; under loads in balance it can be solved as free ({option('free')}).")
    return MechanismError("\n".join(lines), nodes, modes, error.count)


def _propose_remedies(model: Truss, system: AssembledSystem, modes: Floats) -> list[str]:
    """Propose a bar or a support for each mode, such that all the bars, or all the supports, remove all the modes."""
    remedies = []
    # The supports and the bars are two separate remedies. Each keeps the modes that its proposals so far leave free.
    left_by_supports = modes
    left_by_bars = modes
    for _ in range(min(len(modes), MAX_REMEDIES)):
        node = int(norms(left_by_supports[0]).argmax())
        direction = left_by_supports[0, node]
        remedy = f"hold node {model.nodes[node]!r} along {format_direction(direction)}"
        left_by_supports = _remaining_modes(left_by_supports, left_by_supports[:, node] @ direction)
        for mode in left_by_bars[:MODES_TRIED]:
            if bar := _find_bracing_bar(model, system, mode):
                start, end = bar
                remedy = f"add a bar from {model.nodes[start]!r} to {model.nodes[end]!r}, or {remedy}"
                span = model.coordinates[end] - model.coordinates[start]
                left_by_bars = _remaining_modes(left_by_bars, (left_by_bars[:, end] - left_by_bars[:, start]) @ span)
                break
        remedies.append(remedy)
    return remedies


def _remaining_modes(modes: Floats, strains: Floats) -> Floats:
    """Return the modes that remain, one fewer, after adding a restraint that they strain by `strains` (modes,)."""
    # One step of Gaussian elimination: the most strained mode is subtracted from the others until they strain nothing.
    pivot = int(np.abs(strains).argmax())
    return np.asarray(np.delete(modes - (strains / strains[pivot])[:, None, None] * modes[pivot], pivot, axis=0))


def _find_bracing_bar(model: Truss, system: AssembledSystem, mode: Floats) -> tuple[int, int] | None:
    """Return the two nodes of the new bar that a mode (nodes, dim) would strain most, or None if none is strained."""
    motion = norms(mode)
    rotation = norms(mode[model.ends[:, 1]] - mode[model.ends[:, 0]]) / model.lengths
    hinges = model.ends[np.argsort(-rotation)[:FASTEST_BARS]].ravel()
    starts = np.unique(np.r_[np.argsort(-motion)[:FASTEST_NODES], hinges])
    best = None
    best_strain = MIN_STRAIN * motion.max() / model.lengths.max()
    for start in starts.tolist():
        spans = model.coordinates - model.coordinates[start]
        squares = np.maximum(norms(spans), SHORTEST_BAR * model.lengths.min()) ** 2
        strain = np.abs(np.einsum("ij,ij->i", mode - mode[start], spans)) / squares * system.used
        if strain.max() > best_strain:
            best = start, int(strain.argmax())
            best_strain = strain.max()
    return best
