"""All hypotheses about the blunders of one solution, numbered, and ready to be tested against its residuals.

Hypothesis i, below the number of observations, says that observation i alone is wrong. The others come from the
families of `hypotheses`. Their exact test costs one solve a column, so a large network takes only those at its worst
points, and of those only the ones that a rough test finds promising. A hypothesis's *gain* is what it takes from [pvv].

`pulls` are the weighted residuals P v.
"""

import numpy as np
import scipy.sparse

from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.model.network import Network
from geodesy.quality.blunders.causes import WRONG_PLACES
from geodesy.quality.blunders.families import Evidence, Family
from geodesy.quality.blunders.hypotheses import LARGEST_ERRORS, all_families
from geodesy.quality.reliability import UNCONTROLLED, weighted_residual_cofactors
from geodesy.quality.vector_residuals import find_vectors
from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.quantiles import chi2_quantile
from normal.extension import ExtendedResiduals, Extensions, ExtensionTests

WIDTH = 3  # columns of a hypothesis, at most
LEVEL_SHARE = 0.2  # of α, for all groups together: they add a fifth to the false alarms of the single observations
HYPOTHESES_PER_OBSERVATION = 3  # at most, among which that level is shared
LARGE_NETWORK = 2000  # observations, from which on testing every hypothesis would cost more than the adjustment
FOCUS_POINTS = 30  # of a large network, at which blunders are looked for
PROMISING = 0.75  # of the critical value, by the rough test, if a large network shows no other sign of a blunder
TEST_BUDGET = 1_000_000  # observations times hypotheses that are tested exactly, which bounds the time
MIN_TESTED = 12  # hypotheses, however large the network
NEARLY_VERTICAL = 0.25  # a shift's horizontal part over its vertical one


class HypothesisPool:
    """The hypotheses of one solution. `min_variance` is the least variance of unit weight that a test may assume.

    `suspected` says that some observation has failed its own test.
    """

    def __init__(
        self,
        network: Network,
        solution: GaussNewtonSolution,
        residuals: ExtendedResiduals,
        min_variance: float,
        suspected: bool,
    ) -> None:
        count = len(network.observations)
        self.level = LEVEL_SHARE * (1 - network.confidence) / (HYPOTHESES_PER_OBSERVATION * count)  # of one test
        self.in_vector = np.zeros(count, bool)  # these observations are tested only as whole vectors
        self.in_vector[find_vectors(network.observations)] = True
        self._observation_count = count
        self._cofactors = np.nan_to_num(weighted_residual_cofactors(solution.factor))
        self._min_cofactors = UNCONTROLLED * solution.factor.weights.diagonal

        evidence = Evidence(network, solution, residuals.pulls, self._cofactors, self._find_focus(network, residuals))
        # In a large network without a suspect, only a hypothesis that is nearly significant is worth an exact test.
        is_quiet = count >= LARGE_NETWORK and not suspected
        variance = max(min_variance, residuals.sum_of_squares / residuals.dof) if is_quiet else 0.0
        self._families = self._most_promising(evidence, variance)
        counts = np.array([family.count for family in self._families], np.intp)
        self._family_of = np.repeat(np.arange(len(counts)), counts)  # (group hypotheses,)
        self._first_of_family = count + np.cumsum(counts) - counts
        self.is_single = np.r_[np.ones(count, bool), self._is_of_kind("vector")[count:]]  # one observation or vector
        self._extensions = None
        if self._families:
            columns = scipy.sparse.hstack([family.columns(count, WIDTH) for family in self._families], format="csc")
            self._extensions = Extensions(solution.factor, columns, WIDTH)

    def _find_focus(self, network: Network, residuals: ExtendedResiduals) -> Bools:
        """(points,) all; or in a large network those whose observations fit worst, as a station's or as a target's."""
        observations = network.observations
        count = len(network.points)
        if len(observations) < LARGE_NETWORK or count <= FOCUS_POINTS:
            return np.ones(count, bool)
        controlled = self._cofactors > 0
        squares = residuals.pulls**2 / np.where(controlled, self._cofactors, np.inf)
        # A point's score is by how much its observations' squares exceed the expected, over the root of their number.
        excess = squares - controlled * residuals.sum_of_squares / residuals.dof
        scores = np.zeros(count)
        for ends in (observations.start, np.where(observations.end < 0, observations.start, observations.end)):
            sizes = np.bincount(ends, controlled, count).clip(min=1)
            scores = np.maximum(scores, np.bincount(ends, excess, count) / sizes**0.5)
        focus = np.zeros(count, bool)
        focus[np.argpartition(-scores, FOCUS_POINTS)[:FOCUS_POINTS]] = True
        focus[observations.start[squares.argmax()]] = True
        return focus

    def _most_promising(self, evidence: Evidence, variance: float) -> list[Family]:
        """As many hypotheses as the budget allows, of those that are nearly significant at this variance."""
        max_count = max(TEST_BUDGET // self._observation_count, MIN_TESTED)
        families = all_families(evidence, max_count)
        rough_gains = []
        for family in families:
            gains = family.rough_gains(evidence)
            rough_gains.append(gains * (gains > PROMISING * variance * chi2_quantile(self.level, family.width)))
        # The largest gain that no longer fits into the budget. The zeros stand in where there are fewer hypotheses.
        all_gains = np.concatenate([np.zeros(max_count + 1), *rough_gains])
        threshold = np.partition(all_gains, -max_count - 1)[-max_count - 1]
        chosen = [gains > threshold for gains in rough_gains]
        return [family.select(wanted) for family, wanted in zip(families, chosen, strict=True) if wanted.any()]

    def _is_of_kind(self, *kinds: str) -> Bools:
        """(hypotheses,) those whose family is of one of these kinds."""
        by_family = np.array([family.kind in kinds for family in self._families], bool)
        return np.asarray(np.r_[np.zeros(self._observation_count, bool), by_family[self._family_of]])

    def _remaining_cofactors(self, residuals: ExtendedResiduals) -> Floats:
        """(observations,) of P v, with the accepted hypotheses in the model; infinite where nothing checks it now."""
        remaining = self._cofactors - (residuals.accepted**2).sum(axis=1)
        return np.where(remaining > self._min_cofactors, remaining, np.inf)

    def normalised_residuals(self, residuals: ExtendedResiduals) -> Floats:
        """(observations,) the size of each residual over the root of its cofactor; NaN if it is uncontrolled."""
        cofactors = self._remaining_cofactors(residuals)
        return np.where(np.isinf(cofactors), np.nan, np.abs(residuals.pulls) / np.sqrt(cofactors))

    def test(self, residuals: ExtendedResiduals) -> ExtensionTests:
        """Test every hypothesis alone. One whose estimate is impossibly large gets no gain and rank zero."""
        weights = ~self.in_vector / self._remaining_cofactors(residuals)
        estimates, cofactors = np.zeros((2, self._observation_count, WIDTH))
        estimates[:, 0] = -residuals.pulls * weights
        cofactors[:, 0] = weights
        singles = ExtensionTests(residuals.pulls**2 * weights, (weights > 0).astype(np.intp), estimates, cofactors)
        if not self._extensions:
            return singles
        groups = self._extensions.tests(residuals)
        limits = np.array([LARGEST_ERRORS.get(family.kind, np.inf) for family in self._families])
        groups = _keep(groups, np.abs(groups.estimates[:, 0]) <= limits[self._family_of])
        return ExtensionTests._make(np.concatenate(both) for both in zip(singles, groups, strict=True))

    def without_vertical_places(self, tests: ExtensionTests) -> ExtensionTests:
        """Rule out a wrong place straight above the right one.

        That is a wrong height. If it is gross, the place would win only by absorbing its second-order effects too.
        """
        vertical = norms(tests.estimates[:, :2]) < NEARLY_VERTICAL * np.abs(tests.estimates[:, 2])
        return _keep(tests, ~(self._is_of_kind(*WRONG_PLACES) & vertical))

    def unknown_counts(self, tests: ExtensionTests) -> Ints:
        """(hypotheses,) the unknowns that each adds to the model.

        A reset's second only replaces a collimation error.
        """
        return np.where(self._is_of_kind("circle-reset"), tests.ranks.clip(max=1), tests.ranks)

    def _entries(self, hypothesis: int) -> tuple[Family, Bools]:
        """The family of a group hypothesis, and which of the family's entries are its own."""
        number = self._family_of[hypothesis - self._observation_count]
        family = self._families[number]
        return family, family.hypotheses == hypothesis - self._first_of_family[number]

    def columns(self, hypothesis: int) -> Floats:
        """(observations, width) dense."""
        if self._extensions and hypothesis >= self._observation_count:
            return self._extensions.of(hypothesis - self._observation_count)
        return np.eye(self._observation_count, 1, -hypothesis)  # a single 1, in that observation's row

    def kind(self, hypothesis: int) -> str:
        """The kind of mistake, as a `Cause` names it."""
        if hypothesis < self._observation_count:
            return "observation"
        return self._families[int(self._family_of[hypothesis - self._observation_count])].kind

    def width(self, hypothesis: int) -> int:
        """How many numbers its error has. A reset's second column only undoes a false collimation error."""
        return 1 if self.kind(hypothesis) in ("observation", "circle-reset") else self._entries(hypothesis)[0].width

    def rows(self, hypothesis: int) -> Ints:
        """The observations on which its error acts."""
        if hypothesis < self._observation_count:
            return np.array([hypothesis])
        family, entries = self._entries(hypothesis)
        if family.kind == "circle-reset":
            entries &= family.derivatives[:, 0] != 0
        return np.unique(family.rows[entries])

    def point(self, hypothesis: int) -> int:
        """The point at which its error is made, or −1."""
        if hypothesis < self._observation_count:
            return -1
        family, entries = self._entries(hypothesis)
        return -1 if family.points is None else int(family.points[entries.argmax()])


def _keep(tests: ExtensionTests, kept: Bools) -> ExtensionTests:
    return tests._replace(gains=tests.gains * kept, ranks=tests.ranks * kept)
