"""Reading and writing model files. `load` and `save` choose a format, and call its reader or writer.

A format is one folder of this package, which defines a `Format`, and one line in FORMATS. A folder is imported only
when a file of its format is used. No format imports another; what they share is in `common`.
"""

from collections.abc import Callable, Container, Iterable
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from normal.common.arrays import Floats
from normal.common.checks import as_readonly_array
from normal.common.diagnostics import Diagnostic, Severity
from normal.common.errors import InputError
from normal.common.names import Names
from normal.common.units import METRES
from trussnet.files.columns import write_csv
from trussnet.files.staging import new_file, new_files
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.interface import Catalogue, Format
from trussnet.formats.common.sniffing import (
    TEXT_TABLES,
    WORKBOOKS,
    instrument_files,
    is_dynadjust,
    is_instrument_folder,
)
from trussnet.formats.common.source import Model, Source, placed_diagnostic
from trussnet.formats.stored_results import points_of_result, require_cartesian, result_in

__all__ = ["Source", "load", "save", "write_tables"]


class Entry(NamedTuple):
    """What is known of a format before its folder is imported."""

    folder: str  # in this package; its `__init__` defines FORMAT
    read: tuple[str, ...]  # the suffixes that it reads
    written: tuple[str, ...] = ()  # the suffixes that it writes
    claims: Callable[[Path], bool] | None = None  # recognises a folder, or a file with another format's suffix
    instrument: bool = False  # whether its files are transcribed, and read with the tables beside them


_MESH_SUFFIXES = ".msh .vtk .vtu .mesh .meshb .ply .avs .vol .mdpa .med .xdmf .xmf .e .exo"
_TABLES = Entry("tables", (*TEXT_TABLES, *WORKBOOKS), (".xlsx",))
FORMATS = (
    _TABLES,
    Entry("gsi", (".gsi",), instrument=True),
    Entry("gama", (".gkf", ".xml"), (".gkf", ".xml")),
    Entry("dynadjust", (".stn", ".msr", ".geo"), claims=is_dynadjust),
    Entry("abaqus", (".inp",), (".inp",)),
    Entry("nastran", (".bdf", ".dat", ".nas")),
    Entry("drawings", (".dxf", *_MESH_SUFFIXES.split())),
)


def load(
    path: str | PathLike[str], *, merge: float | None = None, skip: bool = False, layers: Iterable[str] | None = None
) -> Source:
    """Read the model in a file or in a folder of tables.

    Parameters
    ----------
    path : str or Path
        The file or folder. Its suffix, or its content, tells the format.
    merge : float, optional
        In a drawing, the distance within which the ends of lines are one node.
    skip : bool, default False
        Mark points that are observed but not declared, and do not refuse them.
    layers : iterable of str, optional
        In a drawing, the layers that hold the bars. By default all do.

    Returns
    -------
    Source
        The model, the reader's diagnostics, and the file and line of each row.

    Raises
    ------
    InputError
        If the input cannot be read. It lists the first twenty faults, each with its file and line.

    Examples
    --------
    >>> from trussnet import example, formats
    >>> formats.save(example("pyramid"), "pyramid")
    ()
    >>> formats.load("pyramid").model.bars
    ('AP', 'BP', 'CP', 'DP')
    """
    if merge is not None:
        merge = float(as_readonly_array(merge, "merge", (), float))
    if not isinstance(layers, Iterable | None):
        raise InputError(f"layers must be a list of names, not {layers!r:.60}")
    layer_names = (layers,) if isinstance(layers, str) else tuple(map(str, layers or ()))
    with ReadContext(as_path(path), merge, skip, layer_names) as context:
        entry = _entry_for_reading(context)
        if not _import_format(entry).is_drawing:
            if layer_names:
                context.stop(context.path, "only a mesh or a drawing has layers; choose none")
            if merge is not None:
                text = "no nodes are merged, because this is a model and not a mesh or a drawing"
                context.warn("merge-not-used", context.path, text)
        return _read_model(entry, context)


def read_points(context: ReadContext) -> tuple[Names, Floats]:
    """Read ids and coordinates (points, dim), NaN where missing, from a table of points, a model or a stored result.

    The coordinates of a network without a crs come in metres, and `context.metres` is then the size of its
    `length_unit`, if it has one.
    """
    from truss.model import Truss  # here, so that importing this package imports neither discipline

    if result := result_in(context.path):
        return points_of_result(result, context)
    entry = _entry_for_reading(context)
    if read_list := _import_format(entry).read_points:
        return read_list(context)
    model = _read_model(entry, context).model
    if isinstance(model, Truss):
        context.metres = None
        return model.nodes, model.coordinates
    require_cartesian(model.crs, context.path)
    context.metres = None if model.crs else METRES.get(model.length_unit)
    return model.points, model.coordinates


def load_catalogue(path: Path, metres: float | None) -> tuple[Catalogue, tuple[Diagnostic, ...]]:
    """Read sections to choose from, with the reader's diagnostics.

    `metres` is the size of the model's unit of length.
    """
    with ReadContext(path) as context:
        read_catalogue = _import_format(_entry_for_reading(context)).read_catalogue
        if not read_catalogue:
            context.stop(path, "a catalogue is a table; give a CSV file or a workbook")
        catalogue = read_catalogue(context, metres)
    return catalogue, tuple(context.diagnostics)


def save(
    model: Model, path: str | PathLike[str], inputs: Iterable[Path] = (), as_folder: bool = False
) -> tuple[Diagnostic, ...]:
    """Write a model in the format that the suffix names, or as a folder of tables if there is none.

    Parameters
    ----------
    model : Truss or Network
        The model to write.
    path : str or Path
        The file or folder. It appears whole or not at all.
    inputs : iterable of Path, optional
        Files in the folder that must not be replaced.
    as_folder : bool, default False
        Write a folder even if its name has a suffix.

    Returns
    -------
    tuple of Diagnostic
        Warnings of what the format lost or changed.

    Raises
    ------
    InputError
        If the format cannot hold the model, or the path cannot be written.

    Examples
    --------
    >>> from trussnet import example, formats
    >>> [warning.code for warning in formats.save(example("mast"), "mast.inp")][:2]
    ['calculix-user-material', 'calculix-prestress']
    """
    path = as_path(path)
    if as_folder or not path.suffix or path.is_dir():
        with new_files(path, inputs=inputs) as stage:
            write_tables(model, stage)
            written = {table.name for table in stage.iterdir()}
        return stray_tables(path, written)
    by_suffix = {suffix: entry for entry in FORMATS for suffix in entry.written}
    file_format = _import_format(_entry_by_suffix(by_suffix, path, "written"))
    assert file_format.write  # FORMATS lists suffixes to write only for a format that has a writer
    with new_file(path) as staged:
        try:
            warnings = file_format.write(model, staged)
        except InputError as error:
            raise Source(model, path=path).locate(error) from None
    if not file_format.names_units:
        warnings = [*warnings, *_warn_of_lost_units(model)]
    return tuple(warning.with_place(path) for warning in warnings)


def write_tables(model: Model, folder: Path) -> None:
    """Write a model's tables as CSV files, without the staging and the checks of `save`.

    Parameters
    ----------
    model : Truss or Network
        The model to write.
    folder : Path
        A folder that exists. Files of the same names in it are replaced.

    Examples
    --------
    >>> from pathlib import Path
    >>> from trussnet import example, formats
    >>> formats.write_tables(example("pyramid"), Path())
    >>> Path("bars.csv").read_text().splitlines()[0]
    'id,from,to,E,area'
    """
    from trussnet.formats.tables.writer import tables_of  # here, since it imports both disciplines

    for name, columns in tables_of(model).items():
        write_csv(folder / f"{name}.csv", [columns])


def stray_tables(folder: Path, written: Container[str]) -> tuple[Diagnostic, ...]:
    """Warn of tables in a folder that are not among the files just `written`, since a reader takes the whole folder."""
    from trussnet.formats.tables.schema import table_named

    text = (
        "this table was there before and is not part of the model written, but will be read with it; "
        "move it away unless you mean that"
    )
    return tuple(
        placed_diagnostic("stray-table", Severity.WARNING, path, text)
        for path in sorted(folder.iterdir())
        if path.name not in written and path.suffix.lower() in TEXT_TABLES and table_named(path.name.partition(".")[0])
    )


def as_path(path: object) -> Path:
    """Convert a caller's argument to a Path, or raise InputError."""
    if not isinstance(path, str | PathLike) or "\0" in str(path):
        raise InputError(f"{path!r:.60} is not the name of a file or folder; give a text or a Path")
    return Path(path)


def _entry_for_reading(context: ReadContext) -> Entry:
    """Choose the format of `context.path`: the first that claims it, or else tables for a folder, or else by suffix."""
    path = context.path
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder; check the name")
    context.instrument_suffixes = [suffix for entry in FORMATS if entry.instrument for suffix in entry.read]
    for entry in FORMATS:
        if entry.instrument and is_instrument_folder(path, entry.read):
            return entry
        if entry.claims and entry.claims(path):
            return entry
    if path.is_dir():
        return _TABLES
    return _entry_by_suffix({suffix: entry for entry in FORMATS for suffix in entry.read}, path, "read")


def _entry_by_suffix(by_suffix: dict[str, Entry], path: Path, action: str) -> Entry:
    """Look up a file's suffix. `action` is "read" or "written", for the message."""
    if path.suffix.lower() not in by_suffix:
        known = " ".join(by_suffix)
        raise InputError(f"{path}: this kind of file cannot be {action}; use a folder of CSV tables, or one of {known}")
    return by_suffix[path.suffix.lower()]


def _import_format(entry: Entry) -> Format:
    """Import a format's folder, and return its FORMAT."""
    file_format: Format = import_module(f"{__name__}.{entry.folder}").FORMAT
    return file_format


def _read_model(entry: Entry, context: ReadContext) -> Source:
    """Call a format's reader. An instrument's file is copied into tables first, and the reader of tables is called."""
    file_format = _import_format(entry)
    if file_format.transcribe:
        from trussnet.formats.tables import surroundings_of

        file = _only_instrument_file(entry, context)
        context.transcripts = file_format.transcribe(file, surroundings_of(context.path), context)
        file_format = _import_format(_TABLES)
    assert file_format.read  # a format that FORMATS lists for reading has a reader or a transcriber
    return file_format.read(context)


def _only_instrument_file(entry: Entry, context: ReadContext) -> Path:
    """The instrument's file that the user named, or the only one in the folder that the user named."""
    if not context.path.is_dir():
        return context.path
    first, *others = instrument_files(context.path, entry.read)
    if others:
        remedy = "name one of them, or join them into one file"
        context.stop(context.path, f"{first.name} and {others[0].name} may be of one survey or of two; {remedy}")
    return first


def _warn_of_lost_units(model: Model) -> list[Diagnostic]:
    """The warning for a model that names its units, written in a format that cannot."""
    from truss.model import Truss  # here, so that importing this package imports neither discipline

    if isinstance(model, Truss):
        if units := " and ".join(filter(None, (model.length_unit, model.force_unit))):
            text = f"the numbers are in {units}, which this format cannot say"
            return [Diagnostic("units-not-written", Severity.WARNING, text)]
    elif model.length_unit not in ("", "m"):
        text = f"this format is in metres, so the {model.length_unit} were converted"
        return [Diagnostic("written-in-metres", Severity.WARNING, text)]
    return []
