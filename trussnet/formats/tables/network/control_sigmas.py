"""Read the sigmas that stand beside the coordinates in the table of points, which make a point weighted control.

A column gives the sigma of one axis (sx, sE, sH), of the plane (sxy), or of all axes (sigma). In a geocentric crs,
sigmas to the east, north and up are rotated into a covariance matrix of X, Y and Z.

Weighted control is a point whose given coordinates are observations with these sigmas, and are not fixed. The columns
are looked for among the *spare* ones, which no other reader has taken.
"""

from dataclasses import replace

import numpy as np

from geodesy.crs.systems import normals_of
from geodesy.earth.positions import local_geodetic_frames
from geodesy.model.network import Network
from geodesy.model.observations import Covariances
from normal.common.arrays import Floats, Ints
from normal.common.errors import InputError
from normal.common.names import pick
from normal.common.wording import quote_names
from trussnet.formats.common import units
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.coordinates import Places
from trussnet.formats.tables.columns.lengths import mention, unit_size
from trussnet.formats.tables.network.measures import parse_measure

_STEMS = "s", "sd", "sigma", "σ", "std", "stdev", "stddev"  # a header is one of these and then a suffix
_COMPASS = {"sx": ("e", "east", "easting"), "sy": ("n", "north", "northing")}
_ALL_AXES = 3  # the index, after x, y and z, of a sigma for all axes
# By column: the indices that it fills, and the suffixes of its header. A later one overrides an earlier one.
_COLUMNS = {
    "sigma": ([_ALL_AXES], ("", "xyz")),
    "sxy": ([0, 1], ("xy", "en", "hz", "horizontal", "plan")),
    "sx": ([0], ("x", *_COMPASS["sx"])),
    "sy": ([1], ("y", *_COMPASS["sy"])),
    "sz": ([2], ("z", "h", "u", "up", "height")),
}


def read_control_sigmas(points: Table, places: Places, axes: str, geocentric: bool) -> tuple[Floats, Floats, bool]:
    """The points' sigmas in metres: (points, 3) for each axis, and (points,) for all. NaN where there is none.

    The third item says that they count east, north and up, although the points' axes are `geocentric`. `axes` is the
    network's setting, such as "en".
    """
    sigmas = np.full((len(places.names), 4), np.nan)
    is_local: dict[str, bool] = {}  # by column: whether its header speaks of the horizon, and not of x, y or z
    for column, (indices, suffixes) in _COLUMNS.items():
        # A bare `s` is too vague to be a sigma.
        if not points.take_spare(column, *({stem + suffix for stem in _STEMS for suffix in suffixes} - {"s"})):
            continue
        heading = points.heading(column)
        if column != "sigma":
            is_local[column] = heading[-1] not in "xyz" or heading.endswith("hz")
        if axes != "en" and heading.endswith(_COMPASS.get(column, ())):
            points.refuse(column, f"counts east or north, but the settings give other axes; call it {column}")
        values = _read_sigmas(points, column)
        rows = _rows_of_points(points, places)
        is_given = ~np.isnan(values)
        sigmas[rows[is_given, None], indices] = values[is_given, None]
        points.flag(is_given & (sigmas[rows, indices[0]] != values), f"it stands twice, with two values of {column}")
    in_horizon = geocentric and any(is_local.values())
    if in_horizon:
        _complete_in_horizon(points, places, sigmas, is_local)
    return sigmas[:, :3], sigmas[:, _ALL_AXES], in_horizon


def _rows_of_points(points: Table, places: Places) -> Ints:
    """The point that each row of the table gives, since a row may repeat another."""
    return np.fromiter((places.index.get(name, 0) for name in points.texts("id")), np.intp, len(points))


def _complete_in_horizon(points: Table, places: Places, sigmas: Floats, is_local: dict[str, bool]) -> None:
    """Check that each point has all three of east, north and up or none, and spread a common sigma
    over them in place.
    """
    for column, local in is_local.items():
        if not local:
            points.refuse(column, "is along a geocentric axis, but others count east, north or up; use one set")
    sigmas[:, :3] = np.where(np.isnan(sigmas[:, :3]), sigmas[:, _ALL_AXES, None], sigmas[:, :3])
    weighted = sigmas[:, :3] > 0
    is_partial = np.asarray(weighted.any(axis=1) & ~weighted.all(axis=1))
    text = "in a geocentric crs, sigmas to the east, to the north and up must all be above zero; give all three"
    points.flag(is_partial[_rows_of_points(points, places)], text)
    sigmas[~weighted.all(axis=1)] = np.nan


def rotate_to_geocentric(network: Network, first: int) -> Network:
    """Rotate the sigmas of the observations from row `first` on, from east, north and up into geocentric axes.

    Those rows are X, Y and Z of each control point in turn. They get new sigmas, and covariances.
    """
    table = network.observations
    pairs = network.observations.covariances
    partly = np.bincount(table.start[first:], minlength=len(network.points)) % 3 > 0
    if partly.any():
        raise InputError(
            f"{quote_names(pick(network.points, partly))}: in a geocentric crs, sigmas to the east, to the "
            "north and up "
            "need a point that is observed along all three; fix it instead, or use a projected crs"
        )
    rows = np.arange(first, len(table)).reshape(-1, 3)
    horizons = local_geodetic_frames(normals_of(network.geodetic(table.value[rows])))
    blocks = horizons.mT @ (table.sigma[rows, None] ** 2 * horizons)
    sigmas = np.r_[table.sigma[:first], np.sqrt(np.diagonal(blocks, axis1=1, axis2=2)).ravel()]
    low, high = np.triu_indices(3, 1)
    joined = Covariances(
        np.append(pairs.first, rows[:, low]),
        np.append(pairs.second, rows[:, high]),
        np.append(pairs.value, blocks[:, low, high]),
    )
    return replace(network, observations=replace(table, sigma=sigmas, covariances=joined))


def _read_sigmas(table: Table, column: str) -> Floats:
    """A column of sigmas (rows,) in metres, whose cells may have a ± and a unit."""
    if table.plain(column) is not None:
        return table.numbers(column) * unit_size(table, column)
    record = table.context.length_units
    header_unit = units.length_unit(table.unit(column))

    def parse(cell: str) -> float:
        """One cell in metres, or ValueError."""
        amount, unit = parse_measure(table, cell.strip().removeprefix("±"))
        unit = unit or header_unit
        if unit in units.ANGLE_UNITS or (table.unit(column) and not unit):
            raise ValueError("is not a length; give it as one, such as '5 mm'")
        if unit:
            record.record_unit(unit, mention(table, column), sets_scale=False)
        elif amount > 0:
            record.record_bare(mention(table, column))
        return amount * units.METRES[unit or record.default]

    return np.array(table.parse_cells(column, table.cells(column), parse, np.nan))
