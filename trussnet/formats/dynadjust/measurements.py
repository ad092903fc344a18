"""Turn DynAdjust's measurements into the model's observations, in metres and radians.

Most types have a kind of their own. The others are converted to the nearest kind,
with the stations' provisional coordinates and geoid values. GNSS measurements become three geocentric components each,
with their covariances scaled and rotated.

The types are: A angle, D direction, B and K geodetic and astronomic azimuth, V zenith angle, Z vertical angle, S slope
distance, C chord, E ellipsoidal arc, M arc at sea level, L height difference, H and R orthometric and ellipsoidal
height, P and Q geodetic latitude and longitude, I and J astronomic ones, G a GNSS baseline, and X and Y a cluster of
baselines or of positions. A *scalar* is a measurement of one number, or one component of a GNSS measurement. A *member*
is one baseline or position of a *cluster*, whose members are correlated.
"""

import numpy as np
from numpy.typing import NDArray

from geodesy.crs.systems import normals_of
from geodesy.earth.positions import ARC_SECOND, local_geodetic_frames
from geodesy.model.kinds import Kind
from geodesy.model.observations import Covariances, Observations
from normal.common.arrays import Bools, Floats, Ints
from normal.common.names import pick
from trussnet.formats.common.vector_kinds import BASELINE, POSITION
from trussnet.formats.dynadjust.records import ANGLES, PACKED, Records
from trussnet.formats.dynadjust.stations import Stations

# By type: the kind that it becomes; for GNSS, that of the first component.
_KINDS = {
    "A": Kind.ANGLE,
    "D": Kind.DIRECTION,
    "B": Kind.GEODETIC_AZIMUTH,
    "K": Kind.AZIMUTH,
    "S": Kind.SLOPE_DISTANCE,
    "L": Kind.HEIGHT_DIFF,
    "Y": Kind.POSITION_X,
    **dict.fromkeys("VZ", Kind.ZENITH_ANGLE),
    **dict.fromkeys("CEM", Kind.ELLIPSOID_DISTANCE),
    **dict.fromkeys("HR", Kind.COORDINATE_Z),
    **dict.fromkeys("PI", Kind.COORDINATE_Y),
    **dict.fromkeys("QJ", Kind.COORDINATE_X),
    **dict.fromkeys("GX", Kind.GNSS_X),
}
_SAME_EPOCH = 0.1  # years; an observed position further from the stations' epoch has moved with its plate
_TURNED_INTO = {
    "Z": "vertical angles became zenith angles",
    "CM": "chords and sea-level arcs became arcs on the ellipsoid",
    "R": "ellipsoidal heights became heights above the geoid",
    "IJ": "astronomic latitudes and longitudes became geodetic ones",
}


def observations_of(records: Records, stations: Stations, ends: Ints) -> Observations:
    """The table of observations.

    `ends` (scalars, 3) are the rows of each one's stations, in the file's order, or −1.
    """
    scalars = records.scalars
    types = np.array([scalar.type for scalar in scalars])
    kind = np.array([_KINDS[scalar.type] for scalar in scalars])
    start, second, third = ends.T
    value, sigma = _convert_scalars(records, stations, types, ends)
    covariances = Covariances()
    if records.members:
        rows = np.array([member.row for member in records.members])[:, None] + np.arange(3)
        is_position = types[rows[:, 0]] == "Y"
        kind[rows] = np.where(is_position[:, None], POSITION, BASELINE)
        value[rows], jacobians = _geocentric_members(records, stations, value[rows], start[rows[:, 0]], is_position)
        covariances = _propagate_covariances(records, rows, jacobians, sigma)
    heights = np.array([scalar.heights for scalar in scalars])
    is_angle = types == "A"
    return Observations(
        kind=kind,
        start=start,
        end=np.where(is_angle, third, second),
        value=value,
        sigma=sigma,
        back=np.where(is_angle, second, -1),
        from_height=heights[:, 0],
        to_height=heights[:, 1],
        sets=tuple(scalar.set for scalar in scalars) if "D" in types else (),
        units=pick(("", "dms"), np.isin(types, list(ANGLES)).astype(np.intp)),
        covariances=covariances,
    )


def _convert_scalars(
    records: Records, stations: Stations, types: NDArray[np.str_], ends: Ints
) -> tuple[Floats, Floats]:
    """The values and sigmas (scalars,) for each type's kind.

    Latitudes and longitudes stay in degrees, with sigmas in metres.
    """
    value, sigma = np.array([(scalar.value, scalar.sigma) for scalar in records.scalars]).T
    start = ends[:, 0]

    def of(letters: str) -> Bools:
        """Which scalars have one of these types."""
        return np.isin(types, list(letters))

    latitudes = stations.geodetic[start, 1]
    radii = stations.system.radii(normals_of(stations.geodetic[start]))  # in the prime vertical, and in the meridian
    radius = np.sqrt(radii.prod(axis=1))
    geoids = stations.geoid[ends[:, :2]]
    sea_radius = radius + geoids.mean(axis=1)
    rise = np.diff(geoids)[:, 0]
    stretch = (1 + geoids / radius[:, None]).prod(axis=1)
    with np.errstate(invalid="ignore"):
        # An arc at sea level becomes a chord there, then a chord on the ellipsoid, and then an arc on the ellipsoid.
        sea_chord = 2 * sea_radius * np.sin(value / (2 * sea_radius))
        value = np.where(of("M"), np.sqrt((sea_chord**2 - rise**2) / stretch), value)
        value = np.where(of("CM"), np.nan_to_num(2 * radius * np.arcsin(value / (2 * radius))), value)
    # `of` acts as a factor of 0 or 1 here, so that each correction reaches only its own type.
    deflections = of("I") * stations.xi[start] + of("J") * stations.eta[start] / np.cos(latitudes)  # in seconds
    value -= of("R") * geoids[:, 0] + deflections / 3600
    value = np.where(of(ANGLES), np.radians(np.where(of("Z"), 90 - value, value)), value)
    sigma = sigma * np.where(of(ANGLES + PACKED), ARC_SECOND, 1.0)
    # The sigma of a latitude or a longitude goes from radians to metres on the ground.
    sigma *= np.select([of("PI"), of("QJ")], [radii[:, 1], radii[:, 0] * np.cos(latitudes)], 1.0)
    if changes := [text for letters, text in _TURNED_INTO.items() if of(letters).any()]:
        records.context.note("measurements-converted", f"On reading, {'; '.join(changes)}.")
    return value, sigma


def _geocentric_members(
    records: Records, stations: Stations, values: Floats, starts: Ints, is_position: Bools
) -> tuple[Floats, Floats]:
    """The members' geocentric values (members, 3), and the Jacobians (members, 3, 3) that scale and rotate their
    covariances.

    `values` are as written: XYZ, or latitude, longitude and height. The scales of the variances count north, east and
    up.
    """
    _, forms, scales, _, years = map(np.array, zip(*records.members, strict=True))
    system = stations.system
    geoid = stations.geoid[starts]
    angular = forms != "XYZ"
    geodetic = np.where(
        angular[:, None], stations.to_geodetic(values, np.where(angular, forms, ""), geoid), stations.geodetic[starts]
    )
    stale = is_position & (np.abs(years - records.year) > _SAME_EPOCH)
    if stale.any() and "ITRF" in records.frame.upper():
        text = f"this position is of another epoch than the stations, and {records.frame} moves; bring it to theirs"
        records.context.stop(records.scalars[records.members[stale.argmax()].row].place, text)
    values = np.where(angular[:, None], stations.geocentric(geodetic, geoid), values)

    normals = normals_of(geodetic)
    axes = local_geodetic_frames(normals)[:, [1, 0, 2]]  # north, east, up
    prime_vertical, meridian = (system.radii(normals) + geodetic[:, 2:]).T
    # The metres in a radian of latitude, a radian of longitude, and a metre of height.
    metres = np.stack([meridian, prime_vertical * np.cos(geodetic[:, 1]), np.ones(len(meridian))], axis=1)
    scaled = axes.mT * np.sqrt(scales[:, :1] * scales[:, 1:])[:, None]
    return values, np.where(angular[:, None, None], scaled * metres[:, None], scaled @ axes)


def _propagate_covariances(records: Records, rows: Ints, jacobians: Floats, sigma: Floats) -> Covariances:
    """The covariances among the members' components, which have these `rows` (members, 3). Fills in their `sigma`."""
    first, second, blocks = map(np.array, zip(*records.blocks, strict=True))
    values = (jacobians[first] @ blocks.reshape(-1, 3, 3) @ jacobians[second].mT).ravel()
    # The two observations of each entry. The diagonal gives the sigmas, and the upper triangle the covariances.
    low, high = (side.ravel() for side in np.broadcast_arrays(rows[first, :, None], rows[second, None]))
    sigma[low[low == high]] = np.sqrt(values[low == high].clip(min=0))
    return Covariances(low[low < high], high[low < high], values[low < high])
