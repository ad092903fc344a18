"""DynAdjust's measurements as observations."""

import numpy as np

from geodesy.crs.systems import normals_of
from geodesy.earth.positions import ARC_SECOND, local_geodetic_frames
from geodesy.model.observations import Covariances, Kind, Observations
from normal.common.arrays import Bools, Floats, Ints
from normal.common.names import pick
from trussnet.formats.dynadjust.records import ANGLES, PACKED, Records
from trussnet.formats.dynadjust.stations import Stations

_KINDS = {"A": Kind.ANGLE, "D": Kind.DIRECTION, "B": Kind.GEODETIC_AZIMUTH, "K": Kind.AZIMUTH}
_KINDS |= {"S": Kind.SLOPE_DISTANCE, "L": Kind.HEIGHT_DIFF, "Y": Kind.POSITION_X}
for _letters, _kind in (
    ("VZ", Kind.ZENITH_ANGLE),
    ("CEM", Kind.ELLIPSOID_DISTANCE),
    ("HR", Kind.COORDINATE_Z),
    ("PI", Kind.COORDINATE_Y),
    ("QJ", Kind.COORDINATE_X),
    ("GX", Kind.GNSS_X),
):
    _KINDS |= dict.fromkeys(_letters, _kind)
_TURNED_INTO = {
    "Z": "vertical angles became zenith angles",
    "CM": "chords and sea-level arcs became arcs on the ellipsoid",
    "R": "ellipsoidal heights became heights above the geoid",
    "IJ": "astronomic latitudes and longitudes became geodetic ones",
}


def observations_of(records: Records, stations: Stations, ends: Ints) -> Observations:
    """`ends` (scalars, 3) are the rows of the stations, in the file's order."""
    scalars = records.scalars
    system = stations.system
    types = np.array([one.type for one in scalars])
    value, sigma = np.array([(one.value, one.sigma) for one in scalars]).T
    kind = np.array([_KINDS[one.type] for one in scalars])
    (start, second, third) = ends.T

    def of(letters: str) -> Bools:
        return np.isin(types, list(letters))

    latitudes = stations.geodetic[start, 1]
    radii = system.radii(normals_of(stations.geodetic[start]))
    radius = np.sqrt(radii.prod(axis=1))
    geoids = stations.geoid[ends[:, :2]]
    sea = radius + geoids.mean(axis=1)
    rise = np.diff(geoids)[:, 0]
    stretch = (1 + geoids / radius[:, None]).prod(axis=1)
    with np.errstate(invalid="ignore"):
        value = np.where(of("M"), np.sqrt(((2 * sea * np.sin(value / (2 * sea))) ** 2 - rise**2) / stretch), value)
        value = np.where(of("CM"), np.nan_to_num(2 * radius * np.arcsin(value / (2 * radius))), value)
    value -= (
        of("R") * geoids[:, 0]
        + (of("I") * stations.xi[start] + of("J") * stations.eta[start] / np.cos(latitudes)) / 3600
    )
    value = np.where(of(ANGLES), np.radians(np.where(of("Z"), 90 - value, value)), value)
    sigma = sigma * np.where(of(ANGLES + PACKED), ARC_SECOND, 1.0)
    sigma *= np.select([of("PI"), of("QJ")], [radii[:, 1], radii[:, 0] * np.cos(latitudes)], 1.0)
    if changed := [text for letters, text in _TURNED_INTO.items() if of(letters).any()]:
        records.context.note("measurements-converted", f"On reading, {'; '.join(changed)}.")

    covariances = Covariances()
    if records.members:
        rows = np.array([member.row for member in records.members])[:, None] + np.arange(3)
        kind[rows] += np.arange(3)
        value[rows], turns = _vectors(records, stations, value[rows], start[rows[:, 0]], of("Y")[rows[:, 0]])
        covariances = _covariances(records, rows, turns, sigma)
    lifts = np.array([one.heights for one in scalars]).T
    angle = of("A")
    sets = tuple(one.set for one in scalars) if of("D").any() else ()
    units = pick(("", "dms"), 1 * of(ANGLES))
    end = np.where(angle, third, second)
    back = np.where(angle, second, -1)
    return Observations(kind, start, end, value, sigma, back, lifts[0], lifts[1], sets, units, covariances=covariances)


def _vectors(records: Records, stations: Stations, values: Floats, starts: Ints, alone: Bools) -> tuple[Floats, Floats]:
    """The members' geocentric values, and (members, 3, 3) what turns their covariances."""
    _, forms, scales, _, years = map(np.array, zip(*records.members, strict=True))
    system = stations.system
    geoid = stations.geoid[starts]
    angular = forms != "XYZ"
    geodetic = np.where(
        angular[:, None], stations.from_given(values, np.where(angular, forms, ""), geoid), stations.geodetic[starts]
    )
    if (stale := alone & (np.abs(years - records.year) > 0.1) & ("ITRF" in records.frame.upper())).any():
        text = f"this position is of another epoch than the stations, and {records.frame} moves; bring it to theirs"
        records.context.stop(records.scalars[records.members[stale.argmax()].row].place, text)
    values = np.where(angular[:, None], stations.geocentric(geodetic, geoid), values)

    normals = normals_of(geodetic)
    axes = local_geodetic_frames(normals)[:, [1, 0, 2]]  # north, east, up
    across, along = (system.radii(normals) + geodetic[:, 2:]).T
    metres = np.stack([along, across * np.cos(geodetic[:, 1]), np.ones(len(along))], axis=1)
    scaled = axes.mT * np.sqrt(scales[:, :1] * scales[:, 1:])[:, None]
    return values, np.where(angular[:, None, None], scaled * metres[:, None], scaled @ axes)


def _covariances(records: Records, rows: Ints, turns: Floats, sigma: Floats) -> Covariances:
    """Fills in the members' sigmas."""
    first, second, blocks = map(np.array, zip(*records.blocks, strict=True))
    values = (turns[first] @ blocks.reshape(-1, 3, 3) @ turns[second].mT).ravel()
    low, high = (side.ravel() for side in np.broadcast_arrays(rows[first, :, None], rows[second, None]))
    sigma[low[low == high]] = np.sqrt(values[low == high].clip(min=0))
    return Covariances(low[low < high], high[low < high], values[low < high])
