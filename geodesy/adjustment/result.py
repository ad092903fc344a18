"""All that an adjusted network tells."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geodesy.diagnostics.curved_earth import doubts
from geodesy.diagnostics.duplicate_points import twins
from geodesy.diagnostics.flat_earth import neglected
from geodesy.diagnostics.misfit import BADLY, Diagnosis, diagnosed, mirrored, of_sigmas
from geodesy.earth.distances import span
from geodesy.earth.positions import GeodeticPositions
from geodesy.estimation.additional_parameters import EFFECTS, Parameter
from geodesy.estimation.equations import weights_of
from geodesy.estimation.gauss_newton import Iterated, iterate
from geodesy.estimation.restarts import is_distorted, offset
from geodesy.instrument import collimation
from geodesy.instrument.rounds import half_turn_doubts
from geodesy.model.network import Network
from geodesy.model.observations import Kind
from geodesy.model.origin import place_of
from geodesy.quality import reliability as statistics
from geodesy.quality.blunders.causes import SYSTEMATIC, Cause, statement
from geodesy.quality.blunders.identification import Explanation, Identification
from geodesy.quality.exclusion import Skipped
from geodesy.quality.gross_errors import Blunders
from geodesy.quality.principal_components import WeakForms, weak_forms
from geodesy.quality.robust import misfits
from geodesy.quality.variance_components import Group
from geodesy.quality.vector_residuals import VectorResiduals, vector_residuals
from normal.common.arrays import Bools, Floats, Ints
from normal.common.checks import as_probability, as_row
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import InputError
from normal.common.names import Names, pick
from normal.common.wording import quote_names
from normal.ellipsoids import Ellipsoids
from normal.factor import Factor
from normal.linear import weights_after_adjustment
from normal.point_results import Between, SolvedPoints

LEAST_RATIO = 0.2  # of σ₀: residuals far below their sigmas are rounding, which has patterns of its own


@dataclass(frozen=True)
class Dropped:
    """An observation that data snooping removed."""

    index: int  # its row in the network that was given
    statistic: float
    estimated_error: float
    cause: str = ""  # in words, if it went with others


@copy_on_read
@dataclass(frozen=True, eq=False)
class Adjustment(SolvedPoints):
    """An adjusted network. Arrays follow the rows of `network`; NaN marks what is undefined.

    Each quantity is computed when first asked for.
    """

    network: Network = field(repr=False)  # as given, less the observations that were dropped or skipped
    plan: bool
    dropped: tuple[Dropped, ...]
    skipped: Skipped
    _solution: Iterated = field(repr=False)
    _gross: Blunders | None = field(repr=False)
    _given: Network = field(repr=False)
    _notes: tuple[str, ...] = field(repr=False)
    _guesses: tuple[str, ...] = field(default=(), repr=False)  # of data snooping
    _modes: int = field(default=0, repr=False)
    groups: Mapping[str, Group] = field(default_factory=dict, repr=False)  # if their variances were estimated
    _asked: Mapping[str, bool] = field(default_factory=dict, repr=False)  # parameters, and whether each can be told
    _robust: bool = field(default=False, repr=False)
    _misnamed: tuple[Cause, ...] = field(default=(), repr=False)
    _snooping: bool = field(default=False, repr=False)  # a round after the first, which needs only the next drop

    @property
    def _factor(self) -> Factor:  # type: ignore[override]
        return self._solution.factor

    @cached_property
    def _rejected(self) -> Bools:
        """(observations,) those to which a robust fit gave no weight."""
        return np.asarray(self._factor.weights.diagonal == 0)

    @property
    def dof(self) -> int:
        return self._factor.dof - int(self._rejected.sum())

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Those that were asked for, each tested against zero, or refraction against the network's own."""
        from scipy.special import ndtri, stdtrit

        network, equations = self.network, self._solution.equations
        found = dict.fromkeys(self._asked, Parameter(np.nan, np.nan, np.nan, False))
        level = (1 + network.confidence) / 2
        critical = stdtrit(self.dof, level) if self.sigma_used == "aposteriori" else ndtri(level)
        for at, (name, unit) in enumerate(zip(network._parameters, equations.parameter_units.tolist(), strict=True)):
            if self._asked.get(name):
                unknown = equations.turns.stop + at
                change = np.nan if self.plan else unit * float(self._solution.x[unknown])
                sigma = unit * self.m0 * float(self._factor.cofactors.blocks(np.array([[unknown]]))[0, 0, 0]) ** 0.5
                assumed = network.refraction if name == "refraction" and network.curved else 0.0
                statistic = change / sigma if sigma else np.nan
                found[name] = Parameter(assumed + change, sigma, statistic, bool(abs(statistic) > critical))
        return found

    @property
    def iterations(self) -> int:
        """The number of factorisations."""
        return self._solution.steps

    @cached_property
    def adjusted(self) -> Bools:
        """(points, dim) the coordinates that are unknowns."""
        return self.network.observed & ~self.network.fixed

    @property
    def provisional(self) -> Floats:
        """(points, dim) the coordinates that the iteration started from."""
        return self._solution.equations.network.coordinates

    @property
    def corrections(self) -> Floats:
        """(points, dim) adjusted minus provisional; on a curved earth in metres along each point's local axes."""
        return self._solution.x[self._solution.equations.unknowns]

    @cached_property
    def coordinates(self) -> Floats:
        """(points, dim); a coordinate that no observation depends on stays as given."""
        return self._solution.coordinates

    @cached_property
    def _marks(self) -> GeodeticPositions:
        marks = self._solution.equations.marks
        if marks is None:
            raise InputError("this network lies on a flat earth; give it a crs")
        return marks.shifted(self.corrections)

    @property
    def geographic(self) -> Floats:
        """(points, 3) with a crs: longitude and latitude in degrees, and the height above the ellipsoid."""
        marks = self._marks
        return np.where(np.isnan(marks.given), np.nan, np.column_stack([np.degrees(marks.angles), marks.heights]))

    @property
    def geocentric(self) -> Floats:
        """(points, 3) with a crs: X, Y and Z in metres, of the points that have all three coordinates."""
        return np.where(np.isnan(self._marks.given).any(axis=1, keepdims=True), np.nan, self._marks.geocentric)

    @property
    def sigma_enu(self) -> Floats:
        """(points, 3) the standard deviations east, north and up."""
        sigmas = np.pad(self.sigmas, ((0, 0), (0, 3 - self.network.dim)))
        return np.column_stack([sigmas[:, :2] @ np.abs(self.network.to_east_north), sigmas[:, 2]])

    def between(self, start: str, end: str) -> Between:
        if not self.network.curved:
            return super().between(start, end)
        return span(self._marks, self._places()[1], start, end, self.cofactor, self.m0)

    @property
    def orientations(self) -> Floats:
        """The bearing of each set's zero, numbered as in `network.orientations`."""
        return self._solution.equations.orientations(self._solution.x) % (2 * np.pi)

    @property
    def residuals(self) -> Floats:
        """(observations,) adjusted minus observed."""
        return self._solution.residuals + (np.nan if self.plan else 0.0)

    @property
    def adjusted_values(self) -> Floats:
        """(observations,)"""
        return (
            self._solution.computed
            if self.plan
            else self.network.observations.value + self.residuals / self._solution.equations.units
        )

    @property
    def weights(self) -> Floats:
        """(observations,) p = (σ₀/σ)², or zero for one that a robust fit rejected."""
        return self._stated_weights * ~self._rejected

    @property
    def _stated_weights(self) -> Floats:
        return np.asarray(np.nan_to_num(self.network.sigma0 / self.network.observations.sigma, nan=1.0) ** 2)

    @cached_property
    def sum_of_squares(self) -> float:
        """[pvv]"""
        return np.nan if self.plan else self._solution.sum_of_squares

    @property
    def sigma0_aposteriori(self) -> float:
        return float(np.sqrt(self.sum_of_squares / (self._freedom or np.nan)))

    @cached_property
    def _freedom(self) -> int:
        """`dof`, less the collimation and index errors that were taken from the same readings."""
        return max(self.dof - sum(error.estimates for error in self._face_errors.values()), min(self.dof, 1))

    @cached_property
    def _face_errors(self) -> dict[Kind, collimation.FaceError]:
        return {} if self.plan else collimation.face_errors(self.network)

    @property
    def _equal_weights(self) -> bool:
        return bool(np.isnan(self.network.observations.sigma[0]))

    @property
    def sigma_used(self) -> str:
        """Which σ₀ scales the standard deviations: "apriori" or "aposteriori"."""
        if self.plan or not self.dof:
            return "apriori"
        return "aposteriori" if self._equal_weights else self.network.sigma_used

    @property
    def m0(self) -> float:
        """The σ₀ that is used."""
        return self.network.sigma0 if self.sigma_used == "apriori" else self.sigma0_aposteriori

    @cached_property
    def cofactors(self) -> Floats:
        """(points, dim, dim) each point's block of Q."""
        return self._factor.cofactors.blocks(self._solution.equations.unknowns)

    @cached_property
    def sigmas(self) -> Floats:
        """(points, dim) the standard deviations of the coordinates."""
        return np.asarray(self.m0 * np.sqrt(np.diagonal(self.cofactors, axis1=1, axis2=2).clip(min=0)))

    @cached_property
    def ellipsoids(self) -> Ellipsoids:
        """The standard error ellipsoids; an axis that is not adjusted gives a semi-axis of zero."""
        return Ellipsoids.from_cofactors(self.cofactors, self.m0)

    @cached_property
    def weak_forms(self) -> WeakForms:
        """As many as `adjust` was asked for, scaled as the ellipsoids are."""
        return weak_forms(self._solution, self.m0, self._modes)

    def confidence_ellipsoids(self, probability: float | None = None) -> Ellipsoids:
        """The ellipsoids that hold the true points with this probability, or with the network's own."""
        probability = self.network.confidence if probability is None else as_probability(probability, "a probability")
        dof = self.dof if self.sigma_used == "aposteriori" else None
        factors = statistics.confidence_factors(self.adjusted.sum(axis=1), dof, probability)
        return Ellipsoids(self.ellipsoids.semi_axes * factors[:, None], self.ellipsoids.axes)

    @property
    def redundancy(self) -> Floats:
        """(observations,) they sum to `dof`, which is the check Σp/P = u."""
        return self._factor.redundancy

    @cached_property
    def adjusted_weights(self) -> Floats:
        """(observations,) P, each one's weight after adjustment."""
        weights = self._stated_weights
        return weights_after_adjustment(weights, 1 - weights * self._factor.cofactors.terms[: len(weights)])

    @cached_property
    def global_test(self) -> statistics.GlobalTest | None:
        """None without redundancy, measured values or standard deviations."""
        if self.plan or not self.dof or self._equal_weights:
            return None
        return statistics.global_test(
            self.sigma0_aposteriori / self.network.sigma0, self._freedom, self.network.confidence
        )

    @cached_property
    def vector_residuals(self) -> VectorResiduals:
        """The residual of each GNSS baseline, position or other vector, east, north and up."""
        return vector_residuals(self._solution, self.residuals)

    @cached_property
    def reliability(self) -> statistics.Reliability:
        """The test of each observation, and the error that could escape it. The rows of a cause lead the suspects."""
        tests, found = self._single_tests, self._explanation
        if not found.grouped:
            return tests
        causes = [one for cause in found.causes for one in cause._rivals if one.kind not in SYSTEMATIC]
        rows = np.concatenate([tests.gross[:0], *(cause.rows for cause in causes)])
        return replace(tests, gross=rows[np.sort(np.unique(rows, return_index=True)[1])])

    @property
    def causes(self) -> tuple[Cause, ...]:
        """The blunders that explain the misfit, the greatest first; each in one observation or in a whole group."""
        found, diagnosis = self._explanation, self.diagnosis
        if diagnosis and diagnosis.cause == "reading" and not diagnosis._by_causes:
            return ()
        if found.grouped or (diagnosis and diagnosis._by_causes):
            return found.causes
        return tuple(cause for cause in found.causes if cause.rows[0] in self._single_tests.suspects)

    @cached_property
    def _explanation(self) -> Explanation:
        if self._misnamed:
            return Explanation(self._misnamed)
        if self.plan or self.network.linear or self._robust or self.dof < 2:  # one condition cannot tell causes apart
            return Explanation()
        test, gross, suspected = self.global_test, self._gross, len(self._single_tests.suspects) > 0
        least = self._least_m0 if self._equal_weights else self.network.sigma0
        # Sigmas that are too large would hide a group, where the studentised test of one observation sees through them.
        if test and self.sigma_used == "aposteriori" and test.ratio <= (test.upper if suspected else test.lower):
            least *= LEAST_RATIO
        search = Identification(self.network, gross.linear if gross else self._solution, least**2, suspected)
        enough = (lambda cause: cause._located and not cause._grouped) if self._snooping else None
        return search.explanation(gross.rows if gross else np.empty(0, np.intp), enough)

    @property
    def _least_m0(self) -> float:
        """Error-free data leave residuals of rounding alone, which must not be tested against each other."""
        values = np.nan_to_num(self.network.observations.value)
        rounding = 1e-11 * np.sqrt(
            np.mean(self.weights * (values.clip(-1e4, 1e4) if self.network.curved else values) ** 2)
        )
        return max(float(rounding), 0 if self._equal_weights else 1e-4 * self.network.sigma0, 1e-150)

    @cached_property
    def _single_tests(self) -> statistics.Reliability:
        test, gross, m0 = self.global_test, self._gross, self.m0
        if gross and self.sigma_used == "aposteriori":
            m0 = float(np.sqrt(gross.linear.sum_of_squares / self.dof))
        sigma0 = m0 if self._equal_weights else self.network.sigma0
        m0 = max(m0, self._least_m0)
        studentised, alarmed = (
            self.sigma_used == "aposteriori",
            bool(test and test.ratio > test.upper) and not self._robust,
        )
        alpha = 1 - self.network.confidence
        factor, residuals = (gross.linear.factor, gross.linear.residuals) if gross else (self._factor, self.residuals)
        tests = statistics.reliability(factor, residuals, sigma0, m0, studentised, alpha, alarmed)
        if self._robust:
            left, cofactors = misfits(self.network, factor, residuals)
            own = cofactors - factor.cofactors.terms[: len(left)]
            return statistics.with_rejected(tests, factor, left, own, sigma0, m0)
        if not gross:
            return replace(tests, gross=statistics.sole_cause(tests, test, self.dof)) if test and alarmed else tests
        tests.estimated_errors[gross.rows] = gross.errors
        return replace(tests, gross=gross.rows)

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """Why the observations fit badly, if they do: a `cause`, and a `text`."""
        if self.plan or self.network.linear:
            return None
        test = self.global_test
        if self._robust:
            return (
                of_sigmas(self.network, self._solution, self.reliability)
                if test and test.ratio > max(test.upper, BADLY)
                else None
            )
        if not self._gross and not (test.ratio > max(test.upper, BADLY) if test else is_distorted(self._solution)):
            return None if self._snooping else mirrored(self.network, self._solution)
        readings = not self._snooping or is_distorted(self._solution)
        return diagnosed(
            self.network, self._solution, test, self._single_tests, self._gross, self._explanation, readings
        )

    @cached_property
    def _odd_setup(self) -> list[str]:
        named = any(one.kind == "circle-reset" for cause in self.causes for one in cause._rivals)
        return [] if named else collimation.odd_setup(self.network, self._face_errors)

    @cached_property
    def _doubts(self) -> list[str]:
        """The warnings that no test can dispel."""
        if self.plan or self.network.linear:
            return []
        found, dropped = [*self._guesses, *self._odd_setup], len(self.dropped) + int(self._rejected.sum())
        if self._solution.equations.second_face.any():
            found += half_turn_doubts(self.network, self.redundancy)
        if dropped > max(4, len(self.residuals) / 4):
            fate = "rejected" if self._robust else "dropped"
            found.append(f"{dropped} observations were {fate}, too many for blunders; check the settings and control")
        if self.network.curved:
            return [*found, *doubts(self.network)]
        test = self.global_test
        return [*found, *neglected(self.network, self._solution, test is not None and test.ratio <= test.upper)]

    def place(self, rows: ArrayLike) -> str:
        """Where observations stand in the input.

        Parameters
        ----------
        rows
            One row of `network` or several, such as a suspect or the `rows` of a cause.

        Returns
        -------
        str
            A text such as "book.csv, lines 4, 7"; empty for a network that was not read from a file.
        """
        chosen = [as_row(row, len(self._rows), "observation") for row in np.ravel(rows).tolist()]
        return place_of(self._given.observations, self._rows[np.array(chosen, np.intp)])

    @cached_property
    def _rows(self) -> Ints:
        """(observations,) each one's row in the network that was given."""
        lost = np.r_[np.array([one.index for one in self.dropped], np.intp), self.skipped.observations]
        return np.delete(np.arange(len(self._given.observations)), lost)

    def effect(self, row: int) -> Floats:
        """(points, dim) how far the smallest detectable error in one observation would move every point."""
        row = as_row(row, len(self.residuals), "observation")
        error = np.zeros((len(self.residuals), 1))
        error[row] = 1
        shifts = self._factor.adjust(error)[0][self._solution.equations.unknowns, 0]
        return np.asarray(shifts * self.reliability.detectable_errors[row])

    def again(self, *, sigma: ArrayLike) -> "Adjustment":
        """The same network with other standard deviations, on the ordering that is already made."""
        table = self.network.observations
        network = replace(self.network, observations=replace(table, sigma=sigma))  # type: ignore[arg-type]
        equations, start = self._solution.equations, None if network.linear else self._solution.x
        weights = weights_of(network, self._rejected if self._robust else None)
        solution = iterate(equations, weights, offset(network, equations), self.plan, start)
        return replace(self, network=network, _solution=solution, _gross=None, groups={}, _misnamed=())

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        network, found = self.network, [*self._notes, *self._factor.warnings()]
        if self.diagnosis and (self._gross or self.diagnosis.cause in ("reading", "unknown")):
            found.append(self.diagnosis.text)  # then the coordinates themselves are wrong
        elif any(cause._grouped for cause in self.causes):
            found.append(statement(self.causes))
        found += self._doubts + self._untold()
        used = network.observed.any(axis=1)
        if (idle := ~self._given.observed.any(axis=1)).any():
            found.append(f"left out, with no observation: {quote_names(pick(network.points, idle))}")
        if count := len(self.skipped.observations):
            found.append(
                f"skipped: {count} of the observations, and the points {quote_names(self.skipped.points) or 'none'}"
            )
        if (turned := self._solution.equations.second_face & (network.observations.kind == Kind.DIRECTION)).any():
            found.append(
                f"directions in the second face were recognised in {len(set(network.orientations[turned].tolist()))} "
                "of the sets; unless coordinates or zenith angles tell, a target's first reading is taken for face one"
            )
        if self._equal_weights:
            scale = "the a posteriori σ₀" if self.sigma_used == "aposteriori" else "a σ₀ of 1, for want of redundancy"
            found.append(f"no observation has a sigma, so all have equal weights; ellipsoids are scaled by {scale}")
        if self.sigma_used == "aposteriori" and not self._equal_weights and self.m0 < 1e-4 * network.sigma0:
            found.append(
                "the observations are free of error, so the a posteriori ellipsoids vanish; --plan gives a priori ones"
            )
        if self.defect and not (network.datum & self.adjusted).any():
            found.append(f"the network is free (defect {self.defect}) and no datum is marked, so all points define it")
        if self._factor.datum and (pieces := len(np.unique(self._solution.equations.parts[used]))) > 1:
            found.append(
                f"the network falls into {pieces} parts that no observation joins; each free one has its own datum"
            )
        if (
            not self.plan
            and not network.linear
            and not (self._gross or self._misnamed)
            and not (self.diagnosis and self.diagnosis.cause == "reading")
        ):
            for name, values in (("misclosure", self._solution.misclosures), ("residual", self.residuals)):
                size = self._solution.as_lengths(values) * ~self._rejected
                if network.curved:  # a rough position may hold the datum
                    size = np.where(np.abs(values) < network.observations.sigma, 0.0, size)
                if count := int((size > network.tolerance).sum()):
                    found.append(
                        f"{count} {name}{'s exceed' if count > 1 else ' exceeds'} {network.tolerance:g} m, the largest "
                        f"{size.max():.3g} m for the {network.describe(int(size.argmax()))}; it was kept, so check it "
                        "and the provisional coordinates"
                    )
        return (*found, *twins(network, self.coordinates))

    def _untold(self) -> list[str]:
        """What the data were asked, and could not say."""
        found = [
            f"the network cannot tell the {name}: {EFFECTS[name].remedy}"
            for name, told in self._asked.items()
            if not told
        ]
        if self._asked.get("refraction") and not self.network.curved:
            found.append(
                "on a flat earth the refraction takes up the earth's curvature too, and comes out too small by 1 if "
                "z is a height above sea level; add the setting radius or crs"
            )
        if weak := [name for name, group in self.groups.items() if np.isnan(group.factor)]:
            who = f"group {quote_names(weak)}" if len(weak) == 1 else f"each of the groups {quote_names(weak)}"
            found.append(f"{who} has too little redundancy to tell its precision, and keeps its given sigmas")
        return found

    def _places(self) -> tuple[Names, Floats, float]:
        known = self.network.observed | self.network.fixed
        return self.network.points, np.where(known, self.coordinates, np.nan), self.m0

    def _as_unknowns(self, functions: Floats) -> Floats:
        columns = np.zeros((self._solution.equations.size, len(functions)))
        columns[: self.network.coordinates.size] = functions.reshape(len(functions), -1).T
        return columns
