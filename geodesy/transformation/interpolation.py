"""Interpolate the discrepancies of a transformation between its common points, so that these fit exactly.

The field is continuous, and linear in each interval, triangle or tetrahedron between the points. Outside them it fades
to zero at a distant frame.
"""

from itertools import product

import numpy as np

from normal.common.arrays import Floats

THIN = 0.05  # points thinner than this share of their width count as a plane or a line
KEPT_APART = 0.3  # of the distance between neighbours, which flattening the points must leave
REACH = 4.0  # the frame lies this many half-widths from the points' centre
# The corners of a rectangle lie on one circle, and neighbouring cells in space could split it along different
# diagonals. A slight shear settles such ties, and linear interpolation is blind to it.
_SHEAR = np.array([[1.0, 0.0, 0.0], [0.0071, 1.0, 0.0], [0.0043, 0.0113, 1.0]])


class LinearField:
    """The field through `values` (points,) at `points` (points, dim). Points that coincide get their mean value."""

    def __init__(self, points: Floats, values: Floats) -> None:
        from scipy.spatial import Delaunay

        self._centre = points.mean(axis=0)
        points, distinct = np.unique(points - self._centre, axis=0, return_inverse=True)
        values = np.bincount(distinct.ravel(), values) / np.bincount(distinct.ravel())
        axes = _spanning_axes(points)
        rank = axes.shape[1]
        shear = _SHEAR[:rank, :rank]
        self._to_unit_box = axes @ shear / (np.abs(points @ axes).max() or np.inf)
        frame = REACH * np.array(list(product((-1, 1), repeat=rank))) @ shear
        self._nodes = np.r_[points @ self._to_unit_box, frame]
        self._values = np.r_[values, np.zeros(len(frame))]
        self._cells = Delaunay(self._nodes) if rank > 1 else None

    def __call__(self, points: Floats) -> Floats:
        """(points,) the field's values at other points."""
        places = (points - self._centre) @ self._to_unit_box
        if self._cells is None:
            order = np.argsort(self._nodes[:, 0])
            return np.asarray(np.interp(places[:, 0], self._nodes[order, 0], self._values[order]))
        # The search walks from the last cell that it found, so neighbours should follow each other, strip by strip.
        order = np.lexsort((places[:, 1], np.round(places[:, 0] * np.sqrt(len(self._nodes)))))
        cells = np.empty(len(places), np.intp)
        cells[order] = self._cells.find_simplex(places[order])
        to_barycentric = self._cells.transform[cells]
        weights = np.einsum("pij,pj->pi", to_barycentric[:, :-1], places - to_barycentric[:, -1])
        weights = np.c_[weights, 1 - weights.sum(axis=1)]
        return np.where(cells < 0, 0.0, (weights * self._values[self._cells.simplices[cells]]).sum(axis=1))


def _spanning_axes(points: Floats) -> Floats:
    """(dim, rank) the fewest principal axes that keep these centred points apart.

    Thin cells would make the field steep.
    """
    from scipy.spatial import KDTree

    dim = points.shape[1]
    variances, axes = np.linalg.eigh(points.T @ points)
    variances, axes = variances[::-1], axes[:, ::-1]
    if len(points) == 1:
        return axes[:, :1]
    for rank in range(1, dim):
        if variances[rank] < THIN**2 * variances[0]:
            flattened = points @ axes[:, :rank]
            flat_distances, neighbours = KDTree(flattened).query(flattened, 2)
            true_distances = np.linalg.norm(points[neighbours[:, 0]] - points[neighbours[:, 1]], axis=1)
            if (flat_distances[:, 1] > KEPT_APART * true_distances).all():
                return axes[:, :rank]
    return np.eye(dim)
