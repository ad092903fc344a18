"""Scenes, graphs and gauges as still pictures, through matplotlib.

`figures` makes the figure and saves it, and calls `painter` for each scene. The painter projects it with `projection`,
names the points with `lettering`, adds an `inset` to a very fine map, and surrounds it all with `margins`.

This module only checks the names of files. It imports no matplotlib, so a bad name is refused at once.
"""

from pathlib import Path

from normal.common.errors import InputError

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
PAGE_SUFFIXES = (".html", ".htm")


def format_of(path: Path, suffixes: tuple[str, ...]) -> str:
    """The format that a file's suffix names, such as "png". Raises InputError unless it is one of `suffixes`."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"{path}: the suffix names the format; end the name in {' or '.join(suffixes)}")
    return suffix.removeprefix(".")
