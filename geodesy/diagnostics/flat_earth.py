"""Where taking the earth as flat may cost more than the observations' precision."""

import numpy as np

from geodesy.estimation.additional_parameters import RADIUS
from geodesy.estimation.gauss_newton import Iterated
from geodesy.model.network import Network
from geodesy.model.observations import Kind
from geodesy.quality.reliability import DETECTABLE
from normal.common.arrays import Floats, norms

REFRACTION = 0.13
MAP_SCALE = 4e-4  # that of UTM on its central meridian; national grids depart less from one
MAP_ORIGIN = 1e5  # metres; larger coordinates are taken for those of a map grid


def neglected(network: Network, solution: Iterated, passed: bool) -> list[str]:
    """A warning for the curvature and one for a map's scale, if they may matter. `passed` is of the global test."""
    table, places, found = network.observations, solution.coordinates, []
    sigmas = np.nan_to_num(table.sigma, nan=0.003)
    if network.dim == 3:
        sights = np.nan_to_num(places[table.end] - places[table.start])
        level = norms(sights[:, :2])
        sag = level**2 / (2 * RADIUS)
        # Levelling follows the curve, so it disagrees only with what runs straight.
        straight = table.of(Kind.DZ) & table.of(Kind.HEIGHT_DIFF).any()
        errors = np.select(
            [
                table.of(Kind.ZENITH_ANGLE) & ("refraction" not in network._parameters),
                table.of(Kind.SLOPE_DISTANCE),
                straight,
            ],
            [(1 - REFRACTION) * sag, level * np.abs(sights[:, 2]) / (2 * RADIUS), sag],
        )
        sizes = errors / (sigmas * np.where(table.of(Kind.ZENITH_ANGLE), level.clip(min=1e-9), 1))
        if sizes.max() > 1:
            found.append(_text("the earth's curvature", "makes", network, errors, sizes))
    lengths = table.of(Kind.DISTANCE, Kind.SLOPE_DISTANCE) & ("scale" not in network._parameters)
    if lengths.any() and (np.abs(places[table.start[lengths], :2]).max(axis=1) > MAP_ORIGIN).all():
        errors = MAP_SCALE * np.where(lengths, table.value, 0.0)
        pulls = solution.factor.adjust(errors[:, None])[1]
        would_show = solution.factor.weights.squares(pulls) > (3 * DETECTABLE * network.sigma0) ** 2
        if (errors > sigmas).any() and not (passed and would_show):
            cause = "the coordinates look like those of a map grid, whose scale"
            found.append(_text(cause, "may make", network, errors, errors / sigmas))
    return found


def _text(cause: str, verb: str, network: Network, errors: Floats, sizes: Floats) -> str:
    row = int(sizes.argmax())
    size = format(errors[row], ".4f" if errors[row] < 0.001 else ".3f")
    return (
        f"{cause} is not applied, and {verb} {size} m in the {network.describe(row)}, or {sizes[row]:.1f} "
        "times its sigma; unless the observations were reduced for it, add the setting crs or radius"
    )
