"""The interface of a file format. Each format's folder defines one `Format`, under the name FORMAT, in its `__init__`.

`trussnet.formats` imports the folder when a file of that format is first used, and calls these functions. The page
docs/extending.md has a complete example.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias

from normal.common.arrays import Floats
from normal.common.diagnostics import Diagnostic
from normal.common.names import Names
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.instrument_files import Surroundings, Transcript
from trussnet.formats.common.source import Model, Source

Catalogue: TypeAlias = dict[str, list[float]]  # by the name of a section: its area, and its inertia if it has one


class Format(NamedTuple):
    """The functions of one file format. Each is None if the format does not offer it."""

    # Reads `context.path`, and ends with `context.finish`.
    read: Callable[[ReadContext], Source] | None = None
    # Writes the model to the path, and returns warnings of what was lost or changed. Raises InputError to refuse.
    write: Callable[[Model, Path], list[Diagnostic]] | None = None
    # An instrument's format has this in place of `read`: it copies one file into tables, such as a field book.
    transcribe: Callable[[Path, Surroundings, ReadContext], list[Transcript]] | None = None
    # Reads ids and coordinates (points, dim), for a format in which points can stand without a model.
    read_points: Callable[[ReadContext], tuple[Names, Floats]] | None = None
    # Reads sections to choose from, in a unit of length of so many metres (None if the model names no unit).
    read_catalogue: Callable[[ReadContext, float | None], Catalogue] | None = None
    is_drawing: bool = False  # whether its reader uses `context.merge` and `context.layers`
    names_units: bool = False  # whether its writer can state the model's units
