"""What a network on the curved earth must satisfy."""

from typing import TYPE_CHECKING

import numpy as np

from geodesy.model.observations import GNSS, IN_HORIZON, POSITIONS, Kind
from normal.common.arrays import Bools, Floats, norms, pad_to_three_axes
from normal.common.checks import ProblemList, as_readonly_array
from normal.common.errors import InputError
from normal.common.units import METRES

if TYPE_CHECKING:
    from geodesy.model.network import Network

FAR, DOUBTFUL = 12.0, 3.0  # degrees outside a system's area; some countries stretch one zone of UTM over three
HIGHEST = 1e5  # metres above or below the ellipsoid; nothing is surveyed beyond
_RANGES = {"radius": (1e3, 1e12), "refraction": (-10.0, 10.0), "mean_height": (-12e3, 1e5)}
_OF_POINTS = {"geoid": (150.0, "metres"), "xi": (300.0, "arc seconds"), "eta": (300.0, "arc seconds")}


def check_earth(network: "Network", findings: ProblemList) -> None:
    for name, (low, high) in _RANGES.items():
        if (given := vars(network)[name]) is not None or name == "refraction":
            value = float(as_readonly_array(given, name, (), float))
            object.__setattr__(network, name, value)
            if not low <= value <= high:
                findings.add(f"{name} is {value:g}, but must lie between {low:g} and {high:g}", "settings")
    if network.crs and network.radius is not None:
        findings.add("crs and radius are both given, but a crs has its own earth; remove one", "settings")
    for name, (most, unit) in _OF_POINTS.items():
        _flag(network, findings, np.abs(vars(network)[name]) > most, f"{name} is too large; give it in {unit}")
        if not network.curved and np.nan_to_num(vars(network)[name]).any():
            findings.add(f"the points have {name}, which needs a curved earth; add the setting crs or radius", "points")
    if network.geoid_grid and not network.crs:
        findings.add("a geoid grid needs the points' places on the earth; add the setting crs", "settings")
    table = network.observations
    for row in np.flatnonzero(table.of(*GNSS, *POSITIONS) & (not network.crs))[:1].tolist():
        findings.add(f"the {network.describe(row)} is geocentric; add the setting crs", "observations", row)
    for row in np.flatnonzero(table.of(*IN_HORIZON) & (not network.curved))[:1].tolist():
        findings.add(f"the {network.describe(row)} needs a curved earth; add the setting crs", "observations", row)
    findings.raise_any()
    if not network.curved:
        return
    try:
        kind = network.system.kind
    except InputError as error:
        findings.add(str(error), "settings")
        return
    if kind != "projected":
        for row in np.flatnonzero(table.of(Kind.GRID_DISTANCE, Kind.GRID_AZIMUTH))[:1].tolist():
            findings.add(f"the {network.describe(row)} needs a projected crs, not a {kind} one", "observations", row)
        if network.axes != "en" or (kind == "geocentric" and network.dim < 3):
            names = "longitude and latitude in degrees" if kind == "geographic" else "X and Y, and z is Z"
            findings.add(f"in a {kind} crs, x and y are {names}; give them so, without the setting axes", "settings")
            return
    _check_places(network, findings)
    _check_positions(network, findings)
    findings.raise_any()
    _check_geoid(network, findings)


def _check_geoid(network: "Network", findings: ProblemList) -> None:
    try:
        modelled = bool(network.geoid_grid or network._geoid_model)
    except InputError as error:
        findings.add(str(error), "settings")
        return
    if not modelled and not np.isnan(network.geoid).all():
        _flag(network, findings, np.isnan(network.geoid) & network.observed.any(axis=1), "give it a geoid height too")


def _check_places(network: "Network", findings: ProblemList) -> None:
    given, geocentric = pad_to_three_axes(network.coordinates), network.system.kind == "geocentric"
    together = np.isnan(given[:, : 2 + geocentric])
    _flag(
        network,
        findings,
        together.any(axis=1) > together.all(axis=1),
        "it needs all of x and y" + " and z" * geocentric + ", or none",
    )
    placed = ~together.any(axis=1)
    astray, name = placed & ~(outside(network, network.geodetic(given)) <= FAR), network.system.crs.name
    if astray.any():
        angular = network.system.kind == "geographic"
        hint = "x is the longitude and y the latitude" if angular else "swap them, or set axes"
        cures = {
            f"x and y swapped; {hint}": given[:, [1, 0, 2]],
            "x and y in the opposite sense; set axes, perhaps to ws": given * [-1, -1, 1],
            "x and y swapped and in the opposite sense; set axes, perhaps to sw": given[:, [1, 0, 2]] * [-1, -1, 1],
        }
        apart = np.nan_to_num([outside(network, network.geodetic(other)) for other in cures.values()], nan=np.inf)
        cured = astray & (apart.min(axis=0) <= DOUBTFUL)
        for at, text in enumerate(cures):
            _flag(network, findings, cured & (apart.argmin(axis=0) == at), f"it lies in {name} only with {text}")
        astray &= ~cured
    _flag(network, findings, astray, f"it lies far outside the area of {name}; check it, and the crs")


def _check_positions(network: "Network", findings: ProblemList) -> None:
    """A geocentric position must lie near the earth's surface."""
    table, system = network.observations, network.system
    points, _, places = table.vectors(POSITIONS)
    radii = norms(places)
    polar_radius = system.a * np.sqrt(1 - system.e2)
    for at in np.flatnonzero((radii < polar_radius - HIGHEST) | (radii > system.a + HIGHEST))[:1].tolist():
        unit, depth = network.length_unit or "m", system.a - radii[at]
        remedy = "its unit is the likely cause, so check that and its digits"
        if abs(radii[at] / METRES[unit] - system.a) < HIGHEST:
            remedy = f"it seems to be in metres, but was read in {unit}, the length_unit; write [m] behind the header"
        where = f"about {abs(depth) / 1e3:,.0f} km {'below' if depth > 0 else 'above'} the earth's surface"
        row = int(np.argmax(table.of(*POSITIONS) & (table.start == points[at])))
        findings.add(f"the position of {network.points[points[at]]!r} lies {where}; {remedy}", "observations", row)


def outside(network: "Network", geodetic: Floats) -> Floats:
    """(points,) degrees beyond the system's area; NaN for no place on the earth."""
    longitude, latitude, height = np.abs(geodetic.T)
    real = (latitude <= np.pi / 2) & (longitude <= 2 * np.pi) & ~(height > HIGHEST)
    return np.where(real, network.system.outside(geodetic), np.nan)


def _flag(network: "Network", findings: ProblemList, wrong: Bools | np.bool_, text: str) -> None:
    findings.flag(wrong, "points", lambda i: f"point {network.points[i]!r}: {text}")
