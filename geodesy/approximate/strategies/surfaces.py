"""The strategy for single points in space that neither the plane nor the heights give alone.

A bearing and two slope distances, or directions and zenith angles to two targets, put a point where planes, spheres
and cones cross. No one closed form covers them, so the point is sought from many random starts at once, by the method
of Levenberg and Marquardt. Misclosures are in sigmas.

*Places* are coordinates in the search's own frame, with NaN for those not found yet. A *bundle* is a set of directions
that share one unknown orientation; bundle 0 holds true bearings. A *ray* is one direction as it was observed. The
`task` holds the observations, and the points placed so far.
"""

from collections.abc import Callable

import numpy as np

from geodesy.approximate.geometry.free_stations import orient_lines
from geodesy.approximate.geometry.mirrors import is_plausible
from geodesy.approximate.graph.edges import Edges, Rays
from geodesy.approximate.graph.survey import NOMINAL_LENGTH, SurveyGraph, vertical_misclosures
from geodesy.approximate.graph.working_frame import PLANE, as_complex, is_placed
from geodesy.approximate.strategy import Task
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Bools, Floats, Ints, norms

STARTS = 64
ITERATIONS = 60
MAX_FAILURES = 50  # points, after which the others are not tried either
DIFFERENCE_STEP = 1e-7  # of the length of the sights, for the derivatives
RESOLUTION = 0.01  # of that length: a point whose sigma is larger is not determined, and nearer positions are one
FALSE_MINIMUM = 100  # the root mean square of the misclosures, in sigmas, beyond which a minimum is a false one

MisclosureFunction = Callable[[Floats], Floats]  # from positions (..., 3) of one point to (..., observations)


def intersect_surfaces(task: Task) -> Floats:
    """Add to the places (points, 3) each point that its observations to placed ones put in one position."""
    survey = task.survey
    places = task.places.copy()
    _, new_ends, placed_ends = (survey.slope_distances + survey.zeniths).frontier(is_placed(places))
    if not len(new_ends):
        return places
    # The mean direction between each two points, oriented as far as the points placed in the plane allow.
    lines = orient_lines(survey.figure(PLANE, places), places[:, PLANE])
    failures = 0
    needs_height = survey.frame.wanted[new_ends, 2]  # a point without a height is a matter for the plane strategies
    for point in np.unique(new_ends[needs_height]).tolist():
        neighbours = places[placed_ends[new_ends == point]]
        longest = survey.slope_distances.at(point).value.max(initial=0)
        size = float(longest or np.ptp(neighbours, axis=0).max() or NOMINAL_LENGTH)
        starts = neighbours.mean(axis=0) + size * np.random.default_rng(0).normal(size=(STARTS, 3))
        unknown = np.isnan(places[point])
        misclosures = _misclosure_function(survey, lines, places, point)
        positions = _find_minima(misclosures, np.where(unknown, starts, places[point]), unknown, size)
        if len(positions) == 1:
            places[point] = positions[0]
            continue
        if len(positions) == 2:
            task.mirrors[point] = positions
        failures += 1
        if failures == MAX_FAILURES:
            break
    return places


def _misclosure_function(survey: SurveyGraph, lines: Rays, places: Floats, point: int) -> MisclosureFunction:
    """For all observations between this point and those that have the coordinates which each needs."""
    has_plane = is_placed(places[:, PLANE])
    has_height = ~np.isnan(places[:, 2])
    has_plane[point] = has_height[point] = True
    slopes = survey.slope_distances.at(point).among(has_plane & has_height)
    zeniths = survey.zeniths.at(point).among(has_plane & has_height)
    distances = survey.distances.at(point).among(has_plane)
    rays = lines.at(point).among(has_plane)
    rises = survey.levelled.at(point).among(has_height)
    # The first ray of a bundle that is not oriented serves as its zero, and has no misclosure of its own.
    _, first_rays, bundles = np.unique(rays.bundle, return_index=True, return_inverse=True)
    zero_rays = first_rays[bundles]
    unoriented = rays.bundle > 0
    counted = ~unoriented | (zero_rays != np.arange(len(rays)))

    def misclosures(positions: Floats) -> Floats:
        """With the point at each of these positions."""

        def ends(points: Ints) -> Floats:
            return np.where((points == point)[:, None], positions[..., None, :], places[points])

        def chords(rows: Edges) -> Floats:
            return ends(rows.end) - ends(rows.start)

        turns = np.angle(as_complex(chords(rays))) - rays.value
        parts = [
            (norms(chords(slopes) + np.outer(slopes.height_offset, [0, 0, 1])) - slopes.value) / slopes.sigma,
            vertical_misclosures(zeniths, distances, rises, chords),  # the kinds that depend on where up is
            (wrap_angle(turns - unoriented * turns[..., zero_rays]) / rays.sigma)[..., counted],
        ]
        return np.concatenate(parts, axis=-1)

    return misclosures


def _find_minima(misclosures: MisclosureFunction, positions: Floats, unknown: Bools, size: float) -> Floats:
    """The best position, followed by one other that fits too, if there is any; none if the point is not determined."""
    steps = DIFFERENCE_STEP * size * np.eye(3)[unknown]
    damping = np.full(len(positions), 1e-2)
    current = misclosures(positions)
    if current.shape[1] < unknown.sum():
        return positions[:0]
    for _ in range(ITERATIONS):
        derivatives = (misclosures(positions[:, None] + steps) - current[:, None]) / (DIFFERENCE_STEP * size)
        normals = derivatives @ derivatives.mT
        ridges = (damping * np.trace(normals, axis1=1, axis2=2) + 1e-30)[:, None, None] * np.eye(len(steps))
        moved = positions.copy()
        moved[:, unknown] -= np.linalg.solve(normals + ridges, derivatives @ current[..., None])[..., 0]
        after = misclosures(moved)
        better = norms(after) < norms(current)
        positions[better] = moved[better]
        current[better] = after[better]
        damping = np.where(better, damping / 5, damping * 5).clip(1e-12, 1e6)
    squares = norms(current) ** 2
    best = squares.argmin()
    undetermined = np.linalg.eigvalsh(normals[best])[0] < (RESOLUTION * size) ** -2
    if undetermined or squares[best] > FALSE_MINIMUM**2 * current.shape[1]:
        return positions[:0]
    is_elsewhere = norms(positions - positions[best]) > RESOLUTION * size
    others = np.flatnonzero(is_plausible(squares, squares[best]) & is_elsewhere)
    return positions[np.r_[best, others[np.argsort(squares[others])][:1]]]
