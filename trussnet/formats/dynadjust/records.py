"""What DynAdjust's files say, in DNA's columns or in DynaML, and the parsers of their numbers.

A measurement's *type* is a letter: A angle, D direction, B and K geodetic and astronomic azimuth, V zenith angle, Z
vertical angle, S slope distance, C chord, E ellipsoidal arc, M arc at sea level, L height difference, H and R
orthometric and ellipsoidal height, P and Q geodetic latitude and longitude, I and J astronomic ones. G is a GNSS
baseline, X a *cluster* of correlated baselines, and Y one of positions. The parsers raise ValueError, to which their
callers add the place.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.frames import decimal_year
from trussnet.formats.common.numerals import parse_number
from trussnet.formats.common.places import quote_cell

# By type, except for GNSS: the number of stations that it names.
STATION_COUNTS = dict.fromkeys("HRPQIJ", 1) | dict.fromkeys("BKVZSCEML", 2) | {"A": 3, "D": 2}
ANGLES = "ADBKVZ"  # the types that are angles
PACKED = "PQIJ"  # the types that are latitudes and longitudes, written as ddd.mmssss
DEFAULT_FRAME = "GDA2020"  # DynAdjust's own


class Station(NamedTuple):
    """A station as its file gives it."""

    name: str
    constraints: str  # a letter for each of the values: C if it is held, F if it is free
    type: str  # of the values: LLH or LLh (latitude, longitude, height), UTM, or XYZ
    values: tuple[float, float, float]  # angles in degrees
    zone: str  # of UTM
    place: str
    ellipsoidal: bool  # whether its height counts from the ellipsoid


class Scalar(NamedTuple):
    """A measurement of one number, or one component of a GNSS measurement."""

    type: str
    stations: tuple[str, ...]
    value: float  # metres, or degrees
    sigma: float  # metres, or seconds
    place: str
    heights: tuple[float, float] = (0.0, 0.0)  # of instrument and target
    set: str = ""  # the name of a direction's set


class Member(NamedTuple):
    """A baseline or a position in a cluster. A single baseline is a cluster of one."""

    row: int  # the first of its three scalars
    coordinates: str  # XYZ, LLH or LLh
    scales: tuple[float, ...]  # of the variances: all, north, east, up
    frame: str
    year: float


@dataclass
class Records:
    """All that the files of one network say."""

    context: ReadContext
    frame: str = ""  # of the stations
    year: float = np.nan  # the epoch of the stations
    stated_frames: list[str] = field(default_factory=list)  # in the headers of the measurements, or ""
    stations: list[Station] = field(default_factory=list)
    scalars: list[Scalar] = field(default_factory=list)
    members: list[Member] = field(default_factory=list)
    blocks: list[tuple[int, int, Sequence[float]]] = field(default_factory=list)  # two members, and 3 × 3 covariances
    # by station: N in metres, xi and eta in seconds
    geoid: dict[str, tuple[float, ...]] = field(default_factory=dict)
    ignored: int = 0  # the number of measurements that are marked to be ignored

    def add_station(
        self, name: str, constraints: str, kind: str, texts: Sequence[str], zone: str, place: str, height: str = ""
    ) -> None:
        """Add a station from the `texts` of its three values.

        `height` is the system of its height, if stated apart from its type.
        """
        constraints = constraints.rstrip().upper().ljust(3, "F")  # as in DynAdjust, what is not said is free
        kind = kind.upper() if kind.upper() in ("UTM", "XYZ") else kind  # but the case tells LLH from LLh
        if kind not in ("LLH", "LLh", "UTM", "XYZ") or not re.fullmatch("[CF]{3}", constraints):
            raise ValueError(
                f"station {quote_cell(name)} needs three letters C or F, and the type LLH, LLh, UTM or XYZ"
            )
        if height not in ("", "ellipsoidal", "orthometric"):
            raise ValueError(
                f"the height of station {quote_cell(name)} must be ellipsoidal or orthometric; correct that"
            )
        ellipsoidal = kind == "XYZ" or (height == "ellipsoidal" if height else kind == "LLh")
        self.stations.append(Station(name, constraints, kind, parse_triple(kind, texts), zone, place, ellipsoidal))

    def add_cluster(self, kind: str, head: Member, parts: Sequence["Part"]) -> None:
        """Add a cluster of the type G, X or Y. `head` has what its members share."""
        first = len(self.members)
        for at, (stations, texts, own_block, others, place) in enumerate(parts, first):
            if len(others) != first + len(parts) - at - 1:
                raise ValueError("each member of a cluster needs a block of covariances with every later one")
            self.members.append(Member(len(self.scalars), *head[1:]))
            self.scalars += (
                Scalar(kind, stations, value, np.nan, place) for value in parse_triple(head.coordinates, texts)
            )
            self.blocks += ((at, other, block) for other, block in enumerate((own_block, *others), at))


# A member as it is written: its stations, its components, its own covariances, those with later members, and its place.
Part: TypeAlias = tuple[tuple[str, ...], Sequence[str], Sequence[float], Sequence[Sequence[float]], str]


@lru_cache(1000)
def parse_cluster_head(coordinates: str, scales: tuple[str, ...], frame: str, epoch: str) -> Member:
    """What the members of a cluster share, from its texts. An empty or zero scale is 1."""
    coordinates = "XYZ" if coordinates.upper() in ("", "XYZ") else coordinates
    if coordinates not in ("XYZ", "LLH", "LLh"):
        raise ValueError(f"the coordinates {quote_cell(coordinates)} must be XYZ, LLH or LLh")
    factors = tuple(parse_amount(text, 0.0) or 1.0 for text in scales)
    if min(factors) < 0:
        raise ValueError("a scale of the variances must not be negative")
    return Member(0, coordinates, factors, frame, parse_epoch(epoch))


def parse_epoch(epoch: str) -> float:
    """An epoch in years; NaN if it is empty."""
    try:
        return decimal_year(epoch)
    except ValueError as error:
        raise ValueError(f"{quote_cell(epoch)} {error}") from None


def parse_amount(text: str, blank: float | None = None) -> float:
    """A field as a number. An empty one gives `blank`, or is an error if that is None."""
    try:
        return parse_number(text) if text.strip() or blank is None else blank
    except ValueError:
        raise ValueError(f"{quote_cell(text.strip())} is not a number; correct it, and mind the columns") from None


def parse_packed(text: str) -> float:
    """Degrees from 37.4752055, which is 37° 47′ 52.055″."""
    text = text.strip()
    match = re.fullmatch(r"([+-]?)(\d{0,3})(?:\.(\d*))?", text)
    if text and match:
        digits = (match[3] or "").ljust(4, "0")
        minutes = int(digits[:2])
        seconds = float(f"{digits[2:4]}.{digits[4:]}")
        if minutes < 60 and seconds <= 60:
            size = int(match[2] or 0) + minutes / 60 + seconds / 3600
            return -size if match[1] == "-" else size
    raise ValueError(f"{quote_cell(text)} is no angle of the form ddd.mmssss; correct it")


def parse_triple(coordinates: str, texts: Sequence[str]) -> tuple[float, float, float]:
    """Three coordinates of a type such as XYZ or LLH, with latitude and longitude in degrees."""
    angle = parse_packed if coordinates.startswith("LL") else parse_amount
    return angle(texts[0]), angle(texts[1]), parse_amount(texts[2])
