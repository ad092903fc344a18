"""What DynAdjust's files say, in either spelling."""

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

STATIONS = dict.fromkeys("HRPQIJ", 1) | dict.fromkeys("BKVZSCEML", 2) | {"A": 3, "D": 2}  # by type of measurement
ANGLES = "ADBKVZ"
PACKED = "PQIJ"
DEFAULT_FRAME = "GDA2020"  # DynAdjust's own


class Station(NamedTuple):
    name: str
    constraints: str
    type: str
    values: tuple[float, float, float]  # angles in degrees
    zone: str
    place: str
    ellipsoidal: bool  # whether its height counts from the ellipsoid


class Scalar(NamedTuple):
    """A measurement of one number, or one component of a GNSS measurement."""

    type: str
    stations: tuple[str, ...]
    value: float  # metres, or degrees
    sigma: float  # metres, or seconds
    place: str
    heights: tuple[float, float] = (0.0, 0.0)
    set: str = ""


class Member(NamedTuple):
    """A baseline or a position."""

    row: int  # the first of its three scalars
    coordinates: str  # XYZ, LLH or LLh
    scales: tuple[float, ...]  # of the variances: all, north, east, up
    frame: str
    year: float


@dataclass
class Records:
    context: ReadContext
    frame: str = ""  # of the stations
    year: float = np.nan
    stated_frames: list[str] = field(default_factory=list)  # in the headers of the measurements, or ""
    stations: list[Station] = field(default_factory=list)
    scalars: list[Scalar] = field(default_factory=list)
    members: list[Member] = field(default_factory=list)
    blocks: list[tuple[int, int, Sequence[float]]] = field(default_factory=list)  # two members, and 3 × 3 covariances
    geoid: dict[str, tuple[float, ...]] = field(default_factory=dict)  # N, xi and eta
    ignored: int = 0

    def add_station(
        self, name: str, constraints: str, kind: str, texts: Sequence[str], zone: str, place: str, height: str = ""
    ) -> None:
        """`height` is the system of the height, where it is stated apart from the type."""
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
        self.stations.append(Station(name, constraints, kind, triple(kind, texts), zone, place, ellipsoidal))

    def add_cluster(self, kind: str, head: Member, parts: Sequence["Part"]) -> None:
        first = len(self.members)
        for at, (stations, texts, own, others, place) in enumerate(parts, first):
            if len(others) != first + len(parts) - at - 1:
                raise ValueError("each member of a cluster needs a block of covariances with every later one")
            self.members.append(Member(len(self.scalars), *head[1:]))
            self.scalars += (Scalar(kind, stations, value, np.nan, place) for value in triple(head.coordinates, texts))
            self.blocks += ((at, other, block) for other, block in enumerate((own, *others), at))


# A member as it is written: its stations, its components, its own covariances, those with later members, and its place.
Part: TypeAlias = tuple[tuple[str, ...], Sequence[str], Sequence[float], Sequence[Sequence[float]], str]


@lru_cache(1000)
def head_of(coordinates: str, scales: tuple[str, ...], frame: str, epoch: str) -> Member:
    coordinates = "XYZ" if coordinates.upper() in ("", "XYZ") else coordinates
    if coordinates not in ("XYZ", "LLH", "LLh"):
        raise ValueError(f"the coordinates {quote_cell(coordinates)} must be XYZ, LLH or LLh")
    factors = tuple(amount(text, 0.0) or 1.0 for text in scales)
    if min(factors) < 0:
        raise ValueError("a scale of the variances must not be negative")
    return Member(0, coordinates, factors, frame, year_of(epoch))


def year_of(epoch: str) -> float:
    try:
        return decimal_year(epoch)
    except ValueError as error:
        raise ValueError(f"{quote_cell(epoch)} {error}") from None


def amount(text: str, blank: float | None = None) -> float:
    try:
        return parse_number(text) if text.strip() or blank is None else blank
    except ValueError:
        raise ValueError(f"{quote_cell(text.strip())} is not a number; correct it, and mind the columns") from None


def packed(text: str) -> float:
    """Degrees from 37.4752055, which is 37° 47′ 52.055″."""
    found = re.fullmatch(r"([+-]?)(\d{0,3})(?:\.(\d*))?", text.strip())
    digits = (found[3] or "").ljust(4, "0") if found and text.strip() else "99"
    if not found or int(digits[:2]) > 59 or float(f"{digits[2:4]}.{digits[4:]}") > 60:
        raise ValueError(f"{quote_cell(text.strip())} is no angle of the form ddd.mmssss; correct it")
    size = int(found[2] or 0) + int(digits[:2]) / 60 + float(f"{digits[2:4]}.{digits[4:]}") / 3600
    return -size if found[1] == "-" else size


def triple(coordinates: str, texts: Sequence[str]) -> tuple[float, float, float]:
    angle = packed if coordinates.startswith("LL") else amount
    return angle(texts[0]), angle(texts[1]), amount(texts[2])
