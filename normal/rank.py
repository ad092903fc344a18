"""Factor the normal matrix N = AᵀPA, and tell a singular one from one that is merely ill-conditioned.

A small pivot does not prove that N is singular, so its unknown is only a *suspect*. The factorisation holds each
suspect at zero and goes on. Moving the suspects one by one then gives *modes*, which are judged by the rows of A
themselves. A mode z with A·z = 0 is a mechanism. The others are merely *soft*, and return to the inverse as a term of
low rank, computed from A without the cancellation that spoilt their pivots.

`Factor` calls `factorise`. The product A·z is called the *strain* of a mode z, and zᵀN z its *energy*.

`weights.terms` are the entries of P: its diagonal, and then one for each pair of correlated rows. `weights.first` and
`weights.second` hold the two rows of each such pair, and are empty without correlations.

`hold` marks the unknowns that are held at zero from the start, as for the datum of a free model; None marks none.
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

SUSPECT_PIVOT = 1e-8  # a pivot, relative to the total weight at its point
GEOMETRY_PIVOT = 1e-3 * SUSPECT_PIVOT  # the same limit for unit weights, where only the geometry is judged
HIDDEN_NULL = 1e-13  # a Rayleigh quotient below this may be a null vector whose pivot rounding has inflated
MIN_KINK = 1e-6  # radians; a point held by a smaller angle than this is not held
FEW_MODES = 48  # modes that are examined one by one
SOFT_CELLS = 2e7  # more soft modes are kept while they have no more entries than this
EPSILON = float(np.finfo(float).eps)
ROUNDING_PIVOT = 50 * EPSILON  # a relative pivot that rounding alone may leave
RANDOM_MODES = 4  # among the FEW_MODES; these are random combinations of all further suspects
WEAK_GEOMETRY = 1e-5  # the relative error of a factor with unit weights, above which the weights are not to blame
NO_DIGIT = 0.1  # a relative error of the inverse that leaves no correct digit
MAX_PROBES = 12  # factorisations in search of null vectors that the pivots did not show
NO_MOTION = 1e-9  # of a mode's largest entry; a smaller one is rounding
MANY_MODES = 10 * FEW_MODES  # suspects; with so many and a weak geometry, the model is refused


class ProbedFactor(NamedTuple):
    """A Cholesky factor that was tested for null vectors by a step of inverse iteration, the *probe*.

    The probe found none, unless `_factor_and_probe` ran out of rounds. Then `error` is EPSILON / HIDDEN_NULL or more.
    """

    cholesky: Cholesky
    error: float  # the relative error that its condition leaves in its inverse
    solution: tuple[Floats, Floats]  # x and A x for the right-hand sides that came along with the probe


def factorise(
    layout: Layout, design: DesignMatrix, weights: Weights, hold: Bools | None, right_sides: Floats
) -> tuple[ProbedFactor, Floats | None]:
    """Factor N with the unknowns in `hold` at zero, and solve for `right_sides` (unknowns, k) on the way.

    The second result is None, or with suspects a matrix U (unknowns, suspects) such that N⁻¹ is the factor's inverse
    plus U Uᵀ. Raises MechanismError with null vectors, or WeightRangeError if no digit would be correct.
    """
    probed = _factor_and_probe(layout, design, weights, hold, right_sides, SUSPECT_PIVOT)
    # The usual case: no pivot was too small, and the probe has added nothing to `hold`.
    if probed.cholesky.sound and probed.cholesky.hold is hold:
        return probed, None
    unknown_count = len(layout.points)  # `layout.points` holds the point of each unknown
    suspects = _find_suspects(probed.cholesky, hold)
    if len(suspects) <= FEW_MODES:
        modes, strains = _require_no_mechanism(design, weights, probed.cholesky, suspects)
    else:
        geometry_error = _judge_geometry(layout, design, weights, hold)
        if len(suspects) > MANY_MODES and geometry_error > WEAK_GEOMETRY:
            raise _ill_conditioned_error(design, weights)  # the soft modes would be a dense system, and no better
        if len(suspects) * unknown_count > SOFT_CELLS:
            # So many modes would fill the memory. Factor again, and accept every pivot that is more than rounding.
            probed = _factor_and_probe(layout, design, weights, hold, right_sides, ROUNDING_PIVOT, rounds=1)
            suspects = _find_suspects(probed.cholesky, hold)
            if len(suspects) > FEW_MODES and len(suspects) * unknown_count > SOFT_CELLS:
                raise _ill_conditioned_error(design, weights)
        modes, strains = _release_suspects(design, weights, probed.cholesky, suspects, np.eye(len(suspects)))
    if probed.error > NO_DIGIT:
        raise _ill_conditioned_error(design, weights)
    if not len(suspects):
        return probed, None
    return probed, inverse_root(modes, strains.T @ (weights @ strains))


def _judge_geometry(layout: Layout, design: DesignMatrix, weights: Weights, hold: Bools | None) -> float:
    """Look for a mechanism with unit weights, in case the weights alone make so many suspects.

    Returns the relative error of that factor if there is no mechanism.
    """
    unit_weights = Weights(np.r_[design.unit_weights, np.zeros(len(weights.first))], weights.first, weights.second)
    unknown_count = len(layout.points)
    no_right_sides = np.empty((unknown_count, 0))
    cholesky, error, _ = _factor_and_probe(layout, design, unit_weights, hold, no_right_sides, GEOMETRY_PIVOT)
    _require_no_mechanism(design, unit_weights, cholesky, _find_suspects(cholesky, hold))
    return error


def _find_suspects(cholesky: Cholesky, hold: Bools | None) -> Ints:
    """Return the unknowns that the factorisation held, other than those that it was asked to hold."""
    return np.flatnonzero(cholesky.held if hold is None else cholesky.held & ~hold)


def inverse_root(modes: Floats, stiffness: Floats) -> Floats:
    """Return U (unknowns, k) with U Uᵀ = modes · stiffness⁻¹ · modesᵀ, for a positive definite stiffness (k, k)."""
    try:
        lower = np.linalg.cholesky(stiffness)
    except np.linalg.LinAlgError:
        raise _ill_conditioned_error() from None
    return np.asarray(scipy.linalg.solve_triangular(lower, modes.T, lower=True).T)


def _ill_conditioned_error(design: DesignMatrix | None = None, weights: Weights | None = None) -> WeightRangeError:
    """Return the error for equations without a correct digit.

    Given the rows, it names the heaviest and the lightest.
    """
    text = "the equations are too ill-conditioned to leave a correct digit; {}, or hold more points"
    if design is None or weights is None:
        return WeightRangeError(text.format("bring the extreme weights or stiffnesses closer together"))
    sizes = np.where(weights.diagonal > 0, weights.diagonal / design.unit_weights, np.nan)
    ratio = f"{np.nanmax(sizes) / np.nanmin(sizes):.0e}"
    error = WeightRangeError(text.format(f"lessen the contrast of weights or stiffnesses, which is {ratio}"))
    error.rows = int(np.nanargmax(sizes)), int(np.nanargmin(sizes))
    return error


def _factor_and_probe(
    layout: Layout,
    design: DesignMatrix,
    weights: Weights,
    hold: Bools | None,
    right_sides: Floats,
    floor: float,
    rounds: int = MAX_PROBES,
) -> ProbedFactor:
    """Factor N, holding each unknown whose pivot is below `floor` times the total weight at its point.

    Two random vectors then get one step of inverse iteration. If their Rayleigh quotient shows a null vector after all,
    the unknowns that move most are held too, and N is factored again. The quotient also estimates the condition.
    After `rounds` factorisations the last one is returned as it is, and its `error` shows how poor it is.
    """
    # The compiled kernel `probes` prepares two arrays. `totals` (unknowns,) is the total weight at each unknown's
    # point: the diagonal of N, summed over that point. Measured against its own diagonal entry, an axis that is held
    # only by a cosine of 1e-17 would look sound. `columns` are the two random vectors, followed by the right-hand
    # sides, which explains the slices `:2` and `2:` below.
    totals, columns = design.rows.probes(
        weights.terms, layout.points, layout.point_count, np.ascontiguousarray(right_sides)
    )
    for _ in range(rounds):
        cholesky = Cholesky(layout, design.matrix.data, weights.terms, floor * totals, hold)
        x = cholesky.solve(columns)
        # The kernel `strained` returns A·x and, over the two random columns, Σ totals·x² and Σ weight·(A·x)².
        strains, squared_norm, energy = design.rows.strained(x, totals, weights.terms)
        if weights.has_correlations:  # the kernel's sum knows nothing of correlations
            energy = weights.squares(strains[:, :2])
        quotient = energy / squared_norm if squared_norm else 1.0
        if quotient > HIDDEN_NULL:
            break
        hold = cholesky.held  # a new array, so the next line does not alter this factor
        hold[(totals[:, None] * x[:, :2] ** 2).argmax(axis=0)] = True
    return ProbedFactor(cholesky, EPSILON / max(quotient, EPSILON), (x[:, 2:], strains[:, 2:]))


def _release_suspects(
    design: DesignMatrix, weights: Weights, cholesky: Cholesky, suspects: Ints, amounts: Floats
) -> tuple[Floats, Floats]:
    """Return the modes of least energy that move the suspects by `amounts` (suspects, k), and their strains."""
    unknown_count = len(cholesky.layout.points)
    modes = np.zeros((unknown_count, amounts.shape[1]))
    modes[suspects] = amounts
    if not len(suspects):
        return modes, design.matrix @ modes
    rest, strains = refine(design, weights, cholesky.solve, design.matrix @ modes, None, accuracy=1e-15)
    return modes + rest, strains


def _require_no_mechanism(
    design: DesignMatrix, weights: Weights, cholesky: Cholesky, suspects: Ints
) -> tuple[Floats, Floats]:
    """Raise MechanismError if the suspects' modes contain a mechanism.

    Otherwise return those modes and their strains.
    """
    count = len(suspects)
    amounts = np.eye(count, min(count, FEW_MODES))
    if count > FEW_MODES:  # too many to keep; a few random combinations move every point that any of them moves
        singles = FEW_MODES - RANDOM_MODES  # the modes that move one suspect each
        amounts[singles:, singles:] = np.random.default_rng(1951).standard_normal((count - singles, RANDOM_MODES))
    modes, strains = _release_suspects(design, weights, cholesky, suspects, amounts)
    null = null_combinations(design, modes) if count else modes
    if null.shape[1]:
        # If every mode that was examined is a mechanism, the other suspects are taken to be mechanisms too.
        raise singular_error(null, count if null.shape == modes.shape else null.shape[1])
    return modes, strains


def singular_error(null: Floats, count: int) -> MechanismError:
    """Return the error for null vectors (unknowns, k), which may be a sample of `count` independent ones."""
    return MechanismError(f"the equations are singular, with a rank defect of {count}", (), null.T, count)


def null_combinations(design: DesignMatrix, modes: Floats, rows: Bools | slice = slice(None)) -> Floats:
    """Return the combinations (unknowns, k or fewer) of some modes (unknowns, k) that strain none of these rows."""
    basis = np.linalg.qr(modes)[0]
    triangle = np.zeros((basis.shape[1],) * 2)
    reduced = np.linalg.qr(design.strain(basis)[rows], mode="r")
    triangle[: len(reduced)] = reduced
    _, strains, rotation = np.linalg.svd(triangle)
    basis = basis @ rotation.T
    # The modes have length one, so one that moves many points has small entries. Squaring the largest entry lowers the
    # threshold for such a mode: a long, slender frame bends with little strain, but is no mechanism.
    return np.asarray(basis[:, strains < MIN_KINK * np.abs(basis).max(axis=0) ** 2])


def localise_modes(modes: Floats) -> Floats:
    """Recombine modes (modes, unknowns) so that each moves as little else as it can, and by 1 at most."""
    # Pivoting picks one leading unknown for each mode. After the solve, each mode is zero at those of the others.
    pivots = scipy.linalg.qr(modes, mode="r", pivoting=True)[1][: len(modes)]
    modes = np.linalg.solve(modes[:, np.sort(pivots)], modes)
    modes /= np.abs(modes).max(axis=1, keepdims=True)
    return np.where(np.abs(modes) < NO_MOTION, 0.0, modes)
