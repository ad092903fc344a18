"""Single points in space that neither the plane nor the heights give alone.

A bearing and two slope distances, or directions and zenith angles to two targets, put a point where planes, spheres
and cones cross. There is no one closed form, so it is sought from many starts at once.
"""

from collections.abc import Callable

import numpy as np

from geodesy.approximate.geometry.free_stations import orient
from geodesy.approximate.geometry.mirrors import plausible
from geodesy.approximate.graph.edges import Edges, Rays
from geodesy.approximate.graph.points import PLANE, as_complex, complete
from geodesy.approximate.graph.survey import Survey, upright_misclosures
from geodesy.approximate.strategy import Task
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Bools, Floats, norms

STARTS = 64
MOST_FAILURES = 50


def cross_surfaces(task: Task) -> Floats:
    """The places (points, 3) with the points that their observations to placed ones put in one spot."""
    survey, places, failures = task.survey, task.places.copy(), 0
    _, points, near = (survey.slopes + survey.zeniths).frontier(complete(places))
    if not len(points):
        return places
    lines = orient(survey.figure(PLANE, places), places[:, PLANE])
    for point in np.unique(points[survey.points.wanted[points, 2]]).tolist():
        others = places[near[points == point]]
        reach = survey.slopes.at(point).value.max(initial=0)
        size = float(reach or np.ptp(others, axis=0).max() or 100)
        starts = others.mean(axis=0) + size * np.random.default_rng(0).normal(size=(STARTS, 3))
        free = np.isnan(places[point])
        spots = _seek(_misclosures(survey, lines, places, point), np.where(free, starts, places[point]), free, size)
        if len(spots) == 1:
            places[point] = spots[0]
            continue
        if len(spots) == 2:
            task.mirrors[point] = spots
        if (failures := failures + 1) == MOST_FAILURES:
            break
    return places


def _misclosures(survey: Survey, lines: Rays, places: Floats, point: int) -> Callable[[Floats], Floats]:
    """The function from positions (..., 3) of a point to the misclosures of its observations, in sigmas."""
    plane, height = complete(places[:, PLANE]), ~np.isnan(places[:, 2])
    plane[point] = height[point] = True
    slopes, zeniths = (rows.at(point).among(plane & height) for rows in (survey.slopes, survey.zeniths))
    distances, rays = survey.distances.at(point).among(plane), lines.at(point).among(plane)
    rises = survey.levelled.at(point).among(height)
    # The first ray of a bundle that is not oriented serves as its zero.
    _, first, bundle = np.unique(rays.bundle, return_index=True, return_inverse=True)
    zero, loose = first[bundle], rays.bundle > 0
    telling = ~loose | (zero != np.arange(len(rays)))

    def misclosures(spots: Floats) -> Floats:
        def chords(rows: Edges) -> Floats:
            start, end = (
                np.where((ends == point)[:, None], spots[..., None, :], places[ends]) for ends in (rows.start, rows.end)
            )
            return end - start

        turn = np.angle(as_complex(chords(rays))) - rays.value
        gaps = [
            (norms(chords(slopes) + np.outer(slopes.lift, [0, 0, 1])) - slopes.value) / slopes.sigma,
            upright_misclosures(zeniths, distances, rises, chords),
            (wrap_angle(turn - loose * turn[..., zero]) / rays.sigma)[..., telling],
        ]
        return np.concatenate(gaps, axis=-1)

    return misclosures


def _seek(misclosures: Callable[[Floats], Floats], spots: Floats, free: Bools, size: float) -> Floats:
    """The best spot, followed by one rival if there is any; none if the observations leave the point loose."""
    nudges, damping = 1e-7 * size * np.eye(3)[free], np.full(len(spots), 1e-2)
    gaps = misclosures(spots)
    if gaps.shape[1] < free.sum():
        return spots[:0]
    for _ in range(60):
        slopes = (misclosures(spots[:, None] + nudges) - gaps[:, None]) / (1e-7 * size)
        normals = slopes @ slopes.mT
        ridge = (damping * np.trace(normals, axis1=1, axis2=2) + 1e-30)[:, None, None] * np.eye(len(nudges))
        moved = spots.copy()
        moved[:, free] -= np.linalg.solve(normals + ridge, slopes @ gaps[..., None])[..., 0]
        after = misclosures(moved)
        better = norms(after) < norms(gaps)
        spots[better], gaps[better] = moved[better], after[better]
        damping = np.where(better, damping / 5, damping * 5).clip(1e-12, 1e6)
    fit = norms(gaps) ** 2
    best = fit.argmin()
    # Loose, if one sigma moves it by a hundredth of its sights; false, if it misses by a hundred sigmas.
    if np.linalg.eigvalsh(normals[best])[0] < (0.01 * size) ** -2 or fit[best] > 1e4 * gaps.shape[1]:
        return spots[:0]
    rivals = np.flatnonzero(plausible(fit, fit[best]) & (norms(spots - spots[best]) > 0.01 * size))
    return spots[np.r_[best, rivals[np.argsort(fit[rivals])][:1]]]
