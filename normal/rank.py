"""Rank: a small pivot is a suspect, and only the rows themselves can convict it.

The factorisation holds each suspect at zero and goes on. Releasing the suspects one by one gives modes z. A mode that
strains no row is a mechanism. The others are merely soft, and return to the inverse as a term of low rank, computed
from A without the cancellation that spoilt their pivots.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from normal.common.arrays import Bools, Floats, Ints
from normal.common.errors import MechanismError, WeightRangeError
from normal.equations import DesignMatrix, refine
from normal.kernel.cholesky import Cholesky
from normal.kernel.layout import Layout
from normal.weights import Weights

SUSPECT = 1e-8  # a pivot, relative to the total weight at its point
HIDDEN = 1e-13  # a Rayleigh quotient below this may be a null vector whose pivot rounding has inflated
KINK = 1e-6  # radians; a point held by a smaller angle than this is not held
FEW = 48  # modes that are examined one by one
SOFT_CELLS = 2e7  # more soft modes are kept while they have no more entries than this
EPSILON = float(np.finfo(float).eps)


class Probed(NamedTuple):
    """A factor in which a step of inverse iteration finds no null vector."""

    cholesky: Cholesky
    error: float  # relative, that its condition leaves in its inverse
    first: tuple[Floats, Floats]  # x and A x for the right-hand sides that came along with the probe


def factorise(
    layout: Layout, design: DesignMatrix, weights: Weights, hold: Bools | None, right: Floats
) -> tuple[Probed, Floats | None]:
    """Factor with the unknowns in `hold` at zero, or raise MechanismError with null vectors.

    With suspects, N⁻¹ is the factor's inverse plus U Uᵀ, and U (unknowns, suspects) is returned too.
    """
    probed = _probed(layout, design, weights, hold, right, SUSPECT)
    if probed.cholesky.sound and probed.cholesky.hold is hold:
        return probed, None
    suspects = _suspects(probed.cholesky, hold)
    if len(suspects) > FEW:
        # Perhaps the weights alone are to blame, so geometry decides.
        plain = Weights(np.r_[design.unit_weights, np.zeros(len(weights.first))], weights.first, weights.second)
        unweighted, weakness, _ = _probed(layout, design, plain, hold, right[:, :0], 1e-3 * SUSPECT)
        _convict(design, plain, unweighted, _suspects(unweighted, hold))
        if len(suspects) > 10 * FEW and weakness > 1e-5:  # the soft modes would be a dense system, and no better
            raise _ill_conditioned(design, weights)
        if len(suspects) * len(right) > SOFT_CELLS:  # too many to keep as modes; then rounding is the only floor
            probed = _probed(layout, design, weights, hold, right, 50 * EPSILON, rounds=1)
            suspects = _suspects(probed.cholesky, hold)
            if len(suspects) > FEW and len(suspects) * len(right) > SOFT_CELLS:
                raise _ill_conditioned(design, weights)
        modes, strains = _release(design, weights, probed.cholesky, suspects, np.eye(len(suspects)))
    else:
        modes, strains = _convict(design, weights, probed.cholesky, suspects)
    if probed.error > 0.1:
        raise _ill_conditioned(design, weights)
    return probed, whitened(modes, strains.T @ (weights @ strains)) if len(suspects) else None


def _suspects(cholesky: Cholesky, hold: Bools | None) -> Ints:
    return np.flatnonzero(cholesky.held if hold is None else cholesky.held & ~hold)


def whitened(modes: Floats, stiffness: Floats) -> Floats:
    """U with U Uᵀ = modes stiffness⁻¹ modesᵀ."""
    try:
        lower = np.linalg.cholesky(stiffness)
    except np.linalg.LinAlgError:
        raise _ill_conditioned() from None
    return np.asarray(scipy.linalg.solve_triangular(lower, modes.T, lower=True).T)


def _ill_conditioned(design: DesignMatrix | None = None, weights: Weights | None = None) -> WeightRangeError:
    text = "the equations are too ill-conditioned to leave a correct digit; {}, or hold more points"
    if design is None or weights is None:
        return WeightRangeError(text.format("bring the extreme weights or stiffnesses closer together"))
    sizes = np.where(weights.diagonal > 0, weights.diagonal / design.unit_weights, np.nan)
    contrast = f"{np.nanmax(sizes) / np.nanmin(sizes):.0e}"
    error = WeightRangeError(text.format(f"lessen the contrast of weights or stiffnesses, which is {contrast}"))
    error.rows = int(np.nanargmax(sizes)), int(np.nanargmin(sizes))
    return error


def _probed(
    layout: Layout,
    design: DesignMatrix,
    weights: Weights,
    hold: Bools | None,
    right: Floats,
    floor: float,
    rounds: int = 12,
) -> Probed:
    # A point's unknowns share one scale, so that a cosine of 1e-17 along an axis stays as small as it is.
    totals, columns = design.rows.probes(weights.terms, layout.points, layout.point_count, np.ascontiguousarray(right))
    for _ in range(rounds):
        cholesky = Cholesky(layout, design.matrix.data, weights.terms, floor * totals, hold)
        x = cholesky.solve(columns)
        strains, size, energy = design.rows.strained(x, totals, weights.terms)
        quotient = (weights.squares(strains[:, :2]) if len(weights.first) else energy) / size if size else 1.0
        if quotient > HIDDEN:
            break
        hold = cholesky.held
        hold[(totals[:, None] * x[:, :2] ** 2).argmax(axis=0)] = True
    return Probed(cholesky, EPSILON / max(quotient, EPSILON), (x[:, 2:], strains[:, 2:]))


def _release(
    design: DesignMatrix, weights: Weights, cholesky: Cholesky, suspects: Ints, by: Floats
) -> tuple[Floats, Floats]:
    """The motions of least energy in which the suspects move `by` (suspects, k), and their strains."""
    modes = np.zeros((len(cholesky.layout.points), by.shape[1]))
    modes[suspects] = by
    if not len(suspects):
        return modes, design.matrix @ modes
    rest, strains = refine(design, weights, cholesky.solve, design.matrix @ modes, None, accuracy=1e-15)
    return modes + rest, strains


def _convict(design: DesignMatrix, weights: Weights, cholesky: Cholesky, suspects: Ints) -> tuple[Floats, Floats]:
    """Raise if the suspects' modes hold a mechanism; else return them and their strains."""
    count = len(suspects)
    by = np.eye(count, min(count, FEW))
    if count > FEW:  # too many to keep; a few random blends move every point that any of them moves
        by[FEW - 4 :, -4:] = np.random.default_rng(1951).standard_normal((count - FEW + 4, 4))
    modes, strains = _release(design, weights, cholesky, suspects, by)
    null = null_blends(design, modes) if count else modes
    if null.shape[1]:
        raise singular(null, count if null.shape == modes.shape else null.shape[1])
    return modes, strains


def singular(null: Floats, count: int) -> MechanismError:
    return MechanismError(f"the equations are singular, with a rank defect of {count}", (), null.T, count)


def null_blends(design: DesignMatrix, modes: Floats, rows: Bools | slice = slice(None)) -> Floats:
    """The blends of modes (unknowns, k) that strain none of these rows."""
    basis = np.linalg.qr(modes)[0]
    triangle = np.zeros((basis.shape[1],) * 2)
    reduced = np.linalg.qr(design.strain(basis)[rows], mode="r")
    triangle[: len(reduced)] = reduced
    _, strain, turn = np.linalg.svd(triangle)
    basis = basis @ turn.T
    # The square makes the test stricter the more points a mode moves, for a long, slender frame is soft, but sound.
    return np.asarray(basis[:, strain < KINK * np.abs(basis).max(axis=0) ** 2])


def localised(modes: Floats) -> Floats:
    """The same span of (modes, unknowns), mixed so that each mode moves as little else as it can, and by 1 at most."""
    pivots = scipy.linalg.qr(modes, mode="r", pivoting=True)[1][: len(modes)]
    modes = np.linalg.solve(modes[:, np.sort(pivots)], modes)
    modes /= np.abs(modes).max(axis=1, keepdims=True)
    return np.where(np.abs(modes) < 1e-9, 0.0, modes)
