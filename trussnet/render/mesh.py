"""What a ParaView file holds: points, cells, and arrays of values on both.

The reports build a `Mesh` of the model's lines here, and get a second one of the ellipsoids' surfaces.
`render.paraview` writes them. ParaView knows only space, so vectors have three components and tensors nine.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from normal.common.arrays import Array, Bools, Floats, Ints
from normal.common.names import Names
from normal.ellipsoids import Ellipsoids
from trussnet.render import shapes

MOST_SURFACES = 2000  # keeps ellipsoids.vtu small; ParaView's Tensor Glyph shows any number from model.vtu
MANY_SURFACES = 600  # more than these get the coarsest triangles
FEW_SURFACES = 100  # up to these get the finest

Arrays: TypeAlias = dict[str, Array]


class Mesh(NamedTuple):
    """The content of one .vtu file, laid out as meshio has it."""

    points: Floats  # (points, 3)
    cells: list[tuple[str, Ints]]  # blocks: a kind of cell such as "line", and the points (cells, corners) of each
    point_data: Arrays
    cell_data: dict[str, list[Array]]  # one array for each block
    facts: dict[str, float]  # numbers about the whole mesh, which VTK calls field data


class Series(NamedTuple):
    """A mesh for each load case or epoch, made only when it is written."""

    names: Names
    mesh: Callable[[int], Mesh]  # takes an index into `names`


def wire_mesh(
    places: Floats, fixed: Bools, blocks: list[tuple[str, Ints, Ints]], points: Arrays, cells: Arrays
) -> Mesh:
    """Build the mesh of a model whose points lie at `places` (points, dim) and are `fixed` (points, dim).

    Each block is a kind of cell, the cells' points, and the rows of the bars or observations that the cells show.
    `points` holds arrays with a row for each point, and `cells` arrays with a row for each bar or observation. An
    array of `cells` that is all NaN is left out.
    """
    blocks = [(kind, corners, rows) for kind, corners, rows in blocks if len(rows)]
    point_data: Arrays = {
        "row": np.arange(len(places), dtype=np.int32),
        **points,
        "fixed": shapes.pad_to_space(fixed).astype(np.uint8),
    }
    cell_data: dict[str, list[Array]] = {"row": [rows.astype(np.int32) for *_, rows in blocks]}
    for name, values in cells.items():
        if not np.isnan(values).all():
            cell_data[name] = [values[rows] for *_, rows in blocks]
    return Mesh(
        points=shapes.pad_to_space(places),
        cells=[(kind, corners.astype(np.int32)) for kind, corners, _ in blocks],
        point_data=point_data,
        cell_data=cell_data,
        facts={},
    )


def ellipsoid_arrays(ellipsoids: Ellipsoids) -> Arrays:
    """The point data that describe ellipsoids: semi-axes (points, 3), and a tensor (points, 9) for Tensor Glyph."""
    # Tensor Glyph scales by eigenvalues, so it needs the square root of the covariance; and it cannot take NaN.
    roots = shapes.pad_to_space(np.nan_to_num(ellipsoids.roots())).reshape(-1, 9)
    return {"semi_axes": shapes.pad_to_space(ellipsoids.semi_axes), "ellipsoid_root": roots}


def model_and_ellipsoid_files(model: Mesh, ellipsoids: Ellipsoids, magnify: float | None) -> Iterator[tuple[str, Mesh]]:
    """Yield the model's mesh, and that of its ellipsoids if it has any, each with the name of its file."""
    yield "model.vtu", model
    if surfaces := _ellipsoid_surfaces(model, ellipsoids, magnify):
        yield "ellipsoids.vtu", surfaces


def _ellipsoid_surfaces(model: Mesh, ellipsoids: Ellipsoids, magnify: float | None) -> Mesh | None:
    """Triangulate the ellipsoids around the points of `model`; of very many, the largest. None if there are none."""
    majors = np.nan_to_num(ellipsoids.semi_axes[:, 0])
    rows = np.flatnonzero(majors > 0)
    total = len(rows)
    if not total:
        return None
    if total > MOST_SURFACES:
        rows = np.sort(np.argpartition(-majors, MOST_SURFACES)[:MOST_SURFACES])
    lines = dict(model.cells).get("line", np.empty((0, 2), int))
    factor = magnify or shapes.choose_magnification(majors, 0.3 * shapes.spacing(model.points, lines))

    dim = ellipsoids.semi_axes.shape[1]
    vertices, faces = _unit_surface(dim, len(rows))
    axes = ellipsoids.axes[rows]
    axes[:, -1] *= np.sign(np.linalg.det(axes))[:, None]  # a mirrored frame would turn the faces inside out
    offsets = factor * vertices @ (ellipsoids.semi_axes[rows, :, None] * axes)
    owners = rows.repeat(len(vertices))
    return Mesh(
        points=model.points[owners] + shapes.pad_to_space(offsets.reshape(-1, dim)),
        cells=[("triangle", shapes.repeat_faces(faces, len(vertices), len(rows)).astype(np.int32))],
        point_data={"row": owners.astype(np.int32), "major_semi_axis": majors[owners]},
        cell_data={},
        facts={"magnification": factor, "ellipsoids_shown": len(rows), "ellipsoids_total": total},
    )


def _unit_surface(dim: int, copies: int) -> tuple[Floats, Ints]:
    """Vertices and triangles of the unit disc or sphere. The more copies there are to be, the coarser it is."""
    if dim == 2:
        steps = 64 if copies <= MANY_SURFACES else 32
        rim = np.arange(steps)
        vertices = np.vstack([shapes.circle(steps)[:-1], [0, 0]])
        return vertices, np.stack([rim, np.roll(rim, -1), np.full(steps, steps)], axis=1)
    if copies <= FEW_SURFACES:
        return shapes.sphere(16)
    return shapes.sphere(8 if copies <= MANY_SURFACES else 6)
