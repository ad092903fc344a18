"""Orientations carried along reciprocal sights and adjusted together, with the check for blunders.

Steps 1 to 4 of Chevallier (1978), doi:10.5169/seals-229228.
"""

from dataclasses import replace

import numpy as np

import normal
from geodesy.approximate.graph.differences import adjust_differences, along_tree, design_matrix, first_nodes
from geodesy.approximate.graph.edges import Edges, Rays, totals
from geodesy.approximate.graph.points import as_complex, as_pairs
from geodesy.model.network import Network
from geodesy.model.observations import RADIANS, wrap_angle
from normal.common.arrays import Bools, Floats, Ints

BLUNDER = 0.2 * RADIANS["gon"]
DISTRUST = 1e3  # multiplies the sigma of a blunder, which then counts only where nothing else does
MOST_ROUNDS = 12
MOST_NAMED = 20


def carry_orientations(
    network: Network, observed: Rays, rows: Ints, fixed: Floats, warnings: list[str]
) -> tuple[Rays, Rays]:
    """The rays with their blunders distrusted, and one ray for each line, in bundles merged as far as lines join them.

    `rows` holds the observation behind each ray, and `fixed` (points, 2) the places good enough to check a bearing.
    """
    if not len(observed):
        return observed, observed
    control = _between_fixed_points(observed, fixed)
    rays, rows = control + observed, np.r_[np.full(len(control), -1), rows]
    order = np.argsort(rays.keys, kind="stable")
    rays, rows = rays[order], rows[order]
    bearing = rays.value + np.pi * (rays.start > rays.end)
    leads = np.diff(rays.keys, prepend=-1) != 0
    line = np.cumsum(leads) - 1
    other = np.flatnonzero(~leads)
    lead = np.flatnonzero(leads)[line[other]]
    sigma = np.hypot(rays.sigma[lead], rays.sigma[other])
    ties = Edges(rays.bundle[lead], rays.bundle[other], wrap_angle(bearing[lead] - bearing[other]), sigma)
    groups, orientation, blunders, loops = _screen(int(rays.bundle.max()) + 1, ties)

    def pair(tie: int) -> str:
        first, second = rows[lead[tie]], rows[other[tie]]
        against = "the bearing between these fixed points" if first < 0 else f"the {network.describe(first)}"
        return f"the {network.describe(second)} and {against}"

    gaps = np.abs(_misclosures(ties, orientation)) / RADIANS["gon"]
    worst = np.flatnonzero(blunders)[np.argsort(-gaps[blunders])]
    for tie in worst[:MOST_NAMED].tolist():
        warnings.append(f"blunder: {pair(tie)} disagree by {gaps[tie]:.2f} gon; check both")
    if len(worst) > MOST_NAMED:
        warnings.append(f"{len(worst) - MOST_NAMED} more pairs of reciprocal bearings disagree by over 0.2 gon")
    for loop, gap in loops[:MOST_NAMED]:
        named = "; ".join(map(pair, loop[:6].tolist())) + (f"; and {len(loop) - 6} more" if len(loop) > 6 else "")
        warnings.append(f"blunder: bearings disagree by {gap / RADIANS['gon']:.2f} gon in one of these pairs: {named}")

    doubt = np.ones(line[-1] + 1)
    doubt[line[other[blunders]]] = DISTRUST
    weights = rays.sigma**-2.0
    mean = totals(line, weights * np.exp(1j * (bearing + orientation[rays.bundle])), len(doubt))
    first = rays[leads]
    low, high = np.minimum(first.start, first.end), np.maximum(first.start, first.end)
    lines = Rays(low, high, np.angle(mean), doubt / np.sqrt(np.bincount(line, weights)), groups[first.bundle])
    trusted = replace(rays, sigma=rays.sigma * doubt[line])[rows >= 0]
    return trusted, lines[doubt == 1] if _can_spare(lines, doubt > 1) else lines


def adjust_orientations(count: int, ties: Edges) -> tuple[Ints, Floats]:
    """Each bundle's group and its orientation in that group, from measured differences of orientation."""
    groups, orientation, held = _carried(count, ties)
    if len(ties) > count - held.sum():
        orientation += adjust_differences(ties, _misclosures(ties, orientation), held).unknowns
    return groups, orientation


def _can_spare(lines: Rays, doubted: Bools) -> bool:
    """Whether both ends of every doubted line keep two others."""
    others = lines[~doubted].degrees(int(lines.end.max()) + 1)
    return bool((others[np.r_[lines.start[doubted], lines.end[doubted]]] >= 2).all())


def _between_fixed_points(rays: Rays, fixed: Floats) -> Rays:
    place = as_complex(fixed)
    lines = rays[np.abs(rays.chords(place)) > 0].best()
    return replace(lines, value=np.angle(lines.chords(place)), bundle=np.zeros_like(lines.bundle))


def _misclosures(ties: Edges, orientation: Floats) -> Floats:
    return wrap_angle(ties.value - orientation[ties.end] + orientation[ties.start])


def _carried(count: int, ties: Edges) -> tuple[Ints, Floats, Bools]:
    """Groups, orientations good enough to count the full turns in every misclosure, and each group's first bundle."""
    groups, orientation = along_tree(count, ties.start, ties.end, ties.value)
    gaps, held = _misclosures(ties, orientation), first_nodes(groups)
    if np.abs(gaps).max(initial=0) < np.pi / 2:
        return groups, orientation, held
    # The tree may run through a gross blunder. Sines and cosines outvote it, since they know no full turns.
    turn, twice = np.exp(1j * gaps), ties[np.arange(len(ties)).repeat(2)]
    units = np.tile([1, 1j], len(ties))
    design = design_matrix(twice, as_pairs(-units * turn.conj().repeat(2)), as_pairs(units), count)
    points = np.arange(count).repeat(2)
    step = normal.adjust(design, 1.0, as_pairs(turn - 1).ravel(), points=points, fixed=held.repeat(2)).unknowns
    return groups, orientation + np.angle(1 + as_complex(step.reshape(-1, 2))), held


def _screen(count: int, ties: Edges) -> tuple[Ints, Floats, Bools, list[tuple[Ints, float]]]:
    """Groups and orientations without the blunders, the blunders, and the loops that hold one at an unknown place."""
    groups, orientation, held = _carried(count, ties)
    blunders, loops = np.zeros(len(ties), bool), []
    in_loops = blunders.copy()
    if len(ties) == count - held.sum():
        return groups, orientation, blunders, []
    for _ in range(MOST_ROUNDS):
        sigma = ties.sigma * np.where(blunders | in_loops, DISTRUST, 1)
        gaps = _misclosures(ties, orientation)
        solution = adjust_differences(replace(ties, sigma=sigma), gaps, held)
        orientation = orientation + solution.unknowns
        if np.abs(gaps[~blunders]).max(initial=0) < BLUNDER / 2:
            break
        share = solution.redundancy.clip(min=1e-9)
        errors = np.abs(solution.residuals) / share
        suspect = (errors > BLUNDER) & (share > 1e-4) & ~blunders & ~in_loops
        if not suspect.any():
            break
        # A blunder leaks into its neighbours, so each round takes only those that stand out among theirs.
        test = np.where(suspect, errors * np.sqrt(share * sigma**-2.0), 0)
        peak = np.zeros(count)
        for ends in (ties.start, ties.end):
            np.maximum.at(peak, ends, test)
        worst = np.flatnonzero(test >= np.maximum(peak[ties.start], peak[ties.end]).clip(min=test.max() / 2) * 0.999999)
        worst = worst[np.argsort(test[worst])]
        # Ties in series share one test value, and nothing tells which of them is wrong.
        for loop in np.split(worst, np.flatnonzero(np.diff(test[worst]) > 1e-6 * test[worst[1:]]) + 1):
            if len(loop) == 1:
                blunders[loop] = True
            else:
                in_loops[loop] = True
                loops.append((np.sort(loop), float(errors[loop[0]])))
    return groups, orientation, blunders & (np.abs(_misclosures(ties, orientation)) > BLUNDER), loops
