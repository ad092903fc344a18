"""Ellipsoids from cofactor blocks, and the standard deviation along any direction."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Floats, norms
from normal.common.checks import as_readonly_array, as_row, shape_of
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import InputError
from normal.kernel.rows import diagonalise


@copy_on_read
@dataclass(frozen=True, eq=False)
class Ellipsoids:
    """One ellipsoid a point, longest axis first."""

    semi_axes: Floats  # (points, dim)
    axes: Floats  # (points, dim, dim), one unit vector a row

    @classmethod
    def from_cofactors(cls, cofactors: Floats, m0: float = 1.0) -> Self:
        """From blocks (points, dim, dim). Each axis points to the side where its largest component is positive."""
        shape = shape_of(cofactors)
        if len(shape) != 3 or shape[1] != shape[2]:
            raise InputError("cofactors must be square blocks, one for each point: (points, dim, dim)")
        cofactors = as_readonly_array(cofactors, "cofactors", shape, float)
        undefined = np.isnan(cofactors[:, 0, 0])
        variances, axes = _principal(np.nan_to_num(cofactors) if undefined.any() else cofactors)
        variances[undefined], axes[undefined] = np.nan, np.nan
        largest = np.take_along_axis(axes, np.abs(axes).argmax(axis=2)[:, :, None], axis=2)
        return cls(m0 * np.sqrt(variances.clip(min=0)), axes * np.sign(largest))  # rounding can leave −1e-20

    def roots(self) -> Floats:
        """(points, dim, dim) the symmetric matrices that map the unit sphere onto the ellipsoids."""
        return self.axes.mT @ (self.semi_axes[:, :, None] * self.axes)

    def sigma_along(self, directions: ArrayLike) -> Floats:
        """The standard deviation of every point along directions (..., dim): (points, ...)."""
        given = as_readonly_array(directions, "directions", shape_of(directions), float)
        if given.shape[-1:] != self.semi_axes.shape[1:] or not (norms(given) > 0).all():
            raise InputError(f"a direction needs {self.semi_axes.shape[1]} components, not all zero")
        stretched = self.semi_axes[:, :, None] * self.axes
        return norms(np.einsum("pij,...j->p...i", stretched, given / norms(given)[..., None]))

    def pedal(self, point: int, steps: int = 90) -> Floats:
        """The pedal curve (steps, 2) or surface (steps, steps, 3) of the point in this row, about its centre."""
        point = as_row(point, len(self.semi_axes), "point")
        if not isinstance(steps, int) or steps < 3:
            raise InputError("a pedal curve needs at least 3 steps")
        turn, tilt = np.linspace(0, 2 * np.pi, steps), np.linspace(0, np.pi, steps)[:, None]
        parts = [np.cos(turn), np.sin(turn)]
        if self.semi_axes.shape[1] == 3:
            parts = [np.sin(tilt) * parts[0], np.sin(tilt) * parts[1], np.cos(tilt) * np.ones(steps)]
        directions = np.stack(parts, axis=-1)
        one = Ellipsoids(self.semi_axes[[point]], self.axes[[point]])
        return np.asarray(directions * one.sigma_along(directions)[0, ..., None])


def _principal(blocks: Floats) -> tuple[Floats, Floats]:
    """Descending eigenvalues, and eigenvectors as rows; several times faster than a call of LAPACK for each block."""
    count, dim, _ = blocks.shape
    turned, axes = np.array(blocks, order="C"), np.tile(np.eye(dim), (count, 1, 1))
    diagonalise(turned, axes)
    values = np.diagonal(turned, axis1=1, axis2=2)
    order = np.argsort(-values, axis=1, kind="stable") + dim * np.arange(count)[:, None]
    return values.take(order), axes.reshape(-1, dim).take(order, axis=0)
