"""Identify the blunders that explain a misfit, by forward selection among hypotheses (Baarda's and Teunissen's test).

Each hypothesis is tested as an extension of the model, on the factor at hand; its *gain* is what it takes from [pvv].
The best one is accepted as a `Cause` if it is significant, together with the alternatives that explain the same misfit
as well. The others are then tested again with it in the model, until none is significant.

In a *distorted* network, a gross error has moved the points so far that the linearisation leaves a misfit of its own.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.estimation.restarts import is_distorted
from geodesy.model.network import Network
from geodesy.quality.blunders.causes import SINGLE, Cause, is_grouped
from geodesy.quality.blunders.hypothesis_pool import LARGE_NETWORK, HypothesisPool
from geodesy.quality.blunders.wording import describe_cause
from geodesy.quality.reliability import FITTING_RATIO, UNCONTROLLED
from normal.common.arrays import Floats, Ints
from normal.common.quantiles import MEDIAN_ABSOLUTE_NORMAL, chi2_quantile, chi2_tail, f_tail
from normal.extension import ExtendedResiduals, ExtensionTests

INSEPARABLE = 6.6  # χ² with one degree of freedom at 1 %: the true cause seldom trails another by more
HANDICAP = 2.0  # in χ², by which a group must beat one observation, since that is the commoner blunder
SAME_GAIN = 1.0  # in χ²; hypotheses this close fit exactly alike, but for rounding and second-order effects
SPOILT, RUINED = 0.3, 3.0  # sigmas by which a cause changes an observation: noticeably, and beyond any use
SECOND_ORDER_SHARE = 0.01  # of [pvv], that is put down to the linearisation in a distorted network
MIN_DOF_LEFT, MIN_DOF_LEFT_IF_DISTORTED = 5, 11  # with fewer, a wrong explanation fits by chance too often
MAX_ALTERNATIVES = 50
MAX_CAUSES, MAX_CAUSES_IF_LARGE = 10, 4  # each costs another test of all hypotheses


class Explanation(NamedTuple):
    """The causes of a misfit, the greatest first, and how well the network fits with them in the model."""

    causes: tuple[Cause, ...] = ()
    sigma0_ratio: float = np.inf  # infinite if it is not known
    dof: int = 0
    distorted: bool = False  # what is left of the misfit is the second order of a gross error in a group

    @property
    def fits(self) -> bool:
        """Whether the causes explain the misfit, with enough redundancy left to bear that out."""
        if self.distorted:
            return self.dof >= MIN_DOF_LEFT_IF_DISTORTED
        return self.dof >= MIN_DOF_LEFT and self.sigma0_ratio < FITTING_RATIO

    @property
    def grouped(self) -> bool:
        """Whether more is in question than single observations."""
        return any(map(is_grouped, self.causes))


class _Selection(NamedTuple):
    """One step of the forward selection."""

    cause: Cause
    residuals: ExtendedResiduals  # with this cause and all earlier ones in the model
    tests: ExtensionTests  # of all hypotheses against those residuals


class Identification:
    """The forward selection on one solution.

    `min_variance` is the least variance of unit weight that a test may assume. `suspected` says that some observation
    has failed its own test. `gross_rows` were convicted by adjusting without them; the solution is then linearised at
    the coordinates that the others give.
    """

    def __init__(
        self, network: Network, solution: GaussNewtonSolution, min_variance: float, suspected: bool, gross_rows: Ints
    ) -> None:
        self._network = network
        self._solution = solution
        self._min_variance = min_variance
        self._suspected = suspected
        self._gross_rows = gross_rows
        self._distorted = len(gross_rows) > 0 or is_distorted(solution)
        self._residuals = ExtendedResiduals.of(solution.factor, solution.residuals)
        self._pool = HypothesisPool(network, solution, self._residuals, min_variance, suspected)
        self._in_accepted_vector = np.zeros(len(network.observations), bool)

    def explain(self, is_enough: Callable[[Cause], bool] | None = None) -> Explanation:
        """Accept causes until none is significant, or in an undistorted network until one `is_enough`."""
        network = self._network
        max_causes = MAX_CAUSES if len(network.observations) < LARGE_NETWORK else MAX_CAUSES_IF_LARGE
        causes: list[Cause] = []
        residuals = self._residuals
        for cause, remaining, _ in self._select():
            if self._distorted and _overlaps_group(cause, causes):
                break  # what a gross error in a height or a place leaves over is its own second order
            causes.append(cause)
            residuals = remaining
            if self._distorted:
                done = is_grouped(cause) and self._is_second_order(residuals)
            else:
                done = bool(is_enough and is_enough(cause))
            if done or len(causes) == max_causes:
                break
        if not causes or (self._distorted and not self._explains_distortion(causes[0], residuals)):
            return Explanation()
        ratio = (residuals.sum_of_squares / max(residuals.dof, 1)) ** 0.5 / network.sigma0
        if self._distorted and ratio > FITTING_RATIO:
            causes = [
                cause if cause.kind in SINGLE else replace(cause, text=f"{cause.text}, roughly") for cause in causes
            ]
        return Explanation(tuple(causes), ratio, residuals.dof, self._distorted and any(map(is_grouped, causes)))

    def _is_second_order(self, residuals: ExtendedResiduals) -> bool:
        """Whether what is left of [pvv] is no more than the linearisation and the noise of sound observations give."""
        noise = residuals.dof * self._network.sigma0**2 if self._network.observations.has_sigmas else 0.0
        return residuals.sum_of_squares < SECOND_ORDER_SHARE * self._solution.sum_of_squares + noise

    def _explains_distortion(self, first: Cause, residuals: ExtendedResiduals) -> bool:
        """Linear tests can mislead in a distorted network. They count if they explain it, or agree with the search."""
        covers_gross_rows = len(self._gross_rows) > 0 and bool(np.isin(self._gross_rows, first.rows).all())
        return covers_gross_rows or self._is_second_order(residuals)

    def _select(self) -> Iterator[_Selection]:
        """The causes, in the order in which they explain most."""
        residuals, suspected = self._residuals, self._suspected
        tests = self._pool.test(residuals)
        while residuals.dof > 0 and tests.ranks.any():
            selection = self._select_next(residuals, tests, suspected)
            if not selection:
                return
            if selection.cause.kind == "vector":
                self._in_accepted_vector[selection.cause.rows] = True
            yield selection
            residuals, tests, suspected = selection.residuals, selection.tests, False

    def _select_next(self, residuals: ExtendedResiduals, tests: ExtensionTests, suspected: bool) -> _Selection | None:
        """Accept the best hypothesis, or failing that the best single one.

        If `suspected`, that need not be significant.
        """
        pool = self._pool
        if self._distorted:
            tests = pool.without_vertical_places(tests)
        variance = self._best_variance(residuals, tests)
        squares = tests.gains / variance
        # A further unknown must gain as much as keeps the chance of the statistic the same, which is about ln χ².
        scores = squares - (pool.unknown_counts(tests) - 1) * np.log(squares.clip(min=np.e))
        scores = np.where(tests.ranks > 0, scores - HANDICAP * ~pool.is_single, -np.inf)
        best = int(scores.argmax())
        best_single = int(np.where(pool.is_single, scores, -np.inf).argmax())
        if not suspected and chi2_tail(tests.gains[best] / self._min_variance, tests.ranks[best]) > pool.level:
            return None
        margin = INSEPARABLE * variance
        if self._distorted:
            margin = max(margin, SECOND_ORDER_SHARE * residuals.sum_of_squares)

        for chosen in [one for one in dict.fromkeys((best, best_single)) if tests.ranks[one]]:
            remaining = residuals.extend(pool.columns(chosen))
            significant = self._is_significant(chosen, tests, remaining)
            if pool.is_single[chosen]:
                accepted = significant or suspected
            else:
                accepted = significant and not self._two_singles_do_better(
                    chosen, best_single, residuals, remaining, margin
                )
            if accepted:
                later_tests = pool.test(remaining)
                alternatives = self._find_alternatives(chosen, squares, scores, tests, later_tests)
                if not significant:  # a faint misfit resembles any group
                    alternatives = [one for one in alternatives if pool.is_single[one]]
                return _Selection(self._as_cause([chosen, *alternatives], tests, variance), remaining, later_tests)
        return None

    def _best_variance(self, residuals: ExtendedResiduals, tests: ExtensionTests) -> float:
        """The variance of unit weight under the best hypothesis.

        One that uses up all redundancy tells nothing of it.
        """
        dof = residuals.dof - tests.ranks
        variances = np.where(dof > 0, residuals.sum_of_squares - tests.gains, np.inf) / dof.clip(min=1)
        best = float(variances.min())
        rounding = 1e-12 * residuals.sum_of_squares
        return max(best if np.isfinite(best) else 0.0, self._min_variance, rounding)

    def _is_significant(self, hypothesis: int, tests: ExtensionTests, remaining: ExtendedResiduals) -> bool:
        """By χ² if the rest fits its sigmas. Else by F, against the scatter of the kinds that are concerned."""
        network, pool = self._network, self._pool
        gain = float(tests.gains[hypothesis])
        rank = int(tests.ranks[hypothesis])
        variance = max(remaining.sum_of_squares / max(remaining.dof, 1), self._min_variance)
        sigmas_are_trusted = self._min_variance >= network.sigma0**2
        limit = self._min_variance * chi2_quantile((1 - network.confidence) / 2, remaining.dof)
        if sigmas_are_trusted and (remaining.dof < 1 or remaining.sum_of_squares < limit):
            return chi2_tail(gain / variance, rank) < pool.level
        kinds = network.observations.kind
        sizes = pool.normalised_residuals(remaining)
        for kind in np.unique(kinds[pool.rows(hypothesis)]).tolist():
            of_kind = sizes[(kinds == kind) & ~np.isnan(sizes)]
            if len(of_kind):  # the median, for there may be further blunders
                variance = max(variance, float(np.median(of_kind) / MEDIAN_ABSOLUTE_NORMAL) ** 2)
        return f_tail(gain / rank / variance, rank, remaining.dof) < pool.level

    def _two_singles_do_better(
        self, group: int, single: int, residuals: ExtendedResiduals, without_group: ExtendedResiduals, margin: float
    ) -> bool:
        """Whether two of a group's observations explain more than the group, by `margin` for each further unknown."""
        pool = self._pool
        rows = pool.rows(group)
        if not np.isin(pool.rows(single), rows).all():
            return False
        without_first = residuals.extend(pool.columns(single))
        gains = pool.test(without_first).gains * pool.is_single
        second = int(gains.argmax())
        further_unknowns = max(without_group.dof - without_first.dof + len(pool.rows(second)), 1)
        better = without_first.sum_of_squares - gains[second] < without_group.sum_of_squares - further_unknowns * margin
        return bool(better and np.isin(pool.rows(second), rows).all())

    def _find_alternatives(
        self, best: int, squares: Floats, scores: Floats, tests: ExtensionTests, later_tests: ExtensionTests
    ) -> list[int]:
        """The hypotheses that explain about as much as the best, and the same misfit: beside it they gain little."""
        pool = self._pool
        unknowns = pool.unknown_counts(tests)
        beyond_chance = squares - tests.ranks
        close = (scores > scores[best] - INSEPARABLE) | (beyond_chance > beyond_chance[best] - INSEPARABLE)
        # A group with more unknowns that loses just the best one's is the best over again, with unknowns to spare.
        contains_best = (unknowns > unknowns[best]) & (later_tests.ranks == tests.ranks - tests.ranks[best])
        same_misfit = (tests.ranks > 0) & (later_tests.gains < tests.gains / 2)
        candidates = np.flatnonzero(close & same_misfit & ~(contains_best & ~pool.is_single))
        distinct = [best]
        for candidate in candidates[np.argsort(-scores[candidates], kind="stable")][:MAX_ALTERNATIVES].tolist():
            if not any(self._repeats(candidate, other, unknowns) for other in distinct):
                distinct.append(candidate)
        return [one for one in distinct[1:] if not self._in_accepted_vector[pool.rows(one)].any()]

    def _repeats(self, one: int, other: int, unknowns: Ints) -> bool:
        """Whether `one` is `other` over again, or `other` with unknowns that it does not need."""
        pool = self._pool
        rows = pool.rows(one)
        other_rows = pool.rows(other)
        if unknowns[one] > unknowns[other]:
            return bool(np.isin(other_rows, rows).all())
        if pool.width(one) > pool.width(other) and not pool.is_single[one]:
            return np.array_equal(rows, other_rows)
        kinds = {pool.kind(one), pool.kind(other)}
        same_kind = len(kinds) == 1 or kinds == {"offset", "prism-constant"}
        return same_kind and pool.point(one) == pool.point(other) and np.array_equal(rows, other_rows)

    def _as_cause(self, hypotheses: list[int], tests: ExtensionTests, variance: float) -> Cause:
        """The first of these hypotheses as a cause, with the others as its alternatives."""
        described = [self._describe(hypothesis, tests, variance) for hypothesis in hypotheses]
        causes = [cause for cause, _ in described]
        ruined_by_any = np.concatenate([ruined for _, ruined in described])
        # Of causes that fit exactly alike, the one that needs the fewest wrong entries is the likeliest.
        alike = np.flatnonzero(np.abs(tests.gains[hypotheses] - tests.gains[hypotheses[0]]) < SAME_GAIN * variance)
        smallest = int(alike[np.argmin([len(self._pool.rows(hypotheses[number])) for number in alike])])
        first = causes.pop(smallest if causes[smallest].kind == causes[0].kind else 0)
        return replace(first, alternatives=tuple(causes), located=bool(np.isin(ruined_by_any, first.rows).all()))

    def _describe(self, hypothesis: int, tests: ExtensionTests, variance: float) -> tuple[Cause, Ints]:
        """One hypothesis as a cause without alternatives, and the observations that it ruins."""
        pool, factor = self._pool, self._solution.factor
        kind = pool.kind(hypothesis)
        rows = pool.rows(hypothesis)
        width = pool.width(hypothesis)
        error = tests.estimates[hypothesis, :width]
        row_errors = pool.columns(hypothesis)[rows, :width] @ error
        sizes = np.abs(row_errors) / np.sqrt(variance / factor.weights.diagonal[rows].clip(min=1e-300))  # in sigmas
        spoilt = (sizes >= min(SPOILT, sizes.max())) | (kind in SINGLE) | pool.in_vector[rows]  # vectors go whole
        text = describe_cause(self._network, kind, rows, pool.point(hypothesis), error)
        if kind == "circle-reset" and factor.redundancy[rows[0]] < UNCONTROLLED:
            text += ", or later among the sights that nothing checks"
        cause = Cause(
            kind=kind,
            text=text,
            rows=rows[spoilt],
            error=error,
            sigma=np.sqrt(variance * tests.cofactors[hypothesis, :width]),
            statistic=float((tests.gains[hypothesis] / variance) ** 0.5),
            row_errors=row_errors[spoilt],
        )
        return cause, rows[sizes >= min(RUINED, sizes.max())]


def _overlaps_group(cause: Cause, earlier: list[Cause]) -> bool:
    """Whether a cause acts on an observation of an earlier one that several measurements share."""
    return any(other.kind not in SINGLE and np.isin(cause.rows, other.rows).any() for other in earlier)
