"""The checks of a network's model of the earth: its settings, and that its points lie where its crs is valid."""

import numpy as np

from geodesy.model.kinds import POSITIONS, Earth, kinds_with
from geodesy.model.network_base import NetworkBase
from normal.common.arrays import Bools, Floats, norms, pad_to_three_axes
from normal.common.checks import ProblemList, as_readonly_array
from normal.common.errors import InputError
from normal.common.units import METRES

# Degrees outside the area of a crs. Some countries stretch one zone of UTM over three, so only more is refused.
DEGREES_REFUSED = 12.0
DEGREES_DOUBTED = 3.0
MAX_HEIGHT = 1e5  # metres above or below the ellipsoid; nothing is surveyed beyond

# Values beyond these are in another unit, or mistyped.
_SETTING_RANGES = {"radius": (1e3, 1e12), "refraction": (-10.0, 10.0), "mean_height": (-12e3, 1e5)}
_COLUMN_LIMITS = {"geoid": (150.0, "metres"), "xi": (300.0, "arc seconds"), "eta": (300.0, "arc seconds")}


def check_earth(network: NetworkBase, problems: ProblemList) -> None:
    """Add the problems of the network's model of the earth. It raises early where further checks would be void."""
    _check_settings(network, problems)
    if not network.crs:
        _refuse_kinds(network, problems, Earth.CRS, "is geocentric; add the setting crs")
    if not network.curved:
        _refuse_kinds(network, problems, Earth.CURVED, "needs a curved earth; add the setting crs")
    problems.raise_any()
    if not network.curved:
        return
    try:
        system_kind = network.system.kind
    except InputError as error:
        problems.add(str(error), "settings")
        return
    if system_kind != "projected":
        _refuse_kinds(network, problems, Earth.FLAT_OR_PROJECTED, f"needs a projected crs, not a {system_kind} one")
        if network.axes != "en" or (system_kind == "geocentric" and network.dim < 3):
            meaning = "longitude and latitude in degrees" if system_kind == "geographic" else "X and Y, and z is Z"
            text = f"in a {system_kind} crs, x and y are {meaning}; give them so, without the setting axes"
            problems.add(text, "settings")
            return
    _check_coordinates(network, problems)
    _check_positions(network, problems)
    problems.raise_any()
    _check_geoid(network, problems)


def degrees_beyond_area(network: NetworkBase, geodetic: Floats) -> Floats:
    """(points,) how far geodetic coordinates lie outside the area of the crs; NaN if they are no place on earth."""
    longitude, latitude, height = np.abs(geodetic.T)
    on_earth = (latitude <= np.pi / 2) & (longitude <= 2 * np.pi) & ~(height > MAX_HEIGHT)
    return np.where(on_earth, network.system.outside(geodetic), np.nan)


def _check_settings(network: NetworkBase, problems: ProblemList) -> None:
    """The settings and the columns of the geoid must be in range, and fit together."""
    for name, (low, high) in _SETTING_RANGES.items():
        setting = vars(network)[name]
        if setting is not None or name == "refraction":
            value = float(as_readonly_array(setting, name, (), float))
            object.__setattr__(network, name, value)
            if not low <= value <= high:
                problems.add(f"{name} is {value:g}, but must lie between {low:g} and {high:g}", "settings")
    if network.crs and network.radius is not None:
        problems.add("crs and radius are both given, but a crs has its own earth; remove one", "settings")
    for name, (limit, unit) in _COLUMN_LIMITS.items():
        column = vars(network)[name]
        _flag_points(network, problems, np.abs(column) > limit, f"{name} is too large; give it in {unit}")
        if not network.curved and np.nan_to_num(column).any():
            problems.add(f"the points have {name}, which needs a curved earth; add the setting crs or radius", "points")
    if network.geoid_grid and not network.crs:
        problems.add("a geoid grid needs the points' places on the earth; add the setting crs", "settings")


def _refuse_kinds(network: NetworkBase, problems: ProblemList, earth: Earth, text: str) -> None:
    """Name the first observation whose kind needs this model of the earth."""
    needs_earth = network.observations.of(*kinds_with(earth))
    if needs_earth.any():
        row = int(needs_earth.argmax())
        problems.add(f"the {network.describe(row)} {text}", "observations", row)


def _check_coordinates(network: NetworkBase, problems: ProblemList) -> None:
    """A point needs a whole position or none, and must lie near the area of the crs."""
    coordinates = pad_to_three_axes(network.coordinates)
    if network.system.kind == "geocentric":
        missing = np.isnan(coordinates)
        needed = "x and y and z"
    else:
        missing = np.isnan(coordinates[:, :2])
        needed = "x and y"
    _flag_points(network, problems, missing.any(axis=1) > missing.all(axis=1), f"it needs all of {needed}, or none")

    near_area = degrees_beyond_area(network, network.geodetic(coordinates)) <= DEGREES_REFUSED
    outside = ~missing.any(axis=1) & ~near_area
    if outside.any():
        outside &= ~_flag_other_axes(network, problems, coordinates, outside)
    text = f"it lies far outside the area of {network.system.crs.name}; check it, and the crs"
    _flag_points(network, problems, outside, text)


def _flag_other_axes(network: NetworkBase, problems: ProblemList, coordinates: Floats, outside: Bools) -> Bools:
    """Flag and return those of the points `outside` that another convention of axes would bring into the area."""
    swapped = coordinates[:, [1, 0, 2]]
    geographic = network.system.kind == "geographic"
    hint = "x is the longitude and y the latitude" if geographic else "swap them, or set axes"
    conventions = {
        f"x and y swapped; {hint}": swapped,
        "x and y in the opposite sense; set axes, perhaps to ws": coordinates * [-1, -1, 1],
        "x and y swapped and in the opposite sense; set axes, perhaps to sw": swapped * [-1, -1, 1],
    }
    degrees = [degrees_beyond_area(network, network.geodetic(other)) for other in conventions.values()]
    beyond = np.nan_to_num(degrees, nan=np.inf)
    explained = outside & (beyond.min(axis=0) <= DEGREES_DOUBTED)
    for number, convention in enumerate(conventions):
        text = f"it lies in {network.system.crs.name} only with {convention}"
        _flag_points(network, problems, explained & (beyond.argmin(axis=0) == number), text)
    return np.asarray(explained)


def _check_positions(network: NetworkBase, problems: ProblemList) -> None:
    """A measured geocentric position must lie near the earth's surface. The first that does not is named."""
    observations, system = network.observations, network.system
    points, _, positions = observations.vectors(POSITIONS)
    radii = norms(positions)
    polar_radius = system.a * np.sqrt(1 - system.e2)
    off_surface = (radii < polar_radius - MAX_HEIGHT) | (radii > system.a + MAX_HEIGHT)
    if not off_surface.any():
        return
    point, radius = points[off_surface][0], radii[off_surface][0]
    unit = network.length_unit or "m"
    if abs(radius / METRES[unit] - system.a) < MAX_HEIGHT:
        remedy = f"it seems to be in metres, but was read in {unit}, the length_unit; write [m] behind the header"
    else:
        remedy = "its unit is the likely cause, so check that and its digits"
    side = "below" if radius < system.a else "above"
    where = f"about {abs(system.a - radius) / 1e3:,.0f} km {side} the earth's surface"
    row = int(np.argmax(observations.of(*POSITIONS) & (observations.start == point)))
    problems.add(f"the position of {network.points[point]!r} lies {where}; {remedy}", "observations", row)


def _check_geoid(network: NetworkBase, problems: ProblemList) -> None:
    """Without a grid, either all observed points have a geoid height or none has."""
    try:
        has_grid = bool(network.geoid_grid or network._geoid_model)
    except InputError as error:
        problems.add(str(error), "settings")
        return
    if not has_grid and not np.isnan(network.geoid).all():
        lacking = np.isnan(network.geoid) & network.observed.any(axis=1)
        _flag_points(network, problems, lacking, "give it a geoid height too")


def _flag_points(network: NetworkBase, problems: ProblemList, wrong: Bools | np.bool_, text: str) -> None:
    problems.flag(wrong, "points", lambda row: f"point {network.points[row]!r}: {text}")
