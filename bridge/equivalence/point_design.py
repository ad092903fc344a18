"""The weights of a point's bars or distances that give its ellipsoid a wanted shape."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from bridge.equivalence.adapters.dispatch import adapter_for
from bridge.equivalence.nearest_weights import LEAST, ShapeProblem
from bridge.equivalence.stars import principal
from bridge.equivalence.substitution import require_free, unit_vectors
from geodesy import Adjustment, Network
from normal.common.arrays import Floats, Ints, norms
from normal.common.checks import as_readonly_array, rows_of
from normal.common.copy_on_read import copy_on_read, sharing_arrays
from normal.common.errors import InputError
from normal.ellipsoids import Ellipsoids
from truss import Truss, TrussResult

MOST_MEMBERS = 200


@copy_on_read
@dataclass(frozen=True, eq=False)
class Shaping:
    """New weights for the members at one point. Their sum is the old one."""

    model: Truss | Network  # with the new areas, stiffnesses or sigmas
    point: str
    rows: Ints  # (members,) of the model's bars or observations
    directions: Floats  # (members, dim) from the point
    original_weights: Floats
    weights: Floats
    before: Ellipsoids  # the point's unit ellipsoid
    after: Ellipsoids  # from solving the new model afresh; new weights move the points of a network a little
    miss: float  # the distance of its N from the wanted one, both scaled to a trace of one
    warnings: tuple[str, ...]
    _solved: TrussResult | Adjustment | None = field(default=None, repr=False)  # the new model

    @property
    def exact(self) -> bool:
        return self.miss < 1e-6


@sharing_arrays()
def design(
    model: Truss | Network | TrussResult | Adjustment,
    point: str,
    *,
    shape: ArrayLike | None = None,
    axes: ArrayLike | None = None,
) -> Shaping:
    """Share out the weight of a point's bars or distances so that its ellipsoid is a sphere, or comes nearest to one.

    `shape` gives the ratios of the semi-axes instead, along the model's axes or along the directions in `axes`.
    Of all the weights that give the shape, these are the nearest to the given ones, by the sum of squares.
    """
    trade = adapter_for(model)
    row = int(rows_of([point], trade.names, "point")[0])
    require_free(trade, row)
    rows, name = trade.members(row), trade.names[row]
    if not 0 < len(rows) <= MOST_MEMBERS:
        raise InputError(f"point {name!r} has {len(rows)} {trade.member}s; a design needs from 1 to {MOST_MEMBERS}")
    cofactor = trade.cofactor(row)
    span = principal(cofactor).directions  # the directions in which the point is free
    wanted = np.linalg.inv(span @ _wanted_cofactor(shape, axes, len(cofactor)) @ span.T)
    wanted /= np.trace(wanted)

    # Q among the members' lengths and the point's own axes is all that new weights of those members act on.
    along = np.zeros((len(span), *trade.coordinates.shape))
    along[:, row] = span
    functions = np.hstack([trade.design_rows(rows), trade.result._as_unknowns(along)])
    q = functions.T @ trade.factor.times(functions)
    old = trade.weights[rows]
    problem = ShapeProblem(q, old, wanted)
    shares = problem.nearest_shares()
    weights = shares * old.sum() / shares.sum()
    new = adapter_for(trade.reweighted(rows, weights))
    after = new.cofactor(row)
    miss = float(np.linalg.norm(problem.misfit(weights / old.mean())))
    notes = list(trade.result.warnings)
    if miss >= 1e-6:
        notes.append(f"the directions at point {name!r} do not allow this shape; these weights come nearest to it")
    if (shares < 2 * LEAST).any():
        notes.append(f"{int((shares < 2 * LEAST).sum())} of its {trade.member}s would best have no weight at all")
    sights = trade.sights(row, rows)
    before, achieved = (Ellipsoids.from_cofactors(block[None]) for block in (cofactor, after))
    return Shaping(
        new.model,
        name,
        rows,
        sights / norms(sights)[:, None],
        old,
        weights,
        before,
        achieved,
        miss,
        tuple(notes),
        new.result,
    )


def _wanted_cofactor(shape: ArrayLike | None, axes: ArrayLike | None, dim: int) -> Floats:
    ratios = as_readonly_array(shape, "the shape", (dim,), float, 1.0)
    if not 0 < 1e-6 * ratios.max() <= ratios.min() < np.inf:
        raise InputError("the semi-axes of a shape must be above zero, and within a factor of a million")
    frame = np.eye(dim) if axes is None else unit_vectors(axes, dim)
    if np.abs(frame @ frame.T - np.eye(len(frame))).max() > 1e-3:
        raise InputError("the axes of a shape must be at right angles to each other")
    if len(frame) < dim - 1 and np.ptp(ratios[len(frame) :]):
        raise InputError("a shape with three different semi-axes needs the directions of the first two")
    frame = np.linalg.qr(frame.T, mode="complete")[0].T
    return np.asarray(frame.T * (ratios / ratios.max()) ** 2 @ frame)
