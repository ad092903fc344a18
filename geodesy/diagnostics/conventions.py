"""Other readings of a network that fits badly: perhaps the numbers are right, and a convention is not."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geodesy.crs.systems import zones_beside
from geodesy.earth.positions import in_metres
from geodesy.estimation.gauss_newton import Iterated
from geodesy.estimation.restarts import is_distorted, misfit, tried
from geodesy.model.network import AXES_CONVENTIONS, Network, east_north
from geodesy.model.observations import (
    ANGULAR,
    AZIMUTHS,
    COORDINATES,
    DIFFERENCES,
    GNSS,
    LENGTHS,
    POSITIONS,
    RADIANS,
    Kind,
)
from geodesy.quality.gross_errors import FITS
from normal.common.arrays import Array, Bools, Floats, Ints, made, norms, replace_unvalidated

FOOT = 0.3048
MOST_CONTROL = 4  # fixed points that are freed in turn

Reading = tuple[str, Network]  # what would have to be true, and the network if it were


@dataclass(frozen=True)
class Misreading:
    readings: tuple[str, ...]  # those that fit alike
    misfit: float


def find_misreading(network: Network, solution: Iterated | None) -> Misreading | None:
    """The readings under which the network fits, or at least fits twenty times better than in `solution`."""
    before = misfit(solution) if solution else np.inf
    gross = not solution or is_distorted(solution) or len(network.observations) < 2000
    readings = [*_slight(network), *((*_conventions(network), *_units(network)) if gross else ())]
    bent = not solution or is_distorted(solution)  # or else the linear tests have tried the fixed points
    return _best(readings, before) or (find_wrong_control(network, solution) if bent else None)


def find_wrong_control(network: Network, solution: Iterated | None) -> Misreading | None:
    return _best(list(_control(network, solution)), misfit(solution) if solution else np.inf)


def find_mirror_image(network: Network, solution: Iterated) -> Misreading | None:
    """With few fixed points, a wrong convention or unit fits perfectly, but far from the provisional coordinates."""
    given = np.where(network.fixed | (network.coordinates != 0), network.coordinates, np.nan)  # zero may mean unknown
    given = in_metres(network, given)
    spans = np.nan_to_num(np.fmax.reduce(given) - np.fmin.reduce(given))
    across = spans[:2].max() or np.inf  # one point alone has no shape to stray from
    sizes = np.r_[across, across, np.where(spans[2:] > 1, spans[2:], np.inf)]

    def strays(found: Iterated, share: float) -> bool:
        return bool((np.abs(in_metres(network, found.coordinates) - given) > share * sizes).any())

    if not spans.any() or not strays(solution, 0.2):  # one given point has no shape to depart from
        return None
    near = [
        (text, found)
        for text, other in dict([*_conventions(network), *_units(network), *_slight(network)]).items()
        if (found := tried(other)) and not strays(found, 0.02) and misfit(found) < max(FITS, 2 * misfit(solution))
    ]
    return Misreading(tuple(text for text, _ in near[:2]), misfit(near[0][1])) if near else None


def _best(readings: list[Reading], before: float) -> Misreading | None:
    fits = {}
    for text, other in readings:
        if (found := tried(other)) and found.factor.dof and not is_distorted(found):
            fits[text] = misfit(found)
    # Where nothing gives the scale, a smaller unit shrinks the residuals with the values, which proves nothing.
    fits = {text: fit for text, fit in fits.items() if not np.isclose(fit / before, [FOOT, 1e-3], 0.02, 0).any()}
    least = min(fits.values(), default=np.inf)
    if not least < max(before / 20, min(FITS, before / 4)):
        return None
    return Misreading(tuple(text for text, fit in fits.items() if fit < 1.2 * least + 0.1)[:3], least)


def _with(network: Network, rows: Bools, **columns: Array | float) -> Network:
    table = network.observations
    changed = {name: np.where(rows, values, getattr(table, name)) for name, values in columns.items()}
    return replace_unvalidated(network, observations=made(partial(replace, table), changed))


def _conventions(network: Network) -> Iterator[Reading]:
    table, kind = network.observations, network.system.kind if network.crs else ""
    if kind == "geographic" and np.nanmax(np.abs(network.coordinates[:, 0]), initial=0) <= 90:
        mirrored = network.coordinates[:, [1, 0, 2][: network.dim]]
        yield (
            "if latitude and longitude are swapped, for x is the longitude",
            replace_unvalidated(network, coordinates=mirrored),
        )
    if kind == "projected" and table.of(*GNSS, *POSITIONS).any():  # nothing else tells where on earth a grid lies
        for name, crs in zones_beside(network.crs).items():
            yield f"if the points lie in zone {name} of UTM", replace_unvalidated(network, crs=crs)
    if not table.of(Kind.DIRECTION, Kind.ANGLE, *AZIMUTHS).any():
        return
    swapped, sense = network.axes[::-1], "counterclockwise" if network.clockwise else "clockwise"
    if not kind:  # a crs would put the points elsewhere, which its area tells
        yield (
            f"with the setting `axes` = `{swapped}`, as if x and y were swapped",
            replace_unvalidated(network, axes=swapped),
        )
    yield f"with the setting `angles` = `{sense}`", replace_unvalidated(network, clockwise=not network.clockwise)
    if table.of(*AZIMUTHS).any() and not kind:  # only these tell where north is
        hand = np.linalg.det(network.to_east_north)
        for axes in AXES_CONVENTIONS:
            if axes not in (network.axes, swapped):
                yield f"with the setting `axes` = `{axes}`", replace_unvalidated(network, axes=axes)
            elif np.linalg.det(east_north(axes)) != hand:
                both = replace_unvalidated(network, axes=axes, clockwise=not network.clockwise)
                yield f"with the settings `axes` = `{axes}` and `angles` = `{sense}`", both


def _units(network: Network) -> Iterator[Reading]:
    table = network.observations
    units, names = np.array(table.units or [""] * len(table)), {"gon": "gon", "deg": "degrees", "rad": "radians"}
    for typed in names:
        rows = table.of(*ANGULAR) & (units == typed)
        for meant in [unit for unit in ("gon", "deg") if unit != typed and rows.any()]:
            values = table.value * RADIANS[meant] / RADIANS[typed]
            yield f"if the angles are in {names[meant]}, not in {names[typed]}", _with(network, rows, value=values)
    if (rows := table.of(Kind.ZENITH_ANGLE)).any():
        yield (
            "if the zenith angles are elevations above the horizon",
            _with(network, rows, value=np.pi / 2 - table.value),
        )
    if (rows := ~table.of(*ANGULAR, *COORDINATES)).any():
        for text, size in (
            ("the measured lengths are in feet", FOOT),
            ("the coordinates are in feet, and the measured lengths are not", 1 / FOOT),
            ("the measured lengths are in millimetres", 1e-3),
            ("the measured lengths are in kilometres", 1e3),
        ):
            yield f"if {text}", _with(network, rows, value=size * table.value)
        if (lengths := table.of(*LENGTHS)).any() and (lengths != rows).any():
            yield "if the distances alone are in feet", _with(network, lengths, value=FOOT * table.value)


def _slight(network: Network) -> Iterator[Reading]:
    """Those that need not bend the network."""
    table = network.observations
    if (rows := table.of(*ANGULAR) & (np.array(table.units or [""]) == "deg")).any():
        degrees, rest = np.divmod(np.round(np.abs(np.degrees(table.value)) * 1e4, 6), 1e4)
        minutes, seconds = np.divmod(rest, 100)
        if max(minutes[rows].max(), seconds[rows].max()) < 60:
            values = np.copysign(np.radians(degrees + minutes / 60 + seconds / 3600), table.value)
            yield "if an angle such as 57.3228 means 57°32'28\"", _with(network, rows, value=values)
    if (rows := table.of(Kind.HEIGHT_DIFF)).any():
        yield "if the height differences have the other sign", _with(network, rows, value=-table.value)
        if table.of(Kind.HEIGHT_DIFF).all() and len(table) >= 2000:
            yield from _units(network)
    if network.crs and network.dim == 3 and (rows := table.of(*DIFFERENCES)).any():
        text = "if dx, dy and dz are geocentric, and so of the kinds `gnss-x`, `gnss-y` and `gnss-z`"
        yield text, _with(network, rows, kind=table.kind + Kind.GNSS_X - Kind.DX)
    if np.nan_to_num(network.geoid).any():
        yield "if the geoid heights have the other sign", replace_unvalidated(network, geoid=-network.geoid)
    if network.crs and network.system.kind == "projected":
        across, _, up = network.system.units
        if network.dim == 3 and across != up:
            scaled = replace_unvalidated(network, coordinates=network.coordinates * [1, 1, across / up])
            yield "if z is in the unit of x and y, which a compound crs such as EPSG:2229+6360 would say", scaled
        for kind, other in ((Kind.DISTANCE, Kind.GRID_DISTANCE), (Kind.AZIMUTH, Kind.GRID_AZIMUTH)):
            for typed, meant in ((kind, other), (other, kind)):
                if (rows := table.of(typed)).any():
                    yield f"if every {typed.label} is of the kind `{meant.label}`", _with(network, rows, kind=meant)
    if network.dim == 3:
        for kind, other in (LENGTHS[:2], LENGTHS[1::-1]):
            if (rows := table.of(kind)).any():
                changed = _with(network, rows, kind=other)
                if (changed.observed == network.observed).all():
                    yield f"if every {kind.label} is of the kind `{other.label}`", changed


def _control(network: Network, solution: Iterated | None) -> Iterator[Reading]:
    """The fixed points whose observations fit worst; without a solution, those farthest from the others."""
    table, control = network.observations, np.flatnonzero((network.fixed & network.observed).any(axis=1))
    if len(control) < 2:
        return
    if solution:
        squares = np.tile(solution.factor.weights.diagonal * solution.residuals**2, 3)
        blame: Floats | Ints = np.bincount(
            np.r_[table.start, table.end, table.back] + 1, squares, len(network.points) + 1
        )[1:][control]
    else:
        places = np.nan_to_num(network.coordinates[control])
        blame = norms(places - np.median(places, axis=0))
    for point in control[np.argsort(-blame, kind="stable")][:MOST_CONTROL].tolist():
        name, swapped = network.points[point], network.coordinates.copy()
        swapped[point, :2] = swapped[point, 1::-1]
        if network.fixed[point, :2].all() and not network.crs:
            yield f"if the fixed point {name!r} has x and y swapped", replace_unvalidated(network, coordinates=swapped)
        freed = network.fixed & (np.arange(len(network.points)) == point)[:, None]
        blank = network.coordinates if solution else np.where(freed, np.nan, network.coordinates)
        text = f"if the fixed point {name!r} is wrong, or has moved"
        yield text, replace_unvalidated(network, fixed=network.fixed & ~freed, coordinates=blank)
