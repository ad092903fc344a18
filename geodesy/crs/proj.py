"""The calls to PROJ, through pyproj: without downloads, on whole arrays, and with errors in the product's own words.

pyproj is imported inside each function, because a network on a flat earth never needs it.
"""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from normal.common.arrays import Floats
from normal.common.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS, Transformer
    from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]

Box: TypeAlias = tuple[float, float, float, float]  # west, south, east and north, in degrees
WORLD: Box = (-180.0, -90.0, 180.0, 90.0)


@contextmanager
def offline() -> Iterator[None]:
    """Switch PROJ's downloads off within a block, since a result must not depend on them. The setting is restored."""
    from pyproj import network

    if not network.is_network_enabled():  # type: ignore[attr-defined]
        yield
        return
    network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        yield
    finally:
        network.set_network_enabled(True)  # type: ignore[attr-defined]


def crs_named(name: str) -> "CRS":
    """Look up a crs by its code, its name, or its definition.

    PROJ completes part of a name, which would make ITRF20 into ITRF2000. So the numbers in a name must agree.
    """
    import pyproj

    name = _with_full_year(name)
    try:
        with offline():
            crs = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        raise InputError(f"the crs {name!r:.80} is not known; give a code such as EPSG:32632") from None
    is_name = name.strip()[:1].isalpha() and not set(name) & set(":=[(+{")
    if is_name and not all(_has_number(crs.name, number) for number in re.findall(r"\d+", name)):
        raise InputError(f"the crs {name!r:.80} only resembles {crs.name!r}; give its whole name, or its code")
    return crs


def _with_full_year(name: str) -> str:
    """Spell ITRF14 as ITRF2014. The realisations since 2000 are registered with four digits."""
    match = re.fullmatch(r"(?i)\s*([IE]TRF)[ _-]?(?:20)?([0-4]\d)\s*", name)
    return f"{match[1].upper()}20{match[2]}" if match else name


def _has_number(name: str, number: str) -> bool:
    """Whether a name contains a number, which may be a year with or without its century."""
    spellings = {number, number.lstrip("0"), f"19{number}", re.sub(r"^(19|20)(?=\d\d$)", "", number)}
    if number != "20":
        spellings.add(f"20{number}")
    return not spellings.isdisjoint(re.findall(r"\d+", name))


def conversion(source: "CRS", target: "CRS") -> "Transformer":
    """The transformer between two systems on one datum."""
    import pyproj

    try:
        with offline():
            return pyproj.Transformer.from_crs(source, target)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"the crs cannot be converted ({error!s:.100}); name another") from None


class Candidates(NamedTuple):
    """The registered operations between two systems."""

    usable: list["Transformer"]  # with longitude first
    lacking: list["CoordinateOperation"]  # their grids are not installed


def candidates(source: "CRS", target: "CRS", box: Box) -> Candidates:
    """The operations that reach into the box. A mere guess of PROJ's is not among them."""
    from pyproj.transformer import AreaOfInterest, TransformerGroup

    operations = Candidates([], [])
    # pyproj warns of the best operation's missing grid, and raises IndexError if something else is amiss with it.
    with offline(), warnings.catch_warnings(), suppress(IndexError):
        warnings.simplefilter("ignore")
        group = TransformerGroup(source, target, True, AreaOfInterest(*box), allow_ballpark=False)
        operations = Candidates(list(group.transformers), list(group.unavailable_operations))
    # Once it has found one that needs a grid, even elsewhere, that search tries no way through a third frame.
    if (operations.lacking or not operations.usable) and (chosen := _operation_at_middle(source, target, box)):
        operations.usable.append(chosen)
    return operations


def _operation_at_middle(source: "CRS", target: "CRS", box: Box) -> "Transformer | None":
    """The operation that PROJ itself takes at the middle of the box, with the grids that it has."""
    from pyproj.exceptions import ProjError
    from pyproj.transformer import AreaOfInterest, Transformer

    place = np.array([[*middle_of(box), 0.0]])
    if source.is_geocentric:
        place = through(pipeline("+proj=cart +ellps=GRS80"), place)
    with offline(), suppress(ProjError):
        transformer = Transformer.from_crs(source, target, True, AreaOfInterest(*box), allow_ballpark=False)
        if not np.isnan(through(transformer, place)).any():
            chooses_by_place = transformer.definition.startswith("unavailable")
            return transformer.get_last_used_operation() if chooses_by_place else transformer
    return None


def middle_of(box: Box) -> tuple[float, float]:
    """The longitude and latitude of a box's middle, in degrees."""
    west, south, _, north = box
    return (west + width_of(box) / 2 + 180) % 360 - 180, (south + north) / 2


def width_of(box: Box) -> float:
    """A box's range of longitude in degrees, also across the date line and all round the earth."""
    west, _, east, _ = box
    return (east - west) % 360 or 360


def pipeline(text: str) -> "Transformer":
    """The transformer for a PROJ pipeline. One that reads a grid is not cached, since the file may be replaced."""
    return _make_pipeline(text) if "grids=" in text else _cached_pipeline(text)


def _make_pipeline(text: str) -> "Transformer":
    """Our own pipelines are sound, so a failure can only come from a user's grid."""
    import pyproj

    try:
        with offline():
            return pyproj.Transformer.from_pipeline(text)
    except pyproj.exceptions.ProjError:
        what = "the geoid grid" if "vgridshift" in text else "a grid of the crs"
        raise InputError(f"{what} cannot be read; give a file that PROJ takes, such as a GeoTIFF or GTX") from None


_cached_pipeline = lru_cache(32)(_make_pipeline)


def through(transformer: "Transformer", columns: Floats, direction: str = "FORWARD") -> Floats:
    """Transform coordinates (points, axes). A point that is not known, or that is out of reach, gives NaN."""
    results = np.full(columns.shape, np.nan)
    known = np.isfinite(columns).all(axis=1)
    given = columns[known].T.tolist() if known.sum() == 1 else list(columns[known].T)  # pyproj wants one as scalars
    with offline():
        results[known] = np.transpose(transformer.transform(*given, direction=direction))  # type: ignore[call-overload]
    return np.where(np.isfinite(results), results, np.nan)


def solve_geodesics(a: float, e2: float, start: Floats, end: Floats) -> tuple[Floats, Floats, Floats]:
    """The length of the geodesic between each pair of places, and its azimuth at either end towards the other.

    The places are (pairs, 2), as longitude and latitude. All angles are in radians.
    """
    from pyproj import Geod

    # pyproj takes an array of one for a scalar, with a warning, so that goes as a list.
    lon1, lat1, lon2, lat2 = (column.tolist() if len(column) == 1 else column for column in (*start.T, *end.T))
    forward, backward, lengths = Geod(a=a, es=e2).inv(lon1, lat1, lon2, lat2, radians=True)
    return np.asarray(lengths), np.asarray(forward), np.asarray(backward)


def installed_file(name: str) -> Path | None:
    """A grid as PROJ would find it: by its path, or in one of PROJ's folders."""
    from pyproj import datadir

    folders = "", datadir.get_user_data_dir(), *datadir.get_data_dir().split(os.pathsep)  # type: ignore[attr-defined]
    return next((path for folder in folders if (path := Path(folder, name)).is_file()), None)
