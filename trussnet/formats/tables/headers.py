"""Recognise a table by its header row, and by the title above it.

The reader of CSV files uses this to choose a delimiter, and `detection` to find the tables on a sheet. A table is given
by the product's name for it, such as "bars"; "" stands for none. The words are in `vocabulary`.

The *marks* of a table are the columns that its header must have. A field book is a table of observations with a column
for each reading: hz, v and sd are the horizontal circle, the zenith angle and the slope distance.
"""

import re
from collections.abc import Sequence

from trussnet.formats.common.numerals import is_number
from trussnet.formats.tables import schema
from trussnet.formats.tables.vocabulary import (
    BOOK_READINGS,
    BOOK_TARGETS,
    GIVEN_TITLES,
    HEADER_MARKS,
    HEADER_MARKS_IF_TITLED,
    INPUT_TITLES,
    RESULT_TITLES,
    TITLES,
)

_LONGEST_TITLE = 4  # words; a longer text is a sentence, and may mention any table
_BAR_PROPERTIES = {"E", "area", "EA", "section", "material"}


def mentions(text: str, pattern: str) -> bool:
    """Whether a word or phrase of the text matches a regular expression. Case and punctuation do not count."""
    return re.search(rf"\b(?:{pattern})\b", schema.words(text)) is not None


def table_of_title(title: str) -> str:
    """The one table that a short title speaks of, or ""."""
    if len(schema.words(title).split()) > _LONGEST_TITLE or re.search(r"\band\b|[&+]", title):
        return ""
    return schema.table_named(title) or next((table for table, words in TITLES.items() if mentions(title, words)), "")


def announces_results(title: str) -> bool:
    """Whether a title announces the results of an earlier calculation."""
    is_short = len(schema.words(title).split()) <= _LONGEST_TITLE
    return is_short and mentions(title, RESULT_TITLES) and not mentions(title, GIVEN_TITLES)


def announces_input(title: str) -> bool:
    """Whether a title announces loads, supports or the like."""
    names_input = table_of_title(title) in ("loads", "bar_loads", "supports") or mentions(title, INPUT_TITLES)
    return names_input and len(title.split()) <= _LONGEST_TITLE and not announces_results(title)


def table_of_header(cells: Sequence[str], hint: str = "") -> str:
    """The table that these cells are the header of, or "".

    `hint` is the table that a title or a file's name suggests.
    """
    # A # leaves a column out, except in the first cell, where it makes the header a comment.
    cells = [cell for at, cell in enumerate(cells) if cell.strip() and not (at and cell.lstrip().startswith("#"))]
    least_columns = 1 if hint else 2
    if any(map(is_number, cells)) or len(schema.columns_named("", cells)) < least_columns:
        return ""
    if hint in ("", "observations", "points") and _is_field_book(cells):
        return "observations"
    if hint == "supports" and _has_marks("ties", cells, HEADER_MARKS["ties"]):  # "constraints" is a title of both
        return "ties"
    if hint and _has_marks(hint, cells, HEADER_MARKS_IF_TITLED.get(hint) or HEADER_MARKS[hint]):
        return hint
    return _table_by_marks(cells, hint)


def _table_by_marks(cells: Sequence[str], hint: str) -> str:
    """The first table whose marking columns are all in a header, or ""."""
    table = next((table for table, marks in HEADER_MARKS.items() if _has_marks(table, cells, marks)), "")
    # Bars may have both ends in one column.
    if table in ("", "sections") and hint in ("", "bars") and _has_marks("bars", cells, "id ends"):
        return "bars"
    if table == "bars" and _names_measurements(cells):
        return "observations"
    return table


def _is_field_book(cells: Sequence[str]) -> bool:
    """Whether a header names a station, a target, and a horizontal circle or a zenith angle with a slope distance."""
    headings = set(map(schema.book_heading, cells))
    columns = schema.columns_named("observations", cells)
    ambiguous = {"horizontal", "vertical", "direction", "dir"}  # these also head loads and supports
    readings = {BOOK_READINGS.get(heading) for heading in headings - ambiguous}
    if schema.columns_named("bars", cells) & _BAR_PROPERTIES and "hz" not in readings:
        return False
    has_target = "to" in columns or not headings.isdisjoint(BOOK_TARGETS)
    return "from" in columns and has_target and ("hz" in readings or readings >= {"v", "sd"})


def _has_marks(table: str, cells: Sequence[str], marks: str) -> bool:
    """Whether a header has one column of each group in `marks`, such as "node fx|fy"."""
    columns = schema.columns_named(table, cells)
    return all(columns.intersection(group.split("|")) for group in marks.split())


def _names_measurements(cells: Sequence[str]) -> bool:
    """Whether a header with `from` and `to` is one of observations.

    Bars may list lengths, but no other value or sigma.
    """
    if schema.columns_named("bars", cells) & _BAR_PROPERTIES:
        return False
    if any(mentions(cell, TITLES["bars"]) for cell in cells):
        return False
    others = [cell for cell in cells if not mentions(cell, "length")]
    if schema.columns_named("observations", others) & {"value", "sigma"}:
        return True
    return any(mentions(cell, "hz|hd|dx|de") for cell in cells)
