"""Recognise the format of an input whose suffix does not tell it: a folder, or an XML file.

`trussnet.formats` calls these before it imports any format, so they look only at names and at the first bytes.
"""

import re
from collections.abc import Container
from pathlib import Path

TEXT_TABLES = (".csv", ".tsv", ".txt")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")

_DNA_CONTENT = {".stn": ("stations",), ".msr": ("measurements",), ".geo": ("geoid",)}
_XML_HEAD_BYTES = 4000  # enough for the declaration and some comments before the root element


def dynadjust_content(path: Path) -> tuple[str, ...]:
    """Which of "stations", "measurements" and "geoid" a file of DynAdjust's holds; nothing for any other file."""
    if not path.is_file() or path.name.startswith("."):
        return ()
    if path.suffix.lower() != ".xml":
        return _DNA_CONTENT.get(path.suffix.lower(), ())
    with path.open("rb") as file:
        head = file.read(_XML_HEAD_BYTES).replace(b"\0", b"")  # without its zeros, UTF-16 reads as ASCII
    root = re.search(rb"<DnaXmlFormat([^>]*)", head)
    if not root:
        return ()
    if b"Measurement F" in root[1]:  # type="Measurement File"
        return ("measurements",)
    if b"Station F" in root[1]:
        return ("stations",)
    return ("stations", "measurements")


def is_dynadjust(path: Path) -> bool:
    """Whether a file is DynAdjust's, or a folder holds its measurements and no table of observations or bars."""
    if not path.is_dir():
        return bool(dynadjust_content(path))
    files = list(path.iterdir())
    has_table = any(file.stem.lower() in ("observations", "bars") for file in files)
    return not has_table and any("measurements" in dynadjust_content(file) for file in files)


def instrument_files(folder: Path, suffixes: Container[str]) -> list[Path]:
    """The files in a folder that have one of these suffixes, and are neither hidden nor left out by a #."""
    files = (file for file in sorted(folder.iterdir()) if not file.name.startswith((".", "~", "#")))
    return [file for file in files if file.suffix.lower() in suffixes and file.is_file()]


def is_instrument_folder(path: Path, suffixes: Container[str]) -> bool:
    """Whether a folder has an instrument's file, and no table of observations or bars that may be a copy of it."""
    if not path.is_dir() or not instrument_files(path, suffixes):
        return False
    table_names = "observations", "obs", "measurements", "bars", "members"
    return not any(file.stem.lower() in table_names and file.suffix.lower() not in suffixes for file in path.iterdir())
