"""Orient sets of directions against each other along reciprocal sights, and screen the bearings for blunders.

These are steps 1 to 4 of Chevallier (1978), doi:10.5169/seals-229228. A *bundle* is a set of rays with one unknown
orientation; bundle 0 holds true bearings. Two rays along one line give the difference of their bundles' orientations,
called a *tie*. The ties are adjusted like a levelling network, and bundles that they connect are merged.

*Places* are coordinates in the search's own frame, with NaN for those not found yet.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import normal
from geodesy import messages
from geodesy.approximate.graph.differences import adjust_differences, design_matrix, first_nodes, sum_along_tree
from geodesy.approximate.graph.edges import Edges, Rays, complex_sums
from geodesy.approximate.graph.working_frame import as_complex, as_pairs
from geodesy.model.network import Network
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Bools, Floats, Ints
from normal.common.diagnostics import Diagnostic
from normal.common.units import RADIANS

GON = RADIANS["gon"]
BLUNDER = 0.2 * GON  # far above any measuring error, and enough to misplace the points that follow
DISTRUST = 1e3  # multiplies the sigma of a blunder, which then counts only where nothing else does
MIN_REDUNDANCY = 1e-4  # of a tie that can be tested
SAME_STATISTIC = 1e-6  # relative; ties in series have the same statistic, but for rounding
MAX_ROUNDS = 12
MAX_NAMED, MAX_NAMED_IN_LOOP = 20, 6


class _Screening(NamedTuple):
    """The adjusted ties."""

    groups: Ints  # (bundles,) the merged bundle that each belongs to
    orientations: Floats  # (bundles,) within its group
    blunders: Bools  # (ties,)
    loops: list[tuple[Ints, float]]  # ties in series of which one is a blunder, and its size


def merge_bundles(network: Network, observed: Rays, rows: Ints, control: Floats) -> tuple[Rays, Rays, list[Diagnostic]]:
    """Give the rays with their blunders distrusted, one mean ray for each line, and the blunders in words.

    `rows` holds the observation behind each ray, and `control` (points, 2) the places good enough to check a bearing.
    """
    if not len(observed):
        return observed, observed, []
    from_control = _bearings_between(observed, control)
    rays = from_control + observed
    rows = np.r_[np.full(len(from_control), -1), rows]  # −1 marks a bearing that comes from coordinates
    order = np.argsort(rays.pair_keys, kind="stable")
    rays, rows = rays[order], rows[order]
    bearings = rays.value + np.pi * (rays.start > rays.end)  # from the lower point of each line to the higher

    # Each further ray of a line is tied to that line's first.
    opens_line = np.diff(rays.pair_keys, prepend=-1) != 0
    line_of = np.cumsum(opens_line) - 1
    further = np.flatnonzero(~opens_line)
    first = np.flatnonzero(opens_line)[line_of[further]]
    differences = wrap_angle(bearings[first] - bearings[further])
    ties = Edges(
        rays.bundle[first], rays.bundle[further], differences, np.hypot(rays.sigma[first], rays.sigma[further])
    )
    screening = _screen(int(rays.bundle.max()) + 1, ties)

    def describe_tie(tie: int) -> str:
        """The two observations behind a tie."""
        row, other = rows[further[tie]], rows[first[tie]]
        against = "the bearing between these fixed points" if other < 0 else f"the {network.describe(other)}"
        return f"the {network.describe(row)} and {against}"

    distrust = np.ones(line_of[-1] + 1)
    distrust[line_of[further[screening.blunders]]] = DISTRUST
    weights = rays.sigma**-2.0
    means = complex_sums(
        line_of, weights * np.exp(1j * (bearings + screening.orientations[rays.bundle])), len(distrust)
    )
    openers = rays[opens_line]
    lines = Rays(
        start=np.minimum(openers.start, openers.end),
        end=np.maximum(openers.start, openers.end),
        value=np.angle(means),
        sigma=distrust / np.sqrt(np.bincount(line_of, weights)),
        bundle=screening.groups[openers.bundle],
    )
    if _can_spare(lines, distrust > 1):
        lines = lines[distrust == 1]
    screened = replace(rays, sigma=rays.sigma * distrust[line_of])[rows >= 0]
    return screened, lines, list(_report(ties, screening, describe_tie))


def adjust_orientations(bundle_count: int, ties: Edges) -> tuple[Ints, Floats]:
    """Each bundle's merged group, and its orientation within that group, from ties without blunders."""
    groups, orientations, held = _rough_orientations(bundle_count, ties)
    if len(ties) > bundle_count - held.sum():
        orientations += adjust_differences(ties, _misclosures(ties, orientations), held).unknowns
    return groups, orientations


def _report(ties: Edges, screening: _Screening, describe_tie: Callable[[int], str]) -> Iterator[Diagnostic]:
    """Name the worst blunders, and the loops that hold one."""
    gaps = np.abs(_misclosures(ties, screening.orientations))
    worst_first = np.flatnonzero(screening.blunders)[np.argsort(-gaps[screening.blunders])]
    for tie in worst_first[:MAX_NAMED].tolist():
        yield messages.BEARINGS_DISAGREE(pair=describe_tie(tie), gon=gaps[tie] / GON)
    if len(worst_first) > MAX_NAMED:
        yield messages.MORE_BEARINGS_DISAGREE(count=len(worst_first) - MAX_NAMED, gon=BLUNDER / GON)
    for loop, gap in screening.loops[:MAX_NAMED]:
        pairs = [describe_tie(tie) for tie in loop[:MAX_NAMED_IN_LOOP].tolist()]
        if len(loop) > MAX_NAMED_IN_LOOP:
            pairs.append(f"and {len(loop) - MAX_NAMED_IN_LOOP} more")
        yield messages.BEARING_LOOP(gon=gap / GON, pairs="; ".join(pairs))


def _can_spare(lines: Rays, doubted: Bools) -> bool:
    """Whether both ends of every doubted line keep two others."""
    degrees = lines[~doubted].degrees(int(lines.end.max()) + 1)
    return bool((degrees[np.r_[lines.start[doubted], lines.end[doubted]]] >= 2).all())


def _bearings_between(rays: Rays, control: Floats) -> Rays:
    """The true bearing of each observed line between two control points."""
    places = as_complex(control)
    lines = rays[np.abs(rays.chords(places)) > 0].most_precise()
    return replace(lines, value=np.angle(lines.chords(places)), bundle=np.zeros_like(lines.bundle))


def _misclosures(ties: Edges, orientations: Floats) -> Floats:
    return wrap_angle(ties.value - orientations[ties.end] + orientations[ties.start])


def _rough_orientations(bundle_count: int, ties: Edges) -> tuple[Ints, Floats, Bools]:
    """The groups, orientations good enough to count each misclosure's full turns, and each group's first bundle."""
    groups, orientations = sum_along_tree(bundle_count, ties.start, ties.end, ties.value)
    misclosures = _misclosures(ties, orientations)
    held = first_nodes(groups)
    if np.abs(misclosures).max(initial=0) < np.pi / 2:
        return groups, orientations, held
    # The tree may run through a gross blunder. Adjusting each orientation as a complex factor 1 + z outvotes it, since
    # that knows no full turns. A tie says z_end − turn·z_start = turn − 1, in one real and one imaginary row.
    turns = np.exp(1j * misclosures)
    parts = np.tile([1, 1j], len(ties))
    doubled = ties[np.arange(len(ties)).repeat(2)]
    design = design_matrix(doubled, as_pairs(-parts * turns.conj().repeat(2)), as_pairs(parts), bundle_count)
    owners = np.arange(bundle_count).repeat(2)
    corrections = normal.adjust(design, 1.0, as_pairs(turns - 1).ravel(), points=owners, fixed=held.repeat(2)).unknowns
    return groups, orientations + np.angle(1 + as_complex(corrections.reshape(-1, 2))), held


def _screen(bundle_count: int, ties: Edges) -> _Screening:
    """Adjust the ties again and again, each time distrusting those that stand out as blunders."""
    groups, orientations, held = _rough_orientations(bundle_count, ties)
    blunders, in_loops = np.zeros((2, len(ties)), bool)
    loops: list[tuple[Ints, float]] = []
    if len(ties) == bundle_count - held.sum():  # a tree, in which nothing can be checked
        return _Screening(groups, orientations, blunders, loops)
    for _ in range(MAX_ROUNDS):
        distrusted = blunders | in_loops
        sigmas = ties.sigma * np.where(distrusted, DISTRUST, 1)
        misclosures = _misclosures(ties, orientations)
        solution = adjust_differences(replace(ties, sigma=sigmas), misclosures, held)
        orientations = orientations + solution.unknowns
        if np.abs(misclosures[~blunders]).max(initial=0) < BLUNDER / 2:  # too small to hold another blunder
            break
        redundancy = solution.redundancy.clip(min=1e-9)
        errors = np.abs(solution.residuals) / redundancy
        suspect = (errors > BLUNDER) & (redundancy > MIN_REDUNDANCY) & ~distrusted
        if not suspect.any():
            break
        statistics = np.where(suspect, errors * np.sqrt(redundancy * sigmas**-2.0), 0)
        for series in _local_peaks(ties, statistics, bundle_count):
            if len(series) == 1:
                blunders[series] = True
            else:
                in_loops[series] = True
                loops.append((np.sort(series), float(errors[series[0]])))
    return _Screening(groups, orientations, blunders & (np.abs(_misclosures(ties, orientations)) > BLUNDER), loops)


def _local_peaks(ties: Edges, statistics: Floats, bundle_count: int) -> list[Ints]:
    """The ties whose statistic is the greatest among their neighbours', into which a blunder leaks.

    Ties in series share one statistic, and nothing tells which of them is wrong. They come as one array.
    """
    peaks = np.zeros(bundle_count)
    for ends in (ties.start, ties.end):
        np.maximum.at(peaks, ends, statistics)
    # A peak below half of the greatest may be a remote leak too, and waits for the next round.
    thresholds = np.maximum(peaks[ties.start], peaks[ties.end]).clip(min=statistics.max() / 2)
    worst = np.flatnonzero(statistics >= thresholds * (1 - SAME_STATISTIC))
    worst = worst[np.argsort(statistics[worst])]
    return np.split(worst, np.flatnonzero(np.diff(statistics[worst]) > SAME_STATISTIC * statistics[worst[1:]]) + 1)
