"""The frozen state that the stages of an adjustment hand on.

A `State` says what is to be adjusted: the observations still in use, and the record of those left out. A `SolvedState`
adds one solution with its tests. No stage changes either; each returns a new one.

*Gross errors* are blunders so large that they distort the network, and linear tests no longer hold. `misnamed` holds
the causes that were found from one name serving for two points.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from geodesy.adjustment.options import AdjustmentOptions
from geodesy.diagnostics.misfit import Diagnosis, diagnose
from geodesy.estimation.additional_parameters import ParameterChoice
from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.model.network import Network
from geodesy.model.origin import place_of
from geodesy.quality.assessment import Assessment
from geodesy.quality.blunders.causes import Cause
from geodesy.quality.blunders.repeated_shots import find_repeated_shots
from geodesy.quality.blunders.reused_names import find_reused_names, has_polar_observations
from geodesy.quality.exclusion import Skipped, UnusableCoordinates
from geodesy.quality.gross_errors import GrossErrors
from geodesy.quality.variance_components import VarianceComponent
from normal.common.arrays import Floats, Ints
from normal.common.diagnostics import Diagnostic
from normal.common.names import pick

NO_POINT = -1  # in place of the point that a skipped observation went with, if it went for having no value


@dataclass(frozen=True)
class Dropped:
    """An observation that data snooping removed."""

    index: int  # its row in the input network
    statistic: float
    estimated_error: float
    cause: str = ""  # in words, if it was dropped together with others


@dataclass(frozen=True, eq=False, kw_only=True)
class State:
    """What is to be adjusted."""

    options: AdjustmentOptions
    input_network: Network
    network: Network  # the input, less the observations that were dropped or skipped
    input_rows: Ints  # (observations of `network`,) each one's row in the input
    diagnostics: tuple[Diagnostic, ...] = ()  # on the choices that were made so far
    dropped: tuple[Dropped, ...] = ()
    skipped_rows: Mapping[int, int] = field(default_factory=dict)  # by row of the input: the point that it went with
    skipped_points: Mapping[int, str] = field(default_factory=dict)  # by point: the reason
    failures: int = 0  # adjustments that failed, and were answered by skipping points
    parameters: ParameterChoice = field(default_factory=ParameterChoice)
    sound_coordinates: Floats | None = None  # from an earlier solution: a start in case the given coordinates fail
    unsolvable_with: GrossErrors | None = None  # for a robust fit: the blunders that leave least squares no solution

    @cached_property
    def repeated_shots(self) -> tuple[Cause, ...]:
        """The names that serve for two points within one setup."""
        return find_repeated_shots(self.network)

    @cached_property
    def misnamed(self) -> tuple[Cause, ...]:
        """The names that serve for several points. Finding them may cost two adjustments."""
        if not has_polar_observations(self.network):
            return ()
        return self.repeated_shots or find_reused_names(self.network, self.parameters.unknowns)

    def with_solution(
        self, solution: GaussNewtonSolution, gross_errors: GrossErrors | None = None, misnamed: tuple[Cause, ...] = ()
    ) -> "SolvedState":
        """This state with its solution, and the blunders that were found on the way to it."""
        assessment = Assessment(self.network, solution, self.options.plan, gross_errors, misnamed, bool(self.dropped))
        return SolvedState(self, assessment)

    def with_diagnostics(self, *diagnostics: Diagnostic) -> Self:
        return replace(self, diagnostics=self.diagnostics + diagnostics)

    def drop(self, rows: Ints, statistics: Floats, errors: Floats, cause: str = "") -> Self:
        """Leave out rows of `network` as outliers."""
        columns = zip(self.input_rows[rows].tolist(), statistics.tolist(), errors.tolist(), strict=True)
        dropped = tuple(Dropped(row, statistic, error, cause) for row, statistic, error in columns)
        return replace(self._without(rows), dropped=self.dropped + dropped)

    def skip_rows(self, rows: Ints, blamed_points: Ints) -> Self:
        """Leave out rows of `network` that cannot be used."""
        skipped = dict(zip(self.input_rows[rows].tolist(), blamed_points.tolist(), strict=True))
        return replace(self._without(rows), skipped_rows={**self.skipped_rows, **skipped})

    def can_skip(self, unusable: UnusableCoordinates) -> bool:
        """Whether some observations depend on these coordinates, and something is left to adjust without them."""
        rows = np.flatnonzero(unusable.blamed_points(self.network) >= 0)
        rest = self.network.without(rows)
        return bool(len(rows) and (rest.observed & ~rest.fixed).any())

    def skip(self, unusable: UnusableCoordinates) -> Self:
        """Leave out these coordinates, with all observations that depend on them."""
        points = unusable.blamed_points(self.network)
        state = self.skip_rows(np.flatnonzero(points >= 0), points[points >= 0])
        return replace(state, skipped_points={**self.skipped_points, **unusable.reasons})

    def _without(self, rows: Ints) -> Self:
        return replace(self, network=self.network.without(rows), input_rows=np.delete(self.input_rows, rows))

    @cached_property
    def skipped(self) -> Skipped:
        """All that was skipped, by name."""
        if not self.skipped_rows:
            return Skipped()
        given = self.input_network
        stranded = np.flatnonzero((given.observed & ~given.fixed & ~self.network.observed).any(axis=1))
        reasons = dict.fromkeys(stranded.tolist(), "the observations that it rests on were left out")
        reasons |= self.skipped_points
        points = sorted(reasons)
        rows = sorted(self.skipped_rows)
        return Skipped(
            points=pick(given.points, np.array(points, np.intp)),
            reasons=tuple(reasons[point] for point in points),
            observations=np.array(rows, np.intp),
            causes=pick((*given.points, ""), np.array([self.skipped_rows[row] for row in rows])),
        )

    def place(self, rows: Ints) -> str:
        """The file and the lines of rows of `network`; "" if it was not read from a file."""
        return place_of(self.input_network.observations, self.input_rows[rows])


@dataclass(frozen=True, eq=False)
class SolvedState:
    """A state with a solution. The assessment's network differs from the state's if sigmas were estimated."""

    state: State
    assessment: Assessment
    variance_components: Mapping[str, VarianceComponent] = field(default_factory=dict)
    diagnostics: tuple[Diagnostic, ...] = ()  # on this solution alone; those of the state hold for later ones too

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """Why the observations fit badly. If they do, this may cost some tens of adjustments."""
        return diagnose(self.assessment)

    @property
    def has_wrong_setting(self) -> bool:
        """Whether a convention or a fixed point is wrong. Dropping or reweighting observations would only hide that."""
        return self.diagnosis is not None and self.diagnosis.cause == "reading"

    @property
    def causes(self) -> tuple[Cause, ...]:
        """The blunders that were identified, as far as the diagnosis or the single tests bear them out."""
        explanation = self.assessment.explanation
        if self.diagnosis and self.diagnosis.from_causes:
            return explanation.causes
        if self.has_wrong_setting:
            return ()
        if explanation.grouped:
            return explanation.causes
        suspects = self.assessment.single_tests.suspects
        return tuple(cause for cause in explanation.causes if cause.rows[0] in suspects)

    @property
    def sound_coordinates(self) -> Floats:
        """(points, dim) as the observations without gross errors give them."""
        gross = self.assessment.gross_errors
        return (gross.clean if gross else self.assessment.solution).coordinates
