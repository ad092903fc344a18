"""The strategy for single points where loci cross: resection, and a bearing or an angle with a distance.

A distance from a placed point, a bearing from one, and the angle between two all put a new point p on a circle or a
straight line, `a·|p|² + b·p + c = 0`. Each two loci give two candidates, and all the point's loci judge them. Places
are complex numbers, and b·p is the scalar product.

*Places* are coordinates in the search's own frame, with NaN for those not found yet. A *bundle* is a set of directions
that share one unknown orientation; bundle 0 holds true bearings. A *ray* is one direction as it was observed. The
`task` holds the observations, and the points placed so far.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodesy.approximate.geometry.lines import GRAZING
from geodesy.approximate.geometry.mirrors import is_plausible
from geodesy.approximate.graph.working_frame import Complexes, as_complex, as_pairs, is_placed
from geodesy.approximate.strategy import Task
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Bools, Floats, Ints

ANGLE, BEARING, DISTANCE = range(3)
MAX_LOCI = 8  # of one point, spread over all that it has
ON_TARGET = 1e-4  # of the longest sight; a candidate so near to a target is that target, where circles cross too
ELSEWHERE = 0.1  # of the shortest sight; a candidate so far from the best is another position
REDUNDANT = 4  # loci, from which on one of them may be a blunder without hiding the point
BLUNDER_SQUARES = 100  # in sigmas; a best candidate that fits worse has a blunder among its loci
MAX_COORDINATE = 1e9  # metres; a crossing beyond is the second one of two straight lines


class _Loci(NamedTuple):
    """The loci of the new points.

    The arrays are (points, loci), with repeats as padding, about each point's `origin`.
    """

    points: Ints  # (points,)
    counts: Ints  # (points, 1) how many loci each has in all
    origin: Complexes  # (points, 1)
    used: Bools  # False for the padding
    kind: Ints
    first: Complexes  # the placed point, or an angle's first target
    second: Complexes  # an angle's second target, and else the same as `first`
    value: Floats  # the angle, the bearing from the new point, or the distance
    sigma: Floats


def resect(task: Task) -> Floats:
    """Add to the places (points, 2) each point with one best crossing of loci, of which one at least is angular."""
    places = task.places
    loci = _gather_loci(task)
    if not loci:
        return places
    candidates = _crossings(*_coefficients(loci), loci.used)  # (points, candidates)
    squares, shortest_sights = _judge(loci, candidates)

    each = np.arange(len(loci.points))
    best = squares.argmin(axis=1)
    chosen, least = candidates[each, best], squares[each, best]
    is_elsewhere = np.abs(candidates - chosen[:, None]) > ELSEWHERE * shortest_sights[each, best, None]
    other_squares = np.where(is_elsewhere, squares, np.inf)
    other = other_squares.argmin(axis=1)
    # With loci to spare, a second position that fits as badly as the best is the work of a blunder, not a mirror image.
    has_blunder = (least >= BLUNDER_SQUARES) & (loci.counts[:, 0] >= REDUNDANT)
    ambiguous = np.isfinite(least) & is_plausible(other_squares[each, other], least) & ~has_blunder
    positions = as_pairs(np.c_[chosen, candidates[each, other]] + loci.origin)
    task.mirrors.update(zip(loci.points[ambiguous].tolist(), positions[ambiguous], strict=True))
    sure = np.isfinite(least) & ~ambiguous
    advanced = places.copy()
    advanced[loci.points[sure]] = positions[sure, 0]
    return np.where(np.isnan(places), advanced, places)


def _gather_loci(task: Task) -> _Loci | None:
    """Those of the new points that have two loci or more; None if there are none."""
    placed = is_placed(task.places)
    places = as_complex(task.places)
    rays, new_ends, placed_ends = task.lines.frontier(placed)
    if not len(rays):
        return None
    # Every ray is turned to start at its new point.
    rays = replace(rays, start=new_ends, end=placed_ends, value=wrap_angle(rays.value + np.pi * placed[rays.start]))
    rays = rays[np.lexsort((rays.value, rays.bundle, rays.start))]
    bearings = rays[rays.bundle == 0]
    # Neighbouring rays of a bundle that is not oriented make an angle.
    pairs = np.flatnonzero((np.diff(rays.start) == 0) & (np.diff(rays.bundle) == 0) & (rays.bundle[1:] > 0))
    left, right = rays[pairs], rays[pairs + 1]
    lengths, length_ends, centres = task.figure.lengths.frontier(placed)

    owners = np.r_[left.start, bearings.start, length_ends]
    kinds = np.repeat([ANGLE, BEARING, DISTANCE], [len(left), len(bearings), len(lengths)])
    locus_counts = np.bincount(owners, minlength=len(places))
    points = np.unique(owners[(kinds != DISTANCE) & (locus_counts[owners] >= 2)])
    if not len(points):
        return None
    counts = locus_counts[points, None]
    slots = np.arange(min(MAX_LOCI, int(counts.max())))
    order = np.argsort(owners, kind="stable")
    # A point with too many loci gets an even sample of them, and one with too few repeats some as padding.
    picks = np.where(counts > len(slots), slots * counts // len(slots), slots % counts)
    rows = order[np.searchsorted(owners[order], points)[:, None] + picks]
    first = places[np.r_[left.end, bearings.end, centres]][rows]
    origin = first[:, :1]
    return _Loci(
        points=points,
        counts=counts,
        origin=origin,
        used=slots < counts,
        kind=kinds[rows],
        first=first - origin,
        second=places[np.r_[right.end, bearings.end, centres]][rows] - origin,
        value=np.r_[right.value - left.value, bearings.value, lengths.value][rows],
        sigma=np.r_[np.hypot(left.sigma, right.sigma), bearings.sigma, lengths.sigma][rows],
    )


def _coefficients(loci: _Loci) -> tuple[Floats, Complexes, Floats]:
    """a, b and c of each locus.

    An angle α says Im(e^(−iα)·(second − p)·conj(first − p)) = 0, a bearing says Im(e^(−iα)·(first − p)) = 0, and a
    distance d says |p − first|² = d².
    """
    first, second = loci.first, loci.second
    turn = np.exp(-1j * loci.value)
    cases = [loci.kind == ANGLE, loci.kind == BEARING]
    a = np.select(cases, [turn.imag, 0.0], 1.0)
    b = np.select(cases, [1j * (turn * second - turn.conj() * first), 1j * turn.conj()], -2 * first)
    c = np.select(
        cases, [(turn * second * first.conj()).imag, -(turn * first).imag], np.abs(first) ** 2 - loci.value**2
    )
    return a, b, c


def _judge(loci: _Loci, candidates: Complexes) -> tuple[Floats, Floats]:
    """(points, candidates) the sum of squares in sigmas, infinite for an impossible one; and its shortest sight."""
    kind, value, used = loci.kind[:, None], loci.value[:, None], loci.used[:, None]
    to_first = loci.first[:, None] - candidates[..., None]
    to_second = loci.second[:, None] - candidates[..., None]
    angles = np.where(kind == ANGLE, np.angle(to_second * to_first.conj()), np.angle(to_first))
    misclosures = np.where(kind == DISTANCE, np.abs(to_first) - value, wrap_angle(angles - value))
    squares = (used * (misclosures / loci.sigma[:, None]) ** 2).sum(axis=2)
    shortest_sights = np.minimum(np.abs(to_first), np.abs(to_second)).min(axis=2)
    # A locus holds on one side of its targets only; on the other, its angle is half a turn out.
    wrong_sides = (used & (kind != DISTANCE) & (np.abs(misclosures) > np.pi / 2)).sum(axis=2)
    allowed = np.where(loci.counts >= REDUNDANT, 1, 0)
    possible = (shortest_sights > ON_TARGET * np.abs(to_first).max(axis=2)) & (wrong_sides <= allowed)
    return np.where(possible, squares, np.inf), shortest_sights


def _crossings(a: Floats, b: Complexes, c: Floats, used: Bools) -> Complexes:
    """Both crossings of every two loci; NaN where they miss or graze, as on the danger circle."""
    i, j = np.triu_indices(a.shape[1], 1)
    with np.errstate(all="ignore"):
        # Divided by its gradient on the locus, an equation gives the distance from it, and `a` is half its curvature.
        gradient = np.sqrt(np.abs(b) ** 2 - 4 * a * c)
        a = a / gradient
        b = b / gradient
        c = c / gradient
        first_is_tighter = np.abs(a[:, i]) > np.abs(a[:, j])
        a1, b1, c1 = (np.take_along_axis(term, np.where(first_is_tighter, j, i), 1) for term in (a, b, c))
        a2, b2, c2 = (np.take_along_axis(term, np.where(first_is_tighter, i, j), 1) for term in (a, b, c))

        # The flatter locus less a multiple of the tighter is their common chord, p = foot + t·along.
        multiple = np.where(a2 == 0, 0, a1 / a2)
        chord_normal = b1 - multiple * b2
        foot = -(c1 - multiple * c2) * chord_normal / np.abs(chord_normal) ** 2
        along = 1j * chord_normal / np.abs(chord_normal)
        # On the tighter locus, a2·t² + linear·t + constant = 0. This form of the roots holds for a2 = 0 too.
        linear = (b2 * along.conj()).real
        constant = a2 * np.abs(foot) ** 2 + (b2 * foot.conj()).real + c2
        q = -(linear + np.copysign(np.sqrt(linear**2 - 4 * a2 * constant), linear)) / 2
        crossings = np.c_[foot + along * constant / q, foot + along * q / a2]

        cosine = (b1 * b2.conj()).real - 2 * (a1 * c2 + a2 * c1)  # of the angle at which the loci cut
        cut_clearly = used[:, i] & used[:, j] & (1 - cosine**2 > GRAZING**2)
        return np.where(np.tile(cut_clearly, 2) & (np.abs(crossings) < MAX_COORDINATE), crossings, np.nan)
