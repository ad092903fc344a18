"""Calls to PROJ through pyproj: without downloads, on whole arrays, and with errors in our own words."""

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
    """A result must not depend on what can be downloaded. The caller's own setting returns afterwards."""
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
    """PROJ completes part of a name, which would make ITRF20 into ITRF2000; so the numbers in a name must agree."""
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
    """The realisations since 2000 are registered with four digits, and often written with two."""
    found = re.fullmatch(r"(?i)\s*([IE]TRF)[ _-]?(?:20)?([0-4]\d)\s*", name)
    return f"{found[1].upper()}20{found[2]}" if found else name


def _has_number(name: str, number: str) -> bool:
    """A year may lack its century."""
    spellings = {number, number.lstrip("0"), f"19{number}", re.sub(r"^(19|20)(?=\d\d$)", "", number)}
    if number != "20":
        spellings.add(f"20{number}")
    return not spellings.isdisjoint(re.findall(r"\d+", name))


def conversion(source: "CRS", target: "CRS") -> "Transformer":
    """Between two systems on one datum."""
    import pyproj

    try:
        with offline():
            return pyproj.Transformer.from_crs(source, target)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"the crs cannot be converted ({error!s:.100}); name another") from None


class Candidates(NamedTuple):
    usable: list["Transformer"]  # with longitude first
    lacking: list["CoordinateOperation"]  # their grids are not installed


def candidates(source: "CRS", target: "CRS", box: Box) -> Candidates:
    """The operations that reach into the box. A mere guess of PROJ's is not among them."""
    from pyproj.transformer import AreaOfInterest, TransformerGroup

    found = Candidates([], [])
    # pyproj warns of the best operation's missing grid, and raises IndexError if something else is amiss with it.
    with offline(), warnings.catch_warnings(), suppress(IndexError):
        warnings.simplefilter("ignore")
        group = TransformerGroup(source, target, True, AreaOfInterest(*box), allow_ballpark=False)
        found = Candidates(list(group.transformers), list(group.unavailable_operations))
    # Once it has found one that needs a grid, even elsewhere, that search tries no way through a third frame.
    if (found.lacking or not found.usable) and (chosen := _chosen_at_middle(source, target, box)):
        found.usable.append(chosen)
    return found


def _chosen_at_middle(source: "CRS", target: "CRS", box: Box) -> "Transformer | None":
    """The operation that PROJ itself takes there, with the grids that it has."""
    from pyproj.exceptions import ProjError
    from pyproj.transformer import AreaOfInterest, Transformer

    place = np.array([[*middle_of(box), 0.0]])
    if source.is_geocentric:
        place = through(pipeline("+proj=cart +ellps=GRS80"), place)
    with offline(), suppress(ProjError):
        either = Transformer.from_crs(source, target, True, AreaOfInterest(*box), allow_ballpark=False)
        if not np.isnan(through(either, place)).any():
            return either.get_last_used_operation() if either.definition.startswith("unavailable") else either
    return None


def middle_of(box: Box) -> tuple[float, float]:
    """Longitude and latitude in degrees."""
    west, south, east, north = box
    return (west + ((east - west) % 360 or 360) / 2 + 180) % 360 - 180, (south + north) / 2


def pipeline(text: str) -> "Transformer":
    """One that reads a grid is made anew each time, since the file may have been replaced."""
    return _made(text) if "grids=" in text else _kept(text)


def _made(text: str) -> "Transformer":
    import pyproj

    try:
        with offline():
            return pyproj.Transformer.from_pipeline(text)
    except pyproj.exceptions.ProjError:
        what = "the geoid grid" if "vgridshift" in text else "a grid of the crs"
        raise InputError(f"{what} cannot be read; give a file that PROJ takes, such as a GeoTIFF or GTX") from None


_kept = lru_cache(32)(_made)


def through(transformer: "Transformer", columns: Floats, direction: str = "FORWARD") -> Floats:
    """(points, axes) transformed; NaN for a point that is not known or not reached."""
    found = np.full(columns.shape, np.nan)
    known = np.isfinite(columns).all(axis=1)
    given = columns[known].T.tolist() if known.sum() == 1 else list(columns[known].T)  # pyproj wants one as scalars
    with offline():
        found[known] = np.transpose(transformer.transform(*given, direction=direction))  # type: ignore[call-overload]
    return np.where(np.isfinite(found), found, np.nan)


def installed_file(name: str) -> Path | None:
    """A grid as PROJ would find it: by its path, or in one of PROJ's folders."""
    from pyproj import datadir

    folders = "", datadir.get_user_data_dir(), *datadir.get_data_dir().split(os.pathsep)  # type: ignore[attr-defined]
    return next((path for folder in folders if (path := Path(folder, name)).is_file()), None)
