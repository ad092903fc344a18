"""A deformation analysis as ParaView meshes: the final shifts, the strains of the cells, and a mesh for each epoch.

The arrays are the columns that `columns.py` declares for ParaView, and the shifts and ellipsoids. A result has those
along each point's own axes, which on a curved earth differ from point to point, so they are turned to the map's.
The pictures take these turned values from here too. The reference points are marked as "fixed".
"""

import numpy as np

from geodesy import Monitoring
from normal.common.arrays import Floats, Ints, norms
from normal.ellipsoids import Ellipsoids
from trussnet.render import shapes
from trussnet.render.columns import paraview_arrays
from trussnet.render.mesh import Arrays, Mesh, ellipsoid_arrays, wire_mesh
from trussnet.reports.monitoring import columns


def shifts_on_map(result: Monitoring, shifts: Floats) -> Floats:
    """Turn shifts (points, dim) to the axes of the map. A component that was not compared becomes zero."""
    return np.asarray(np.einsum("pa,pab->pb", np.nan_to_num(shifts), result.map_rotations))


def ellipsoids_on_map(result: Monitoring, ellipsoids: Ellipsoids) -> Ellipsoids:
    """Turn the points' ellipsoids to the axes of the map."""
    return Ellipsoids(ellipsoids.semi_axes, ellipsoids.axes @ result.map_rotations)


def shift_mesh(result: Monitoring) -> Mesh:
    """Build the mesh of the lines with their strains, and the points with their shifts from first to last."""
    points: Arrays = {
        "shift": shapes.pad_to_space(shifts_on_map(result, result.shifts)),
        "relative_shift": shapes.pad_to_space(shifts_on_map(result, result.relative.shifts)),
        **ellipsoid_arrays(ellipsoids_on_map(result, result.ellipsoids)),
        **paraview_arrays(columns.POINT_COLUMNS, result),
    }
    return _make_mesh(result, "line", result.line_strains.ends, points, paraview_arrays(columns.LINE_COLUMNS, result))


def cell_mesh(result: Monitoring) -> Mesh:
    """Build the mesh of the triangles or tetrahedra with their strains."""
    points: Arrays = {"shift": shapes.pad_to_space(shifts_on_map(result, result.shifts))}
    corners = _orient_cells(result.cell_strains.corners, result.map_coordinates)
    cell_type = "triangle" if corners.shape[1] == 3 else "tetra"
    return _make_mesh(result, cell_type, corners, points, paraview_arrays(columns.CELL_COLUMNS, result))


def epoch_mesh(result: Monitoring, epoch: int) -> Mesh:
    """Build the mesh of one epoch: the shifts since the first, and the strains that they give the lines."""
    ends = result.line_strains.ends
    history = result.displacement_history[epoch]
    shifts = shifts_on_map(result, history)
    compared = ~np.isnan(history[ends]).any(axis=1)  # (lines, dim) the components that both ends have
    before = np.nan_to_num(np.diff(result.map_coordinates[ends], axis=1)[:, 0]) * compared
    after = before + np.diff(shifts[ends], axis=1)[:, 0] * compared
    with np.errstate(invalid="ignore"):  # a line with an end that was not measured gets NaN
        strains = norms(after) / norms(before) - 1
    measured = np.asarray(~np.isnan(history).all(axis=1))
    points: Arrays = {"shift": shapes.pad_to_space(shifts), "measured": measured.astype(np.uint8)}
    return _make_mesh(result, "line", ends, points, {"strain": strains})


def _make_mesh(result: Monitoring, cell_type: str, corners: Ints, point_arrays: Arrays, cell_arrays: Arrays) -> Mesh:
    """Build a mesh of cells with these corners (cells, corners). Without any cell, each point becomes a vertex."""
    places = shapes.place_points(result.map_coordinates, result.line_strains.ends)
    fixed = np.repeat(columns.mark_points(result, result.reference)[:, None], places.shape[1], axis=1)
    if len(corners):
        return wire_mesh(places, fixed, [(cell_type, corners, np.arange(len(corners)))], point_arrays, cell_arrays)
    points = np.arange(len(result.points))
    return wire_mesh(places, fixed, [("vertex", points[:, None], points)], point_arrays, {})


def _orient_cells(corners: Ints, places: Floats) -> Ints:
    """Order each cell's corners so that it has a positive area or volume, as VTK needs."""
    dim = corners.shape[1] - 1
    edges = places[corners[:, 1:], :dim] - places[corners[:, :1], :dim]
    inside_out = np.linalg.det(edges) < 0
    swapped = corners[:, [1, 0, *range(2, dim + 1)]]
    return np.where(inside_out[:, None], swapped, corners)
