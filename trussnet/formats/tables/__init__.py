"""Tables, as a folder of CSV files or as a workbook."""

from pathlib import Path

from trussnet.formats.common.reading import WORKBOOKS, Format, Model, ReadContext
from trussnet.formats.common.surroundings import Surroundings
from trussnet.formats.tables import catalogue, point_list, reader
from trussnet.formats.tables.cells import csv_files, transcripts, workbook
from trussnet.formats.tables.cells.sheet import Sheet


def _sheets(reading: ReadContext) -> list[Sheet]:
    if reading.path.suffix.lower() in WORKBOOKS and not reading.path.is_dir():
        return workbook.sheets(reading.path, reading)
    if reading.transcripts:
        return transcripts.joined(_beside_instrument_file(reading), reading)
    return csv_files.sheets(reading)


def _beside_instrument_file(reading: ReadContext) -> list[Sheet]:
    found = csv_files.sheets(reading)
    if reading.path.is_dir():
        return found
    return [sheet for sheet in found if not sheet.chosen and transcripts.belongs(sheet)]


def surroundings_of(path: Path) -> Surroundings:
    """What the tables say that are read with an instrument's file. `path` is that file, or its folder."""
    from trussnet.formats.tables.surroundings import look_at  # geodesy

    trial = ReadContext(path)
    return look_at(_beside_instrument_file(trial), trial)


def _write(model: Model, path: Path) -> list[str]:
    from trussnet.formats.tables.writer import tables_of  # geodesy and truss

    workbook.write(tables_of(model), path)
    return []


FORMAT = Format(
    read=lambda reading: reader.read(_sheets(reading), reading),
    write=_write,
    read_points=lambda reading: point_list.read_points(_sheets(reading), reading),
    read_catalogue=lambda reading, metres: catalogue.read_catalogue(_sheets(reading), reading, metres),
)
