"""The public functions of the package `trussnet`: what the command does, for a Python caller.

`load` and `save` call `trussnet.formats`. The functions that take a result find its report with
`trussnet.reports.report_of`, and hand that to a writer of `trussnet.render`. The disciplines, the reports and the
drawing libraries are imported where they are used, so that a program pays only for what it calls.
"""

import warnings
from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Literal, overload

import numpy as np

from normal.common.arrays import Array
from normal.common.copy_on_read import sharing_arrays
from normal.common.diagnostics import warnings_of
from normal.common.errors import InputError, MechanismError
from trussnet import formats
from trussnet.files.staging import new_file, new_files
from trussnet.formats import as_path
from trussnet.render.figures import PAGE_SUFFIXES, format_of
from trussnet.render.folder import write_results
from trussnet.render.report import Plottable
from trussnet.render.scene import View
from trussnet.render.tables import join_blocks
from trussnet.reports import has_report, report_of

if TYPE_CHECKING:
    import meshio
    from matplotlib.axes import Axes

    from geodesy import Network
    from truss import Truss


def load(
    path: str | PathLike[str], *, merge: float | None = None, skip: bool = False, layers: Iterable[str] | None = None
) -> "Truss | Network":
    """Read a truss or a survey network from a file, or from a folder of tables.

    Parameters
    ----------
    path : str or Path
        The file or folder. Its suffix, or its content, tells the format.
    merge : float, optional
        In a drawing, the distance within which the ends of lines are one node.
    skip : bool, default False
        Accept points that a network observes but does not declare. `geodesy.adjust(network, skip=True)` then leaves
        them out.
    layers : iterable of str, optional
        In a drawing, the layers that hold the bars. By default all do.

    Returns
    -------
    Truss or Network
        The model.

    Raises
    ------
    InputError
        If the input cannot be read. It lists the first twenty faults, each with its file and line.

    Warns
    -----
    UserWarning
        For each thing in the input that should be checked, such as a column that was not used.

    Examples
    --------
    >>> import trussnet
    >>> trussnet.save(trussnet.example("pyramid"), "pyramid")
    >>> trussnet.load("pyramid").bars
    ('AP', 'BP', 'CP', 'DP')
    """
    source = formats.load(path, merge=merge, skip=skip, layers=layers)
    _warn(source.warnings)
    return source.model


def save(model: "Truss | Network", path: str | PathLike[str]) -> None:
    """Write a model to a file, or to a folder of CSV tables.

    Parameters
    ----------
    model : Truss or Network
        The model. For a result, use `save_results`.
    path : str or Path
        A file that ends in .xlsx, .gkf, .xml or .inp, or a folder. It appears whole or not at all.

    Raises
    ------
    InputError
        If the format cannot hold the model, or the path cannot be written.

    Warns
    -----
    UserWarning
        For each thing that the format loses or changes.

    Examples
    --------
    >>> import trussnet
    >>> trussnet.save(trussnet.example("trilateration"), "network.xlsx")
    >>> len(trussnet.load("network.xlsx").points)
    7
    """
    from geodesy import Network
    from truss import Truss

    if not isinstance(model, Truss | Network):
        raise InputError(f"save takes a Truss or a Network, not a {type(model).__name__}; see save_results")
    if isinstance(model, Network) and model.undeclared.any():
        raise InputError("the network has undeclared points, which no file can mark; declare them, or remove them")
    _warn(warnings_of(formats.save(model, path)))


@overload
def example(name: Literal["dam"]) -> "dict[str, Network]": ...  # type: ignore[overload-overlap]
@overload
def example(name: str) -> "Truss | Network": ...
def example(name: str) -> "Truss | Network | dict[str, Network]":
    """Build one of the example models, which the command `trussnet example` describes.

    Parameters
    ----------
    name : str
        A truss: "pyramid", "bridge", "tower", "mast" or "dome". A network: "trilateration", "survey", "plan" or
        "fieldbook". Or "dam", a network that was measured several times.

    Returns
    -------
    Truss or Network or dict
        The model. For "dam", the network of each epoch by its name.

    Raises
    ------
    InputError
        If there is no example of this name.

    Examples
    --------
    >>> import trussnet
    >>> trussnet.example("pyramid").bars
    ('AP', 'BP', 'CP', 'DP')
    >>> "2026" in trussnet.example("dam")
    True
    """
    from trussnet import examples

    return examples.example(name)


@sharing_arrays()
def summary(result: object) -> str:
    """Write the summary that the command prints: the main findings, and short tables.

    Parameters
    ----------
    result : object
        The result of any analysis, such as a `TrussResult` or an `Adjustment`.

    Returns
    -------
    str
        Text for a person. Its wording may change between releases; a program should use `to_json` or `to_tables`.

    Raises
    ------
    InputError
        If `result` is not a result.

    Examples
    --------
    >>> import truss, trussnet
    >>> text = trussnet.summary(truss.solve(trussnet.example("pyramid")))
    >>> "4 bars" in text
    True
    """
    return report_of(result).summary()


@sharing_arrays()
def to_json(result: object) -> str:
    """Write a whole result as the JSON document that the command prints and stores.

    Parameters
    ----------
    result : object
        The result of any analysis.

    Returns
    -------
    str
        Strict JSON, with null for NaN. The key "kind" says which type of result it holds.

    Raises
    ------
    InputError
        If `result` is not a result.

    Examples
    --------
    >>> import json, truss, trussnet
    >>> document = json.loads(trussnet.to_json(truss.solve(trussnet.example("pyramid"))))
    >>> document["kind"], list(document["bars"])
    ('truss', ['AP', 'BP', 'CP', 'DP'])
    """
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
    """Write a result to a folder, as the command does: result.json, CSV tables, and files for ParaView and for maps.

    Parameters
    ----------
    result : object
        The result of any analysis.
    folder : str or Path
        It is made if need be. Earlier results in it are replaced, and other files stay.

    Raises
    ------
    InputError
        If `result` is not a result, if the folder cannot be written, or if that would replace a file of the user's.

    Examples
    --------
    >>> import os, truss, trussnet
    >>> trussnet.save_results(truss.solve(trussnet.example("pyramid")), "results")
    >>> {"result.json", "reactions.csv", "model.vtu"} <= set(os.listdir("results"))
    True
    """
    with new_files(as_path(folder), results=True) as stage:
        write_results(report_of(result), View(), stage)


@sharing_arrays()
def save_report(result: object, path: str | PathLike[str]) -> None:
    """Write a result as one HTML page, with its summary, an interactive figure and tables. It works offline.

    Parameters
    ----------
    result : object
        The result of any analysis.
    path : str or Path
        A file that ends in .html or .htm.

    Raises
    ------
    InputError
        If `result` is not a result, or the path has another suffix or cannot be written.

    Examples
    --------
    >>> import pathlib, truss, trussnet
    >>> trussnet.save_report(truss.solve(trussnet.example("pyramid")), "pyramid.html")
    >>> pathlib.Path("pyramid.html").read_bytes()[:15]
    b'<!DOCTYPE html>'
    """
    from trussnet.render.html import write_page  # imports matplotlib and jinja2

    format_of(as_path(path), PAGE_SUFFIXES)
    with new_file(as_path(path)) as stage:
        write_page(report_of(result), View(), stage)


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
    """Draw a result with matplotlib, or the mechanism of a model that could not be solved.

    Parameters
    ----------
    result : object
        The result of any analysis. With `mechanism`, the Truss or Network instead.
    ax : Axes or pair of Axes, optional
        Plain, two-dimensional axes; a spatial model is projected onto them. A picture of two models side by side
        needs a pair. By default a new figure is made, which belongs to pyplot if that has been imported.
    show : str, optional
        Which picture to draw, such as "forces", "ellipsoids" or "redundancy". The error for a wrong name lists all.
    case : str, optional
        A truss's load case; by default the one that governs. With `mechanism`, the number of the mode.
    magnify : float, optional
        The factor for ellipsoids, displacements and shifts; by default one at which they fit.
    mechanism : MechanismError, optional
        The error that solving the model raised.
    mode : int, optional
        The mode of buckling or vibration, or a network's principal component, counted from 1; by default the first.

    Returns
    -------
    Axes or tuple of Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `result` is not a result, has no such picture, case or mode, or does not suit the axes.

    Examples
    --------
    >>> import truss, trussnet
    >>> ax = trussnet.plot(truss.solve(trussnet.example("bridge")), show="redundancy")
    >>> ax.figure.savefig("bridge.png")
    """
    from trussnet.render.figures.figures import draw  # imports matplotlib

    picture = report_of(result) if mechanism is None else _picture_of_mechanism(result, mechanism)
    view = View(show=show, case=None if case is None else str(case), magnify=magnify, mode=mode)
    axes = draw(picture, view, ax, windowed=True)
    return axes[0] if len(axes) == 1 else tuple(axes)


def to_mesh(result: object, case: str | None = None) -> "meshio.Mesh":
    """Convert a result to a mesh with the content of model.vtu, which meshio can write in its many formats.

    Parameters
    ----------
    result : object
        The result of `truss.solve` or `geodesy.adjust`, or of a function of `bridge` that returns a solved model.
    case : str, optional
        A truss's load case; by default the first.

    Returns
    -------
    meshio.Mesh
        The points, a cell for each bar or observation, and the results as data on both.

    Raises
    ------
    InputError
        If the result has no mesh, or no such case.

    Examples
    --------
    >>> import truss, trussnet
    >>> mesh = trussnet.to_mesh(truss.solve(trussnet.example("pyramid")))
    >>> mesh.points.shape, mesh.cell_data["force"][0].shape
    ((5, 3), (4,))
    """
    import meshio

    mesh = report_of(result).mesh(case) if has_report(result) else None
    if mesh is None:
        raise InputError(
            f"a {type(result).__name__} has no mesh; give the result of truss.solve, geodesy.adjust, or "
            "bridge.compare, equivalent, design_point or optimise"
        )
    point_data = {name: _widen_integers(values) for name, values in mesh.point_data.items()}
    cell_data = {name: list(map(_widen_integers, blocks)) for name, blocks in mesh.cell_data.items()}
    return meshio.Mesh(mesh.points, mesh.cells, point_data, cell_data)


def _widen_integers(values: Array) -> Array:
    """Convert integers to 64 bits. In a .vtk file, meshio gives shorter ones names that VTK does not know."""
    return values.astype(np.int64) if values.dtype.kind in "iu" else values


def _picture_of_mechanism(model: object, error: object) -> Plottable:
    """Pair a model with the MechanismError that it raised. Raises InputError if the two do not belong together."""
    from geodesy import Network
    from truss import Truss
    from trussnet.reports.adjustment.mechanism import NetworkMechanism
    from trussnet.reports.truss.mechanism import TrussMechanism

    if not (
        isinstance(model, Truss | Network)
        and isinstance(error, MechanismError)
        and error.modes.shape[1:] == model.coordinates.shape
    ):
        raise InputError("to draw a mechanism, give the Truss or Network and the MechanismError that it raised")
    return TrussMechanism(model, error) if isinstance(model, Truss) else NetworkMechanism(model, error)


def _warn(messages: tuple[str, ...]) -> None:
    """Issue each message as a UserWarning, at the line that called the public function."""
    for message in messages:
        warnings.warn(message, stacklevel=3)
