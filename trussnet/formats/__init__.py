"""Model files. A format is one folder and one line in a table; each is imported only when it is used."""

from collections.abc import Callable, Container, Iterable
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from normal.common.arrays import Floats
from normal.common.checks import as_readonly_array
from normal.common.errors import InputError
from normal.common.names import Names
from normal.common.units import METRES
from trussnet.files.columns import write_csv
from trussnet.files.staging import new_file, new_files
from trussnet.formats.common.reading import TEXT_TABLES, WORKBOOKS, Format, Model, ReadContext, Sections, Source
from trussnet.formats.common.sniffing import gsi_files, holds_gsi, is_dynadjust
from trussnet.formats.stored_results import points_of_result, require_cartesian, result_in

__all__ = ["Source", "load", "load_points", "save", "write_tables"]


class Entry(NamedTuple):
    folder: str  # whose `__init__` has a FORMAT
    read: tuple[str, ...]  # suffixes
    written: tuple[str, ...] = ()
    claims: Callable[[Path], bool] | None = None  # a folder, or a file with another format's suffix


_MESHES = ".msh .vtk .vtu .mesh .meshb .ply .avs .vol .mdpa .med .xdmf .xmf .e .exo"
FORMATS = (
    Entry("tables", (*TEXT_TABLES, *WORKBOOKS), (".xlsx",)),
    Entry("gsi", (".gsi",), claims=holds_gsi),
    Entry("gama", (".gkf", ".xml"), (".gkf", ".xml")),
    Entry("dynadjust", (".stn", ".msr", ".geo"), claims=is_dynadjust),
    Entry("abaqus", (".inp",), (".inp",)),
    Entry("nastran", (".bdf", ".dat", ".nas")),
    Entry("drawings", (".dxf", *_MESHES.split())),
)
_READ = {suffix: entry.folder for entry in FORMATS for suffix in entry.read}
_WRITTEN = {suffix: entry.folder for entry in FORMATS for suffix in entry.written}


def load(
    path: str | PathLike[str], *, merge: float | None = None, skip: bool = False, layers: Iterable[str] | None = None
) -> Source:
    """The model in a folder of tables or in a file.

    In a drawing, `merge` is how near the ends of lines count as one, and `layers` are those that hold the bars.
    """
    if merge is not None:
        merge = float(as_readonly_array(merge, "merge", (), float))
    if not isinstance(layers, Iterable | None):
        raise InputError(f"layers must be a list of names, not {layers!r:.60}")
    chosen = (layers,) if isinstance(layers, str) else tuple(map(str, layers or ()))
    with ReadContext(as_path(path), merge, skip, chosen) as reading:
        reader = _reader(reading.path)
        if _READ.get(reading.path.suffix.lower()) != "drawings":
            if chosen:
                reading.stop(reading.path, "only a mesh or a drawing has layers; choose none")
            if merge is not None:
                reading.warn(reading.path, "no nodes are merged, because this is a model and not a mesh or a drawing")
        return reader.read(reading)


def load_points(path: str | PathLike[str]) -> tuple[Names, Floats]:
    """Ids and coordinates, NaN where missing, from a table of points, a model or a result."""
    with ReadContext(as_path(path)) as reading:
        return read_points(reading)


def read_points(reading: ReadContext) -> tuple[Names, Floats]:
    """Those of a local network come in metres, and `reading.metres` is then the size of any `length_unit`."""
    from truss.model import Truss  # the trade, which `load` leaves to the format

    if result := result_in(reading.path):
        return points_of_result(result, reading)
    reader = _reader(reading.path)
    if reader.read_points:
        return reader.read_points(reading)
    model = reader.read(reading).model
    if isinstance(model, Truss):
        reading.metres = None
        return model.nodes, model.coordinates
    require_cartesian(model.crs, reading.path)
    reading.metres = None if model.crs else METRES.get(model.length_unit)
    return model.points, model.coordinates


def load_catalogue(path: Path, metres: float | None) -> tuple[Sections, ReadContext]:
    """Sections in a model's units, if its unit of length is so many metres; and what there is to say of them."""
    with ReadContext(path) as reading:
        if not (read := _reader(path).read_catalogue):
            reading.stop(path, "a catalogue is a table; give a CSV file or a workbook")
        return read(reading, metres), reading


def save(
    model: Model, path: str | PathLike[str], inputs: Iterable[Path] = (), as_folder: bool = False
) -> tuple[str, ...]:
    """Write the model in the format that the suffix names, or as a folder of tables; returns warnings."""
    path = as_path(path)
    if as_folder or not path.suffix or path.is_dir():
        with new_files(path, inputs=inputs) as stage:
            write_tables(model, stage)
            written = {table.name for table in stage.iterdir()}
        return stray_tables(path, written)
    write = _format(_folder(_WRITTEN, path, "written")).write
    assert write  # the table lists suffixes only for a format that has one
    with new_file(path) as staged:
        try:
            warnings = [*write(model, staged), *_lost_units(model, path)]
        except InputError as error:
            raise Source(model, path=path).locate(error) from None
    return tuple(f"{path}: {warning}" for warning in warnings)


def _lost_units(model: Model, path: Path) -> list[str]:
    """Only tables can name units."""
    from truss.model import Truss  # the trade, which `load` leaves to the format

    if path.suffix.lower() in WORKBOOKS:
        return []
    if isinstance(model, Truss):
        named = " and ".join(filter(None, (model.length_unit, model.force_unit)))
        return [f"the numbers are in {named}, which this format cannot say"] if named else []
    if model.length_unit in ("", "m"):
        return []
    return [f"this format is in metres, so the {model.length_unit} were converted"]


def write_tables(model: Model, folder: Path) -> None:
    """Write the model's tables as CSV files into a folder that exists."""
    from trussnet.formats.tables.writer import tables_of  # geodesy and truss

    for name, columns in tables_of(model).items():
        write_csv(folder / f"{name}.csv", [columns])


def stray_tables(folder: Path, written: Container[str]) -> tuple[str, ...]:
    """Warnings about the user's own tables beside a model just written, since a reader takes the whole folder."""
    from trussnet.formats.tables.schema import table_named  # the whole format of tables

    return tuple(
        f"{path}: this table was there before and is not part of the model written, but will be read with it; "
        "move it away unless you mean that"
        for path in sorted(folder.iterdir())
        if path.name not in written and path.suffix.lower() in TEXT_TABLES and table_named(path.name.partition(".")[0])
    )


def as_path(path: object) -> Path:
    if not isinstance(path, str | PathLike) or "\0" in str(path):
        raise InputError(f"{path!r:.60} is not the name of a file or folder; give a text or a Path")
    return Path(path)


def _reader(path: Path) -> Format:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder; check the name")
    claimed = next((entry.folder for entry in FORMATS if entry.claims and entry.claims(path)), "")
    return _format(claimed or ("tables" if path.is_dir() else _folder(_READ, path, "read")))


def _folder(by_suffix: dict[str, str], path: Path, done: str) -> str:
    if path.suffix.lower() not in by_suffix:
        known = " ".join(by_suffix)
        raise InputError(f"{path}: this kind of file cannot be {done}; use a folder of CSV tables, or one of {known}")
    return by_suffix[path.suffix.lower()]


def _read_gsi(reading: ReadContext) -> Source:
    """The instrument's file becomes a table, and is read with those beside it."""
    from trussnet.formats.gsi import transcribe
    from trussnet.formats.tables import surroundings_of

    first, *others = gsi_files(reading.path) if reading.path.is_dir() else [reading.path]
    if others:
        remedy = "name one of them, or join them into one file"
        reading.stop(reading.path, f"{first.name} and {others[0].name} may be of one survey or of two; {remedy}")
    reading.transcripts = transcribe(first, surroundings_of(reading.path), reading)
    return _format("tables").read(reading)


def _format(folder: str) -> Format:
    if folder == "gsi":
        return Format(_read_gsi)
    offered: Format = import_module(f"{__name__}.{folder}").FORMAT
    return offered
