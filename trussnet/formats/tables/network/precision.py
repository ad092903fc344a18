"""Precision that is stated apart from the observations: in the settings, and beside the points."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodesy.crs.systems import normals_of
from geodesy.earth.positions import local_geodetic_frames
from geodesy.model import default_sigmas as data_sheet
from geodesy.model.network import Network
from geodesy.model.observations import ANGULAR, Covariances, Kind
from normal.common.arrays import AXES, Floats, Ints
from normal.common.errors import InputError
from normal.common.names import pick
from normal.common.wording import quote_names
from trussnet.formats.common import units
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.length_units import Mention
from trussnet.formats.common.places import Place
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.coordinates import Places
from trussnet.formats.tables.columns.lengths import mention, unit_size
from trussnet.formats.tables.network.measures import measure, sigma_terms

SETTINGS = (*data_sheet.SIGMAS, "centring")
SYNONYMS = {"sigmahz": "sigma_direction", "sigmav": "sigma_zenith", "sigmazenithangle": "sigma_zenith"}
SYNONYMS |= {"sigmasd": "sigma_distance", "sigmaleveling": "sigma_levelling", "centering": "centring"}
_STEMS = "s", "sd", "sigma", "σ", "std", "stdev", "stddev"
_DOUBTFUL = 0.1  # as a bare number, this would be metres or degrees, but is surely meant as millimetres or seconds


class Stated(NamedTuple):
    amount: float
    size: float  # of its unit; NaN for that of each value
    ppm: float
    length: float  # metres more; across the sight for an angle


def stated(table: Table, name: str, text: str, where: Mention) -> Stated:
    """A setting's value, or ValueError with the reason."""
    angular = name in ("sigma_direction", "sigma_zenith")
    if name == "sigma_levelling":
        text = re.sub(r"(?i)\s*(/|per|[·*x×])?\s*(√|sqrt|root)?\s*\(?km\)?$", "", text)
    amount, unit, ppm, length = sigma_terms(table, text)
    example = "'3 cc' or '1 arcsec'" if angular else "'2 mm + 2 ppm'" if name == "sigma_distance" else "'1 mm'"
    if (unit and angular != (unit in units.ANGLE_UNITS)) or (ppm and (angular or name == "centring")):
        raise ValueError(f"is not {'an angle' if angular else 'a length'}; write it as {example}")
    known = table.context.length_units
    if not unit and amount * (1 if angular else known.default_size) >= _DOUBTFUL:
        raise ValueError(f"needs a unit; write it as {example}")
    if not (amount > 0 or (amount == 0 and (ppm or length or name == "centring"))):
        raise ValueError("must be above zero")
    if angular:
        return Stated(amount, units.ANGLE_UNITS.get(unit, np.nan), ppm, length)
    if unit:
        known.record_unit(unit, where, sets_scale=False)
    elif amount:
        known.record_bare(where)
    return Stated(amount, units.METRES[unit or known.default], ppm, length)


def fill_in(
    settings: Mapping[str, Stated], kind: Ints, rows: Mapping[str, Floats], place: Place, context: ReadContext
) -> None:
    """Give the rows without a sigma that of their setting."""
    for name, one in settings.items():
        bare = np.isnan(rows["sigma"]) & np.isin(kind, data_sheet.served(name, settings))
        angular = np.isin(kind, ANGULAR)
        multiples = data_sheet.multiples(kind, rows["runs"])
        sizes = rows["sizes"] if np.isnan(one.size) else one.size
        context.flag(bare & np.isnan(multiples), place, f"{name} needs the length of the line; give it as 'length'")
        context.flag(bare & np.isnan(sizes), place, f"{name} has no unit, and nor has this angle; give one")
        sigmas = np.nan_to_num((one.amount * sizes + one.length * ~angular) * multiples, nan=1.0)
        rows["sigma"][bare] = sigmas[bare]
        rows["ppm"][bare] = one.ppm
        rows["across"][bare & angular] = one.length
        if name == "sigma_direction" and (kind[bare] == Kind.ZENITH_ANGLE).any():
            context.note("zenith-sigma-assumed", "There is no sigma_zenith, so zenith angles took sigma_direction.")
        if name == "sigma_levelling" and bare.any() and rows["runs"][bare].max() < 10:
            text = "all levelled lines are shorter than 10 m; if they are in kilometres, call the column 'length [km]'"
            context.warn("short-levelling-lines", place(int(bare.argmax())), text)


def of_control(points: Table, places: Places, axes: str, geocentric: bool) -> tuple[Floats, Floats, bool]:
    """The points' sigmas in metres: (points, 3) for each axis, and (points,) for all. NaN where there is none.

    The third item says that they count east, north and up, although the points' axes are geocentric.
    """
    by_compass: dict[str, bool] = {}
    found = np.full((len(places.names), 4), np.nan)
    compass = ("e", "east", "easting"), ("n", "north", "northing")
    for columns, letters in (
        ([3], ("", "xyz")),
        ([0, 1], ("xy", "en", "hz", "horizontal", "plan")),
        ([0], ("x", *compass[0])),
        ([1], ("y", *compass[1])),
        ([2], ("z", "h", "u", "up", "height")),
    ):
        at = points.spare_named(*(stem + letter for stem in _STEMS for letter in letters if stem + letter != "s"))
        if at is None:
            continue
        column = "sigma" if columns == [3] else "s" + "".join(AXES[axis] for axis in columns)
        points.take(column, at)
        if columns != [3]:
            by_compass[column] = points.heading(column)[-1] not in "xyz" or points.heading(column).endswith("hz")
        if (
            axes != "en"
            and len(columns) == 1
            and columns[0] < 2
            and points.heading(column).endswith(compass[columns[0]])
        ):
            points.refuse(column, f"counts east or north, but the settings give other axes; call it {column}")
        sigmas = _lengths(points, column)
        rows = np.fromiter((places.index.get(name, 0) for name in points.texts("id")), np.intp, len(points))
        given = ~np.isnan(sigmas)
        found[rows[given, None], columns] = sigmas[given, None]
        points.flag(given & (found[rows, columns[0]] != sigmas), f"it stands twice, with two values of {column}")
    in_horizon = geocentric and any(by_compass.values())
    if in_horizon:
        for column in (column for column, local in by_compass.items() if not local):
            points.refuse(column, "is along a geocentric axis, but others count east, north or up; use one set")
        found[:, :3] = np.where(np.isnan(found[:, :3]), found[:, 3:], found[:, :3])
        weighted = found[:, :3] > 0
        rows = np.fromiter((places.index.get(name, 0) for name in points.texts("id")), np.intp, len(points))
        text = "in a geocentric crs, sigmas to the east, to the north and up must all be above zero; give all three"
        points.flag(weighted[rows].any(axis=1) & ~weighted[rows].all(axis=1), text)
        found[~weighted.all(axis=1)] = np.nan
    return found[:, :3], found[:, 3], in_horizon


def turned_to_geocentric(network: Network, first: int) -> Network:
    """The rows from `first` on are X, Y and Z of control points, but their sigmas count east, north and up."""
    table = network.observations
    pairs = network.observations.covariances
    if (partly := np.bincount(table.start[first:], minlength=len(network.points)) % 3 > 0).any():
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


def _lengths(table: Table, column: str) -> Floats:
    if table.plain(column) is not None:
        return table.numbers(column) * unit_size(table, column)
    known = table.context.length_units
    header_unit = units.length_unit(table.unit(column))

    def parse(cell: str) -> float:
        amount, unit = measure(table, cell.strip().removeprefix("±"))
        unit = unit or header_unit
        if unit in units.ANGLE_UNITS or (table.unit(column) and not unit):
            raise ValueError("is not a length; give it as one, such as '5 mm'")
        if unit:
            known.record_unit(unit, mention(table, column), sets_scale=False)
        elif amount > 0:
            known.record_bare(mention(table, column))
        return amount * units.METRES[unit or known.default]

    return np.array(table.parse_cells(column, table.cells(column), parse, np.nan))
