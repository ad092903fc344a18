"""The layouts of GSI code blocks: what their words mean.

A code block has a code in word 41, and further information in words 42 to 49. GSI leaves the meaning to the office's
software, so a code 2 opens a station in one program and gives a target's height in another. `codes` reads a file by a
layout, and `choice` picks the layout.
"""

from collections.abc import Mapping
from enum import IntEnum, auto
from typing import NamedTuple


class Role(IntEnum):
    """What one word of a code block gives. HI and HT are the heights of instrument and target."""

    NONE = 0
    STATION = auto()
    HI = auto()
    HT = auto()
    BACKSIGHT = auto()
    FORESIGHT = auto()
    START = auto()  # the first station of a traverse
    POINT = auto()  # whose coordinates follow
    EAST = auto()
    NORTH = auto()
    HEIGHT = auto()
    AZIMUTH = auto()
    REMARK = auto()


class Layout(NamedTuple):
    """The meaning of the codes in one program."""

    name: str  # the value of the setting gsi_codes
    roles: Mapping[str, tuple[Role, ...]]  # by code: the roles of the words from 42 on
    corrections: Mapping[str, str]  # by code: what it does to the measurements
    # Codes below 100 that leave the measurements alone. The layout reserves the others; None if it reserves none.
    descriptive: tuple[str, ...] | None = None
    traverse_code: str = ""  # the code whose foresight is the next station, if that is not named


# The common custom of giving only stations and heights by codes.
PLAIN = Layout(
    "plain",
    {
        "2": (Role.STATION, Role.HI, Role.HT),
        "3": (Role.HT,),
        **dict.fromkeys(("20", "21", "ST", "STA", "STN", "STAT", "STATION", "OCC", "SETUP"), (Role.STATION, Role.HI)),
    },
    {},
)
WILDSOFT = Layout(
    "wildsoft",
    {
        "1": (Role.START, Role.AZIMUTH, Role.REMARK, Role.REMARK),
        "2": (Role.STATION, Role.HI, Role.BACKSIGHT),
        "21": (Role.STATION, Role.HI, Role.BACKSIGHT),
        "3": (Role.FORESIGHT, Role.HT),
        "31": (Role.FORESIGHT, Role.HT),
        "32": (Role.FORESIGHT, Role.HT, Role.BACKSIGHT),
        "4": (Role.REMARK, Role.AZIMUTH, Role.REMARK),
        "13": (Role.HT,),
    },
    {"14": "adds to a target's height", "15": "adds to a distance"},
    # 11 and 12 give coordinates, but each office decides whether east or north comes first.
    descriptive=("11", "12", "41", "63"),
    traverse_code="3",
)
LISCAD = Layout(
    "liscad",
    {
        "1": (Role.STATION, Role.HI, Role.HT, Role.BACKSIGHT),
        "2": (Role.HT,),
        "4": (Role.AZIMUTH,),
        "9": (Role.POINT, Role.EAST, Role.NORTH, Role.HEIGHT),
    },
    {"6": "gives a target's offsets", "-6": "moves a point along a line", "24": "scales the distances"},
    descriptive=("3", "5", "7", "8", "20", "21", "22", "23", "26", "27", "90", "91"),
)
NO_CODES = Layout("none", {}, {})
LAYOUTS = {layout.name: layout for layout in (PLAIN, WILDSOFT, LISCAD, NO_CODES)}

SCALE_CODE = "24"  # a factor of 1 does nothing
# Codes that say in words what they do, in any layout.
SPELT_OUT = dict.fromkeys(("OFFSET", "OFFS", "ECC", "EXZ"), "gives a target's offset") | {"DELETE": "deletes readings"}
