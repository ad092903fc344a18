"""Longitudes and latitudes as people type them: decimal or sexagesimal, with a sign or a hemisphere's letter."""

import re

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
        if (at := points.spare_named(*headings)) is not None and axis not in points:
            points.take(axis, at)
        if units.survey_unit(points.unit(axis)) not in ("", "deg", "dms"):
            points.refuse(axis, "must be in degrees in a geographic crs")
    if points.plain("x") is not None and points.plain("y") is not None:
        return
    typed = {axis: points.texts(axis) for axis in "xy"}
    read = {axis: points.parse_cells(axis, typed[axis], lambda cell: _angle(points, cell), (0.0, "")) for axis in "xy"}
    said = {axis: {letter for _, letter in read[axis]} for axis in "xy"}
    as_usual = any(said[axis].intersection(_LETTERS[axis]) for axis in "xy")
    unnamed = (points.heading("x"), points.heading("y")) == ("x", "y")
    if unnamed and not as_usual and (said["x"] | said["y"]) - {""}:
        read = {"x": read["y"], "y": read["x"]}
        text = "holds latitudes, by its letters, and was exchanged with y: x is the longitude everywhere else"
        points.note("latitude-first", "x", text)
        points.warn("latitude-first", f"the column 'x' {text}, as in fix and in the results")
    for axis, other in ("xy", "yx"):
        cells = typed[axis]
        points.flag(
            np.array([letter in _LETTERS[other] for _, letter in read[axis]], bool),
            lambda row, axis=axis, other=other, cells=cells: (  # type: ignore[misc]
                f"{quote_cell(cells[row])} is a {_WORDS[other]}, but stands among the {_WORDS[axis]}s; exchange the two"
            ),
        )
        if axis in points.headers:  # with an exponent, so that no mark can be taken for one of thousands
            points.fill(axis, ["" if np.isnan(degrees) else f"{degrees:.17e}" for degrees, _ in read[axis]])


def _angle(table: Table, cell: str) -> tuple[float, str]:
    """The signed degrees, and the hemisphere's letter or "". Else ValueError."""
    if re.search(r"m\s*[\d.,]+\s*s$", cell) and (degrees := parse_sexagesimal(cell)) is not None:
        return degrees, ""
    if re.search(r"\d\s*s$", cell) and parse_sexagesimal(cell) is not None:
        raise ValueError('ends in an s, which may mean seconds or south; write " for the one, or S for the other')
    found = re.fullmatch(r"(?is)([NESW])(.+)|(.+)([NESW])", cell)
    letter, bare = ((found[1] or found[4]).upper(), (found[2] or found[3]).strip()) if found else ("", cell)
    degrees = parse_sexagesimal(bare)
    if degrees is None and (letter or bare.endswith(("°", "º"))):
        try:
            degrees = parse_local_number(bare.rstrip("°º "))
        except ValueError:
            raise ValueError("is no angle; write it as 47.375, 47.375N or 47°22'30\"N") from None
    if degrees is None:
        return table.number(cell), ""
    return (-abs(degrees) if letter in ("S", "W") else degrees), letter
