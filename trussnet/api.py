"""The functions of the command line, for Python."""

import warnings
from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Literal, overload

import numpy as np

from geodesy import Network
from normal.common.arrays import Array
from normal.common.copy_on_read import sharing_arrays
from normal.common.diagnostics import warnings_of
from normal.common.errors import InputError, MechanismError
from truss import Truss
from trussnet import examples, formats
from trussnet.files.staging import new_file, new_files
from trussnet.formats import as_path
from trussnet.render.figures import PAGE_SUFFIXES, format_of
from trussnet.render.folder import write_results
from trussnet.render.report import Plottable
from trussnet.render.scene import View
from trussnet.render.tables import join_blocks
from trussnet.reports import has_report, report_of
from trussnet.reports.adjustment.mechanism import NetworkMechanism
from trussnet.reports.truss.mechanism import TrussMechanism

if TYPE_CHECKING:
    import meshio
    from matplotlib.axes import Axes


def load(
    path: str | PathLike[str], *, merge: float | None = None, skip: bool = False, layers: Iterable[str] | None = None
) -> Truss | Network:
    """The Truss or Network in a folder of tables or in a file; the reader's warnings come as `UserWarning`.

    In a drawing, `merge` is how near the ends of lines count as one node, and `layers` are those that hold the bars.
    With `skip`, points that a network does not declare are no error; `geodesy.adjust(network, skip=True)` then leaves
    them out.
    """

    source = formats.load(path, merge=merge, skip=skip, layers=layers)
    _warn(source.warnings)
    return source.model


def save(model: Truss | Network, path: str | PathLike[str]) -> None:
    """Write a model in the format that the suffix names, or as a folder of CSV tables."""

    if not isinstance(model, Truss | Network):
        raise InputError(f"save takes a Truss or a Network, not a {type(model).__name__}; see save_results")
    if isinstance(model, Network) and model.undeclared.any():
        raise InputError("the network has undeclared points, which no file can mark; declare them, or remove them")
    _warn(warnings_of(formats.save(model, path)))


@overload
def example(name: Literal["dam"]) -> dict[str, Network]: ...  # type: ignore[overload-overlap]
@overload
def example(name: str) -> Truss | Network: ...
def example(name: str) -> Truss | Network | dict[str, Network]:
    """One of the models that `trussnet example` lists; the dam is its epochs by name."""
    return examples.example(name)


@sharing_arrays()
def summary(result: object) -> str:
    """What the command prints for a person."""

    return report_of(result).summary()


@sharing_arrays()
def to_json(result: object) -> str:
    """What `--json` prints."""

    return b"".join(report_of(result).json()).decode()


@sharing_arrays()
def to_tables(result: object) -> dict[str, dict[str, Array | list[str]]]:
    """Return a result's tables, with the same names, columns and units as the CSV files of `save_results`.

    Parameters
    ----------
    result : object
        The result of any analysis, such as a `TrussResult` or an `Adjustment`.

    Returns
    -------
    dict
        The tables by name. Each is a dict of columns, which `pandas.DataFrame` accepts as it is. A column is an array
        of numbers, with NaN where there is none, or a list of texts. They are copies, and may be changed.

    Raises
    ------
    InputError
        If `result` is not a result.

    Examples
    --------
    >>> import truss, trussnet
    >>> tables = trussnet.to_tables(truss.solve(trussnet.example("pyramid")))
    >>> list(tables["reactions"])
    ['case', 'node', 'rx', 'ry', 'rz']
    """
    return {name: join_blocks(table) for name, table in report_of(result).tables().items()}


@sharing_arrays()
def save_results(result: object, folder: str | PathLike[str]) -> None:
    """What `-o` writes."""

    with new_files(as_path(folder), results=True) as stage:
        write_results(report_of(result), View(), stage)


@sharing_arrays()
def plot(
    result: object,
    ax: "Axes | Iterable[Axes] | None" = None,
    *,
    show: str | None = None,
    case: str | None = None,
    magnify: float | None = None,
    mechanism: MechanismError | None = None,
    mode: int | None = None,
) -> "Axes | tuple[Axes, ...]":
    """Draw any result on matplotlib's axes, or on new ones, and return them; a comparison has a pair.

    `show`, `case`, `mode` and `magnify` are the command's options. For a model that could not be solved, give the
    model and the `MechanismError` as `mechanism`; `case` is then the number of the mode.
    """

    from trussnet.render.figures.figures import draw  # matplotlib

    shown = report_of(result) if mechanism is None else _mechanism(result, mechanism)
    axes = draw(shown, View(show, None if case is None else str(case), magnify, mode=mode), ax, windowed=True)
    return axes[0] if len(axes) == 1 else tuple(axes)


def _mechanism(model: object, error: object) -> Plottable:
    if not (
        isinstance(model, Truss | Network)
        and isinstance(error, MechanismError)
        and error.modes.shape[1:] == model.coordinates.shape
    ):
        raise InputError("to draw a mechanism, give the Truss or Network and the MechanismError that it raised")
    return TrussMechanism(model, error) if isinstance(model, Truss) else NetworkMechanism(model, error)


def to_mesh(result: object, case: str | None = None) -> "meshio.Mesh":
    """What `model.vtu` holds, for this load case or the first."""

    import meshio

    if not has_report(result) or not (mesh := report_of(result).mesh(case)):
        raise InputError(
            f"a {type(result).__name__} has no mesh; give the result of truss.solve, geodesy.adjust, or "
            "bridge.compare, equivalent, design or optimise"
        )

    def wide(values: Array) -> Array:
        """In a .vtk file, meshio gives shorter integers names that VTK does not know."""
        return values.astype(np.int64) if values.dtype.kind in "iu" else values

    points = {name: wide(values) for name, values in mesh.point_data.items()}
    cells = {name: list(map(wide, blocks)) for name, blocks in mesh.cell_data.items()}
    return meshio.Mesh(mesh.points, mesh.cells, points, cells)


@sharing_arrays()
def save_report(result: object, path: str | PathLike[str]) -> None:
    """What `--report` writes: one HTML page that needs nothing else."""

    from trussnet.render.html import write_report  # matplotlib and jinja2

    format_of(as_path(path), PAGE_SUFFIXES)
    with new_file(as_path(path)) as stage:
        write_report(report_of(result), View(), stage)


def _warn(texts: tuple[str, ...]) -> None:
    for text in texts:
        warnings.warn(text, stacklevel=3)
