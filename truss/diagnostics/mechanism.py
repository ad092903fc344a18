"""A mechanism in an engineer's words: who moves, and what would stop it."""

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.errors import MechanismError
from normal.common.wording import describe_motions, format_direction
from truss.assembly.system import AssembledSystem
from truss.model import Truss

MOST_REMEDIES = 10


def explained(
    error: MechanismError, model: Truss, frame: AssembledSystem, opening: str = "the truss"
) -> MechanismError:
    modes = frame.as_vectors(error.modes.T)
    nodes, lines = describe_motions(modes, model.nodes, "node")
    ways = "one mode" if error.count == 1 else f"{error.count} modes"
    lines.insert(0, f"{opening} is a mechanism with {ways}: nodes can move without straining any bar")
    lines.append("To remove it:" if error.count == 1 else "To remove them, one line for each mode:")
    lines += [f"  {remedy}" for remedy in _remedies(model, frame, modes)]
    if error.count > MOST_REMEDIES:
        lines.append(f"  ... and {error.count - MOST_REMEDIES} more")
    if not frame.supported.any() and not frame.datum:
        lines.append("It has no support at all; under loads in balance it can be solved as free (--free).")
    return MechanismError("\n".join(lines), nodes, modes, error.count)


def _remedies(model: Truss, frame: AssembledSystem, modes: Floats) -> list[str]:
    """A bar or a support for each mode, such that all the bars, or all the supports, remove all the modes."""
    remedies = []
    for_supports, for_bars = modes, modes
    for _ in range(min(len(modes), MOST_REMEDIES)):
        node = int(norms(for_supports[0]).argmax())
        way = for_supports[0, node]
        remedy = f"hold node {model.nodes[node]!r} along {format_direction(way)}"
        for_supports = _blocked(for_supports, for_supports[:, node] @ way)
        for mode in for_bars[:8]:
            if bar := _best_bar(model, frame, mode):
                a, b = bar
                remedy = f"add a bar from {model.nodes[a]!r} to {model.nodes[b]!r}, or {remedy}"
                stretch = (for_bars[:, b] - for_bars[:, a]) @ (model.coordinates[b] - model.coordinates[a])
                for_bars = _blocked(for_bars, stretch)
                break
        remedies.append(remedy)
    return remedies


def _blocked(modes: Floats, resisted: Floats) -> Floats:
    """The modes that remain once a new row, which they strain by `resisted`, is added."""
    pivot = int(np.abs(resisted).argmax())
    return np.asarray(np.delete(modes - (resisted / resisted[pivot])[:, None, None] * modes[pivot], pivot, axis=0))


def _best_bar(model: Truss, frame: AssembledSystem, mode: Floats) -> tuple[int, int] | None:
    """The short bar that the mode would strain most, sought from the nodes that move most and from its hinges."""
    motion = norms(mode)
    turning = norms(mode[model.ends[:, 1]] - mode[model.ends[:, 0]]) / model.lengths
    starts = np.unique(np.r_[np.argsort(-motion)[:3], model.ends[np.argsort(-turning)[:4]].ravel()])
    best, most = None, 1e-6 * motion.max() / model.lengths.max()
    for start in starts.tolist():
        sights = model.coordinates - model.coordinates[start]
        squares = np.maximum(norms(sights), 1e-3 * model.lengths.min()) ** 2
        strain = np.abs(np.einsum("ij,ij->i", mode - mode[start], sights)) / squares * frame.used
        if strain.max() > most:
            best, most = (start, int(strain.argmax())), strain.max()
    return best
