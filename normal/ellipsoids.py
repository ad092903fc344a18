"""Error ellipsoids of a network's points, and deformation ellipsoids of a truss's nodes.

Both come from a point's block of the cofactor matrix: the axes are its eigenvectors, and the semi-axes are m₀ times the
roots of its eigenvalues. In the plane they are ellipses.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Floats, norms
from normal.common.checks import as_readonly_array, as_row, shape_of
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import InputError
from normal.common.wording import count_of
from normal.kernel.rows import diagonalise


@copy_on_read
@dataclass(frozen=True, eq=False)
class Ellipsoids:
    """One ellipsoid for each point, with its longest axis first. NaN marks a point that has none.

    Attributes
    ----------
    semi_axes : ndarray, shape (points, dim)
        The standard deviations along the axes, in the unit of the coordinates.
    axes : ndarray, shape (points, dim, dim)
        The axes, one unit vector a row.

    Examples
    --------
    >>> from normal import Ellipsoids
    >>> Ellipsoids.from_cofactors([[[1, 0], [0, 4]]])
    Ellipsoids(1 point, 2 axes)
    """

    semi_axes: Floats  # (points, dim)
    axes: Floats  # (points, dim, dim), one unit vector a row

    def __repr__(self) -> str:
        points, dim = np.shape(self.semi_axes)
        return f"Ellipsoids({count_of(points, 'point')}, {dim} axes)"

    @classmethod
    def from_cofactors(cls, cofactors: Floats, m0: float = 1.0) -> Self:
        """Compute the ellipsoids of blocks of a cofactor matrix.

        Parameters
        ----------
        cofactors : array_like, shape (points, dim, dim)
            A symmetric block for each point.
        m0 : float, default 1
            The standard deviation of unit weight.

        Returns
        -------
        Ellipsoids
            Each axis points to the side where its largest component is positive.

        Raises
        ------
        InputError
            If the blocks are not square.

        Examples
        --------
        >>> from normal import Ellipsoids
        >>> Ellipsoids.from_cofactors([[[1, 0], [0, 4]]], m0=3).semi_axes
        array([[6., 3.]])
        """
        shape = shape_of(cofactors)
        if len(shape) != 3 or shape[1] != shape[2]:
            raise InputError("cofactors must be square blocks, one for each point: (points, dim, dim)")
        cofactors = as_readonly_array(cofactors, "cofactors", shape, float)
        undefined = np.isnan(cofactors[:, 0, 0])
        variances, axes = _eigen_decompose(np.nan_to_num(cofactors) if undefined.any() else cofactors)
        variances[undefined] = np.nan
        axes[undefined] = np.nan
        largest = np.take_along_axis(axes, np.abs(axes).argmax(axis=2)[:, :, None], axis=2)
        return cls(m0 * np.sqrt(variances.clip(min=0)), axes * np.sign(largest))  # rounding can leave −1e-20

    def roots(self) -> Floats:
        """Return the symmetric matrices that map the unit sphere onto the ellipsoids.

        Returns
        -------
        ndarray, shape (points, dim, dim)
            The square roots of the points' covariance matrices.

        Examples
        --------
        >>> from normal import Ellipsoids
        >>> Ellipsoids.from_cofactors([[[1, 0], [0, 4]]]).roots()[0].diagonal()
        array([1., 2.])
        """
        return self.axes.mT @ (self.semi_axes[:, :, None] * self.axes)

    def sigma_along(self, directions: ArrayLike) -> Floats:
        """Return the standard deviation of every point along some directions.

        Parameters
        ----------
        directions : array_like, shape (..., dim)
            Vectors of any length.

        Returns
        -------
        ndarray, shape (points, ...)

        Raises
        ------
        InputError
            If a direction is zero, or has the wrong number of components.

        Examples
        --------
        >>> from normal import Ellipsoids
        >>> Ellipsoids.from_cofactors([[[1, 0], [0, 4]]]).sigma_along((0, 5))
        array([2.])
        """
        vectors = as_readonly_array(directions, "directions", shape_of(directions), float)
        if vectors.shape[-1:] != self.semi_axes.shape[1:] or not (norms(vectors) > 0).all():
            raise InputError(f"a direction needs {self.semi_axes.shape[1]} components, not all zero")
        stretched = self.semi_axes[:, :, None] * self.axes
        return norms(np.einsum("pij,...j->p...i", stretched, vectors / norms(vectors)[..., None]))

    def pedal(self, point: int, steps: int = 90) -> Floats:
        """Return a point's pedal curve or surface, whose radius in each direction is the standard deviation along it.

        Parameters
        ----------
        point : int
            The point's row.
        steps : int, default 90
            The number of directions in each angle.

        Returns
        -------
        ndarray
            Coordinates about the point: (steps, 2) in the plane, and (steps, steps, 3) in space.

        Raises
        ------
        InputError
            If there is no such row, or there are fewer than three steps.

        Examples
        --------
        >>> from normal import Ellipsoids
        >>> Ellipsoids.from_cofactors([[[1, 0], [0, 4]]]).pedal(0, steps=5)[:2].round(6)
        array([[1., 0.],
               [0., 2.]])
        """
        point = as_row(point, len(self.semi_axes), "point")
        if not isinstance(steps, int) or steps < 3:
            raise InputError("a pedal curve needs at least 3 steps")
        azimuth = np.linspace(0, 2 * np.pi, steps)
        zenith = np.linspace(0, np.pi, steps)[:, None]
        components = [np.cos(azimuth), np.sin(azimuth)]
        if self.semi_axes.shape[1] == 3:
            components = [
                np.sin(zenith) * components[0],
                np.sin(zenith) * components[1],
                np.cos(zenith) * np.ones(steps),
            ]
        directions = np.stack(components, axis=-1)
        ellipsoid = Ellipsoids(self.semi_axes[[point]], self.axes[[point]])
        return np.asarray(directions * ellipsoid.sigma_along(directions)[0, ..., None])


def _eigen_decompose(blocks: Floats) -> tuple[Floats, Floats]:
    """Return the descending eigenvalues (count, dim) of symmetric blocks, and their eigenvectors as rows.

    The kernel's Jacobi method is several times faster than a call of LAPACK for each block.
    """
    count, dim, _ = blocks.shape
    diagonalised = np.array(blocks, order="C")
    axes = np.tile(np.eye(dim), (count, 1, 1))
    diagonalise(diagonalised, axes)
    values = np.diagonal(diagonalised, axis1=1, axis2=2)
    # Each block's order is offset by the block's start, so that it indexes the flattened arrays.
    order = np.argsort(-values, axis=1, kind="stable") + dim * np.arange(count)[:, None]
    return values.take(order), axes.reshape(-1, dim).take(order, axis=0)
