"""Which blunder explains a misfit: each hypothesis is tested as an extension of the model, on the factor at hand.

The best one is accepted if it is significant, with those that explain the same misfit as well. The rest are then tested
again with it in the model, until none is left.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from geodesy.estimation.gauss_newton import Iterated
from geodesy.estimation.restarts import is_distorted
from geodesy.model.network import Network
from geodesy.quality.blunders.causes import SINGLE, Cause, cause_text
from geodesy.quality.blunders.hypotheses import LARGEST_ERRORS, Family, families
from geodesy.quality.gross_errors import FITS
from geodesy.quality.reliability import UNCONTROLLED, spreads
from geodesy.quality.vector_residuals import vectors_of
from normal.common.arrays import Bools, Floats, Ints, norms
from normal.extension import ExtendedResiduals, Extensions, ExtensionTests

LEVEL_SHARE = 0.2  # of α, for all groups together: they add a fifth to the false alarms of the single observations
INSEPARABLE = 6.6  # χ² with one degree of freedom at 1 %: the true cause seldom trails another by more
HANDICAP = 2.0  # in χ², by which a group must beat one observation, since that is the commoner blunder
SLIGHT, STRONG = 0.3, 3.0  # sigmas by which a cause changes an observation that it spoils, and one that it ruins
SAME_GAIN = 1.0  # in χ²
MOST_RIVALS = 50
PER_OBSERVATION = 3  # hypotheses, at most
LARGE = 2000  # observations from which on only the promising hypotheses are tested
PROMISING = 0.75  # of the critical value, by the rough test, if a large network shows no other sign of a blunder
FOCUS = 30  # points of a large network at which they are looked for
CELLS = 1_000_000  # observations times hypotheses that are tested exactly
LEAST_TESTED = 12
MOST_CAUSES, MOST_IN_LARGE = 10, 4
BENT = 0.01  # the share of [pvv] that is put down to the linearisation, where a gross blunder bends the network
UPRIGHT = 0.25  # a shift across, over that in height
WIDTH = 3  # columns of a hypothesis, at most


class Step(NamedTuple):
    """A cause, and the misfit that is left with it and all earlier ones in the model."""

    cause: Cause
    left: ExtendedResiduals


class Explanation(NamedTuple):
    causes: tuple[Cause, ...] = ()
    misfit: float = np.inf  # the ratio of σ₀ after to σ₀ before, with them in the model
    dof: int = 0
    bent: bool = False  # the misfit that is left is the second order of a gross error

    @property
    def fits(self) -> bool:
        """Whether the causes explain the misfit, with enough redundancy left to bear that out."""
        return self.dof > (10 if self.bent else 4) and (self.bent or self.misfit < FITS)

    @property
    def grouped(self) -> bool:
        return any(cause._grouped for cause in self.causes)


@dataclass(frozen=True, eq=False)
class Identification:
    """The hypotheses of one solution. Those of the single observations come first, then the groups."""

    network: Network
    solution: Iterated
    least_variance: float  # of unit weight, that a test may assume
    suspected: bool  # some observation has failed its own test

    def explanation(self, gross: Ints, enough: Callable[[Cause], bool] | None = None) -> Explanation:
        """The causes, up to the first that is `enough`. `gross` rows were convicted by adjusting without them."""
        bent, whole = len(gross) > 0 or is_distorted(self.solution), self.solution.sum_of_squares
        most = MOST_CAUSES if len(self.network.observations) < LARGE else MOST_IN_LARGE
        causes: list[Cause] = []
        left, explained = None, False
        for cause, after in self._steps(bent):
            # What a gross error in a height or a place leaves over is its own second order, and no further blunder.
            if bent and any(one.kind not in SINGLE and np.isin(cause.rows, one.rows).any() for one in causes):
                break
            causes.append(cause)
            # Where the misfit is modest, the noise of the sound observations is more than that share of it.
            noise = after.dof * self.network.sigma0**2 if self._has_sigmas else 0.0
            left, explained = after, after.sum_of_squares < BENT * whole + noise
            if len(causes) == most or (explained and cause._grouped if bent else enough and enough(cause)):
                break
        if not left:
            return Explanation()
        if bent and not explained and not (len(gross) and np.isin(gross, causes[0].rows).all()):
            return Explanation()
        misfit = (left.sum_of_squares / max(left.dof, 1)) ** 0.5 / self.network.sigma0
        if bent and misfit > FITS:
            causes = [one if one.kind in SINGLE else replace(one, text=f"{one.text}, roughly") for one in causes]
        return Explanation(tuple(causes), misfit, left.dof, bent and any(cause._grouped for cause in causes))

    @property
    def _has_sigmas(self) -> bool:
        return not np.isnan(self.network.observations.sigma[0])

    def _steps(self, bent: bool) -> Iterator[Step]:
        """The causes, in the order in which they explain most."""
        misfit = ExtendedResiduals.of(self.solution.factor, self.solution.residuals)
        pool = _Pool(self, misfit)
        tests, suspected = pool.tests(misfit), self.suspected
        while misfit.dof > 0 and tests.ranks.any():
            found = self._next(pool, misfit, tests, suspected, bent)
            if not found:
                return
            step, tests = found
            pool.blamed[step.cause.rows] |= step.cause.kind == "vector"
            yield step
            misfit, suspected = step.left, False

    def _next(
        self, pool: "_Pool", misfit: ExtendedResiduals, tests: ExtensionTests, suspected: bool, bent: bool
    ) -> tuple[Step, ExtensionTests] | None:
        tests = pool.without_upright(tests) if bent else tests
        # A hypothesis that uses up all redundancy fits anything, and tells nothing of the variance.
        left = np.where(tests.ranks < misfit.dof, misfit.sum_of_squares - tests.gains, np.inf)
        variance = float((left / (misfit.dof - tests.ranks).clip(min=1)).min())
        variance = max(variance if np.isfinite(variance) else 0.0, self.least_variance, 1e-12 * misfit.sum_of_squares)
        squares = tests.gains / variance
        # A further unknown must gain as much as keeps the chance of the statistic the same, which is about ln χ².
        scores = squares - (pool.sizes(tests) - 1) * np.log(squares.clip(min=np.e)) - HANDICAP * ~pool.single
        scores[tests.ranks == 0] = -np.inf
        best, simplest = int(scores.argmax()), int(np.where(pool.single, scores, -np.inf).argmax())
        if not suspected and self._chance(tests.gains[best], tests.ranks[best]) > pool.level:
            return None
        for chosen in dict.fromkeys((best, simplest)):
            if not tests.ranks[chosen] or (chosen != best and not pool.single[chosen]):
                continue
            after = misfit.extended(pool.columns(chosen))
            significant = self._significant(pool, chosen, tests, after)
            if not significant and not (suspected and pool.single[chosen]):
                continue
            margin = max(INSEPARABLE * variance, bent * BENT * misfit.sum_of_squares)
            if not pool.single[chosen] and self._two_do_better(pool, chosen, simplest, misfit, after, margin):
                continue
            later = pool.tests(after)
            rivals = _rivals(pool, chosen, squares, scores, tests, later)
            rivals = [one for one in rivals if not pool.blamed[pool.rows(one)].any()]
            rivals = [one for one in rivals if significant or pool.single[one]]  # a faint misfit resembles anything
            return Step(self._told(pool, [chosen, *rivals], tests, variance), after), later
        return None

    def _chance(self, gain: float, rank: int) -> float:
        """Of such a gain in a sound network whose variance is the least that may be assumed."""
        from scipy.special import chdtrc

        return float(chdtrc(rank, gain / self.least_variance))

    def _significant(self, pool: "_Pool", chosen: int, tests: ExtensionTests, after: ExtendedResiduals) -> bool:
        """By χ² if the rest fits its sigmas. Else by F, against the scatter of the kinds that are concerned."""
        from scipy.special import chdtri, fdtrc

        gain, rank, alpha = float(tests.gains[chosen]), int(tests.ranks[chosen]), 1 - self.network.confidence
        variance = max(after.sum_of_squares / max(after.dof, 1), self.least_variance)
        stated = self.least_variance >= self.network.sigma0**2
        if stated and (after.dof < 1 or after.sum_of_squares < self.least_variance * chdtri(after.dof, alpha / 2)):
            return self._chance(gain * self.least_variance / variance, rank) < pool.level
        kinds, sizes = self.network.observations.kind, pool.normalised(after)
        scatters = []
        for kind in np.unique(kinds[pool.rows(chosen)]).tolist():
            if len(own := sizes[(kinds == kind) & ~np.isnan(sizes)]):
                scatters.append(float(np.median(own) / 0.6745) ** 2)  # the median, for there may be further blunders
        return bool(fdtrc(rank, after.dof, gain / rank / max([variance, *scatters])) < pool.level)

    @staticmethod
    def _two_do_better(
        pool: "_Pool", group: int, single: int, misfit: ExtendedResiduals, after: ExtendedResiduals, margin: float
    ) -> bool:
        """Whether two of a group's observations explain clearly more than the group."""
        rows = pool.rows(group)
        if not pool.single[single] or not np.isin(pool.rows(single), rows).all():
            return False
        first = misfit.extended(pool.columns(single))
        gains = pool.tests(first).gains * pool.single
        second = int(gains.argmax())
        spare = max(after.dof - first.dof + len(pool.rows(second)), 1)  # unknowns that they have more
        better = first.sum_of_squares - gains[second] < after.sum_of_squares - spare * margin
        return bool(better and np.isin(pool.rows(second), rows).all())

    def _told(self, pool: "_Pool", chosen: list[int], tests: ExtensionTests, variance: float) -> Cause:
        """The first of these hypotheses, with the others as its alternatives."""
        sigmas = np.sqrt(variance / self.solution.factor.weights.diagonal.clip(min=1e-300))
        causes, ruined = [], []
        for one in chosen:
            kind, rows, point, width = pool.kind(one), pool.rows(one), pool.point(one), pool.width(one)
            error, sigma = tests.estimates[one, :width], np.sqrt(variance * tests.cofactors[one, :width])
            shares = pool.columns(one)[rows, :width] @ error
            sizes = np.abs(shares) / sigmas[rows]
            spoilt = (sizes >= min(SLIGHT, sizes.max())) | (kind in SINGLE) | ~pool.alone[rows]  # vectors go whole
            text, statistic = cause_text(self.network, kind, rows, point, error), (tests.gains[one] / variance) ** 0.5
            if kind == "circle-reset" and self.solution.factor.redundancy[rows[0]] < UNCONTROLLED:
                text += ", or later among the sights that nothing checks"
            causes.append(Cause(kind, text, rows[spoilt], error, sigma, float(statistic), _shares=shares[spoilt]))
            ruined.append(rows[sizes >= min(STRONG, sizes.max())])
        # Of causes that fit exactly alike, the one that needs the fewest wrong entries is the likeliest.
        alike = np.flatnonzero(np.abs(tests.gains[chosen] - tests.gains[chosen[0]]) < SAME_GAIN * variance)
        first = int(alike[np.argmin([len(pool.rows(chosen[at])) for at in alike])])
        if causes[first].kind == causes[0].kind:
            causes.insert(0, causes.pop(first))
        located = bool(np.isin(np.concatenate(ruined), causes[0].rows).all())
        return replace(causes[0], alternatives=tuple(causes[1:]), _located=located)


def _rivals(
    pool: "_Pool", best: int, squares: Floats, scores: Floats, tests: ExtensionTests, later: ExtensionTests
) -> list[int]:
    """The hypotheses that explain about as much as the best, and the same misfit: with it they have little left."""
    sizes = pool.sizes(tests)
    plain = squares - tests.ranks  # less what its unknowns gain by chance
    close = (scores > scores[best] - INSEPARABLE) | (plain > plain[best] - INSEPARABLE)
    # One that has more unknowns, and loses some to the best, is the best over again with unknowns to spare.
    wider = (sizes > sizes[best]) & (later.ranks == tests.ranks - tests.ranks[best]) & ~pool.single
    found = np.flatnonzero(close & ~wider & (tests.ranks > 0) & (later.gains < tests.gains / 2))
    kept = [best]
    for one in found[np.argsort(-scores[found], kind="stable")][:MOST_RIVALS].tolist():
        if not any(_repeats(pool, one, other, sizes) for other in kept):
            kept.append(one)
    return kept[1:]


def _repeats(pool: "_Pool", one: int, other: int, ranks: Ints) -> bool:
    """Whether a hypothesis is another over again, or that one with unknowns that it does not need."""
    rows, others = pool.rows(one), pool.rows(other)
    if (pool.width(one) > pool.width(other) and not pool.single[one]) or ranks[one] > ranks[other]:
        return bool(np.isin(others, rows).all() and (ranks[one] > ranks[other] or len(rows) == len(others)))
    alike = pool.kind(one) == pool.kind(other) or {pool.kind(one), pool.kind(other)} == {"offset", "prism-constant"}
    return alike and pool.point(one) == pool.point(other) and np.array_equal(rows, others)


class _Pool:
    """All hypotheses by number: one for each observation, then the groups that are worth an exact test."""

    def __init__(self, source: Identification, misfit: ExtendedResiduals) -> None:
        from scipy.special import chdtri

        network, factor = source.network, source.solution.factor
        self.count = count = len(network.observations)
        self._spreads, self._floors = np.nan_to_num(spreads(factor)), UNCONTROLLED * factor.weights.diagonal
        self.alone = np.ones(count, bool)  # no component of a vector
        self.alone[vectors_of(network.observations)] = False
        self.blamed = np.zeros(count, bool)  # vectors that are in the model, and so can rival no later cause
        most = max(CELLS // count, LEAST_TESTED)
        every = list(
            families(network, source.solution, misfit.pulls, self._spreads, self._focus(network, misfit), most)
        )
        promises = [family.promise(misfit.pulls, self._spreads) for family in every]
        self.level = LEVEL_SHARE * (1 - network.confidence) / (PER_OBSERVATION * count)
        if count >= LARGE and not source.suspected:
            variance = max(source.least_variance, misfit.sum_of_squares / misfit.dof)
            critical = [variance * chdtri(family.slopes.shape[1], self.level) for family in every]
            promises = [own * (own > PROMISING * limit) for own, limit in zip(promises, critical, strict=True)]
        least = np.partition(np.concatenate([np.zeros(most + 1), *promises]), -most - 1)[-most - 1]
        self._families: list[Family] = [
            family.only(own > least) for family, own in zip(every, promises, strict=True) if (own > least).any()
        ]
        sizes = np.array([family.tests.max() + 1 for family in self._families], np.intp)
        self._owners, self._firsts = np.repeat(np.arange(len(sizes)), sizes), count + np.cumsum(sizes) - sizes
        kinds = np.array([family.kind for family in self._families], str)[self._owners]
        self.single: Bools = np.r_[np.ones(count, bool), kinds == "vector"]
        self._places = np.r_[np.zeros(count, bool), np.isin(kinds, ["wrong-mark", "wrong-point"])]
        self._resets = np.r_[np.zeros(count, bool), kinds == "circle-reset"]
        limits = np.array([LARGEST_ERRORS.get(family.kind, np.inf) for family in self._families])
        self._largest_errors = limits[self._owners]
        self._extensions = None
        if self._families:
            columns = scipy.sparse.hstack([family.columns(count, WIDTH) for family in self._families], format="csc")
            self._extensions = Extensions(factor, columns, WIDTH)

    def _focus(self, network: Network, misfit: ExtendedResiduals) -> Bools:
        """(points,) in a large network, those whose observations fit worst as a station's or as a target's."""
        table, count = network.observations, len(network.points)
        if self.count < LARGE or count <= FOCUS:
            return np.ones(count, bool)
        tested = self._spreads > 0
        squares = misfit.pulls**2 / np.where(tested, self._spreads, np.inf)
        excess, worst = squares - tested * misfit.sum_of_squares / misfit.dof, np.zeros(count)
        for ends in (table.start, np.where(table.end < 0, table.start, table.end)):
            worst = np.maximum(
                worst, np.bincount(ends, excess, count) / np.bincount(ends, tested, count).clip(min=1) ** 0.5
            )
        focus = np.zeros(count, bool)
        focus[np.argpartition(-worst, FOCUS)[:FOCUS]] = True
        focus[table.start[squares.argmax()]] = True
        return focus

    def _left_spreads(self, misfit: ExtendedResiduals) -> Floats:
        left = self._spreads - (misfit.accepted**2).sum(axis=1)
        return np.where(left > self._floors, left, np.inf)

    def normalised(self, misfit: ExtendedResiduals) -> Floats:
        """(observations,) the size of each residual over the root of its cofactor; NaN if it is uncontrolled."""
        left = self._left_spreads(misfit)
        return np.where(np.isinf(left), np.nan, np.abs(misfit.pulls) / np.sqrt(left))

    def tests(self, misfit: ExtendedResiduals) -> ExtensionTests:
        inverse = self.alone / self._left_spreads(misfit)
        estimates, cofactors = np.zeros((2, self.count, WIDTH))
        estimates[:, 0], cofactors[:, 0] = -misfit.pulls * inverse, inverse
        singles = ExtensionTests(misfit.pulls**2 * inverse, (inverse > 0).astype(np.intp), estimates, cofactors)
        if not self._extensions:
            return singles
        groups = self._extensions.tests(misfit)
        possible = np.abs(groups.estimates[:, 0]) <= self._largest_errors
        groups = groups._replace(gains=groups.gains * possible, ranks=groups.ranks * possible)
        return ExtensionTests._make(np.concatenate(both) for both in zip(singles, groups, strict=True))

    def without_upright(self, tests: ExtensionTests) -> ExtensionTests:
        """A wrong place straight above the right one is a wrong height, whose second order it would absorb too."""
        kept = ~(self._places & (norms(tests.estimates[:, :2]) < UPRIGHT * np.abs(tests.estimates[:, 2])))
        return tests._replace(gains=tests.gains * kept, ranks=tests.ranks * kept)

    def sizes(self, tests: ExtensionTests) -> Ints:
        """The unknowns that each has more than the model. A reset's second takes the place of a collimation."""
        return np.where(self._resets, tests.ranks.clip(max=1), tests.ranks)

    def columns(self, one: int) -> Floats:
        if self._extensions and one >= self.count:
            return self._extensions.of(one - self.count)
        return np.eye(self.count, 1, -one)

    def _entries(self, one: int) -> tuple[Family, Bools]:
        owner = self._owners[one - self.count]
        return self._families[owner], self._families[owner].tests == one - self._firsts[owner]

    def kind(self, one: int) -> str:
        return "observation" if one < self.count else self._families[self._owners[one - self.count]].kind

    def width(self, one: int) -> int:
        """The numbers that its error has; the second column of a reset only undoes a false collimation."""
        return 1 if self.kind(one) in ("observation", "circle-reset") else int(self._entries(one)[0].slopes.shape[1])

    def rows(self, one: int) -> Ints:
        if one < self.count:
            return np.array([one])
        family, own = self._entries(one)
        return np.unique(family.rows[own & (family.slopes[:, 0] != 0) if family.kind == "circle-reset" else own])

    def point(self, one: int) -> int:
        if one < self.count:
            return -1
        family, own = self._entries(one)
        return -1 if family.points is None else int(family.points[own.argmax()])
