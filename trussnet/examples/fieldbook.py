"""The example `fieldbook`: a total station's readings, simulated from true coordinates with a fixed seed.

The simulation has centring errors, collimation and index errors, the earth's curvature and refraction. The same
readings are offered as a Network, and as the tables that a surveyor would type.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodesy import Network, with_centring, with_control
from normal.common.arrays import Floats

# The true east, north and height of the control points and of the new points, in metres.
CONTROL = {"A": (1000.0, 2000.0, 31.2), "B": (1212.4, 2018.7, 36.85), "C": (1131.6, 2176.3, 44.1)}
NEW = {
    "S1": (1068.2, 2051.9, 33.4),
    "S2": (1149.5, 2083.1, 38.7),
    "101": (1041.3, 2118.6, 41.9),
    "102": (1118.8, 1987.4, 30.6),
}
# The targets of each station, in the order of the first face.
SIGHTS = {
    "A": ("B", "102", "S1", "101"),
    "S1": ("A", "101", "C", "S2", "102"),
    "S2": ("S1", "101", "C", "B", "102"),
    "B": ("A", "S2", "C", "102"),
}
GON = np.pi / 200
RADIUS = 6.38e6  # of the earth, in metres
REFRACTION = 0.13
SIGMA_ANGLE = 3e-4  # gon
SIGMA_DISTANCE = 1e-3  # metres
PPM = 1.5
CENTRING = 5e-4  # metres
SIGMA_CONTROL = 3e-3  # metres
COLLIMATION = 25e-4  # gon
INDEX_ERROR = -18e-4  # gon
ROUNDS = 3


class Pointing(NamedTuple):
    """One row of the field book, in metres and gon."""

    station: str
    hi: float  # the instrument's height
    round: int  # from 1
    target: str
    ht: float  # the target's height
    hz: float  # the horizontal circle
    v: float  # the zenith angle
    sd: float  # the slope distance


def _simulate_pointings() -> Iterator[Pointing]:
    """Three rounds in both faces from each station, with the circle turned between the rounds."""
    random = np.random.default_rng(4)
    places = {name: np.array(place) for name, place in (CONTROL | NEW).items()}

    def set_up(name: str) -> tuple[float, Floats]:
        """The height of a tripod over a point, and the place of its head, with a centring error."""
        height = round(random.uniform(1.4, 1.7), 3)
        return height, places[name] + [*random.normal(0, CENTRING, 2), height]

    for station, targets in SIGHTS.items():
        hi, instrument = set_up(station)
        prisms = {name: set_up(name) for name in targets}
        zero = random.uniform(0, 400)
        # The sign is 1 in the first face, and −1 in the second, which runs back through the targets.
        one_round = [*((1, name) for name in targets), *((-1, name) for name in reversed(targets))]
        for turn in range(ROUNDS):
            for sign, target in one_round:
                ht, prism = prisms[target]
                east, north, up = prism - instrument
                # East and north are lengths at height zero. At the sight's mean height h, the horizontal distance is
                # longer by the factor 1 + h / RADIUS, because the verticals diverge.
                horizontal = np.hypot(east, north) * (1 + (instrument[2] + prism[2]) / (2 * RADIUS))
                zenith = np.arctan2(horizontal, up) + (1 - REFRACTION) * horizontal / (2 * RADIUS)
                hz = np.arctan2(east, north) / GON - zero + turn * 200 / ROUNDS + sign * COLLIMATION / np.sin(zenith)
                # The second face reads 200 gon more on the horizontal circle, and 400 gon minus the zenith angle.
                hz += 0 if sign == 1 else 200
                v = sign * zenith / GON + INDEX_ERROR
                hz, v = random.normal([hz, v], SIGMA_ANGLE) % 400  # adds the noise, and wraps into 0 to 400 gon
                sd = random.normal(np.hypot(horizontal, up), SIGMA_DISTANCE + 1e-6 * PPM * horizontal)
                yield Pointing(station, hi, turn + 1, target, ht, round(hz, 4), round(v, 4), round(sd, 4))


def _simulate_control() -> dict[str, list[float]]:
    """The published coordinates of the control points, which have errors too."""
    random = np.random.default_rng(1)
    return {name: random.normal(place, SIGMA_CONTROL).round(3).tolist() for name, place in CONTROL.items()}


def field_book_tables() -> dict[str, dict[str, Sequence[str]]]:
    """The tables that `trussnet example` writes. A station and a round are written only in their first row."""
    rows = []
    last = ("", 0)
    for station, hi, turn, target, ht, *readings in _simulate_pointings():
        head = (station, f"{hi:.3f}") if station != last[0] else ("", "")
        round_cell = str(turn) if (station, turn) != last else ""
        rows.append((*head, round_cell, target, f"{ht:.3f}", *map("{:.4f}".format, readings)))
        last = station, turn
    header = "station", "hi", "round", "target", "ht", "hz [gon]", "v [gon]", "sd"
    points = [
        (name, *map("{:.3f}".format, place), f"{1e3 * SIGMA_CONTROL:g} mm")
        for name, place in _simulate_control().items()
    ]
    settings = {
        "sigma_direction": f"{1e4 * SIGMA_ANGLE:g} cc",
        "sigma_zenith": f"{1e4 * SIGMA_ANGLE:g} cc",
        "sigma_distance": f"{1e3 * SIGMA_DISTANCE:g} mm + {PPM:g} ppm",
        "centring": f"{1e3 * CENTRING:g} mm",
        "radius": f"{RADIUS:.0f}",
    }
    return {
        "observations": dict(zip(header, zip(*rows, strict=True), strict=True)),
        "points": dict(zip(("id", "x", "y", "z", "sigma"), zip(*points, strict=True), strict=True)),
        "settings": {"name": list(settings), "value": list(settings.values())},
    }


def fieldbook() -> Network:
    """A total station's field book of two faces and three rounds, with new points and weighted control"""
    rows: list[dict[str, object]] = []
    for station, hi, turn, target, ht, hz, v, sd in _simulate_pointings():
        sight = {"from": station, "to": target, "from_height": hi, "to_height": ht, "set": turn, "setup": 1}
        angle = sight | {"unit": "gon", "face": 2 if v > 200 else 1}
        rows += [angle | {"kind": "direction", "value": hz}, angle | {"kind": "zenith-angle", "value": v}]
        rows.append(sight | {"kind": "slope-distance", "value": sd})
    points = _simulate_control() | dict.fromkeys(NEW)
    network = Network.build(points, rows, sigma_direction=SIGMA_ANGLE, sigma_distance=(SIGMA_DISTANCE, PPM))
    network = with_centring(replace(network, radius=RADIUS), CENTRING)
    return with_control(network, dict.fromkeys(CONTROL, SIGMA_CONTROL))
