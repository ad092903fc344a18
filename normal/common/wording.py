"""Pieces of messages that all packages share: counts, lists of names, directions and motions."""

import difflib
from collections.abc import Sequence

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.names import Names, pick

MAX_COMPARED_NAMES = 5000  # among more, only those with the same first two letters are searched for a likely one
MAX_COMPARED_LENGTH = 100  # of a name; a longer one would make the comparison slow
NO_MOTION = 1e-6  # of the largest motion; a smaller one is rounding


def count_of(count: int, noun: str) -> str:
    """Return a count with its regular noun, such as "1 bar" or "1,200 bars"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def quote_names(names: Sequence[str], most: int = 10) -> str:
    """Quote up to `most` names, and count the others.

    >>> quote_names(["A", "B", "C", "D"], most=2)
    "'A', 'B' and 2 more"
    """
    shown = ", ".join(map(repr, names[:most]))
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def did_you_mean(name: str, known: Sequence[str]) -> str:
    """Return a hint such as "; did you mean 'B1'?" to append to a message, or "" if no known name is close.

    A name that differs only in capitals or leading zeros is preferred.
    """
    folded = name.casefold().strip().lstrip("0")
    close = [other for other in known if other.casefold().lstrip("0") == folded][:1]
    if not close and len(name) <= MAX_COMPARED_LENGTH:
        alike = known
        if len(known) > MAX_COMPARED_NAMES:
            alike = [other for other in known if other[:2] == name[:2]][:MAX_COMPARED_NAMES]
        close = difflib.get_close_matches(name, alike, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def format_direction(vector: Floats, signed: bool = False) -> str:
    """Format a vector as a unit direction. Unless it is `signed`, its largest component is made positive."""
    sign = 1 if signed else np.sign(vector[np.abs(vector).argmax()])
    unit = vector / norms(vector) * sign
    return "(" + ", ".join(f"{value:g}" for value in unit.round(3) + 0.0) + ")"  # adding zero turns −0 into 0


def describe_motions(modes: Floats, names: Names, item: str, most: int = 20) -> tuple[Names, list[str]]:
    """Return the points that some modes (modes, points, dim) move, and a line for each of the `most` that move most.

    `item` is the noun for a point. Each line tells whether the point moves along a line, in a plane or freely.
    """
    amplitudes = norms(modes).max(axis=0)
    moving = np.flatnonzero(amplitudes > NO_MOTION * amplitudes.max())
    shown = np.sort(moving[np.argsort(-amplitudes[moving].round(6), kind="stable")[:most]])
    lines = []
    for point in shown.tolist():
        _, sizes, axes = np.linalg.svd(modes[:, point])
        rank = int((sizes > NO_MOTION * sizes[0]).sum())
        if rank == 1:
            description = f"along {format_direction(axes[0])}"
        elif rank == len(axes):
            description = "in any direction"
        else:
            description = f"in the plane normal to {format_direction(axes[-1])}"
        lines.append(f"  {item} {names[point]!r} can move {description}")
    if len(moving) > most:
        lines.append(f"  ... and {len(moving) - most} more {item}s")
    return pick(names, moving), lines
