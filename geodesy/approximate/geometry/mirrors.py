"""The choice among versions of a figure that differ by mirror images."""

import numpy as np

from geodesy.approximate.geometry.refine import misclosures, polish, squares
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.points import complete
from normal.common.arrays import Bools, Floats, norms

MOST_POLISHED = 16

Mirrors = dict[int, Floats]  # the two positions, (2, dim), of each point that has them


def plausible(squares: Floats, least: Floats | float, noise: float = 1.0) -> Bools:
    """Whether unadjusted sums of squares, in sigmas, are near enough to the least to belong to the true position."""
    return np.asarray(squares <= 10 * least + 200 * noise)


def choose(figure: Figure, versions: Floats, places: Floats, mirrors: Mirrors) -> Floats:
    """`places` with the points on which all versions agree that fit the observations; the others go to `mirrors`.

    `versions` is (versions, points, dim), the likeliest first; all place the same points.
    """
    held = ~np.isnan(places)
    versions = np.where(held, places, versions)
    if len(versions) == 1:
        return np.asarray(versions[0])
    rough = np.array([squares(figure, version) for version in versions])
    # Versions that fit alike keep their order.
    order = np.argsort(np.log10(rough / (rough.min() + 100) + 1).round(), kind="stable")
    order = order[plausible(rough[order], 10 * rough.min())]
    most = int(np.clip(50_000 // complete(versions[0]).sum(), 2, MOST_POLISHED))
    if len(order) == 1:
        return np.asarray(versions[order[0]])
    polished = np.array([polish(figure, versions[k], held, 8) for k in order[:most]])
    fit = np.array([squares(figure, version) for version in polished])
    best = polished[fit.argmin()]
    # Five sigmas tell two versions apart; more are needed where the best fits worse than its sigmas promise.
    excess = max(fit.min() - 2 * len(misclosures(figure, best)), 0)
    rivals = polished[fit <= 1.1 * fit.min() + 3 * excess + 25]
    if len(rivals) == most:  # the versions that were not polished are no worse, for all we know
        rivals = np.concatenate([rivals, versions[order[most:]]])
    apart = np.nan_to_num(norms(rivals - best))
    rays = figure.rays.among(complete(best))
    sigmas = np.r_[figure.lengths.sigma, rays.sigma * norms(rays.chords(best))]
    torn = np.flatnonzero(apart.max(axis=0) > 10 * np.median(sigmas))
    both = np.stack([best[torn], rivals[apart[:, torn].argmax(axis=0), torn]], axis=1)
    mirrors.update(zip(torn.tolist(), both, strict=True))
    best[torn] = places[torn]
    return np.asarray(best)
