"""Read longitudes and latitudes as people type them: decimal or sexagesimal, with a sign or a hemisphere's letter.

In a geographic crs, x is the longitude and y the latitude. This module rewrites those two columns of the points to
plain decimal degrees, before they are read like any coordinates.
"""

import re
from functools import partial

import numpy as np

from trussnet.formats.common import units
from trussnet.formats.common.numerals import parse_local_number, parse_sexagesimal
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables.columns.by_name import Table

_HEADINGS = {"x": ("longitude", "lon", "long", "λ"), "y": ("latitude", "lat", "φ")}
_LETTERS = {"x": ("E", "W"), "y": ("N", "S")}
_WORDS = {"x": "longitude", "y": "latitude"}


def read_degrees(points: Table) -> None:
    """Leave the longitudes in x and the latitudes in y, as plain numbers."""
    for axis, headings in _HEADINGS.items():
        # A spare column is one that matched none of the usual names.
        if axis not in points:
            points.take_spare(axis, *headings)
        if units.survey_unit(points.unit(axis)) not in ("", "deg", "dms"):
            points.refuse(axis, "must be in degrees in a geographic crs")
    if points.plain("x") is not None and points.plain("y") is not None:
        return
    angles = {
        axis: points.parse_cells(axis, points.texts(axis), partial(_parse_angle, points), (0.0, "")) for axis in "xy"
    }
    if _is_latitude_first(points, angles):
        angles = {"x": angles["y"], "y": angles["x"]}
        text = "holds latitudes, by its letters, and was exchanged with y: x is the longitude everywhere else"
        points.note("latitude-first", "x", text)
        points.warn("latitude-first", f"the column 'x' {text}, as in fix and in the results")
    _store_degrees(points, "x", "y", angles["x"])
    _store_degrees(points, "y", "x", angles["y"])


def _is_latitude_first(points: Table, angles: dict[str, list[tuple[float, str]]]) -> bool:
    """Whether the columns are called just x and y, and all their letters show that x holds the latitudes."""
    letters = {axis: {letter for _, letter in angles[axis]} - {""} for axis in "xy"}
    as_usual = any(letters[axis].intersection(_LETTERS[axis]) for axis in "xy")
    return (points.heading("x"), points.heading("y")) == ("x", "y") and not as_usual and any(letters.values())


def _store_degrees(points: Table, axis: str, other: str, angles: list[tuple[float, str]]) -> None:
    """Write the degrees into the column `axis`, and refuse the cells whose letter is one of the `other` axis."""
    cells = points.texts(axis)
    text = f"is a {_WORDS[other]}, but stands among the {_WORDS[axis]}s; exchange the two"
    is_misplaced = np.array([letter in _LETTERS[other] for _, letter in angles], bool)
    points.flag(is_misplaced, lambda row: f"{quote_cell(cells[row])} {text}")
    if axis in points.headers:  # with an exponent, so that no mark can be taken for one of thousands
        points.fill(axis, ["" if np.isnan(degrees) else f"{degrees:.17e}" for degrees, _ in angles])


def _parse_angle(table: Table, cell: str) -> tuple[float, str]:
    """The signed degrees, and the hemisphere's letter or "". Else ValueError."""
    degrees = parse_sexagesimal(cell)
    if degrees is not None and re.search(r"m\s*[\d.,]+\s*s$", cell):  # 47d 22m 30s
        return degrees, ""
    if degrees is not None and re.search(r"\d\s*s$", cell):
        raise ValueError('ends in an s, which may mean seconds or south; write " for the one, or S for the other')
    letter, bare = _split_hemisphere(cell)
    degrees = parse_sexagesimal(bare)
    if degrees is None and (letter or bare.endswith(("°", "º"))):
        try:
            degrees = parse_local_number(bare.rstrip("°º "))
        except ValueError:
            raise ValueError("is no angle; write it as 47.375, 47.375N or 47°22'30\"N") from None
    if degrees is None:
        return table.number(cell), ""
    return (-abs(degrees) if letter in ("S", "W") else degrees), letter


def _split_hemisphere(cell: str) -> tuple[str, str]:
    """The capital letter of a hemisphere before or behind an angle, or "", and the rest of the cell."""
    match = re.fullmatch(r"(?is)([NESW])(.+)|(.+)([NESW])", cell)
    if not match:
        return "", cell
    return (match[1] or match[4]).upper(), (match[2] or match[3]).strip()
