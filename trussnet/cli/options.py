"""The arguments and options that several jobs have."""

import math
import re
from argparse import ArgumentParser
from pathlib import Path

import numpy as np

TRUSS = "a folder of CSV tables, a workbook, or an Abaqus/CalculiX or Nastran deck"
NETWORK = "a folder of CSV tables, a workbook, or a Gama, DynAdjust or GSI file"
EITHER = "a truss or a network, in any format that solve or adjust takes"


def number(text: str) -> float:
    value = float(text.replace("−", "-"))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def numbers(text: str) -> list[list[float]]:
    """Groups of numbers: "1,0;0,1" is two."""
    return [[number(part) for part in re.split(r"[,:\s]+", group.strip("() "))] for group in text.split(";")]


def outputs(
    sub: ArgumentParser,
    written: str = "CSV tables and ParaView files",
    shows: tuple[str, ...] = (),
    pictured: bool = True,
) -> None:
    group = sub.add_argument_group("output; without any of these, a summary is printed and nothing is written")
    group.add_argument("-o", "--output", metavar="DIR", type=Path, help=f"write result.json and {written}")
    group.add_argument("--json", action="store_true", help="print one JSON document in place of the summary")
    if not pictured:
        group.add_argument("--report", metavar="FILE.html", type=Path, help="write one page with tables")
        return
    group.add_argument("--plot", metavar="FILE", type=Path, help="draw a picture, as .png, .svg or .pdf")
    group.add_argument("--report", metavar="FILE.html", type=Path, help="write one page with a figure and tables")
    if shows:
        text = f"what the picture shows: {', '.join(shows)}"
        group.add_argument("--show", metavar="WHAT", choices=shows, help=text)
    text = "draw ellipsoids, displacements or shifts this many times their size; by default, so that they fit"
    group.add_argument("--magnify", metavar="FACTOR", type=number, help=text)


def lists(sub: ArgumentParser, flag: str, item: str, text: str) -> None:
    sub.add_argument(flag, metavar=item, type=numbers, nargs="+", action="extend", help=text)


def free(sub: ArgumentParser) -> None:
    sub.add_argument("--free", action="store_true", help="let a truss that lacks supports float, under balanced loads")


def modes(sub: ArgumentParser, text: str) -> None:
    sub.add_argument("--modes", metavar="N", type=int, help=text)
    sub.add_argument("--mode", metavar="K", type=int, help="the mode that the picture shows; by default the first")


def confidence(sub: ArgumentParser) -> None:
    text = "the probability of tests and confidence ellipsoids; by default the network's own, or 0.95"
    sub.add_argument("--confidence", metavar="P", type=number, help=text)


def flat(arguments: list[list[list[float]]] | None) -> list[float] | None:
    return None if arguments is None else [value for groups in arguments for group in groups for value in group]


def directions(arguments: list[list[list[float]]] | None, dim: int) -> list[list[float]] | None:
    """In the plane, any group that is not a pair holds angles in degrees."""
    if arguments is None:
        return None
    vectors = []
    for group in (group for groups in arguments for group in groups):
        if dim == 2 and len(group) != 2:
            vectors += np.stack([np.cos(np.radians(group)), np.sin(np.radians(group))], axis=1).tolist()
        else:
            vectors.append(group)
    return vectors


def between(sub: ArgumentParser) -> None:
    text = "the distance from A to B, measured or not, with its precision; may be repeated"
    sub.add_argument("--between", nargs=2, metavar=("A", "B"), action="append", default=[], help=text)
