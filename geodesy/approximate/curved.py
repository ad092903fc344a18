"""Provisional coordinates on the curved earth: GNSS places what it reaches, and the flat search places the rest.

For the flat search, the network is mapped stereographically about its middle. Its sigmas are enlarged by what that map
distorts, so that the distortion is not taken for a blunder or a mirror image.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from geodesy.approximate.graph.differences import sum_along_tree
from geodesy.crs.systems import normals_of
from geodesy.earth.positions import GeodeticPositions
from geodesy.model.copies import on_flat_earth
from geodesy.model.kinds import (
    ANGULAR,
    AZIMUTHS,
    BY_GNSS,
    COORDINATES,
    DIFFERENCES,
    GNSS,
    HORIZONTAL_DISTANCES,
    IN_HORIZON,
    LENGTHS,
    OWN_COORDINATES,
    POSITIONS,
    Kind,
)
from geodesy.model.network import Network
from geodesy.model.observations import Observations
from normal.common.arrays import Floats, norms
from normal.common.errors import UnsolvableError

HORIZON_PASSES = 3  # each shrinks the error of a station's horizon by the ratio of the network's size to the earth's
VECTOR_SIGMA = 0.01  # metres, for each component of a vector on the map
HEIGHT_SCALE_ERROR = 1e-4  # of a length, for points that lie some hundred metres above or below the map
_COLUMNS = "kind", "start", "end", "value", "sigma", "back", "from_height", "to_height"


def complete_on_earth(network: Network, complete_flat: Callable[[Network], Floats]) -> Floats:
    """(points, dim) the coordinates with the missing ones filled in. `complete_flat` does that for a flat network."""
    dim, observations = network.dim, network.observations
    coordinates = network.coordinates.copy()
    for axis, kind in enumerate(OWN_COORDINATES[:dim]):
        rows = np.flatnonzero(observations.of(kind) & np.isnan(coordinates[observations.start, axis]))
        coordinates[observations.start[rows], axis] = observations.value[rows]
    positions = GeodeticPositions.of(network, coordinates)
    if observations.of(*BY_GNSS).any():
        positions = GeodeticPositions.of(network, place_by_gnss(positions))
    known = positions.given[:, :dim]
    missing = np.isnan(known) & network.observed
    if not missing.any():
        return known
    if np.isnan(known[:, 0]).all():
        if network.crs and missing[:, :2].any():
            raise UnsolvableError("no point has a place on the earth; give x and y of one at least, roughly")
        positions = replace(positions, normals=normals_of(np.zeros((len(known), 2))))  # the middle of a local grid
    mapped = np.full((len(known), 3), np.nan)
    mapped[:, :dim] = complete_flat(_map_network(positions))
    if network.system.kind == "geocentric":
        missing[:] = missing.any(axis=1, keepdims=True)  # one geocentric axis alone means nothing on the map
    return np.where(missing, positions.from_stereographic(mapped).coordinates[:, :dim], known)


def place_by_gnss(positions: GeodeticPositions) -> Floats:
    """(points, 3) the given coordinates, with those that baselines lead to from known points and measured positions."""
    network = positions.network
    coordinates = _follow_baselines(positions, stations=positions)  # at first, only given points have a horizon
    if network.observations.of(*IN_HORIZON).any():  # such a baseline's direction depends on where its station lies
        for _ in range(HORIZON_PASSES):
            coordinates = _follow_baselines(positions, GeodeticPositions.of(network, coordinates))
    return coordinates


def _follow_baselines(positions: GeodeticPositions, stations: GeodeticPositions) -> Floats:
    """Sum the baselines along a tree. `stations` gives the horizons, for those that are stated in them."""
    observations = positions.network.observations
    count = len(positions.given)
    anchors = np.where(np.isnan(positions.given).any(axis=1, keepdims=True), np.nan, positions.geocentric)
    points, _, measured = observations.vectors(POSITIONS)
    anchors[points] = np.where(np.isnan(anchors[points]), measured, anchors[points])
    local_start, local_end, enu = observations.vectors(IN_HORIZON)
    in_network_axes = enu @ positions.to_enu.T  # a geodetic frame has its rows in the order of the network's axes
    turned = np.einsum("pa,pak->pk", in_network_axes, stations.geodetic_frames[local_start])
    start, end, baselines = observations.vectors(GNSS)

    # Node 0 is the earth's centre, from which a known position is one more vector.
    start = np.r_[np.full(count, -1), start, local_start] + 1
    end = np.r_[np.arange(count), end, local_end] + 1
    vectors = np.r_[anchors, baselines, turned]
    whole = ~np.isnan(vectors).any(axis=1)
    geocentric = np.empty((count, 3))
    for axis in range(3):
        components, sums = sum_along_tree(count + 1, start[whole], end[whole], vectors[whole, axis])
        geocentric[:, axis] = np.where(components == components[0], sums - sums[0], np.nan)[1:]

    geodetic = positions.system.from_geocentric(geocentric)
    reached = ~np.isnan(geodetic[:, :1])
    placed = replace(positions, normals=np.where(reached, normals_of(geodetic), positions.normals))
    # The geoid height depends on the place, so the heights can only follow once the normals are set.
    placed = replace(placed, orthometric_heights=np.nan_to_num(geodetic[:, 2]) - placed.geoid)
    return np.where(np.isnan(positions.given) & reached, placed.coordinates, positions.given)


def _map_network(positions: GeodeticPositions) -> Network:
    """A flat network of nearly the same shape, on the stereographic map."""
    network = positions.network
    mapped = positions.to_stereographic()
    # The cosine of each point's angle from the middle; −2 is below any, for a point without a place.
    closeness = np.where(np.isnan(mapped[:, 0]), -2, positions.normals @ positions.central_frame[2])
    crs_to_local = np.linalg.inv(positions.coordinate_derivatives[closeness.argmax()])  # at the most central point
    sights = _map_sights(positions, crs_to_local)
    parts = [sights]
    for kinds, to_map in ((GNSS, positions.central_frame), (IN_HORIZON, positions.to_enu), (DIFFERENCES, crs_to_local)):
        parts += _map_vectors(network, kinds, to_map)
    columns: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS}
    if sights.sets:
        columns["sets"] = sights.sets + ("",) * (len(columns["kind"]) - len(sights))
    flat = Observations(**columns)

    # Across the angle that the network spans, north and up turn by that angle, and the scale changes by its square.
    angular = flat.of(*ANGULAR)
    lengths = np.where(angular, 0.0, np.abs(np.nan_to_num(flat.value)))
    span = max(np.nanmax(norms(mapped[:, :2]), initial=0.0), lengths.max(initial=0.0)) / positions.system.a
    distortions = np.where(flat.of(Kind.AZIMUTH, Kind.ZENITH_ANGLE, *DIFFERENCES), span, span**2)
    map_errors = np.where(angular, distortions, lengths * (HEIGHT_SCALE_ERROR + distortions))
    sigmas = np.nan_to_num(flat.sigma) + map_errors + 1e-6  # above zero, also where no sigma is given
    return on_flat_earth(network, mapped[:, : network.dim], replace(flat, sigma=sigmas))


def _map_sights(positions: GeodeticPositions, crs_to_local: Floats) -> Observations:
    """The terrestrial observations, with all azimuths from true north, and zenith angles reduced for curvature."""
    network, observations = positions.network, positions.network.observations
    sights = observations.take(np.flatnonzero(~observations.of(*COORDINATES, *DIFFERENCES, *GNSS, *IN_HORIZON)))
    kinds = np.select(
        [sights.of(*AZIMUTHS), sights.of(*HORIZONTAL_DISTANCES)], [Kind.AZIMUTH, Kind.DISTANCE], sights.kind
    )
    # A grid azimuth plus the true azimuth of the grid's north, the convergence, is a true azimuth.
    grid_north = network.to_east_north[:, 1]  # in the coordinates of the crs
    in_horizon = grid_north @ crs_to_local[:2, :2].T
    across, north = in_horizon @ network.compass  # across is east if angles run clockwise, and else west
    values = sights.value + np.arctan2(across, north) * sights.of(Kind.GRID_AZIMUTH)
    curvature = (1 - network.refraction) * _measured_lengths(sights) / (2 * positions.system.a)
    face_signs = np.sign(np.pi - values)  # a zenith angle beyond half a turn is in the second face
    values -= np.where(sights.of(Kind.ZENITH_ANGLE), face_signs * curvature, 0.0)
    return replace(sights, kind=kinds, value=values)


def _map_vectors(network: Network, kinds: tuple[Kind, ...], to_map: Floats) -> list[Observations]:
    """One sort of vector as dx, dy and dz on the map, as far as its measured components bear on each axis."""
    start, end, vectors = network.observations.vectors(kinds)
    on_map = np.nan_to_num(vectors) @ to_map.T
    parts = []
    for axis, kind in enumerate(DIFFERENCES[: network.dim]):
        rows = (~np.isnan(vectors) & network.seen_axes[list(kinds), axis]).any(axis=1)
        count = int(rows.sum())
        parts.append(
            Observations(np.full(count, kind), start[rows], end[rows], on_map[rows, axis], np.full(count, VECTOR_SIGMA))
        )
    return parts


def _measured_lengths(observations: Observations) -> Floats:
    """(observations,) a distance that was measured between the same two points, or zero."""
    ends = np.sort([observations.start, observations.end], axis=0)
    pairs = np.unique((ends[0] << 32) + ends[1], return_inverse=True)[1]  # one number for each pair of points
    is_length = observations.of(*LENGTHS)
    by_pair = np.zeros(len(observations))
    by_pair[pairs[is_length]] = np.nan_to_num(observations.value[is_length])
    return np.asarray(by_pair[pairs])
