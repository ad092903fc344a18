"""What a curved network records of its frames and its geoid, for the reports that must name them."""

from typing import NamedTuple

from geodesy.crs.operations import FrameChange, Operation
from geodesy.model.network import Network
from normal.common.arrays import Floats


class EarthModel(NamedTuple):
    """How a network with a crs or a radius is tied to the earth."""

    frame_changes: tuple[FrameChange, ...]  # that were applied to its GNSS measurements
    geoid_grid: Operation | None  # that gives the geoid heights which the points lack
    has_geoid: bool  # z counts from a geoid, and not from the ellipsoid
    site: Floats  # (k, 3) geodetic coordinates that say where on earth it lies


def earth_model_of(network: Network) -> EarthModel:
    return EarthModel(network._frames, network._geoid_model, network._has_geoid, network._site)
