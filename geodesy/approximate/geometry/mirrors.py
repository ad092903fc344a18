"""Choose among *versions* of a figure: sets of places that differ because some points have two mirror positions.

A point is placed only if all versions that fit the observations agree on it. Otherwise both its positions are recorded,
for the strategies that come later and for the error message. Sums of squares are in units of the sigmas.

*Places* are coordinates in the search's own frame, with NaN for those not found yet. A *figure* is the observations
reduced to the lengths and bearings that fix the network's shape. A *ray* is one direction as it was observed.
"""

import numpy as np

from geodesy.approximate.geometry.refine import misclosures, refine, sum_of_squares
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.working_frame import is_placed
from normal.common.arrays import Bools, Floats, norms

DISTINCT = 10  # sigmas; two positions that lie closer are one
DECISIVE = 5**2  # by which an adjusted sum of squares must exceed the best to rule a version out: five sigmas
# Before any adjustment, errors have piled up from point to point. So a rough sum of squares gets a wide margin.
ROUGH_FACTOR, ROUGH_MARGIN = 10, 200
REFINING_BUDGET = 50_000  # points in all versions that are refined, which bounds the time
MIN_REFINED, MAX_REFINED = 2, 16
REFINING_STEPS = 8

ALIKE = 1.1  # times the least sum of squares; a few refining steps may leave a version so far above its minimum
EXCESS_MARGIN = 3  # times `excess` in `choose_version`, which widens the margin where all versions fit badly

Mirrors = dict[int, Floats]  # by point: its two positions, (2, dim)


def is_plausible(squares: Floats, least: Floats | float, variance: float = 1.0) -> Bools:
    """Whether unadjusted sums of squares are near enough to the least to belong to the true position."""
    return np.asarray(squares <= ROUGH_FACTOR * least + ROUGH_MARGIN * variance)


def choose_version(figure: Figure, versions: Floats, places: Floats, mirrors: Mirrors) -> Floats:
    """Add to `places` the points on which the fitting versions agree, and record the others in `mirrors`.

    `versions` is (versions, points, dim), the likeliest first. All place the same points.
    """
    held = ~np.isnan(places)
    versions = np.where(held, places, versions)
    if len(versions) > 1:
        rough = np.array([sum_of_squares(figure, version) for version in versions])
        # Sorting by the order of magnitude lets versions that fit alike keep their order.
        unit = rough.min() + ROUGH_MARGIN / 2  # above zero, so that all small sums count as alike
        magnitudes = np.log10(rough / unit + 1).round()
        order = np.argsort(magnitudes, kind="stable")
        # `is_plausible` applies ROUGH_FACTOR once more: a whole figure has piled up more error than one point.
        versions = versions[order[is_plausible(rough[order], ROUGH_FACTOR * rough.min())]]
    if len(versions) == 1:
        return np.asarray(versions[0])

    count = int(np.clip(REFINING_BUDGET // is_placed(versions[0]).sum(), MIN_REFINED, MAX_REFINED))
    refined = np.array([refine(figure, version, held, REFINING_STEPS) for version in versions[:count]])
    squares = np.array([sum_of_squares(figure, version) for version in refined])
    best = refined[squares.argmin()]
    # A sum of squares should be about the number of misclosures. Where even the best has more than twice that, the
    # sigmas are too small, and it takes more to rule another version out.
    excess = max(squares.min() - 2 * len(misclosures(figure, best)), 0)
    fitting = refined[squares <= ALIKE * squares.min() + EXCESS_MARGIN * excess + DECISIVE]
    if len(fitting) == count:  # the versions that were not refined are no worse, for all we know
        fitting = np.concatenate([fitting, versions[count:]])

    distances = np.nan_to_num(norms(fitting - best))
    rays = figure.rays.among(is_placed(best))
    typical_sigma = np.median(np.r_[figure.lengths.sigma, rays.sigma * norms(rays.chords(best))])
    ambiguous = np.flatnonzero(distances.max(axis=0) > DISTINCT * typical_sigma)
    farthest = fitting[distances[:, ambiguous].argmax(axis=0), ambiguous]
    mirrors.update(zip(ambiguous.tolist(), np.stack([best[ambiguous], farthest], axis=1), strict=True))
    best[ambiguous] = places[ambiguous]
    return np.asarray(best)
