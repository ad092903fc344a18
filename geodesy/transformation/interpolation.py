"""A continuous field through values at scattered points, linear in each mesh."""

from itertools import product

import numpy as np

from normal.common.arrays import Floats

THIN = 0.05  # points thinner than this share of their width count as a plane or a line
REACH = 4.0  # the field fades to zero at this many half-widths from the points' centre
# The corners of a rectangle lie on one circle, and neighbouring meshes in space could split it along different
# diagonals. A slight shear settles such ties, and linear interpolation is blind to it.
_SHEAR = np.array([[1.0, 0.0, 0.0], [0.0071, 1.0, 0.0], [0.0043, 0.0113, 1.0]])


class Meshes:
    """Intervals, triangles or tetrahedra between the points, and from them to a distant frame where the field is 0."""

    def __init__(self, points: Floats, values: Floats) -> None:
        from scipy.spatial import Delaunay

        self._centre = points.mean(axis=0)
        points, twin = np.unique(points - self._centre, axis=0, return_inverse=True)
        values = np.bincount(twin.ravel(), values) / np.bincount(twin.ravel())
        axes = _spanning_axes(points)
        rank = axes.shape[1]
        self._axes = axes @ _SHEAR[:rank, :rank] / (np.abs(points @ axes).max() or np.inf)
        self._nodes = np.r_[
            points @ self._axes, REACH * np.array(list(product((-1, 1), repeat=rank))) @ _SHEAR[:rank, :rank]
        ]
        self._values = np.r_[values, np.zeros(2**rank)]
        self._meshes = Delaunay(self._nodes) if rank > 1 else None

    def __call__(self, points: Floats) -> Floats:
        places = (points - self._centre) @ self._axes
        if self._meshes is None:
            order = np.argsort(self._nodes[:, 0])
            return np.asarray(np.interp(places[:, 0], self._nodes[order, 0], self._values[order]))
        # The search walks from the last mesh found, so neighbours should follow each other.
        order = np.lexsort((places[:, 1], np.round(places[:, 0] * np.sqrt(len(self._nodes)))))
        mesh = np.empty(len(places), np.intp)
        mesh[order] = self._meshes.find_simplex(places[order])
        maps = self._meshes.transform[mesh]
        shares = np.einsum("pij,pj->pi", maps[:, :-1], places - maps[:, -1])
        shares = np.c_[shares, 1 - shares.sum(axis=1)]
        return np.where(mesh < 0, 0.0, (shares * self._values[self._meshes.simplices[mesh]]).sum(axis=1))


def _spanning_axes(points: Floats) -> Floats:
    """(dim, rank): the fewest principal axes that keep the points apart; thin meshes would make the field steep."""
    from scipy.spatial import KDTree

    dim = points.shape[1]
    spread, axes = np.linalg.eigh(points.T @ points)
    spread, axes = spread[::-1], axes[:, ::-1]
    for rank in range(1, dim):
        if len(points) == 1:
            return axes[:, :1]
        if spread[rank] < THIN**2 * spread[0]:
            flat = points @ axes[:, :rank]
            gaps, nearest = KDTree(flat).query(flat, 2)
            true = np.linalg.norm(points[nearest[:, 0]] - points[nearest[:, 1]], axis=1)
            if (gaps[:, 1] > 0.3 * true).all():
                return axes[:, :rank]
    return np.eye(dim)
