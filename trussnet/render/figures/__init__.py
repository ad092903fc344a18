"""Scenes as still pictures, through matplotlib."""

from pathlib import Path

from normal.common.errors import InputError

PICTURES, PAGES = (".png", ".svg", ".pdf"), (".html", ".htm")


def format_of(path: Path, suffixes: tuple[str, ...]) -> str:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the suffix names the format; end the name in {' or '.join(suffixes)}")
    return path.suffix.lower()[1:]
