"""Read back the result.json of an earlier run, for `compare` and `transform`.

A result gives its coordinates in the units that its key `units` names. They are converted to those of a model: metres,
or the units of its crs.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from normal.common.arrays import AXES, Floats
from normal.common.errors import InputError
from normal.common.names import Names
from normal.common.units import METRES
from trussnet.files.staging import FORMAT_VERSION
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.decoding import read_text
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.point_lists import drop_empty_z


def result_in(path: Path) -> Path | None:
    """The result that a path names, or that a folder holds; None if there is none."""
    file = path / "result.json" if path.is_dir() else path
    return file if file.suffix.lower() == ".json" and file.exists() else None


def read_result(path: Path) -> dict[str, Any]:
    """Parse a result, and check that it has points and a format that this version can read."""
    try:
        result = orjson.loads(read_text(path, ReadContext(path)))
    except orjson.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: the JSON is broken ({error.msg}); write it again") from None
    if not isinstance(result, dict) or not isinstance(result.get("points"), dict):
        raise InputError(f"{path}: it holds no 'points'; give the result of an adjustment or a table of points")
    version = result.get("format_version", FORMAT_VERSION)
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format_version is {quote_cell(str(version))}, but this trussnet reads up to "
            f"{FORMAT_VERSION}; "
            "upgrade trussnet"
        )
    return result


def require_cartesian(crs: object, path: Path) -> None:
    """Refuse a geographic crs, whose degrees cannot be treated as lengths. `crs` may be empty."""
    if crs:
        from geodesy.crs.systems import system_named  # here, since it imports geodesy

        if system_named(str(crs)).kind == "geographic":
            raise InputError(f"{path}: these points are in degrees; give them in a projected or geocentric crs")


def model_coordinates(result: Mapping[str, Any], coordinates: Floats, path: Path) -> Floats:
    """Convert a result's `coordinates` (points, 3) from the units that it states to metres, or to those of its crs."""
    from geodesy.crs.systems import system_named  # here, since it imports geodesy

    model_sizes = system_named(str(result["crs"])).units if result.get("crs") else np.ones(3)
    stated = _stated_units(result, path)
    length = stated.get("length", np.nan)
    stated_sizes = [length, length, stated.get("height", length)]
    # A unit that is not stated, or is degrees, gives NaN, and the coordinate stays as it is.
    return np.asarray(coordinates * np.nan_to_num(stated_sizes / model_sizes, nan=1.0))


def _stated_units(result: Mapping[str, Any], path: Path) -> dict[str, float]:
    """The metres in each unit that a network's result states, or NaN for one that is not known. A truss states none."""
    units = result.get("units", {}) if result.get("kind") != "truss" else {}
    if not isinstance(units, dict) or not all(isinstance(name, str | None) for name in units.values()):
        raise InputError(f"{path}: its 'units' must name the unit of the coordinates; write it again")
    return {key: METRES.get(name, np.nan) for key, name in units.items() if name}


def points_of_result(path: Path, context: ReadContext) -> tuple[Names, Floats]:
    """The ids and coordinates (points, dim) in a result. Sets `context.metres` if it states a unit and has no crs."""
    result = read_result(path)
    require_cartesian(result.get("crs"), path)
    points = result["points"]
    rows = []
    for name, point in points.items():
        # A point that is no object gets a text, which the next line refuses.
        row = [point.get(axis) for axis in AXES] if isinstance(point, dict) else [""]
        if set(map(type, row)) - {int, float, type(None)}:
            raise InputError(f"{path}: point {quote_cell(name)} must give x, y and z as numbers or null")
        rows.append(row)
    if not result.get("crs"):
        size = _stated_units(result, path).get("length", np.nan)
        context.metres = None if np.isnan(size) else size
    return tuple(points), drop_empty_z(model_coordinates(result, np.array(rows, float).reshape(-1, 3), path), path)
