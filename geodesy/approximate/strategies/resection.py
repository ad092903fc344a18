"""Single points where loci cross: resection, and a bearing or an angle with a distance.

A distance from a placed point, a bearing from one, and the angle between two all put a new point p on a circle or a
straight line, `a·|p|² + b·p + c = 0`. Each two loci give two candidates, and all the loci judge them.
"""

from dataclasses import replace

import numpy as np

from geodesy.approximate.geometry.lines import GRAZING
from geodesy.approximate.geometry.mirrors import plausible
from geodesy.approximate.graph.points import Complexes, as_complex, as_pairs, complete
from geodesy.approximate.strategy import Task
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Bools, Floats

ANGLE, BEARING, DISTANCE = range(3)
MOST_LOCI = 8


def resect(task: Task) -> Floats:
    """The places with the points that have one best crossing of loci, of which one at least is angular."""
    places = task.places
    placed, place = complete(places), as_complex(places)
    rays, new, old = task.lines.frontier(placed)
    if not len(rays):
        return places
    rays = replace(rays, start=new, end=old, value=wrap_angle(rays.value + np.pi * placed[rays.start]))
    rays = rays[np.lexsort((rays.value, rays.bundle, rays.start))]
    known = rays[rays.bundle == 0]
    pairs = np.flatnonzero((np.diff(rays.start) == 0) & (np.diff(rays.bundle) == 0) & (rays.bundle[1:] > 0))
    left, right = rays[pairs], rays[pairs + 1]
    lengths, rim, centre = task.figure.lengths.frontier(placed)

    point = np.r_[left.start, known.start, rim]
    kind = np.repeat([ANGLE, BEARING, DISTANCE], [len(left), len(known), len(lengths)])
    loci = np.bincount(point, minlength=len(places))
    points = np.unique(point[(kind != DISTANCE) & (loci[point] >= 2)])
    if not len(points):
        return places
    size = loci[points, None]
    slots = np.arange(min(MOST_LOCI, int(size.max())))
    used = slots < size
    order = np.argsort(point, kind="stable")
    spread = np.where(size > len(slots), slots * size // len(slots), slots % size)
    rows = order[np.searchsorted(point[order], points)[:, None] + spread]  # (points, loci)
    first, second = place[np.r_[left.end, known.end, centre]][rows], place[np.r_[right.end, known.end, centre]][rows]
    value = np.r_[right.value - left.value, known.value, lengths.value][rows]
    sigma = np.r_[np.hypot(left.sigma, right.sigma), known.sigma, lengths.sigma][rows]
    kind, origin = kind[rows], first[:, :1]
    first, second = first - origin, second - origin

    turn = np.exp(-1j * value)
    cases = [kind == ANGLE, kind == BEARING]
    a = np.select(cases, [turn.imag, 0.0], 1.0)
    b = np.select(cases, [1j * (turn * second - turn.conj() * first), 1j * turn.conj()], -2 * first)
    c = np.select(cases, [(turn * second * first.conj()).imag, -(turn * first).imag], np.abs(first) ** 2 - value**2)
    candidates = _crossings(a, b, c, used)  # (points, candidates)

    to_first, to_second = (ends[:, None] - candidates[..., None] for ends in (first, second))
    seen = np.where(kind[:, None] == ANGLE, np.angle(to_second * to_first.conj()), np.angle(to_first))
    gaps = np.where(kind[:, None] == DISTANCE, np.abs(to_first) - value[:, None], wrap_angle(seen - value[:, None]))
    squares = (used[:, None] * (gaps / sigma[:, None]) ** 2).sum(axis=2)
    nearest = np.minimum(np.abs(to_first), np.abs(to_second)).min(axis=2)
    # Circles through a common target cross there too, and a locus holds only on one side of its targets.
    behind = (used[:, None] & (kind[:, None] != DISTANCE) & (np.abs(gaps) > np.pi / 2)).sum(axis=2)
    valid = (nearest > 1e-4 * np.abs(to_first).max(axis=2)) & (behind <= (size > 3))
    squares = np.where(valid, squares, np.inf)

    each, best = np.arange(len(points)), squares.argmin(axis=1)
    chosen, least = candidates[each, best], squares[each, best]
    elsewhere = np.where(np.abs(candidates - chosen[:, None]) > 0.1 * nearest[each, best, None], squares, np.inf)
    rival = elsewhere.argmin(axis=1)
    # With four loci or more, a rival that fits no worse than the best is the work of a blunder, not a mirror image.
    torn = np.isfinite(least) & plausible(elsewhere[each, rival], least) & ((least < 100) | (size[:, 0] < 4))
    both = as_pairs(np.c_[chosen, candidates[each, rival]] + origin)
    task.mirrors.update(zip(points[torn].tolist(), both[torn], strict=True))
    found, sure = places.copy(), np.isfinite(least) & ~torn
    found[points[sure]] = both[sure, 0]
    return np.where(np.isnan(places), found, places)


def _crossings(a: Floats, b: Complexes, c: Floats, used: Bools) -> Complexes:
    """Both crossings of every two loci; NaN where they miss or graze, as on the danger circle."""
    i, j = np.triu_indices(a.shape[1], 1)
    with np.errstate(all="ignore"):
        # The slope of the equation on its locus; afterwards `a` is half the curvature.
        slope = np.sqrt(np.abs(b) ** 2 - 4 * a * c)
        a, b, c = a / slope, b / slope, c / slope
        swap = np.abs(a[:, i]) > np.abs(a[:, j])
        flat, bent = np.where(swap, j, i), np.where(swap, i, j)
        (a1, b1, c1), (a2, b2, c2) = ([np.take_along_axis(v, k, 1) for v in (a, b, c)] for k in (flat, bent))
        share = np.where(a2 == 0, 0, a1 / a2)
        normal, offset = b1 - share * b2, c1 - share * c2  # of the common chord
        foot, along = -offset * normal / np.abs(normal) ** 2, 1j * normal / np.abs(normal)
        linear = (b2 * along.conj()).real
        constant = a2 * np.abs(foot) ** 2 + (b2 * foot.conj()).real + c2
        half = -(linear + np.copysign(np.sqrt(linear**2 - 4 * a2 * constant), linear)) / 2
        crossings = np.c_[foot + along * constant / half, foot + along * half / a2]
        cosine = (b1 * b2.conj()).real - 2 * (a1 * c2 + a2 * c1)
        clear = used[:, i] & used[:, j] & (1 - cosine**2 > GRAZING**2)
        return np.where(np.tile(clear, 2) & (np.abs(crossings) < 1e9), crossings, np.nan)
