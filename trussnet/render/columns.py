"""Declarations of result columns, from which every output selects what it shows.

A report declares each column of its tables once, as a `Column` in a list, in the order of the CSV file:

    BAR_COLUMNS: list[Column[Bars]] = [
        Column("id", lambda bars: bars.names, CSV | LISTINGS, label="bar"),
        Column("force", lambda bars: bars.forces, EVERYWHERE, unit=lambda bars: Unit(bars.force_unit)),
        Column("displacement", lambda bars: bars.vectors, JSON | CSV, csv_key="u{axis}"),
    ]

The *subject* (here `Bars`) is whatever object the functions of one list take: a result, or a small record around one.
`json_columns`, `csv_columns`, `geojson_columns`, `paraview_arrays` and `make_listing` each take such a list and its
subject, and return the columns that are declared for their output. They work on whole arrays.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from normal.common.arrays import AXES, Array, Floats, Ints
from normal.common.names import pick
from trussnet.render.formatting import NO_VALUE, format_fixed, format_heading, format_numbers
from trussnet.render.json import Ragged, TextColumn, Texts, Values, Where
from trussnet.render.listing import Cells, Listing, drop_empty_columns
from trussnet.render.shapes import pad_to_space
from trussnet.render.tables import Block


class Output(Flag):
    """The outputs that can show a column. Combine them with `|`."""

    JSON = auto()
    CSV = auto()
    HTML = auto()
    TERMINAL = auto()
    PARAVIEW = auto()
    GEOJSON = auto()


JSON, CSV, HTML, TERMINAL, PARAVIEW, GEOJSON = Output
FILES = JSON | CSV
LISTINGS = HTML | TERMINAL
EVERYWHERE = FILES | LISTINGS | PARAVIEW | GEOJSON

CONVERTED_DECIMALS = 6  # of a value that a file gives in cc, seconds or millimetres; more would show only rounding

ColumnValues: TypeAlias = Values | Sequence[str]
# For values that are expensive: a function that computes them for some rows alone. A file asks it for slice(None).
LazyValues: TypeAlias = Callable[[Ints], ColumnValues]
Item = TypeVar("Item")
Subject = TypeVar("Subject")
Subject_contra = TypeVar("Subject_contra", contravariant=True)


class Unit(NamedTuple):
    """The unit in which a person reads a column. Files keep the values as the result has them."""

    name: str | TextColumn = ""  # "" if there is none; a TextColumn if it differs from row to row
    factor: float | Floats = 1.0  # from the result's unit to this one; one for all rows, or one a row


MILLIMETRES = Unit("mm", 1e3)
PPM = Unit("ppm", 1e6)


@dataclass(frozen=True)
class Column(Generic[Subject_contra]):
    """One column of a table of results.

    Attributes
    ----------
    key
        The column's name in files.
    values
        Takes the subject, and returns a value for each of its rows: an array, texts, or one of the column types of
        `trussnet.render.json`, or `LazyValues`. It returns None if this result has no such column.
    outputs
        The outputs that show the column.
    label
        Its heading in listings; by default the CSV name, with blanks for underscores.
    unit
        Its unit in listings, or a function that finds the unit from the subject.
    format
        For listings: a format specification such as ".2f", or a number of significant digits, or a function that
        finds either from the subject. Texts are aligned left, unless the format is ">".
    csv_key
        The name in CSV and GeoJSON files, if it is not `key`. These have one column for each component of a vector
        (rows, dim) or a matrix (rows, dim, dim), named by a tuple, or by a pattern with `{axis}` for x, y and z or
        `{letter}` for a, b and c. Listings split `label` likewise, and JSON does if its key is such a pattern. With
        `{unit}` in the name, the file has the values in `unit`.
    json_key
        The name in JSON, if it is not `key`.
    """

    key: str
    values: Callable[[Subject_contra], ColumnValues | LazyValues | None]
    outputs: Output
    label: str | tuple[str, ...] | None = None
    unit: Unit | Callable[[Subject_contra], Unit] = Unit()
    format: str | int | Callable[[Subject_contra], str | int] = 4
    csv_key: str | tuple[str, ...] = ""
    json_key: str = ""

    def unit_for(self, subject: Subject_contra) -> Unit:
        """Return the column's unit for this subject."""
        return self.unit(subject) if callable(self.unit) else self.unit


def json_columns(columns: Sequence[Column[Subject]], subject: Subject, rows: Ints | None = None) -> dict[str, Values]:
    """Select the columns of a JSON list, for `Rows`. Without `rows`, they hold all rows."""
    selection: dict[str, Values] = {}
    for column, values in _select(columns, subject, JSON, rows):
        key = column.json_key or column.key
        parts = _split(key, values) if "{" in key else {key: values}
        selection |= {name: _as_json(part) for name, part in parts.items()}
    return selection


def csv_columns(columns: Sequence[Column[Subject]], subject: Subject, rows: Ints | None = None) -> Block:
    """Select the columns of a CSV file. Without `rows`, they hold all rows."""
    return {name: _as_plain(values) for name, values in _flat_columns(columns, subject, CSV, rows)}


def geojson_columns(columns: Sequence[Column[Subject]], subject: Subject, rows: Ints) -> dict[str, Values]:
    """Select the properties of the features that stand for these rows."""
    return {name: _as_json(values) for name, values in _flat_columns(columns, subject, GEOJSON, rows)}


def paraview_arrays(columns: Sequence[Column[Subject]], subject: Subject) -> dict[str, Array]:
    """Select the arrays of a ParaView file. It has no booleans, and its vectors have three components."""
    arrays = {}
    for column, values in _select(columns, subject, PARAVIEW, None):
        array = np.asarray(_as_plain(values))
        if array.dtype == bool:
            array = array.astype(np.uint8)
        if array.ndim == 3:
            array = pad_to_space(array).reshape(-1, 9)
        elif array.ndim == 2:
            array = pad_to_space(array)
        arrays[column.key] = array
    return arrays


def in_order(values: Mapping[str, Item], first_keys: Iterable[str]) -> dict[str, Item]:
    """Put these keys first, as far as they are present. This is for an output whose order is not that of the CSV."""
    return {key: values[key] for key in first_keys if key in values} | dict(values)


def make_listing(
    columns: Sequence[Column[Subject]], subject: Subject, output: Output, rows: Ints, **fields: Any
) -> Listing:
    """List some rows for a person. `output` is TERMINAL or HTML, and `fields` are those of `Listing`, such as `key`.

    A column that has no value in any of the rows is left out.
    """
    cells: Cells = {}
    left = []
    for column, values in _select(columns, subject, output, rows):
        unit = _unit_at(column.unit_for(subject), rows)
        number_format = column.format(subject) if callable(column.format) else column.format
        plain = _as_plain(values)
        if isinstance(plain, np.ndarray):
            cells |= _number_cells(_label_of(column), plain, unit, number_format)
            continue
        heading = format_heading(str(_label_of(column)), str(unit.name))
        cells[heading] = plain
        if number_format != ">":
            left.append(heading)
    return Listing(columns=drop_empty_columns(cells), left=left, rows=rows.tolist(), **fields)


def _select(
    columns: Sequence[Column[Subject]], subject: Subject, output: Output, rows: Ints | None
) -> Iterator[tuple[Column[Subject], ColumnValues]]:
    """Yield each column that this output shows and this subject has, with its values in these rows."""
    for column in columns:
        values = column.values(subject) if output in column.outputs else None
        if values is None:
            continue
        if callable(values):
            yield column, values(cast(Ints, slice(None)) if rows is None else rows)
        else:
            yield column, values if rows is None else _take_rows(values, rows)


def _take_rows(values: ColumnValues, rows: Ints) -> ColumnValues:
    """Return some rows of a column, in the same type of column."""
    if isinstance(values, np.ndarray):
        return values[rows]
    if isinstance(values, TextColumn):
        return values.texts.at(values.rows[rows])
    if isinstance(values, Ragged):
        return Ragged(values.values[rows], values.counts[rows])
    if isinstance(values, Where):
        return Where(np.asarray(values.present)[rows], _as_json(_take_rows(values.column, rows)))
    return pick(values, rows)


def _flat_columns(
    columns: Sequence[Column[Subject]], subject: Subject, output: Output, rows: Ints | None
) -> Iterator[tuple[str, ColumnValues]]:
    """Yield the names and values of the columns for CSV or GeoJSON, with vectors split into their components."""
    for column, values in _select(columns, subject, output, rows):
        names = column.csv_key or column.key
        if isinstance(names, str) and "{unit}" in names:
            unit = column.unit_for(subject)
            converted = (np.asarray(values) * unit.factor).round(CONVERTED_DECIMALS)
            yield names.format(unit=spell_unit(str(unit.name))), converted
        else:
            yield from _split(names, values).items()


def spell_unit(unit: str) -> str:
    """Spell a unit for a file, where the sign for seconds of arc would be taken for a quote."""
    return "arcsec" if unit == '"' else unit


def _split(names: str | tuple[str, ...], values: ColumnValues) -> dict[str, ColumnValues]:
    """Split vectors or matrices into one column for each component; see `Column.csv_key` for the names."""
    array = _as_plain(values) if isinstance(values, Ragged) else values
    if not isinstance(array, np.ndarray) or array.ndim == 1:
        return {str(names): array}
    if isinstance(names, tuple):
        return dict(zip(names, array.T, strict=False))
    indices = np.ndindex(array.shape[1:])
    return {names.format(letter="abc"[index[0]], axis=AXES[index[-1]]): array[:, *index] for index in indices}


def _as_json(values: ColumnValues) -> Values:
    """Return a column in a type that the JSON writer takes."""
    return values if isinstance(values, np.ndarray | TextColumn | Ragged | Where) else Texts(values).whole()


def _as_plain(values: ColumnValues) -> Array | Sequence[str]:
    """Return a column as an array or as texts. A row that lacks the value gets NaN or ""."""
    if isinstance(values, TextColumn):
        return pick((*values.texts.texts, ""), values.rows)
    if isinstance(values, Ragged):
        return values.values
    if not isinstance(values, Where):
        return values
    if isinstance(values.column, TextColumn):
        return _as_plain(values.column.texts.at(np.where(values.present, values.column.rows, -1)))
    return np.where(values.present, _as_plain(values.column), np.nan)


def _label_of(column: Column[Subject]) -> str | tuple[str, ...]:
    """Return the column's heading without its unit, or the headings of its components."""
    if column.label is not None:
        return column.label
    names = column.csv_key or column.key
    return names.replace("_", " ") if isinstance(names, str) else names


def _unit_at(unit: Unit, rows: Ints) -> Unit:
    """Return the unit of some rows. It has a plain name if they all share one."""
    if isinstance(unit.name, str):
        return unit
    names = unit.name.texts.at(unit.name.rows[rows])
    distinct = set(_as_plain(names))
    return Unit(distinct.pop() if len(distinct) == 1 else names, np.asarray(unit.factor)[rows])


def _number_cells(label: str | tuple[str, ...], values: Array, unit: Unit, number_format: str | int) -> Cells:
    """Write numbers (rows,) or vectors (rows, dim). The unit goes into the heading, or if it varies into each cell."""
    numbers = (values * unit.factor).ravel()
    is_digits = isinstance(number_format, int)
    texts = format_numbers(numbers, int(number_format)) if is_digits else format_fixed(numbers, str(number_format))
    if isinstance(unit.name, TextColumn):
        names = _as_plain(unit.name)
        width = max(map(len, names), default=0)
        pairs = zip(texts, names, strict=True)
        return {str(label): [text if text == NO_VALUE else f"{text} {name:{width}}" for text, name in pairs]}
    labels = list(_split(label, values))
    return {format_heading(name, unit.name): texts[at :: len(labels)] for at, name in enumerate(labels)}
