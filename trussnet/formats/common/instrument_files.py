"""What passes between an instrument's format, such as GSI, and the reader of tables.

An instrument's file is not read into a model directly. Its format copies it into `Transcript`s, which are tables as a
surveyor would type them, and these are read together with the user's own tables of points and settings. To make that
copy, the format needs to know a little of those tables beforehand: the `Surroundings`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints
from normal.common.names import Names


@dataclass(frozen=True)
class Surroundings:
    """What the tables beside an instrument's file say. The defaults are those of a file that stands alone."""

    settings_place: str = ""  # the file of the settings, for messages
    gsi_codes: str = ""  # the setting of that name, as typed
    axes: str = "en"  # where x and y point, such as "en" for east and north
    compass: Floats = field(default_factory=lambda: np.eye(2))  # east and north of the axes x and y, one a row
    crs_kind: str = ""  # "projected", "geographic" or "geocentric"; "" without a crs
    foot: str = ""  # "ft" or "usft", if the crs or else length_unit counts in one
    has_points: bool = False  # whether there is a table of points, which outranks the instrument's coordinates
    points_place: str = ""  # the file of that table, for messages
    ids: Names = ()  # of its points
    places: Floats = field(default_factory=lambda: np.empty((0, 2)))  # (ids, 2) east and north in metres, or NaN
    fixed: Bools = field(default_factory=lambda: np.empty(0, bool))  # (ids,) whether x and y are both fixed


class Transcript(NamedTuple):
    """A table that an instrument's file was copied into."""

    table: str  # "observations" or "points"
    file: str
    columns: Mapping[str, Sequence[str]]  # the cells, by header
    lines: Ints  # (rows,) the line of the file that each row comes from
