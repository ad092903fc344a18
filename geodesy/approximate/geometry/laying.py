"""Lay a part that was built in a frame of its own onto the known places, by a similarity transformation.

`local` and `places` are (points, dim), with NaN for the points that each lacks. A part that is not `scaled` had no
distance, so its scale is fitted too.

A *figure* is the observations reduced to the lengths and bearings that fix the network's shape. A *line* is the mean of
the directions between two points.
"""

from dataclasses import replace

import numpy as np

from geodesy.approximate.geometry.refine import sum_of_squares
from geodesy.approximate.graph.edges import Sights
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.working_frame import as_complex, as_pairs, is_placed
from geodesy.transformation.helmert import fit_all_minima, fit_closed_form
from normal.common.arrays import Floats, norms

# The random search for the vertical: the spread of each round's trials, and their number.
_VERTICAL_SEARCH = [(1.0, 200), *((0.2 * 0.6**step, 12) for step in range(16))]


def lay_fixed(figure: Figure, local: Floats, places: Floats, scaled: bool) -> list[Floats]:
    """Every position of the part that fits the known coordinates; none if these leave it free to move."""
    common = is_placed(local) & ~np.isnan(places).all(axis=1)
    fits = fit_all_minima(local[common], places[common], rigid=scaled)
    if fits or local.shape[1] == 3:
        return [fit.apply(local) for fit in fits]
    # In the plane, one point is enough if a true bearing gives the rotation.
    has_bearing = (figure.lines.among(is_placed(local)).bundle == 0).any()
    has_both_coordinates = not np.isnan(places[common]).all(axis=0).any()
    return [_lay_by_bearings(figure, local, places)] if has_bearing and scaled and has_both_coordinates else []


def lay_freely(figure: Figure, local: Floats, places: Floats, scaled: bool) -> Floats:
    """One of the many positions of the part that fit too few known coordinates."""
    common = is_placed(local) & is_placed(places)
    if common.sum() > 1:
        return fit_closed_form(local[common], places[common], rigid=scaled).apply(local)
    return _lay_by_bearings(figure, _stand_upright(figure, local) if local.shape[1] == 3 else local, places)


def _lay_by_bearings(figure: Figure, local: Floats, places: Floats) -> Floats:
    """Turn the part about the vertical to fit its true bearings, if it has any, and shift it onto the places."""
    lines = figure.lines[figure.lines.bundle == 0].among(is_placed(local))
    plane = as_complex(local)
    turn = np.angle((np.exp(1j * lines.value) * lines.chords(plane).conj()).sum())
    turned = np.hstack([as_pairs(plane * np.exp(1j * turn)), local[:, 2:]])
    gaps = places - turned
    return np.asarray(turned + np.nansum(gaps, axis=0) / (~np.isnan(gaps)).sum(axis=0).clip(min=1))


def _stand_upright(figure: Figure, local: Floats) -> Floats:
    """Tilt a part in space until it fits the observations that tell where up is."""
    # Slope distances fit at any tilt, so only the directions and the vertical observations are left to judge it.
    judge = replace(figure.without_north(), lengths=Sights(), other_squares=figure.other_squares)
    if not sum_of_squares(judge, local):  # there are no such observations
        return local

    def with_vertical(up: Floats) -> Floats:
        """The part in right-handed axes whose third is `up`."""
        axes = np.linalg.qr(np.c_[up, np.eye(3)])[0][:, ::-1]
        axes[:, 2] = up
        axes[:, 0] = np.cross(axes[:, 1], up)
        return np.asarray(local @ axes)

    random = np.random.default_rng(0)
    best = np.zeros(3)
    for spread, count in _VERTICAL_SEARCH:
        trials = best + spread * random.normal(size=(count, 3))
        if best.any():
            trials = np.r_[best[None], trials]
        best = min(trials / norms(trials)[:, None], key=lambda up: sum_of_squares(judge, with_vertical(up)))
    return with_vertical(best)
