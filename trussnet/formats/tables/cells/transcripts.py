"""Turn the tables that an instrument's file was copied into (its transcripts) into sheets, beside the user's own.

From then on the reader of tables treats them like typed tables, and its messages name the lines of the instrument's
file.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.instrument_files import Transcript
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import SEPARATOR, Chunk, ColumnChunk, Sheet


def with_transcripts(user_sheets: list[Sheet], context: ReadContext) -> list[Sheet]:
    """The sheets of `context.transcripts`, and then the user's.

    The user's table of points outranks the instrument's coordinates, which may lie in another frame.
    """
    sheets = []
    for transcript in context.transcripts:
        if transcript.table == "points":
            if has_points(user_sheets):
                text = "The instrument's coordinates were not used, since a table gives the points."
                context.note("instrument-coordinates-not-used", text)
                continue
            text = "The instrument's coordinates serve as provisional ones; to hold some, list them in a points.csv."
            context.note("instrument-coordinates", text)
        sheets.append(Sheet(transcript.table, transcript.file, partial(_open, transcript), is_transcript=True))
    return [*sheets, *user_sheets]


def has_points(sheets: Sequence[Sheet]) -> bool:
    """Whether any sheet is named as a table of points."""
    return any(schema.table_named(sheet.name) == "points" or _is_control(sheet.name) for sheet in sheets)


def accompanies_instrument_file(sheet: Sheet) -> bool:
    """Whether a sheet holds points or settings.

    If the user names an instrument's file instead of its folder, only such sheets of that folder are read with it.
    """
    return schema.table_named(sheet.name) in ("points", "settings") or _is_control(sheet.name)


def _is_control(name: str) -> bool:
    """Whether a sheet's name is one that surveyors give their known points."""
    return schema.key(name) in ("control", "controlpoints", "coordinates")


def _open(transcript: Transcript, context: ReadContext) -> tuple[Iterator[Chunk], str]:
    """Return a transcript's rows in two chunks, and the delimiter that its sheet is taken to have.

    A `Chunk` is a pair: some rows of cells, and the line of each in the file. The reader of tables infers the decimal
    mark from the delimiter, so a comma is returned, which makes the point the decimal mark.
    """
    # The reader of tables searches a sheet's first chunk for the header of a further table. So that chunk holds the
    # header alone. The header has no line in the instrument's file, and borrows that of the first row.
    header_row = list(transcript.columns)
    head: Chunk = ([header_row], transcript.lines[:1])
    # A `ColumnChunk` stores each column as one string, with SEPARATOR between its cells.
    joined_columns = [SEPARATOR.join(cells) for cells in transcript.columns.values()]
    body: Chunk = (ColumnChunk(joined_columns), np.asarray(transcript.lines))
    return iter([head, body]), ","
