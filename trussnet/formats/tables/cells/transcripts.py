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
    """Whether a table is read with an instrument's file that the user named alone, and not by its folder."""
    return schema.table_named(sheet.name) in ("points", "settings") or _is_control(sheet.name)


def _is_control(name: str) -> bool:
    """Whether a sheet's name is one that surveyors give their known points."""
    return schema.key(name) in ("control", "controlpoints", "coordinates")


def _open(transcript: Transcript, context: ReadContext) -> tuple[Iterator[Chunk], str]:
    """A transcript's rows in two chunks, and a delimiter that makes the point its decimal mark."""
    # The header comes alone, so that no row of data is searched for a further table.
    head: Chunk = [list(transcript.columns)], transcript.lines[:1]
    body: Chunk = ColumnChunk(list(map(SEPARATOR.join, transcript.columns.values()))), np.asarray(transcript.lines)
    return iter([head, body]), ","
