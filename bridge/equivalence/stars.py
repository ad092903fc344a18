"""The geometry of equivalence: unit directions a and positive weights p with Σ p aᵀa equal to a given N."""

from dataclasses import dataclass

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.errors import InputError
from normal.common.wording import format_direction
from normal.ellipsoids import Ellipsoids

ROUNDED = 3e-4  # a request this near to a possible one is taken as that one, typed with few digits
MOST = 10_000  # substitutes for one point


@dataclass(frozen=True, eq=False)
class Star:
    """Bars or distances from fixed ends to one point."""

    directions: Floats  # (members, dim) unit vectors from the point to the fixed ends
    weights: Floats  # (members,)

    @classmethod
    def of_rows(cls, rows: Floats) -> "Star":
        """From rows √p·a."""
        lengths = norms(rows)
        return cls(rows / lengths[:, None] + 0.0, lengths**2)

    @property
    def rows(self) -> Floats:
        return np.sqrt(self.weights)[:, None] * self.directions

    @property
    def normal(self) -> Floats:
        return self.rows.T @ self.rows


def principal(normal: Floats) -> Star:
    """The minimal star, along the principal axes, stiffest first. It has as many members as N has rank."""
    axes = Ellipsoids.from_cofactors(normal[None])
    weights = axes.semi_axes[0] ** 2
    real = weights > 1e-13 * weights[0]
    return Star(axes.axes[0, real], weights[real])


def substitute(normal: Floats, directions: Floats | None, weights: Floats | None) -> tuple[Star, float]:
    """A star with this N that meets the request, and by how much the request had to be mended."""
    base = principal(normal)
    if weights is not None and not (weights > 0).all():
        raise InputError(f"a weight of {weights.min():g} is impossible, for a bar's is above zero; {_range(base)}")
    if directions is None:
        return (base, 0.0) if weights is None else _for_weights(base, weights)
    # Everything happens in the space that the ties span, scaled so that N is the identity there.
    local = directions @ base.directions.T
    astray = norms(directions - local @ base.directions)
    if astray.max() > ROUNDED:
        span = " and ".join(map(format_direction, base.directions))
        raise InputError(
            f"nothing ties the point along {format_direction(directions[astray.argmax()])}; directions must be "
            f"blends of {span}"
        )
    white = local / np.sqrt(base.weights)
    if weights is None:
        weights = _conjugate_weights(base, white) if len(white) <= len(base.weights) else _fitted_weights(base, white)
    elif len(weights) != len(white):
        raise InputError(
            f"there are {len(white)} directions but {len(weights)} weights; give as many of each, or one kind"
        )
    elif np.abs(white.T * weights @ white - np.eye(len(base.weights))).max() > ROUNDED:
        raise InputError(f"these directions and weights give another N; give only one of the two. {_range(base)}")
    rows = np.sqrt(weights)[:, None] * white
    left, sizes, right = np.linalg.svd(rows, full_matrices=False)
    found = left @ right * np.sqrt(base.weights) @ base.directions
    if len(rows) < len(base.weights):
        rest = principal(normal - found.T @ found)
        found = np.concatenate([found, rest.rows[: len(base.weights) - len(rows)]])
    return Star.of_rows(found), float(max(np.abs(sizes - 1).max(), astray.max()))


def _range(base: Star) -> str:
    largest, total = base.weights[0], base.weights.sum()
    if len(base.weights) == 1:
        return f"the weights must sum to {total:.6g}"
    return (
        f"the weights must sum to {total:.6g}, none may exceed {largest:.6g}, and in a minimal set of "
        f"{len(base.weights)} each lies between {base.weights[-1]:.6g} and {largest:.6g}"
    )


def _conjugate_weights(base: Star, white: Floats) -> Floats:
    """In a minimal set a Q bᵀ = 0 for any two, and 1/p = a Q aᵀ."""
    units = white / norms(white)[:, None]
    cosines = np.abs(np.tril(units @ units.T, -1))
    if cosines.max() > ROUNDED:
        late, early = np.unravel_index(cosines.argmax(), cosines.shape)
        nearest = units[late] - (units[late] @ units[early]) * units[early]
        hint = ""
        if norms(nearest) > ROUNDED:
            hint = (
                f"; the nearest that is would be {format_direction(nearest * np.sqrt(base.weights) @ base.directions)}"
            )
        raise InputError(
            f"direction {late + 1} is not conjugate to direction {early + 1}, as it must be in a minimal set{hint}. "
            f"Give fewer directions and the rest follow, or give more than {len(base.weights)}"
        )
    return 1 / norms(white) ** 2


def _fitted_weights(base: Star, white: Floats) -> Floats:
    """Positive weights for more directions than the fewest; of all that fit, those that are most alike."""
    from scipy.optimize import linprog

    upper = np.triu_indices(white.shape[1])
    mean = base.weights.sum() / len(white)
    entries, wanted = mean * (white[:, :, None] * white[:, None])[:, *upper].T, np.eye(white.shape[1])[upper]
    shares = 1 + np.linalg.lstsq(entries, wanted - entries.sum(axis=1), rcond=1e-9)[0]
    missed = np.abs(entries @ shares - wanted).max()
    axes = f"the stiffest direction is {format_direction(base.directions[0])}, the softest {format_direction(base.directions[-1])}"
    if missed > ROUNDED:
        raise InputError(
            f"no weights on these directions give this N: the best miss it by {missed:.1%}. Add directions; {axes}"
        )
    if shares.min() <= 1e-9:
        # Each share is the least one plus a surplus that is not negative; make the least one greatest.
        costs, bounds = np.r_[-1.0, np.zeros(len(white))], [(None, None)] + [(0, None)] * len(white)
        best = linprog(costs, A_eq=np.c_[entries.sum(axis=1), entries], b_eq=entries @ shares, bounds=bounds)
        shares = best.x[0] + best.x[1:] if best.success else shares
    if shares.min() <= 1e-9:
        raise InputError(
            f"direction {shares.argmin() + 1} would need the weight "
            f"{round(shares.min(), 9) * mean + 0.0:.6g}, which is "
            f"negative or zero. Spread the directions more evenly; {axes}, and {_range(base)}"
        )
    return np.asarray(mean * shares)


def _for_weights(base: Star, weights: Floats) -> tuple[Star, float]:
    """Directions exist exactly when the eigenvalues majorise the weights (Schur–Horn); plane rotations find them."""
    rank, total = len(base.weights), base.weights.sum()
    if len(weights) < rank:
        raise InputError(f"at least {rank} substitutes are needed, and {len(weights)} were asked for; {_range(base)}")
    mended = abs(weights.sum() / total - 1)
    if mended > ROUNDED:
        raise InputError(f"the weights sum to {weights.sum():.6g}, but the trace of N never changes: {_range(base)}")
    order = np.argsort(-weights, kind="stable")
    wanted = weights[order] * total / weights.sum()
    excess = (np.cumsum(wanted)[:rank] - np.cumsum(base.weights)) / total
    if excess.max() > ROUNDED:
        worst = int(excess.argmax()) + 1
        raise InputError(
            f"the {f'{worst} largest weights' if worst > 1 else 'largest weight'} may come to "
            f"{base.weights[:worst].sum():.6g} at most, not {wanted[:worst].sum():.6g}, for the eigenvalues of N must "
            f"majorise the weights: {_range(base)}"
        )
    # A start spread over all rows gives distinct directions, but only one from the axes is sure to arrive.
    spread = np.cos(
        np.pi * np.outer(np.arange(len(wanted)) + 0.5, np.arange(rank) + (len(wanted) > rank)) / len(wanted)
    )
    rows = spread / norms(spread.T) @ base.rows
    rows = rows[np.argsort(-norms(rows), kind="stable")]
    if (np.cumsum(norms(rows) ** 2 - wanted) < -1e-14 * total).any():
        rows = np.concatenate([base.rows, np.zeros((len(wanted) - rank, rows.shape[1]))])
    _turn_to_lengths(rows, wanted)
    if not (norms(rows) > 0).all():
        raise InputError(f"these weights leave nothing for the smallest of them; {_range(base)}")
    rows[1::2] *= -1  # two members along one line then go to opposite sides
    return Star.of_rows(rows[np.argsort(order)]), max(mended, float(excess.max()))


def _turn_to_lengths(rows: Floats, wanted: Floats) -> None:
    """Rotate pairs of rows, which keeps N, until their squared lengths are the wanted ones. Both descend."""
    surplus = norms(rows) ** 2 - wanted
    givers: list[int] = []
    for taker in range(len(rows)):
        while surplus[taker] < -1e-15 * wanted[taker] and givers:
            giver = givers[-1]
            moved = min(surplus[giver], -surplus[taker])
            a, b = rows[giver].copy(), rows[taker].copy()
            # After a turn by t, |b|² has grown by (|a|² − |b|²)·sin²t + 2 a·b·sin t·cos t.
            square, cross = a @ a - b @ b - moved, a @ b
            turn = np.arctan2(moved, cross + np.copysign(np.sqrt(max(cross**2 + square * moved, 0.0)), cross))
            rows[giver], rows[taker] = np.cos(turn) * a - np.sin(turn) * b, np.sin(turn) * a + np.cos(turn) * b
            surplus[giver] -= moved
            surplus[taker] += moved
            if surplus[giver] <= 0:
                givers.pop()
        if surplus[taker] > 0:
            givers.append(taker)


def free_terms(original: Star, terms: Floats, new: Star, complete: bool) -> Floats:
    """(members, cases) free terms that give the new star the original's solution and, if `complete`, its [pvv]."""
    scaled = np.sqrt(original.weights)[:, None] * terms
    base = principal(original.normal)
    whiten = base.directions.T / np.sqrt(base.weights)
    old, target = original.rows @ whiten, new.rows @ whiten  # both have orthonormal columns
    if not complete:
        return np.asarray(target @ (old.T @ scaled) / np.sqrt(new.weights)[:, None])
    # Reflections that carry one set of columns onto the other carry the free terms with them, residuals and all.
    for column in range(old.shape[1]):
        sign = -1.0 if old[:, column] @ target[:, column] > 0 else 1.0  # the mirror that is free of cancellation
        mirror = sign * old[:, column] - target[:, column]
        mirror /= norms(mirror)
        old, scaled = (values - 2 * np.outer(mirror, mirror @ values) for values in (old, scaled))
        if sign < 0:
            old, scaled = (
                values - 2 * np.outer(target[:, column], target[:, column] @ values) for values in (old, scaled)
            )
    return np.asarray(scaled / np.sqrt(new.weights)[:, None])
