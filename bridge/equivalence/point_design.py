"""Design one point: choose the weights of its members so that its ellipsoid has a wanted shape.

The members are the bars or distances that meet at the point, and a bar's weight is its stiffness. The rest of the model
stays as it is, and its flexibility is taken into account. `nearest_weights` does the search.

An *adapter* shows a solved truss or network in common terms. Q is the cofactor (flexibility) matrix, and the point's
normal matrix is the inverse of its block of Q. A *share* is a new weight over the mean of the given weights.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bridge import messages
from bridge.equivalence.adapters.dispatch import adapter_for
from bridge.equivalence.nearest_weights import MIN_SHARE, ShapeProblem
from bridge.equivalence.stars import principal_star
from bridge.equivalence.substitution import require_free, unit_vectors
from geodesy import Adjustment, Network
from normal.common.arrays import Floats, Ints, norms
from normal.common.checks import as_readonly_array, rows_of
from normal.common.copy_on_read import copy_on_read, sharing_arrays
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import InputError
from normal.common.wording import count_of
from normal.ellipsoids import Ellipsoids
from truss import Truss, TrussResult

MAX_MEMBERS = 200  # at one point; the search works on dense matrices of this size
EXACT = 1e-6  # a smaller miss of the wanted shape counts as none
MIN_AXIS_RATIO = 1e-6  # of the shortest semi-axis of a wanted shape to its longest
RIGHT_ANGLE_ERROR = 1e-3  # the cosine between two axes of a shape that is still taken for a right angle


@copy_on_read
@dataclass(frozen=True, eq=False)
class PointDesign:
    """New weights for the bars or distances at one point, as `design_point` returns them.

    Attributes
    ----------
    model : Truss or Network
        The model with the new areas, stiffnesses or standard deviations.
    point : str
        The point that was designed.
    rows : ndarray of int, shape (members,)
        The point's members, as rows of the model's bars or observations.
    directions : ndarray, shape (members, dim)
        Unit vectors from the point along the members.
    original_weights, weights : ndarray, shape (members,)
        The weights before and after. Their sums are equal.
    before, after : Ellipsoids
        The point's ellipsoid for m₀ = 1. `after` comes from solving the new model afresh.
    miss : float
        The distance of the point's normal matrix from the wanted one, both scaled to a trace of one.
    warnings : tuple of str
        The messages of the `diagnostics`.
    result : TrussResult or Adjustment
        The solution of `model`.
    diagnostics : tuple of Diagnostic
        What should be checked.

    Examples
    --------
    >>> import bridge, trussnet
    >>> bridge.design_point(trussnet.example("pyramid"), "P").weights.shape
    (4,)
    """

    model: Truss | Network
    point: str
    rows: Ints
    directions: Floats
    original_weights: Floats
    weights: Floats
    before: Ellipsoids
    after: Ellipsoids
    miss: float
    warnings: tuple[str, ...]
    result: TrussResult | Adjustment | None = None
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def exact(self) -> bool:
        """Whether the wanted shape was reached."""
        return self.miss < EXACT

    def __repr__(self) -> str:
        shape = "exact" if self.exact else "nearest shape"
        return f"PointDesign(point {self.point!r}, {count_of(len(self.rows), 'member')}, {shape})"


@sharing_arrays()
def design_point(
    model: Truss | Network | TrussResult | Adjustment,
    point: str,
    *,
    shape: ArrayLike | None = None,
    axes: ArrayLike | None = None,
) -> PointDesign:
    """Share out the weight of a point's bars or distances so that its ellipsoid has a wanted shape.

    Of all the weights that give the shape, the result has those nearest to the given ones, by the sum of squares. If
    the members' directions do not allow the shape, it has the weights that come nearest. `design` is another name for
    this function.

    Parameters
    ----------
    model : Truss, Network, TrussResult or Adjustment
        A linear truss, or a network on a flat earth. A result is not solved again.
    point : str
        The name of a free point.
    shape : array_like, shape (dim,), optional
        The ratios of the semi-axes; by default a circle or a sphere.
    axes : array_like, shape (k, dim), optional
        The directions of the first semi-axes, at right angles; by default the model's axes.

    Returns
    -------
    PointDesign
        The new weights and the new model.

    Raises
    ------
    InputError
        If the point is fixed or has no member, or the shape is invalid.

    Examples
    --------
    >>> import bridge
    >>> from truss import Truss
    >>> nodes = {"P": (0, 0), "A": (1, 0), "B": (0, 1)}
    >>> model = Truss.build(nodes, [("A", "P"), ("B", "P")], fix={"A": "xy", "B": "xy"}, stiffness=[1, 3])
    >>> bridge.design_point(model, "P").weights.round(6)
    array([2., 2.])
    """
    adapter = adapter_for(model)
    row = int(rows_of([point], adapter.names, "point")[0])
    require_free(adapter, row)
    rows = adapter.members(row)
    name = adapter.names[row]
    if not 0 < len(rows) <= MAX_MEMBERS:
        raise InputError(f"point {name!r} has {len(rows)} {adapter.member}s; a design needs from 1 to {MAX_MEMBERS}")
    cofactor = adapter.cofactor(row)
    free_directions = principal_star(cofactor).directions  # the directions in which the point is free
    wanted = np.linalg.inv(free_directions @ _wanted_cofactor(shape, axes, len(cofactor)) @ free_directions.T)
    wanted /= np.trace(wanted)

    # Q among the members' lengths and the point's own axes is all that new weights of those members act on.
    point_functions = np.zeros((len(free_directions), *adapter.coordinates.shape))
    point_functions[:, row] = free_directions
    functions = np.hstack([adapter.design_rows(rows), adapter.view.as_columns(point_functions)])
    cofactors = functions.T @ adapter.factor.times(functions)
    original_weights = adapter.weights[rows]
    problem = ShapeProblem(cofactors, original_weights, wanted)
    shares = problem.nearest_shares()
    weights = shares * original_weights.sum() / shares.sum()
    redesigned = adapter_for(adapter.with_weights(rows, weights))
    miss = float(np.linalg.norm(problem.shape_error(weights / original_weights.mean())))
    diagnostics = list(adapter.result.diagnostics)
    if miss >= EXACT:
        diagnostics.append(messages.SHAPE_UNREACHABLE(points=[name]))
    weightless = rows[shares < 2 * MIN_SHARE]
    if len(weightless):
        diagnostics.append(
            messages.WEIGHTLESS_MEMBERS(points=[name], rows=weightless, count=len(weightless), member=adapter.member)
        )
    vectors = adapter.member_vectors(row, rows)
    return PointDesign(
        model=redesigned.model,
        point=name,
        rows=rows,
        directions=vectors / norms(vectors)[:, None],
        original_weights=original_weights,
        weights=weights,
        before=Ellipsoids.from_cofactors(cofactor[None]),
        after=Ellipsoids.from_cofactors(redesigned.cofactor(row)[None]),
        miss=miss,
        warnings=warnings_of(diagnostics),
        result=redesigned.result,
        diagnostics=tuple(diagnostics),
    )


def _wanted_cofactor(shape: ArrayLike | None, axes: ArrayLike | None, dim: int) -> Floats:
    """Check a caller's shape, and return a cofactor block (dim, dim) that has it."""
    ratios = as_readonly_array(shape, "the shape", (dim,), float, 1.0)
    if not 0 < MIN_AXIS_RATIO * ratios.max() <= ratios.min() < np.inf:
        raise InputError("the semi-axes of a shape must be above zero, and within a factor of a million")
    directions = np.eye(dim) if axes is None else unit_vectors(axes, dim)
    if np.abs(directions @ directions.T - np.eye(len(directions))).max() > RIGHT_ANGLE_ERROR:
        raise InputError("the axes of a shape must be at right angles to each other")
    if len(directions) < dim - 1 and np.ptp(ratios[len(directions) :]):
        raise InputError("a shape with three different semi-axes needs the directions of the first two")
    # The QR decomposition completes the given axes to an orthonormal basis.
    directions = np.linalg.qr(directions.T, mode="complete")[0].T
    return np.asarray((directions.T * (ratios / ratios.max()) ** 2) @ directions)
