"""Tables, as a folder of CSV files or as a workbook: the product's own format, and other people's spreadsheets.

Reading passes through four stages. `cells` turns files into sheets of text; `detection` finds the tables on each sheet;
`columns` matches headers to the product's columns and converts cells; `truss` or `network` builds the model. `reader`
calls them in turn. `schema`, `headers` and `vocabulary` know the names of things.

An instrument's file, such as GSI, is read here too: its own format first copies it into tables of text, its
*transcripts*, which are then read together with the user's tables. To make that copy, the format asks beforehand what
the user's points and settings say (the `Surroundings`).
"""

from pathlib import Path

from normal.common.diagnostics import Diagnostic
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.instrument_files import Surroundings
from trussnet.formats.common.interface import Format
from trussnet.formats.common.sniffing import WORKBOOKS
from trussnet.formats.common.source import Model
from trussnet.formats.tables import catalogue, point_list, reader
from trussnet.formats.tables.cells import csv_files, transcripts, workbook
from trussnet.formats.tables.cells.sheet import Sheet


def _sheets(context: ReadContext) -> list[Sheet]:
    """The sheets of the workbook or folder that is being read, with the transcripts of any instrument's file."""
    if context.path.suffix.lower() in WORKBOOKS and not context.path.is_dir():
        return workbook.list_sheets(context.path, context)
    if context.transcripts:
        return transcripts.with_transcripts(_beside_instrument_file(context), context)
    return csv_files.list_sheets(context)


def _beside_instrument_file(context: ReadContext) -> list[Sheet]:
    """The user's tables that go with an instrument's file: all in a named folder, or the points and settings beside a
    named file.
    """
    sheets = csv_files.list_sheets(context)
    if context.path.is_dir():
        return sheets
    # The `chosen` sheet is the file that the user named: here the instrument's file itself, which is no table.
    return [sheet for sheet in sheets if not sheet.chosen and transcripts.accompanies_instrument_file(sheet)]


def surroundings_of(path: Path) -> Surroundings:
    """Read the user's points and settings beside an instrument's file. `path` is that file, or its folder."""
    from trussnet.formats.tables.preview import read_surroundings  # here, since it imports geodesy

    trial = ReadContext(path)
    return read_surroundings(_beside_instrument_file(trial), trial)


def _write(model: Model, path: Path) -> list[Diagnostic]:
    """Write a model as a workbook, which loses nothing."""
    from trussnet.formats.tables.writer import tables_of  # here, since it imports both disciplines

    workbook.write(tables_of(model), path)
    return []


FORMAT = Format(
    read=lambda context: reader.read(_sheets(context), context),
    write=_write,
    names_units=True,  # the writer can state the model's units
    read_points=lambda context: point_list.read_points(_sheets(context), context),
    read_catalogue=lambda context, metres: catalogue.read_catalogue(_sheets(context), context, metres),
)
