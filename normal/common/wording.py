"""Pieces of messages."""

import difflib
from collections.abc import Sequence

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.names import Names, pick


def count_of(count: int, noun: str) -> str:
    """Return a count with its regular noun, such as "1 bar" or "1,200 bars"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def quote_names(names: Sequence[str], most: int = 10) -> str:
    """'A', 'B' and 3 more."""
    shown = ", ".join(map(repr, names[:most]))
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def did_you_mean(name: str, known: Sequence[str]) -> str:
    """A hint such as "; did you mean 'B1'?", or nothing."""
    folded = name.casefold().strip().lstrip("0")
    close = [other for other in known if other.casefold().lstrip("0") == folded][:1]
    if not close and len(name) <= 100:
        alike = known if len(known) <= 5000 else [other for other in known if other[:2] == name[:2]][:5000]
        close = difflib.get_close_matches(name, alike, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def format_direction(vector: Floats, signed: bool = False) -> str:
    """A direction for a message, of length one; unless `signed`, with its largest component positive."""
    unit = vector / norms(vector) * (1 if signed else np.sign(vector[np.abs(vector).argmax()]))
    return "(" + ", ".join(f"{value:g}" for value in unit.round(3) + 0.0) + ")"


def describe_motions(modes: Floats, names: Names, item: str, most: int = 20) -> tuple[Names, list[str]]:
    """The points that modes (modes, points, dim) move, and a line for each of those that move most."""
    reach = norms(modes).max(axis=0)
    moving = np.flatnonzero(reach > 1e-6 * reach.max())
    shown = np.sort(moving[np.argsort(-reach[moving].round(6), kind="stable")[:most]])
    lines = []
    for point in shown.tolist():
        _, sizes, axes = np.linalg.svd(modes[:, point])
        freedom = int((sizes > 1e-6 * sizes[0]).sum())
        if freedom == 1:
            way = f"along {format_direction(axes[0])}"
        else:
            way = "in any direction" if freedom == len(axes) else f"in the plane normal to {format_direction(axes[-1])}"
        lines.append(f"  {item} {names[point]!r} can move {way}")
    if len(moving) > most:
        lines.append(f"  ... and {len(moving) - most} more {item}s")
    return pick(names, moving), lines
