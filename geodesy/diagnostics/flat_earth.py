"""Warn where a network that is adjusted on a flat earth loses more than the precision of its observations."""

import numpy as np

from geodesy import messages
from geodesy.estimation.additional_parameters import EARTH_RADIUS
from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.model.default_sigmas import TYPICAL_LENGTH_SIGMA
from geodesy.model.kinds import HEIGHT_DIFFERENCES, HORIZONTAL_DISTANCES, SLOPE_DISTANCES, Kind
from geodesy.model.network import Network
from geodesy.quality.reliability import BAARDA_DELTA0
from normal.common.arrays import Floats, norms
from normal.common.diagnostics import Diagnostic, Template

USUAL_REFRACTION = 0.13
MAP_SCALE_ERROR = 4e-4  # by which UTM's scale departs from 1 on its central meridian; national grids depart less
MAP_COORDINATES = 1e5  # metres; larger coordinates are taken for those of a map grid
UNMISTAKABLE = 3 * BAARDA_DELTA0  # standard deviations; an error of this size cannot have passed the global test


def check_flat_earth_approximation(
    network: Network, solution: GaussNewtonSolution, passed_global_test: bool
) -> list[Diagnostic]:
    """A caveat for the earth's curvature and one for a map's scale, each if it may exceed some observation's sigma."""
    sigmas = np.nan_to_num(network.observations.sigma, nan=TYPICAL_LENGTH_SIGMA)
    return [
        *_check_curvature(network, solution, sigmas),
        *_check_map_scale(network, solution, sigmas, passed_global_test),
    ]


def _check_curvature(network: Network, solution: GaussNewtonSolution, sigmas: Floats) -> list[Diagnostic]:
    """The level surface drops by d²/2R below a straight sight of horizontal length d.

    A slope distance that rises by h is out by d·h/2R, since the plumb lines at its ends diverge.
    """
    if network.dim < 3:
        return []
    observations = network.observations
    sights = np.nan_to_num(solution.coordinates[observations.end] - solution.coordinates[observations.start])
    distances = norms(sights[:, :2])
    drops = distances**2 / (2 * EARTH_RADIUS)
    zeniths = observations.of(Kind.ZENITH_ANGLE)
    # Levelling follows the curve, so it disagrees only with height differences that run straight.
    straight = observations.of(Kind.DZ) & observations.of(*HEIGHT_DIFFERENCES).any()
    errors = np.select(
        [zeniths & ("refraction" not in solution.equations.parameters), observations.of(*SLOPE_DISTANCES), straight],
        [(1 - USUAL_REFRACTION) * drops, distances * np.abs(sights[:, 2]) / (2 * EARTH_RADIUS), drops],
    )
    # In sigmas. That of a zenith angle is in radians, and its distance turns it into metres.
    sizes = errors / (sigmas * np.where(zeniths, distances.clip(min=1e-9), 1))
    return [_report_worst(messages.CURVATURE_NEGLECTED, network, errors, sizes)] if sizes.max() > 1 else []


def _check_map_scale(
    network: Network, solution: GaussNewtonSolution, sigmas: Floats, passed_global_test: bool
) -> list[Diagnostic]:
    """Ground distances may have been set beside grid coordinates, unless the network would have shown that."""
    observations = network.observations
    on_ground = observations.of(*HORIZONTAL_DISTANCES, *SLOPE_DISTANCES)
    on_ground &= ~observations.of(Kind.GRID_DISTANCE, Kind.ELLIPSOID_DISTANCE)
    if "scale" in solution.equations.parameters or not on_ground.any():
        return []
    if not (np.abs(solution.coordinates[observations.start[on_ground], :2]).max(axis=1) > MAP_COORDINATES).all():
        return []
    errors = MAP_SCALE_ERROR * np.where(on_ground, observations.value, 0.0)
    _, residuals = solution.factor.adjust(errors[:, None])  # those that such errors alone would leave
    would_show = solution.factor.weights.squares(residuals) > (UNMISTAKABLE * network.sigma0) ** 2
    if not (errors > sigmas).any() or (passed_global_test and would_show):
        return []
    return [_report_worst(messages.MAP_SCALE_NEGLECTED, network, errors, errors / sigmas)]


def _report_worst(template: Template, network: Network, errors: Floats, sizes: Floats) -> Diagnostic:
    """`errors` are in metres, and `sizes` are the same in sigmas."""
    row = int(sizes.argmax())
    size = format(errors[row], ".4f" if errors[row] < 0.001 else ".3f")
    return template(rows=[row], size=size, observation=network.describe(row), sigmas=float(sizes[row]))
