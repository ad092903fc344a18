"""Tables of results, as the CSV files and `trussnet.to_tables` hold them.

A table is a sequence of blocks of rows that have the same columns. Most have one block. A table with a block for each
load case is a generator, so that only one case is in memory while it is written. Reports make their blocks with
`trussnet.render.columns.csv_columns`.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np

from normal.common.arrays import AXES, Array, Floats

Block: TypeAlias = dict[str, Array | Sequence[str]]  # numbers or texts (rows,), by the column's name
Table: TypeAlias = Iterable[Mapping[str, Array | Sequence[str]]]


def join_blocks(table: Table) -> dict[str, Array | list[str]]:
    """Join a table's blocks into whole columns, as copies that the caller may change."""
    blocks = list(table)
    columns: dict[str, Array | list[str]] = {}
    for name in blocks[0] if blocks else ():
        parts = [block[name] for block in blocks]
        is_numeric = isinstance(parts[0], np.ndarray)
        columns[name] = np.concatenate(parts) if is_numeric else list(chain.from_iterable(parts))
    return columns


def by_axis(name: str, vectors: Floats) -> dict[str, Floats]:
    """Split vectors (rows, dim) into one column for each axis, named ux, uy and uz if `name` is "u{}"."""
    return {name.format(axis): column for axis, column in zip(AXES, vectors.T, strict=False)}


def place_columns(coordinates: Floats) -> dict[str, Floats]:
    """Split coordinates (points, dim) into the columns x, y and z, leaving out an axis that no point has."""
    return {axis: column for axis, column in by_axis("{}", coordinates).items() if not np.isnan(column).all()}
