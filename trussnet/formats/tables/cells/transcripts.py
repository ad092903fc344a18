"""The tables that another format was copied into, as sheets beside the user's own."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from trussnet.formats.common.reading import ReadContext, Transcript
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import SEPARATOR, Chunk, Even, Sheet


def joined(own: list[Sheet], reading: ReadContext) -> list[Sheet]:
    """The user's table of points outranks the instrument's coordinates, which may lie in another frame."""
    outranked = has_points(own)
    sheets = []
    for one in reading.transcripts:
        if one.table == "points":
            reading.notes.append(
                "The instrument's coordinates were not used, since a table gives the points."
                if outranked
                else "The instrument's coordinates serve as provisional ones; to hold some, list them in a points.csv."
            )
        if one.table != "points" or not outranked:
            sheets.append(Sheet(one.table, one.file, partial(_open, one)))
    return [*sheets, *own]


def has_points(sheets: Sequence[Sheet]) -> bool:
    return any(schema.table_named(sheet.name) == "points" or _is_control(sheet.name) for sheet in sheets)


def belongs(sheet: Sheet) -> bool:
    """Whether a table is read with an instrument's file that is named alone."""
    return schema.table_named(sheet.name) in ("points", "settings") or _is_control(sheet.name)


def _is_control(name: str) -> bool:
    return schema.key(name) in ("control", "controlpoints", "coordinates")


def _open(transcript: Transcript, reading: ReadContext) -> tuple[Iterator[Chunk], str]:
    # The header comes alone, so that no row of data is searched for a further table.
    head: Chunk = [list(transcript.columns)], transcript.lines[:1]
    body: Chunk = Even(list(map(SEPARATOR.join, transcript.columns.values()))), np.asarray(transcript.lines)
    return iter([head, body]), ","
