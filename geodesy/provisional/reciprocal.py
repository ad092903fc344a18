"""Orientations carried along reciprocal sights and adjusted together, with the check for blunders.

Steps 1 to 4 of Chevallier (1978), doi:10.5169/seals-229228.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

import normal
from geodesy.model import Network
from geodesy.observations import RADIANS, wrapped
from geodesy.provisional.figure import Edges, Notes, Rays
from geodesy.provisional.graphs import adjust_differences, along_tree, as_complex, as_pairs, first_nodes, totals
from geodesy.provisional.reduction import Survey
from normal.arrays import Bools, Floats, Ints

BLUNDER = 0.2 * RADIANS["gon"]
DISTRUST = 1e3  # multiplies the sigma of a blunder, which then counts only where nothing else does
MOST_ROUNDS = 12
MOST_NAMED = 20


def carry_orientations(network: Network, survey: Survey, fixed: Floats, notes: Notes) -> tuple[Rays, Rays]:
    """The rays with their blunders distrusted, and one ray for each line, in bundles merged as far as lines join them.

    `fixed` (points, 2) holds the coordinates that are good enough to check a bearing.
    """
    observed = survey.rays
    if not len(observed):
        return observed, observed
    control = _between_fixed_points(observed, fixed)
    rays, rows = control + observed, np.r_[np.full(len(control), -1), survey.ray_rows]
    order = np.argsort(rays.keys, kind="stable")
    rays, rows = rays[order], rows[order]
    bearing = rays.value + np.pi * (rays.start > rays.end)
    leads = np.diff(rays.keys, prepend=-1) != 0
    line = np.cumsum(leads) - 1
    other = np.flatnonzero(~leads)
    lead = np.flatnonzero(leads)[line[other]]
    sigma = np.hypot(rays.sigma[lead], rays.sigma[other])
    ties = Edges(rays.bundle[lead], rays.bundle[other], wrapped(bearing[lead] - bearing[other]), sigma)
    groups, orientation, blunders, loops = _screen(int(rays.bundle.max()) + 1, ties)

    def pair(tie: int) -> str:
        first, second = rows[lead[tie]], rows[other[tie]]
        against = "the bearing between these fixed points" if first < 0 else f"the {network.describe(first)}"
        return f"the {network.describe(second)} and {against}"

    gaps = np.abs(_misclosures(ties, orientation)) / RADIANS["gon"]
    worst = np.flatnonzero(blunders)[np.argsort(-gaps[blunders])]
    for tie in worst[:MOST_NAMED].tolist():
        notes.warn(f"blunder: {pair(tie)} disagree by {gaps[tie]:.2f} gon; check both")
    if len(worst) > MOST_NAMED:
        notes.warn(f"{len(worst) - MOST_NAMED} more pairs of reciprocal bearings disagree by over 0.2 gon")
    for loop, gap in loops[:MOST_NAMED]:
        named = "; ".join(map(pair, loop[:6].tolist())) + (f"; and {len(loop) - 6} more" if len(loop) > 6 else "")
        notes.warn(f"blunder: bearings disagree by {gap / RADIANS['gon']:.2f} gon in one of these pairs: {named}")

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
    groups, orientation = _carried(count, ties)
    held = first_nodes(groups)
    if len(ties) > count - held.sum():
        weights = ties.sigma**-2.0
        orientation += adjust_differences(ties.start, ties.end, _misclosures(ties, orientation), weights, held).unknowns
    return groups, orientation


def _can_spare(lines: Rays, doubted: Bools) -> bool:
    """Whether both ends of every doubted line keep two others."""
    count = int(lines.end.max()) + 1
    others = np.bincount(np.r_[lines.start[~doubted], lines.end[~doubted]], minlength=count)
    return bool((others[np.r_[lines.start[doubted], lines.end[doubted]]] >= 2).all())


def _between_fixed_points(rays: Rays, fixed: Floats) -> Rays:
    place = as_complex(fixed)
    lines = rays[np.abs(place[rays.end] - place[rays.start]) > 0].best()
    return replace(lines, value=np.angle(place[lines.end] - place[lines.start]), bundle=np.zeros_like(lines.bundle))


def _misclosures(ties: Edges, orientation: Floats) -> Floats:
    return wrapped(ties.value - orientation[ties.end] + orientation[ties.start])


def _carried(count: int, ties: Edges) -> tuple[Ints, Floats]:
    """Orientations good enough to count the full turns in every misclosure."""
    groups, orientation = along_tree(count, ties.start, ties.end, ties.value)
    gaps = _misclosures(ties, orientation)
    if np.abs(gaps).max(initial=0) < np.pi / 2:
        return groups, orientation
    # The tree may run through a gross blunder. Sines and cosines outvote it, since they know no full turns.
    turn, rows = np.exp(1j * gaps), 2 * np.arange(len(ties))
    start, end, one = 2 * ties.start, 2 * ties.end, np.ones(len(ties))
    entries = np.r_[one, -turn.real, turn.imag, one, -turn.imag, -turn.real]
    at = np.r_[rows, rows, rows, rows + 1, rows + 1, rows + 1], np.r_[end, start, start + 1, end + 1, start, start + 1]
    design = sparse.csr_array((entries, at), shape=(2 * len(ties), 2 * count))
    held, points = first_nodes(groups).repeat(2), np.arange(count).repeat(2)
    step = normal.adjust(design, one.repeat(2), as_pairs(turn - 1).ravel(), points=points, fixed=held).unknowns
    return groups, orientation + np.angle(1 + as_complex(step.reshape(-1, 2)))


def _screen(count: int, ties: Edges) -> tuple[Ints, Floats, Bools, list[tuple[Ints, float]]]:
    """Groups and orientations without the blunders, the blunders, and the loops that hold one at an unknown place."""
    groups, orientation = _carried(count, ties)
    held = first_nodes(groups)
    blunders, loops = np.zeros(len(ties), bool), []
    in_loops = blunders.copy()
    if len(ties) == count - held.sum():
        return groups, orientation, blunders, []
    for _ in range(MOST_ROUNDS):
        weights = (ties.sigma * np.where(blunders | in_loops, DISTRUST, 1)) ** -2.0
        gaps = _misclosures(ties, orientation)
        solution = adjust_differences(ties.start, ties.end, gaps, weights, held)
        orientation = orientation + solution.unknowns
        if np.abs(gaps[~blunders]).max(initial=0) < BLUNDER / 2:
            break
        share = solution.redundancy.clip(min=1e-9)
        errors = np.abs(solution.residuals) / share
        suspect = (errors > BLUNDER) & (share > 1e-4) & ~blunders & ~in_loops
        if not suspect.any():
            break
        # A blunder leaks into its neighbours, so each round takes only those that stand out among theirs.
        test = np.where(suspect, errors * np.sqrt(share * weights), 0)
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
