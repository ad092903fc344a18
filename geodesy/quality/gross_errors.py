"""Search for gross errors: blunders that bend a network so far that its residuals no longer point at them.

A fit with Cauchy's weights names the candidates. Only an adjustment without them convicts them: the rest of the
network must be sound, and each candidate must contradict it clearly. Where that fit fails, observations are left out
one at a time.
"""

from dataclasses import dataclass

import numpy as np

from geodesy.estimation.equations import Equations
from geodesy.estimation.gauss_newton import GaussNewtonSolution, iterate
from geodesy.estimation.restarts import GROSS_SIGMAS, build_equations, is_distorted, try_solve
from geodesy.instrument.collimation import correct_instrument_errors
from geodesy.model.copies import observes_same_unknowns, with_coordinates
from geodesy.model.network import Network
from geodesy.quality.cauchy import cauchy_fit, sigmas_or_rough
from geodesy.quality.reliability import FITTING_RATIO, weighted_residual_cofactors
from normal.common.arrays import Bools, Floats, Ints
from normal.common.errors import UnsolvableError
from normal.common.names import Names

MAX_REJECTED_SHARE = 1 / 3  # of the observations; a fit that rejects more has not found the network
TRIAL_BUDGET = 30_000  # observations that all trials of leaving one out may come to, which bounds their time
MIN_TRIALS, MAX_TRIALS = 2, 100
FIRST_TRIALS = 3  # the worst observations of a ranking, which are tried before any others
WORST_NEIGHBOURHOODS = 5  # the worst observations, at whose points the blunder is sought next
CLEARLY_BETTER = 2.0  # the factor in σ₀ by which several blunders must beat a single one


@dataclass(frozen=True, eq=False)
class GrossErrors:
    """Gross errors found in a network, with the adjustment that excludes them.

    `rows` is empty if the poor fit came from bad provisional coordinates, and not from an observation.
    """

    rows: Ints  # the worst first
    errors: Floats  # (rows,) by how much each value is too large
    clean: GaussNewtonSolution  # of the network without them
    linearised: GaussNewtonSolution  # one step of the whole network from the clean coordinates, where linear tests hold

    @property
    def rest_fits(self) -> bool:
        """Whether the other observations fit their sigmas."""
        return self.clean.sigma0_ratio < FITTING_RATIO


class GrossErrorSearch:
    """The constructor makes the Cauchy fit, and `best` tries single observations if that leaves a doubt.

    `failed_points` are those that a failed adjustment named.
    """

    def __init__(self, network: Network, parameters: Names, failed_points: Names = ()) -> None:
        self.network = network
        self.rejected: GrossErrors | None = None  # by the Cauchy fit, if the rest is sound without them
        self._parameters = parameters
        self._failed = np.isin(network.points, failed_points)
        self._fitted_coordinates: Floats | None = None
        try:
            equations = build_equations(network, parameters, network.coordinates)[0]
        except UnsolvableError:  # the blunder keeps even provisional coordinates from being found
            return
        x, sizes = cauchy_fit(equations)
        self._fitted_coordinates = equations.coordinates(x)
        self._worst_first = np.argsort(-sizes, kind="stable")
        outliers = self._worst_first[: int((sizes > GROSS_SIGMAS).sum())]
        if 0 < len(outliers) <= MAX_REJECTED_SHARE * len(network.observations):
            self.rejected = self._convict(outliers, self._fitted_coordinates)

    @property
    def is_conclusive(self) -> bool:
        """Whether the Cauchy fit has found one blunder at most, so that no other observation need be tried."""
        return bool(self.rejected and len(self.rejected.rows) < 2 and self.rejected.rest_fits)

    def best(self) -> GrossErrors | None:
        """What the Cauchy fit rejected, unless leaving out one observation does about as well."""
        if self.is_conclusive:
            return self.rejected
        single = self._best_single(self._rank_candidates())
        several = self.rejected
        if not single or (several and CLEARLY_BETTER * several.clean.sigma0_ratio < single.clean.sigma0_ratio):
            return several
        return single

    def _rank_candidates(self) -> Ints:
        """The observations in the order in which each is tried as the only blunder."""
        observations = self.network.observations
        if self._fitted_coordinates is None:
            return np.flatnonzero(observations.touching(self._failed & ~without_redundancy(self.network)))
        worst, others = np.split(self._worst_first, [FIRST_TRIALS])
        if self.rejected and self.rejected.rest_fits:  # then the linear tests hold, and tell which one it could be
            linearised = self.rejected.linearised
            squares = linearised.weighted_residuals**2 / weighted_residual_cofactors(linearised.factor)
            return np.asarray(np.r_[worst, np.argsort(-np.nan_to_num(squares), kind="stable")[:FIRST_TRIALS]])
        # The fit may have given in to the blunder and rejected its neighbours, or had a start that the blunder spoilt.
        near = self._failed.copy()
        misfits = self._worst_first[:WORST_NEIGHBOURHOODS]
        near[observations.start[misfits]] = True
        near[observations.end[misfits].clip(min=0)] = True
        return np.asarray(np.r_[worst, others[np.argsort(~observations.touching(near)[others], kind="stable")]])

    def _best_single(self, candidates: Ints) -> GrossErrors | None:
        """The first candidate without which the network fits, or else the one without which it fits best."""
        trials = int(np.clip(TRIAL_BUDGET // len(self.network.observations), MIN_TRIALS, MAX_TRIALS))
        best = None
        for row in candidates[:trials]:
            convicted = self._convict(np.array([row]), self._fitted_coordinates)
            if convicted and (not best or convicted.clean.sigma0_ratio < best.clean.sigma0_ratio):
                best = convicted
                if best.rest_fits:
                    break
        return best

    def _convict(self, rows: Ints, second_start: Floats | None) -> GrossErrors | None:
        """Adjust without these rows, and keep those that contradict the rest. None unless the rest is sound."""
        network = self.network
        rest = self.network.without(rows)
        clean = try_solve(rest, self._parameters, second_start) if observes_same_unknowns(rest, network) else None
        if not clean or is_distorted(clean):
            return None
        at_clean_coordinates = correct_instrument_errors(with_coordinates(network, clean.coordinates))
        equations = Equations(at_clean_coordinates, self._parameters, single_step=True)
        try:
            linearised = iterate(equations, network)
        except UnsolvableError:
            return None
        if linearised.factor.defect != clean.factor.defect:  # the rows alone hold a scale or a rotation
            return None
        errors = _errors_against_rest(network, rows, linearised, clean)
        sizes = np.abs(errors) / sigmas_or_rough(equations)[rows] / max(clean.sigma0_ratio, 1)
        guilty = np.argsort(-sizes, kind="stable")[: int((sizes > GROSS_SIGMAS).sum())]
        if 0 < len(guilty) < len(rows):
            return self._convict(rows[guilty], clean.coordinates)
        return GrossErrors(rows=rows[guilty], errors=errors[guilty], clean=clean, linearised=linearised)


def without_redundancy(network: Network) -> Bools:
    """(points,) those with no more observations than unknown coordinates."""
    observations = network.observations
    ends = np.r_[observations.start, observations.end, observations.back]
    counts = np.bincount(ends[ends >= 0], minlength=len(network.points))
    return np.asarray(counts <= (network.observed & ~network.fixed).sum(axis=1))


def _errors_against_rest(
    network: Network, rows: Ints, linearised: GaussNewtonSolution, clean: GaussNewtonSolution
) -> Floats:
    """(rows,) the misclosures of these rows at the clean coordinates.

    A wrong direction has turned the provisional orientation of its set. The set's other directions show by how much.
    """
    kept = np.delete(np.arange(len(network.observations)), rows)
    sets = network.orientations + 1  # all other kinds are in set 0
    misclosures = linearised.initial_misclosures
    sums = np.bincount(sets[kept], misclosures[kept] + clean.residuals, sets.max() + 1)
    orientation_errors = sums / np.bincount(sets[kept], minlength=len(sums)).clip(min=1)
    return np.asarray((misclosures - orientation_errors[sets])[rows])
