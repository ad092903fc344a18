"""Whether two models are equivalent, and where they differ."""

from dataclasses import dataclass

import numpy as np

from bridge.comparison import relative
from bridge.equivalence.adapters.base import ModelAdapter
from bridge.equivalence.adapters.dispatch import adapter_for
from bridge.equivalence.adapters.truss import TrussTrade
from geodesy import Adjustment, Network
from normal.common.arrays import Floats, Ints
from normal.common.checks import rows_of
from normal.common.errors import InputError
from normal.common.names import Names, pick
from normal.common.wording import quote_names
from truss import Truss, TrussResult

TOLERANCE = 1e-6
FEW = 24  # coordinates, up to which the whole of Q is compared; more are probed with random functions


@dataclass(frozen=True)
class Equivalence:
    """The relative differences between two models at the free points that they share."""

    normal: float  # of N; of the N that these points see, if the models have other free points too
    cofactors: float
    unknowns: float  # of x, in the worst case
    sum_of_squares: float  # of [pvv], in the worst case
    dof: tuple[int, int]
    equivalent: bool  # the same x and Q
    complete: bool  # and the same [pvv] and m₀
    differences: tuple[str, ...]


def check_equivalence(
    first: Truss | Network | TrussResult | Adjustment, second: Truss | Network | TrussResult | Adjustment
) -> Equivalence:
    """Solve both models and compare N, Q, x and [pvv]."""
    return verdict(adapter_for(first), adapter_for(second))


def verdict(first: ModelAdapter, second: ModelAdapter, only: Names | None = None) -> Equivalence:
    if type(first) is not type(second) or first.coordinates.shape[1] != second.coordinates.shape[1]:
        raise InputError("both models must be trusses or both networks, of one dimension; `convert --to` makes them so")
    own = [pick(trade.names, trade.free) for trade in (first, second)]
    theirs = set(own[1])
    shared = only or tuple(name for name in own[0] if name in theirs)
    if not shared:
        raise InputError("the two models have no free point in common; give the same points the same ids")
    a, b = (rows_of(shared, trade.names, "point") for trade in (first, second))
    found: list[str] = []

    def note(what: str, by_point: Floats) -> float:
        if (by_point > TOLERANCE).any():
            worst = np.argsort(-by_point, kind="stable")[: int((by_point > TOLERANCE).sum())]
            found.append(f"{what} by up to {by_point.max():.2g}, at {quote_names(pick(shared, worst))}")
        return float(by_point.max())

    known = np.isfinite(first.coordinates[a]) & np.isfinite(second.coordinates[b])
    probes = np.zeros((min(int(known.sum()), FEW), *known.shape))
    whole = known.sum() <= FEW
    probes[:, known] = np.eye(len(probes)) if whole else np.random.default_rng(1963).standard_normal((FEW, known.sum()))
    q_a, q_b = (_responses(trade, rows, probes) * known for trade, rows in ((first, a), (second, b)))
    same_points = only is None and len(shared) == len(own[0]) == len(own[1])
    normal = np.nan
    if same_points and first.factor.design.matrix.shape[1] == first.coordinates.size:
        normal = note("N differs", _normal_difference(first, second, a, b))
    elif whole:
        normal = relative(*(np.linalg.pinv(q[:, known], rcond=1e-13, hermitian=True) for q in (q_a, q_b)))
    cofactors = note("the cofactors differ", np.abs(q_a - q_b).max(axis=(0, 2)) / np.abs([q_a, q_b]).max().clip(1e-300))

    cases = [case for case in first.solution if case in second.solution]
    moved = np.zeros(len(shared))
    for case in cases:
        x_a, x_b = first.solution[case][a], second.solution[case][b]
        moved = np.maximum(moved, np.nan_to_num(np.abs(x_a - x_b)).max(axis=1) / _scale(first, second, case))
    unknowns = note("the displacements differ" if isinstance(first, TrussTrade) else "the coordinates differ", moved)
    if lone := [case for case in first.solution | second.solution if case not in cases]:
        found.append(f"only one of the models has case {quote_names(lone)}")
    equivalent = not found

    squares = 0.0
    for case in cases:
        pair = first.sums_of_squares[case], second.sums_of_squares[case]
        # Below this floor, [pvv] is only rounding.
        floor = float(first.weights.sum()) * (1e-6 * _scale(first, second, case)) ** 2
        difference = abs(pair[0] - pair[1]) / max(*pair, floor)
        if difference > max(squares, TOLERANCE) and only is None:
            found.append(f"[pvv] is {pair[0]:.6g} and {pair[1]:.6g}" + (f" in case {case!r}" if case else ""))
        squares = max(squares, difference)
    dof = first.result.dof, second.result.dof
    if dof[0] != dof[1]:
        found.append(f"the degrees of freedom are {dof[0]} and {dof[1]}")
    if only is None and not same_points:
        common = set(shared)
        found.append(
            f"free in one model only, and not compared: {quote_names([n for n in own[0] + own[1] if n not in common])}"
        )
    complete = equivalent and same_points and not found
    return Equivalence(normal, cofactors, unknowns, squares, dof, equivalent, complete, tuple(found))


def _scale(first: ModelAdapter, second: ModelAdapter, case: str) -> float:
    """What a difference in x is relative to: the largest displacement, or for a network one metre."""
    if not isinstance(first, TrussTrade):
        return 1.0
    largest = max(float(np.nanmax(np.abs(trade.solution[case]))) for trade in (first, second))
    return max(largest, 1e-3 * (first.sums_of_squares[case] / first.weights.sum()) ** 0.5, 1e-150)


def _responses(trade: ModelAdapter, rows: Ints, probes: Floats) -> Floats:
    """Q times functions (k, rows, dim) of these points, at these points."""
    functions = np.zeros((len(probes), *trade.coordinates.shape))
    functions[:, rows] = probes
    columns = trade.factor.times(trade.result._as_unknowns(functions))
    if isinstance(trade, TrussTrade):
        return trade.result.system.as_vectors(columns)[:, rows]
    return columns[: trade.coordinates.size].T.reshape(functions.shape)[:, rows]


def _normal_difference(first: ModelAdapter, second: ModelAdapter, a: Ints, b: Ints) -> Floats:
    """(points,) the largest difference in each point's rows of N, relative to its own diagonal."""
    dim = first.coordinates.shape[1]
    blocks = []
    for trade, rows in ((first, a), (second, b)):
        unknowns = (rows[:, None] * dim + np.arange(dim)).ravel()
        loose = 1.0 * ~trade.model.fixed.ravel()[unknowns]
        blocks.append(trade.normal()[unknowns][:, unknowns] * loose * loose[:, None])
    largest = abs(blocks[0] - blocks[1]).max(axis=1).toarray().reshape(-1, dim).max(axis=1)
    return np.asarray(largest / np.maximum(*(block.diagonal() for block in blocks)).reshape(-1, dim).max(axis=1))
