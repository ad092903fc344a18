"""Ellipsoids as ready surfaces."""

import meshio
import numpy as np

from normal.ellipsoids import Ellipsoids
from trussnet import shapes

MOST = 2000  # surfaces; Tensor Glyph shows any number


def ellipsoid_mesh(model: meshio.Mesh, ellipsoids: Ellipsoids, magnify: float | None) -> meshio.Mesh | None:
    """Surfaces around the points of `model`, or None if no point has an ellipsoid. Of many, the largest."""
    majors = np.nan_to_num(ellipsoids.semi_axes[:, 0])
    rows = np.flatnonzero(majors > 0)
    total = len(rows)
    if not total:
        return None
    if total > MOST:
        rows = np.sort(np.argpartition(-majors, MOST)[:MOST])
    lines = model.cells_dict.get("line", np.empty((0, 2), int))
    factor = magnify or shapes.magnification(majors, 0.3 * shapes.spacing(model.points, lines))
    if ellipsoids.semi_axes.shape[1] == 3:
        unit, faces = shapes.sphere(16 if len(rows) <= 100 else 8 if len(rows) <= 600 else 6)
    else:
        steps = 64 if len(rows) <= 600 else 32
        unit, rim = np.vstack([shapes.circle(steps)[:-1], [0, 0]]), np.arange(steps)
        faces = np.stack([rim, np.roll(rim, -1), np.full(steps, steps)], axis=1)
    axes = ellipsoids.axes[rows]
    axes[:, -1] *= np.sign(np.linalg.det(axes))[:, None]  # a mirrored frame would turn the faces inside out
    offsets = factor * unit @ (ellipsoids.semi_axes[rows, :, None] * axes)
    points = model.points[rows].repeat(len(unit), axis=0) + shapes.spatial(offsets.reshape(-1, unit.shape[1]))
    triangles = (faces + len(unit) * np.arange(len(rows))[:, None, None]).reshape(-1, 3).astype(np.int32)
    data = {"row": rows.astype(np.int32).repeat(len(unit)), "major_semi_axis": majors[rows].repeat(len(unit))}
    stated = {"magnification": factor, "ellipsoids_shown": len(rows), "ellipsoids_total": total}
    fields = {name: np.array([value], float) for name, value in stated.items()}
    return meshio.Mesh(points, [("triangle", triangles)], data, field_data=fields)
