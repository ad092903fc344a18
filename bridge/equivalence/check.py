"""Check whether two trusses, or two networks, are equivalent, and say where they differ.

Two models are *equivalent* if their common free points have the same solution x and the same cofactors Q. They are
*completely* equivalent if they also have the same free points, sum of squares [pvv] and degrees of freedom, and so the
same m₀. N is the normal (stiffness) matrix. `equivalent` uses this check to prove its substitutes.

Each model is seen through an *adapter*, which shows a solved truss or network in common terms. A *probe* is a linear
function of the shared coordinates. Two matrices Q are compared by their products with the same probes.
"""

from dataclasses import dataclass

import numpy as np

from bridge.comparison import relative_difference
from bridge.equivalence.adapters.base import ModelAdapter
from bridge.equivalence.adapters.dispatch import adapter_for
from bridge.equivalence.adapters.truss import TrussAdapter
from geodesy import Adjustment, Network
from normal.common.arrays import Floats, Ints
from normal.common.checks import rows_of
from normal.common.errors import InputError
from normal.common.names import Names, pick
from normal.common.options import for_caller
from normal.common.wording import quote_names
from truss import Truss, TrussResult

TOLERANCE = 1e-6  # relative; a smaller difference counts as rounding
MAX_PROBES = 24  # coordinates, up to which the whole of Q is compared; more are probed with random functions


@dataclass(frozen=True)
class Equivalence:
    """The differences between two models at the free points that they share, as `check_equivalence` returns them.

    Attributes
    ----------
    normal : float
        The relative difference of the normal matrices. If the models have other free points too, it is that of the
        matrices condensed to the shared points, or NaN if those are many.
    cofactors : float
        The relative difference of the cofactor matrices.
    unknowns : float
        The difference of the solutions in the worst case: relative for displacements, and in metres for coordinates.
    sum_of_squares : float
        The relative difference of [pvv] in the worst case.
    dof : tuple of int
        The degrees of freedom, or of indeterminacy, of the two models.
    equivalent : bool
        Whether the solutions and the cofactors agree.
    complete : bool
        Whether the free points, [pvv] and the degrees of freedom agree as well.
    differences : tuple of str
        A sentence for each difference that was found.

    Examples
    --------
    >>> import bridge, trussnet
    >>> bridge.equivalent(trussnet.example("pyramid"), "P").proof.dof
    (1, 0)
    """

    normal: float
    cofactors: float
    unknowns: float
    sum_of_squares: float
    dof: tuple[int, int]
    equivalent: bool
    complete: bool
    differences: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Equivalence(equivalent={self.equivalent}, complete={self.complete})"


def check_equivalence(
    first: Truss | Network | TrussResult | Adjustment, second: Truss | Network | TrussResult | Adjustment
) -> Equivalence:
    """Solve two models, and compare their normal matrices, cofactors, solutions and sums of squares.

    Parameters
    ----------
    first, second : Truss, Network, TrussResult or Adjustment
        Two trusses or two networks, whose common points have the same names. A result is not solved again.

    Returns
    -------
    Equivalence
        The verdict, and the size of each difference.

    Raises
    ------
    InputError
        If the models are of different kinds or dimensions, share no free point, or are not linear.

    Examples
    --------
    >>> import bridge, trussnet
    >>> pyramid = trussnet.example("pyramid")
    >>> bridge.check_equivalence(pyramid, bridge.equivalent(pyramid, "P").model)
    Equivalence(equivalent=True, complete=False)
    """
    return compare_adapters(adapter_for(first), adapter_for(second))


def compare_adapters(first: ModelAdapter, second: ModelAdapter, only: Names | None = None) -> Equivalence:
    """Compare two solved models at all free points that they share, or at the points `only`."""
    if type(first) is not type(second) or first.coordinates.shape[1] != second.coordinates.shape[1]:
        remedy = for_caller(python="`to_truss` or `to_network`", command="`convert --to`")
        raise InputError(f"both models must be trusses or both networks, of one dimension; {remedy} makes them so")
    free_in_first = pick(first.names, first.free)
    free_in_second = pick(second.names, second.free)
    common = set(free_in_first) & set(free_in_second)
    shared = only or tuple(name for name in free_in_first if name in common)
    if not shared:
        raise InputError("the two models have no free point in common; give the same points the same ids")
    unshared = [name for name in free_in_first + free_in_second if name not in common]
    same_points = only is None and not unshared

    pair = _ModelPair(first, second, shared)
    normal, cofactors = pair.compare_matrices(same_points)
    unknowns = pair.compare_solutions()
    equivalent = not pair.differences
    sum_of_squares = pair.compare_sums_of_squares(record=only is None)
    dof = first.result.dof, second.result.dof
    if dof[0] != dof[1]:
        pair.differences.append(f"the degrees of freedom are {dof[0]} and {dof[1]}")
    if only is None and unshared:
        pair.differences.append(f"free in one model only, and not compared: {quote_names(unshared)}")
    return Equivalence(
        normal=normal,
        cofactors=cofactors,
        unknowns=unknowns,
        sum_of_squares=sum_of_squares,
        dof=dof,
        equivalent=equivalent,
        complete=same_points and not pair.differences,
        differences=tuple(pair.differences),
    )


class _ModelPair:
    """Two models at some shared points.

    Each comparison returns its largest difference, and records any that matters.
    """

    def __init__(self, first: ModelAdapter, second: ModelAdapter, shared: Names) -> None:
        self.first = first
        self.second = second
        self.shared = shared
        self.first_rows = rows_of(shared, first.names, "point")
        self.second_rows = rows_of(shared, second.names, "point")
        self.cases = [case for case in first.solution if case in second.solution]
        self.differences: list[str] = []

    def _record(self, subject: str, by_point: Floats) -> float:
        """Return the largest of some differences (shared points,), and record the points where they matter."""
        worst = np.argsort(-by_point, kind="stable")[: int((by_point > TOLERANCE).sum())]
        if len(worst):
            self.differences.append(
                f"{subject} by up to {by_point.max():.2g}, at {quote_names(pick(self.shared, worst))}"
            )
        return float(by_point.max())

    def compare_matrices(self, same_points: bool) -> tuple[float, float]:
        """Compare N and Q. `same_points` says that neither model has any other free point."""
        first = self.first
        second = self.second
        # (shared points, dim) the axes that both models have; a coordinate is NaN along an axis that plays no part.
        solved = np.isfinite(first.coordinates[self.first_rows]) & np.isfinite(second.coordinates[self.second_rows])
        count = int(solved.sum())
        is_whole = count <= MAX_PROBES
        probes = np.zeros((min(count, MAX_PROBES), *solved.shape))
        probes[:, solved] = (
            np.eye(count) if is_whole else np.random.default_rng(1963).standard_normal((MAX_PROBES, count))
        )
        q_first = _responses(first, self.first_rows, probes) * solved
        q_second = _responses(second, self.second_rows, probes) * solved
        # N can be compared entry by entry only if both models have the same unknowns. Otherwise it is the inverse of Q
        # at the shared points, which is known only if the probes are the whole identity.
        has_other_unknowns = first.factor.design.matrix.shape[1] != first.coordinates.size  # such as orientations
        normal = np.nan
        if same_points and not has_other_unknowns:
            normal = self._record("N differs", _normal_difference(first, second, self.first_rows, self.second_rows))
        elif is_whole:
            condensed = [np.linalg.pinv(q[:, solved], rcond=1e-13, hermitian=True) for q in (q_first, q_second)]
            normal = relative_difference(*condensed)
        by_point = np.abs(q_first - q_second).max(axis=(0, 2)) / np.abs([q_first, q_second]).max().clip(1e-300)
        return normal, self._record("the cofactors differ", by_point)

    def compare_solutions(self) -> float:
        """Compare the displacements or coordinates in all cases."""
        first = self.first
        second = self.second
        by_point = np.zeros(len(self.shared))
        for case in self.cases:
            change = first.solution[case][self.first_rows] - second.solution[case][self.second_rows]
            by_point = np.maximum(by_point, np.nan_to_num(np.abs(change)).max(axis=1) / _scale(first, second, case))
        subject = "the displacements differ" if isinstance(first, TrussAdapter) else "the coordinates differ"
        largest = self._record(subject, by_point)
        unmatched = [case for case in first.solution | second.solution if case not in self.cases]
        if unmatched:
            self.differences.append(f"only one of the models has case {quote_names(unmatched)}")
        return largest

    def compare_sums_of_squares(self, record: bool) -> float:
        """Compare [pvv] in all cases."""
        largest = 0.0
        for case in self.cases:
            sums = self.first.sums_of_squares[case], self.second.sums_of_squares[case]
            # Below this floor, [pvv] is only rounding.
            floor = float(self.first.weights.sum()) * (TOLERANCE * _scale(self.first, self.second, case)) ** 2
            difference = abs(sums[0] - sums[1]) / max(*sums, floor)
            if record and difference > max(largest, TOLERANCE):
                place = f" in case {case!r}" if case else ""
                self.differences.append(f"[pvv] is {sums[0]:.6g} and {sums[1]:.6g}{place}")
            largest = max(largest, difference)
        return largest


def _scale(first: ModelAdapter, second: ModelAdapter, case: str) -> float:
    """Return what a difference in x is relative to: the largest displacement, or for a network one metre."""
    if not isinstance(first, TrussAdapter):
        return 1.0
    largest = max(float(np.nanmax(np.abs(adapter.solution[case]))) for adapter in (first, second))
    # If no node moves, a thousandth of the bars' mean elongation gives the scale.
    return max(largest, 1e-3 * (first.sums_of_squares[case] / first.weights.sum()) ** 0.5, 1e-150)


def _responses(adapter: ModelAdapter, rows: Ints, probes: Floats) -> Floats:
    """Return Q times functions (k, rows, dim) of the points in these rows, at the same points."""
    functions = np.zeros((len(probes), *adapter.coordinates.shape))
    functions[:, rows] = probes
    columns = adapter.factor.times(adapter.view.as_columns(functions))
    if isinstance(adapter, TrussAdapter):
        return adapter.result.system.as_vectors(columns)[:, rows]
    return columns[: adapter.coordinates.size].T.reshape(functions.shape)[:, rows]


def _normal_difference(first: ModelAdapter, second: ModelAdapter, first_rows: Ints, second_rows: Ints) -> Floats:
    """Return the largest difference in each point's rows of N (points,), relative to the point's diagonal."""
    dim = first.coordinates.shape[1]
    blocks = []
    for adapter, rows in ((first, first_rows), (second, second_rows)):
        unknowns = (rows[:, None] * dim + np.arange(dim)).ravel()
        free = 1.0 * ~adapter.model.fixed.ravel()[unknowns]
        blocks.append(adapter.normal()[unknowns][:, unknowns] * free * free[:, None])
    largest = abs(blocks[0] - blocks[1]).max(axis=1).toarray().reshape(-1, dim).max(axis=1)
    return np.asarray(largest / np.maximum(*(block.diagonal() for block in blocks)).reshape(-1, dim).max(axis=1))
