"""The statistical assessment of one solution: σ₀, the global test, each observation's test, and their causes.

Everything here comes from the solution's own factor, and is computed when it is first asked for. Nothing is adjusted
again. The pipeline decides on these tests, and the result hands them out.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.estimation.weights import a_priori_weights
from geodesy.instrument.collimation import FaceError, estimate_face_errors
from geodesy.model.kinds import Kind
from geodesy.model.network import Network
from geodesy.quality.blunders.causes import SYSTEMATIC, Cause, is_grouped, with_alternatives
from geodesy.quality.blunders.identification import Explanation, Identification
from geodesy.quality.gross_errors import GrossErrors
from geodesy.quality.reliability import (
    GlobalTest,
    Reliability,
    add_rejected,
    assess_observations,
    find_sole_cause,
    global_test,
)
from geodesy.quality.robust import prediction_residuals
from normal.common.arrays import Bools, Floats
from normal.common.groupby import first_rows

ERROR_FREE = 1e-4  # the ratio of σ₀ below which the observations were computed, and not measured
MIN_ASSUMED_RATIO = 0.2  # of σ₀: residuals far below their sigmas are rounding, which has patterns of its own
RELATIVE_ROUNDING = 1e-11  # of an observed value, in its residual
MAX_ROUNDED_VALUE = 1e4  # metres; geocentric values are larger, but their residuals come from local differences


@dataclass(frozen=True, eq=False)
class Assessment:
    """A solution of `network`, with what the searches for blunders have found in it."""

    network: Network
    solution: GaussNewtonSolution
    plan: bool = False
    gross_errors: GrossErrors | None = None  # if they distort the solution; the linear tests then use `linearised`
    misnamed: tuple[Cause, ...] = ()  # names that serve for several points, and distort the solution
    brief: bool = False  # a later round of data snooping, which needs only the next observation to drop

    @cached_property
    def rejected(self) -> Bools:
        """(observations,) those to which a robust fit gave no weight."""
        return np.asarray(self.solution.factor.weights.diagonal == 0)

    @cached_property
    def is_robust(self) -> bool:
        """Whether a robust fit rejected any."""
        return bool(self.rejected.any())

    @property
    def dof(self) -> int:
        return self.solution.factor.dof - int(self.rejected.sum())

    @cached_property
    def face_errors(self) -> dict[Kind, FaceError]:
        return {} if self.plan else estimate_face_errors(self.network)

    @cached_property
    def effective_dof(self) -> int:
        """`dof`, less the collimation and index errors that were estimated from the same readings."""
        instrument_parameters = sum(error.parameter_count for error in self.face_errors.values())
        return max(self.dof - instrument_parameters, min(self.dof, 1))

    @property
    def residuals(self) -> Floats:
        """(observations,) NaN in a plan."""
        return self.solution.residuals + (np.nan if self.plan else 0.0)

    @cached_property
    def sum_of_squares(self) -> float:
        return np.nan if self.plan else self.solution.sum_of_squares

    @property
    def sigma0_aposteriori(self) -> float:
        return float(np.sqrt(self.sum_of_squares / (self.effective_dof or np.nan)))

    @property
    def sigma_used(self) -> str:
        """Which σ₀ scales the results: the network's choice, unless only one of the two exists."""
        if self.plan or not self.dof:
            return "apriori"
        return self.network.sigma_used if self.network.observations.has_sigmas else "aposteriori"

    @property
    def m0(self) -> float:
        """The σ₀ that is used."""
        return self.network.sigma0 if self.sigma_used == "apriori" else self.sigma0_aposteriori

    @cached_property
    def global_test(self) -> GlobalTest | None:
        """None without redundancy, measured values or sigmas."""
        if self.plan or not self.dof or not self.network.observations.has_sigmas:
            return None
        return global_test(self.sigma0_aposteriori / self.network.sigma0, self.effective_dof, self.network.confidence)

    @property
    def linear_solution(self) -> GaussNewtonSolution:
        """The solution on which linear tests hold."""
        return self.gross_errors.linearised if self.gross_errors else self.solution

    @property
    def _min_m0(self) -> float:
        """Error-free observations leave residuals of rounding alone, which must not be tested against each other."""
        network = self.network
        values = np.nan_to_num(network.observations.value)
        if network.curved:
            values = values.clip(-MAX_ROUNDED_VALUE, MAX_ROUNDED_VALUE)
        rounding = RELATIVE_ROUNDING * np.sqrt(np.mean(a_priori_weights(network) * ~self.rejected * values**2))
        return max(float(rounding), ERROR_FREE * network.sigma0 if network.observations.has_sigmas else 1e-150)

    @cached_property
    def single_tests(self) -> Reliability:
        """The test of each observation alone. Those that a search has convicted lead the suspects."""
        network, gross, test = self.network, self.gross_errors, self.global_test
        studentised = self.sigma_used == "aposteriori"
        m0 = float(np.sqrt(gross.linearised.sum_of_squares / self.dof)) if gross and studentised else self.m0
        sigma0 = network.sigma0 if network.observations.has_sigmas else m0
        m0 = max(m0, self._min_m0)
        alarmed = bool(test and test.ratio > test.upper) and not self.is_robust
        factor = self.linear_solution.factor
        residuals = gross.linearised.residuals if gross else self.residuals
        tests = assess_observations(
            factor,
            residuals,
            sigma0=sigma0,
            m0=m0,
            studentised=studentised,
            alpha=1 - network.confidence,
            alarmed=alarmed,
        )
        if self.is_robust:
            return add_rejected(tests, *prediction_residuals(network, factor, residuals), sigma0, m0)
        if gross:
            errors = tests.estimated_errors.copy()
            errors[gross.rows] = gross.errors
            return replace(tests, estimated_errors=errors, gross=gross.rows)
        if test and alarmed:
            return replace(tests, gross=find_sole_cause(tests, test, self.dof))
        return tests

    @cached_property
    def explanation(self) -> Explanation:
        """The blunders that explain the misfit, each in one observation or in a whole group."""
        if self.misnamed:
            return Explanation(self.misnamed)
        if self.plan or self.network.linear or self.is_robust or self.dof < 2:  # one condition cannot tell causes apart
            return Explanation()
        test = self.global_test
        suspected = len(self.single_tests.suspects) > 0
        min_sigma0 = self.network.sigma0 if self.network.observations.has_sigmas else self._min_m0
        # Sigmas that are too large would hide a group, where the studentised test of one observation sees through them.
        if test and self.sigma_used == "aposteriori" and test.ratio <= (test.upper if suspected else test.lower):
            min_sigma0 *= MIN_ASSUMED_RATIO
        gross_rows = self.gross_errors.rows if self.gross_errors else np.empty(0, np.intp)
        identification = Identification(self.network, self.linear_solution, min_sigma0**2, suspected, gross_rows)
        return identification.explain(_is_sure_single if self.brief else None)

    @cached_property
    def reliability(self) -> Reliability:
        """The single tests, in which the observations of a group that explains the misfit lead the suspects."""
        tests = self.single_tests
        if not self.explanation.grouped:
            return tests
        candidates = [one for cause in self.explanation.causes for one in with_alternatives(cause)]
        rows = np.concatenate([tests.gross[:0], *(one.rows for one in candidates if one.kind not in SYSTEMATIC)])
        return replace(tests, gross=rows[np.sort(first_rows(rows))])


def _is_sure_single(cause: Cause) -> bool:
    return cause.located and not is_grouped(cause)
