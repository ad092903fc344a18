"""The options that several commands share, and the parsing of their numbers.

A command's `declare` calls the `add_...` functions with its parser. The functions `number` and `numbers` are argparse
types; they are nouns because argparse quotes a type's name, as in "invalid number value".
"""

import math
import re
from argparse import ArgumentParser
from pathlib import Path
from typing import TypeAlias

import numpy as np

# The help of an argument that names a model.
TRUSS_HELP = "a folder of CSV tables, a workbook, or an Abaqus/CalculiX or Nastran deck"
NETWORK_HELP = "a folder of CSV tables, a workbook, or a Gama, DynAdjust or GSI file"
MODEL_HELP = "a truss or a network, in any format that solve or adjust takes"

# The value of an option from `add_number_lists`: for each word on the command line, its groups of numbers.
NumberLists: TypeAlias = list[list[list[float]]]


def number(text: str) -> float:
    """Parse a finite number, which may have a typographic minus sign. Raises ValueError for anything else."""
    value = float(text.replace("−", "-"))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def numbers(text: str) -> list[list[float]]:
    """Parse groups of numbers, with semicolons between the groups.

    >>> numbers("1,0;(0, 1)")
    [[1.0, 0.0], [0.0, 1.0]]
    """
    return [[number(part) for part in re.split(r"[,:\s]+", group.strip("() "))] for group in text.split(";")]


def add_outputs(
    parser: ArgumentParser,
    files: str = "CSV tables and ParaView files",
    shows: tuple[str, ...] = (),
    has_picture: bool = True,
) -> None:
    """Add -o, --json and --report, and the options of a picture if the command has one.

    `files` says what -o writes beside result.json. `shows` are the pictures that --show can choose.
    """
    group = parser.add_argument_group("output; without any of these, a summary is printed and nothing is written")
    add = group.add_argument
    add("-o", "--output", metavar="DIR", type=Path, help=f"write result.json and {files}")
    add("--json", action="store_true", help="print one JSON document in place of the summary")
    if not has_picture:
        add("--report", metavar="FILE.html", type=Path, help="write one page with tables")
        return
    add("--plot", metavar="FILE", type=Path, help="draw a picture, as .png, .svg or .pdf")
    add("--report", metavar="FILE.html", type=Path, help="write one page with a figure and tables")
    if shows:
        add("--show", metavar="WHAT", choices=shows, help=f"what the picture shows: {', '.join(shows)}")
    text = "draw ellipsoids, displacements or shifts this many times their size; by default, so that they fit"
    add("--magnify", metavar="FACTOR", type=number, help=text)


def add_free(parser: ArgumentParser) -> None:
    """Add --free, for a command that takes a truss."""
    text = "solve a truss that lacks supports as a free body; its loads must be in balance"
    parser.add_argument("--free", action="store_true", help=text)


def add_modes(parser: ArgumentParser, text: str) -> None:
    """Add --modes with this help, and --mode to choose one of them for the picture."""
    parser.add_argument("--modes", metavar="N", type=int, help=text)
    parser.add_argument("--mode", metavar="K", type=int, help="the mode that the picture shows; by default the first")


def add_confidence(parser: ArgumentParser) -> None:
    """Add --confidence, for a command that makes statistical tests."""
    text = "the confidence level of tests and ellipsoids; by default the network's own, or 0.95"
    parser.add_argument("--confidence", metavar="P", type=number, help=text)


def add_between(parser: ArgumentParser) -> None:
    """Add --between, whose value is a list of pairs of ids."""
    text = "also give the distance from A to B, measured or not, with its precision; may be repeated"
    parser.add_argument("--between", nargs=2, metavar=("A", "B"), action="append", default=[], help=text)


def add_number_lists(parser: ArgumentParser, flag: str, metavar: str, text: str) -> None:
    """Add an option that takes any number of groups of numbers. Read it with `as_numbers` or `as_directions`."""
    parser.add_argument(flag, metavar=metavar, type=numbers, nargs="+", action="extend", help=text)


def as_numbers(words: NumberLists | None) -> list[float] | None:
    """All numbers of an option in one list, or None if it was not given."""
    if words is None:
        return None
    return [value for groups in words for group in groups for value in group]


def as_directions(words: NumberLists | None, dim: int) -> list[list[float]] | None:
    """The groups of an option as vectors, or None if it was not given.

    In the plane, a group that is not a pair holds angles in degrees from the x axis.
    """
    if words is None:
        return None
    vectors = []
    for group in (group for groups in words for group in groups):
        if dim == 2 and len(group) != 2:
            angles = np.radians(group)
            vectors += np.stack([np.cos(angles), np.sin(angles)], axis=1).tolist()
        else:
            vectors.append(group)
    return vectors
