"""Find stars of bars or distances that give a point a prescribed normal matrix N.

A *star* is a set of members from fixed ends to one point, with unit directions a and positive weights p. Its normal
matrix is N = Σ p aᵀa, and two stars with the same N are equivalent. `equivalent` calls this module for each point.

The rows √p·a of a star, scaled by N^(−1/2), form a matrix with orthonormal columns. Directions in that scaled space are
called *whitened*. The *principal* star has one member along each eigenvector of N, weighted by its eigenvalue.

A member's *free term* is a bar's lack of fit, or a distance's misclosure.
"""

from dataclasses import dataclass

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.errors import InputError
from normal.common.wording import format_direction
from normal.ellipsoids import Ellipsoids

TYPING_ERROR = 3e-4  # a request this near to a possible one is taken as that one, typed with few digits
MAX_MEMBERS = 10_000  # substitutes for one point
RANK_TOLERANCE = 1e-13  # of the largest eigenvalue of N; a smaller one is zero but for rounding
MIN_SHARE = 1e-9  # of the mean weight; a smaller weight counts as zero
ROUNDING = 1e-15  # relative, of a weight


@dataclass(frozen=True, eq=False)
class Star:
    """Bars or distances from fixed ends to one point."""

    directions: Floats  # (members, dim) unit vectors from the point to the fixed ends
    weights: Floats  # (members,)

    @classmethod
    def from_rows(cls, rows: Floats) -> "Star":
        """Build a star from its rows √p·a (members, dim)."""
        lengths = norms(rows)
        return cls(rows / lengths[:, None] + 0.0, lengths**2)  # adding zero turns −0.0 into 0.0

    @property
    def rows(self) -> Floats:
        """(members, dim) the weighted rows √p·a of the design matrix."""
        return np.sqrt(self.weights)[:, None] * self.directions

    @property
    def normal(self) -> Floats:
        """(dim, dim) the normal matrix N."""
        return self.rows.T @ self.rows


def principal_star(normal: Floats) -> Star:
    """Return the star along the eigenvectors of N (dim, dim), stiffest first. It has as many members as N has rank."""
    axes = Ellipsoids.from_cofactors(normal[None])
    weights = axes.semi_axes[0] ** 2
    nonzero = weights > RANK_TOLERANCE * weights[0]
    return Star(axes.axes[0, nonzero], weights[nonzero])


def find_substitute(normal: Floats, directions: Floats | None, weights: Floats | None) -> tuple[Star, float]:
    """Return a star with this N that has the requested directions, weights or both, and the request's relative error.

    Directions (k, dim) that are fewer than the rank of N are completed. A request that misses by up to `TYPING_ERROR`
    is rounded to the nearest possible one; any other raises InputError.
    """
    principal = principal_star(normal)
    if weights is not None and not (weights > 0).all():
        raise InputError(
            f"a weight of {weights.min():g} is impossible, for a bar's is above zero; {_describe_range(principal)}"
        )
    if directions is None:
        return (principal, 0.0) if weights is None else _directions_for_weights(principal, weights)
    # All that follows happens in the range of N, which is less than all space if the original members lie in a plane.
    local = directions @ principal.directions.T
    outside = norms(directions - local @ principal.directions)
    if outside.max() > TYPING_ERROR:
        span = " and ".join(map(format_direction, principal.directions))
        raise InputError(
            f"nothing holds the point along {format_direction(directions[outside.argmax()])}; directions must be "
            f"blends of {span}"
        )
    whitened = local / np.sqrt(principal.weights)
    if weights is None:
        weights = (
            _conjugate_weights(principal, whitened)
            if len(whitened) <= len(principal.weights)
            else _fit_weights(principal, whitened)
        )
    elif len(weights) != len(whitened):
        raise InputError(
            f"there are {len(whitened)} directions but {len(weights)} weights; give as many of each, or one kind"
        )
    elif np.abs((whitened.T * weights) @ whitened - np.eye(len(principal.weights))).max() > TYPING_ERROR:
        raise InputError(
            f"these directions and weights give another N; give only one of the two. {_describe_range(principal)}"
        )
    rows = np.sqrt(weights)[:, None] * whitened
    # The nearest matrix with orthonormal columns, or rows, makes the equivalence exact.
    left, sizes, right = np.linalg.svd(rows, full_matrices=False)
    exact_rows = ((left @ right) * np.sqrt(principal.weights)) @ principal.directions  # no longer whitened
    if len(rows) < len(principal.weights):  # too few directions: the principal star of what is left of N completes them
        rest = principal_star(normal - exact_rows.T @ exact_rows)
        exact_rows = np.concatenate([exact_rows, rest.rows[: len(principal.weights) - len(rows)]])
    return Star.from_rows(exact_rows), float(max(np.abs(sizes - 1).max(), outside.max()))


def _describe_range(principal: Star) -> str:
    """Describe, for a message, the weights that an equivalent star can have."""
    largest = principal.weights[0]
    total = principal.weights.sum()
    if len(principal.weights) == 1:
        return f"the weights must sum to {total:.6g}"
    return (
        f"the weights must sum to {total:.6g}, none may exceed {largest:.6g}, and in a minimal set of "
        f"{len(principal.weights)} each lies between {principal.weights[-1]:.6g} and {largest:.6g}"
    )


def _conjugate_weights(principal: Star, whitened: Floats) -> Floats:
    """Return the weights for directions of a minimal star, which has only as many members as N has rank.

    Any two directions a and b must then be conjugate, a N⁻¹ bᵀ = 0, and the weight of a is 1/(a N⁻¹ aᵀ).
    """
    units = whitened / norms(whitened)[:, None]
    cosines = np.abs(np.tril(units @ units.T, -1))
    if cosines.max() <= TYPING_ERROR:
        return 1 / norms(whitened) ** 2
    later, earlier = np.unravel_index(cosines.argmax(), cosines.shape)
    nearest = units[later] - (units[later] @ units[earlier]) * units[earlier]
    hint = ""
    if norms(nearest) > TYPING_ERROR:
        direction = nearest * np.sqrt(principal.weights) @ principal.directions
        hint = f"; the nearest that is would be {format_direction(direction)}"
    raise InputError(
        f"direction {later + 1} is not conjugate to direction {earlier + 1}, as it must be in a minimal set{hint}. "
        f"Give fewer directions and the rest follow, or give more than {len(principal.weights)}"
    )


def _fit_weights(principal: Star, whitened: Floats) -> Floats:
    """Return positive weights for more directions than N has rank. Of all that give N, they are those most alike."""
    from scipy.optimize import linprog

    upper = np.triu_indices(whitened.shape[1])
    mean = principal.weights.sum() / len(whitened)
    # One linear equation in the weights' shares of their mean for each entry of the whitened N, the identity.
    entries = mean * (whitened[:, :, None] * whitened[:, None])[:, *upper].T
    wanted = np.eye(whitened.shape[1])[upper]
    shares = 1 + np.linalg.lstsq(entries, wanted - entries.sum(axis=1), rcond=1e-9)[0]
    miss = np.abs(entries @ shares - wanted).max()
    stiffest, softest = map(format_direction, principal.directions[[0, -1]])
    axes = f"the stiffest direction is {stiffest}, the softest {softest}"
    if miss > TYPING_ERROR:
        raise InputError(
            f"no weights on these directions give this N: the best miss it by {miss:.1%}. Add directions; {axes}"
        )
    if shares.min() <= MIN_SHARE:
        # Each share is the least one plus a surplus that is not negative; make the least one greatest.
        costs = np.r_[-1.0, np.zeros(len(whitened))]
        bounds = [(None, None)] + [(0, None)] * len(whitened)
        best = linprog(costs, A_eq=np.c_[entries.sum(axis=1), entries], b_eq=entries @ shares, bounds=bounds)
        shares = best.x[0] + best.x[1:] if best.success else shares
    if shares.min() <= MIN_SHARE:
        raise InputError(
            f"direction {shares.argmin() + 1} would need the weight "
            f"{round(shares.min(), 9) * mean + 0.0:.6g}, which is "
            f"negative or zero. Spread the directions more evenly; {axes}, and {_describe_range(principal)}"
        )
    return np.asarray(mean * shares)


def _directions_for_weights(principal: Star, weights: Floats) -> tuple[Star, float]:
    """Return a star with the principal star's N and these weights (members,), and the request's relative error.

    Such a star exists exactly if the eigenvalues of N majorise the weights (the Schur–Horn theorem). Plane rotations of
    its rows find it.
    """
    rank = len(principal.weights)
    total = principal.weights.sum()
    if len(weights) < rank:
        raise InputError(
            f"at least {rank} substitutes are needed, and {len(weights)} were asked for; {_describe_range(principal)}"
        )
    sum_error = abs(weights.sum() / total - 1)
    if sum_error > TYPING_ERROR:
        raise InputError(
            f"the weights sum to {weights.sum():.6g}, but the trace of N never changes: {_describe_range(principal)}"
        )
    order = np.argsort(-weights, kind="stable")
    wanted = weights[order] * total / weights.sum()
    excess = (np.cumsum(wanted)[:rank] - np.cumsum(principal.weights)) / total
    if excess.max() > TYPING_ERROR:
        worst = int(excess.argmax()) + 1
        subject = f"{worst} largest weights" if worst > 1 else "largest weight"
        raise InputError(
            f"the {subject} may come to {principal.weights[:worst].sum():.6g} at most, not {wanted[:worst].sum():.6g}, "
            f"for the eigenvalues of N must majorise the weights: {_describe_range(principal)}"
        )
    # The rotations need a start whose squared lengths majorise the weights. Mixing the principal rows by orthonormal
    # cosines keeps N and gives distinct directions, so that start is tried first. If it does not majorise the weights,
    # the start is the principal rows themselves, padded with zeros, which always does.
    first_frequency = 1 if len(wanted) > rank else 0  # the constant column is left out if there are enough others
    frequencies = first_frequency + np.arange(rank)
    cosine_basis = np.cos(np.pi * np.outer(np.arange(len(wanted)) + 0.5, frequencies) / len(wanted))
    rows = (cosine_basis / norms(cosine_basis.T)) @ principal.rows
    rows = rows[np.argsort(-norms(rows), kind="stable")]
    if (np.cumsum(norms(rows) ** 2 - wanted) < -10 * ROUNDING * total).any():
        rows = np.concatenate([principal.rows, np.zeros((len(wanted) - rank, rows.shape[1]))])
    _rotate_to_lengths(rows, wanted)
    if not (norms(rows) > 0).all():
        raise InputError(f"these weights leave nothing for the smallest of them; {_describe_range(principal)}")
    rows[1::2] *= -1  # two members along one line then go to opposite sides
    return Star.from_rows(rows[np.argsort(order)]), max(sum_error, float(excess.max()))


def _rotate_to_lengths(rows: Floats, wanted: Floats) -> None:
    """Rotate pairs of rows in place, which keeps N, until their squared lengths are the wanted weights.

    The rows' lengths and `wanted` both descend. Each row that is too short takes length from the last one that is too
    long.
    """
    surplus = norms(rows) ** 2 - wanted
    givers: list[int] = []
    for taker in range(len(rows)):
        while surplus[taker] < -ROUNDING * wanted[taker] and givers:
            giver = givers[-1]
            moved = min(surplus[giver], -surplus[taker])
            a = rows[giver].copy()
            b = rows[taker].copy()
            # After a turn by t, |b|² has grown by (|a|² − |b|²)·sin²t + 2 a·b·sin t·cos t.
            # Setting that growth equal to `moved` gives a quadratic in tan t, whose smaller root is taken.
            square = a @ a - b @ b - moved
            cross = a @ b
            turn = np.arctan2(moved, cross + np.copysign(np.sqrt(max(cross**2 + square * moved, 0.0)), cross))
            rows[giver] = np.cos(turn) * a - np.sin(turn) * b
            rows[taker] = np.sin(turn) * a + np.cos(turn) * b
            surplus[giver] -= moved
            surplus[taker] += moved
            if surplus[giver] <= 0:
                givers.pop()
        if surplus[taker] > 0:
            givers.append(taker)


def transfer_free_terms(original: Star, free_terms: Floats, substitute: Star, complete: bool) -> Floats:
    """Return free terms (members, cases) that give the substitute star the solution of the original one.

    With `complete`, the stars have equally many members, and the sum of squared residuals is kept as well.
    """
    weighted: Floats = np.sqrt(original.weights)[:, None] * free_terms
    principal = principal_star(original.normal)
    whitening = principal.directions.T / np.sqrt(principal.weights)
    source: Floats = original.rows @ whitening  # both have orthonormal columns
    target = substitute.rows @ whitening
    if not complete:
        return np.asarray(target @ (source.T @ weighted) / np.sqrt(substitute.weights)[:, None])
    # Reflections that carry one set of columns onto the other carry the free terms with them, residuals and all.
    for column in range(source.shape[1]):
        sign = -1.0 if source[:, column] @ target[:, column] > 0 else 1.0  # the mirror that is free of cancellation
        mirror = sign * source[:, column] - target[:, column]
        mirror /= norms(mirror)
        source = _reflect(source, mirror)
        weighted = _reflect(weighted, mirror)
        if sign < 0:  # the column has landed on the opposite of its target, and a second reflection turns it round
            source = _reflect(source, target[:, column])
            weighted = _reflect(weighted, target[:, column])
    return np.asarray(weighted / np.sqrt(substitute.weights)[:, None])


def _reflect(columns: Floats, mirror: Floats) -> Floats:
    """Reflect columns (members, k) in the plane that is normal to the unit vector `mirror` (Householder)."""
    return columns - 2 * np.outer(mirror, mirror @ columns)
