"""The result of `adjust`.

It holds the final solution, and derives each quantity from it when that is first asked for.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geodesy.adjustment.findings import collect_diagnostics
from geodesy.adjustment.options import AdjustmentOptions
from geodesy.adjustment.state import Dropped, SolvedState
from geodesy.diagnostics.misfit import Diagnosis
from geodesy.earth.distances import between_on_earth
from geodesy.earth.positions import GeodeticPositions
from geodesy.estimation.additional_parameters import Parameter
from geodesy.estimation.equations import Equations
from geodesy.estimation.gauss_newton import GaussNewtonSolution, iterate
from geodesy.estimation.weights import a_priori_weights, weight_matrix
from geodesy.model.network import Network
from geodesy.quality.assessment import Assessment
from geodesy.quality.blunders.causes import Cause
from geodesy.quality.exclusion import Skipped
from geodesy.quality.principal_components import WeakForms, find_weak_forms
from geodesy.quality.reliability import GlobalTest, Reliability, confidence_factors
from geodesy.quality.variance_components import VarianceComponent
from geodesy.quality.vector_residuals import VectorResiduals, vector_residuals
from normal.common.arrays import Bools, Floats, Ints
from normal.common.checks import as_probability, as_row
from normal.common.copy_on_read import copy_on_read, sharing_arrays
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import InputError
from normal.common.names import Names
from normal.common.quantiles import normal_quantile, t_quantile
from normal.ellipsoids import Ellipsoids
from normal.factor import Factor
from normal.linear import weights_after_adjustment
from normal.point_results import Between, SolvedPoints


@copy_on_read
@dataclass(frozen=True, eq=False, repr=False)
class Adjustment(SolvedPoints):
    """An adjusted network, as `adjust` returns it.

    Arrays follow the points and observations of `network`, in metres and radians. NaN marks what is undefined. Each
    read of an array gives a copy.

    Attributes
    ----------
    network : Network
        The input, less the observations that were dropped or skipped, and with any sigmas that were estimated.
    plan : bool
        Whether this is a pre-analysis, which has no residuals.
    dropped : tuple
        The observations that data snooping removed, in that order. Each has an `index` in the input, a `statistic`,
        an `estimated_error`, and the text of its `cause` if it went with others.
    skipped : Skipped
        The `points` that `skip` left out with their `reasons`, and the `observations` with their `causes`.
    groups : mapping
        The same as `variance_components`.

    Examples
    --------
    >>> import geodesy, trussnet
    >>> result = geodesy.adjust(trussnet.example("trilateration"))
    >>> result
    Adjustment(7 points, 17 observations, 6 degrees of freedom)
    >>> result.global_test.passed
    True
    >>> result.ellipsoids.semi_axes.shape
    (7, 2)
    """

    network: Network
    plan: bool
    dropped: tuple[Dropped, ...]
    skipped: Skipped
    groups: Mapping[str, VarianceComponent]
    _solved: SolvedState

    def __repr__(self) -> str:
        sizes = f"{len(self.network.points):,} points, {len(self.network.observations):,} observations"
        return f"Adjustment({sizes}, {self.dof:,} degrees of freedom{', plan' if self.plan else ''})"

    @property
    def _assessment(self) -> Assessment:
        return self._solved.assessment

    @property
    def _solution(self) -> GaussNewtonSolution:
        return self._assessment.solution

    @property
    def factor(self) -> Factor:  # type: ignore[override]
        return self._solution.factor

    # The input

    @property
    def input_network(self) -> Network:
        """The network that `adjust` was given."""
        return self._solved.state.input_network

    @property
    def input_rows(self) -> Ints:
        """(observations,) each one's row in `input_network`."""
        return self._solved.state.input_rows

    def place(self, rows: ArrayLike) -> str:
        """Tell where observations stand in the input files.

        Parameters
        ----------
        rows : int or array of int
            Rows of `network`, such as a suspect or the `rows` of a cause.

        Returns
        -------
        str
            A text such as "book.csv, lines 4, 7"; empty for a network that was not read from a file.

        Examples
        --------
        >>> import geodesy, trussnet
        >>> trussnet.save(trussnet.example("trilateration"), "net")
        >>> geodesy.adjust(trussnet.load("net")).place([0, 3])
        '...observations.csv, lines 2, 5'
        """
        count = len(self.network.observations)
        checked = [as_row(row, count, "observation") for row in np.ravel(rows).tolist()]
        return self._solved.state.place(np.array(checked, np.intp))

    # The adjustment as a whole

    @property
    def dof(self) -> int:
        """The degrees of freedom. Observations that a robust fit rejected do not count."""
        return self._assessment.dof

    @property
    def iterations(self) -> int:
        """The number of factorisations."""
        return self._solution.iterations

    @property
    def sum_of_squares(self) -> float:
        """[pvv], the weighted sum of the squared residuals."""
        return self._assessment.sum_of_squares

    @property
    def sigma0_aposteriori(self) -> float:
        """The standard deviation of unit weight that the residuals give."""
        return self._assessment.sigma0_aposteriori

    @property
    def sigma_used(self) -> str:
        """Which σ₀ scales the standard deviations: "apriori" or "aposteriori"."""
        return self._assessment.sigma_used

    @property
    def m0(self) -> float:
        """The σ₀ that is used."""
        return self._assessment.m0

    @property
    def global_test(self) -> GlobalTest | None:
        """The χ² test of σ₀, with `ratio`, `lower`, `upper` and `passed`; None without redundancy, values or sigmas."""
        return self._assessment.global_test

    @property
    def variance_components(self) -> Mapping[str, VarianceComponent]:
        """By group, if asked for: `count`, `redundancy`, the `factor` for its sigmas, and that factor's `sigma`."""
        return self.groups

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The additional parameters that were asked for, by name: `value`, `sigma`, `statistic` and `significant`.

        Each is tested against zero, and the refraction on a curved earth against the network's own.
        """
        state, equations = self._solved.state, self._solution.equations
        tail = (1 - self.network.confidence) / 2
        critical_value = t_quantile(tail, self.dof) if self.sigma_used == "aposteriori" else normal_quantile(tail)
        parameters = dict.fromkeys(state.options.estimate, Parameter(np.nan, np.nan, np.nan, False))
        for number, name in enumerate(equations.parameters):
            if name not in state.parameters.estimable:
                continue
            unknown = equations.parameter_unknowns.start + number
            unit = float(equations.parameter_units[number])
            change = np.nan if self.plan else unit * float(self._solution.x[unknown])
            sigma = unit * self.m0 * float(self.factor.cofactors.blocks(np.array([[unknown]]))[0, 0, 0]) ** 0.5
            assumed = self.network.refraction if name == "refraction" and self.network.curved else 0.0
            statistic = change / sigma if sigma else np.nan
            parameters[name] = Parameter(assumed + change, sigma, statistic, bool(abs(statistic) > critical_value))
        return parameters

    @property
    def orientations(self) -> Floats:
        """(sets,) the bearing of each set's zero, numbered as in `network.orientations`."""
        return self._solution.equations.orientations(self._solution.x) % (2 * np.pi)

    # The points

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
        return self._solution.x[self._solution.equations.point_unknowns]

    @property
    def coordinates(self) -> Floats:
        """(points, dim) the adjusted coordinates. One on which no observation depends stays as given."""
        return self._solution.coordinates

    @cached_property
    def _positions(self) -> GeodeticPositions:
        """The adjusted points on the earth."""
        provisional = self._solution.equations.earth
        if provisional is None:
            raise InputError("this network lies on a flat earth; give it a crs")
        return provisional.shift(self.corrections)

    @property
    def geographic(self) -> Floats:
        """(points, 3) with a crs: longitude and latitude in degrees, and the height above the ellipsoid."""
        positions = self._positions
        geographic = np.column_stack([np.degrees(positions.lon_lat), positions.ellipsoidal_heights])
        return np.where(np.isnan(positions.given), np.nan, geographic)

    @property
    def geocentric(self) -> Floats:
        """(points, 3) with a crs: X, Y and Z in metres, of the points that have all three coordinates."""
        return np.where(np.isnan(self._positions.given).any(axis=1, keepdims=True), np.nan, self._positions.geocentric)

    @cached_property
    def cofactors(self) -> Floats:
        """(points, dim, dim) each point's block of the cofactor matrix Q."""
        return self.factor.cofactors.blocks(self._solution.equations.point_unknowns)

    @cached_property
    def sigmas(self) -> Floats:
        """(points, dim) the standard deviations of the coordinates."""
        return np.asarray(self.m0 * np.sqrt(np.diagonal(self.cofactors, axis1=1, axis2=2).clip(min=0)))

    @property
    def sigma_enu(self) -> Floats:
        """(points, 3) the standard deviations east, north and up."""
        sigmas = np.pad(self.sigmas, ((0, 0), (0, 3 - self.network.dim)))
        return np.column_stack([sigmas[:, :2] @ np.abs(self.network.to_east_north), sigmas[:, 2]])

    @cached_property
    def ellipsoids(self) -> Ellipsoids:
        """The standard error ellipsoids. An axis that is not adjusted gives a semi-axis of zero."""
        return Ellipsoids.from_cofactors(self.cofactors, self.m0)

    def confidence_ellipsoids(self, probability: float | None = None) -> Ellipsoids:
        """Scale the error ellipsoids so that each holds its true point with some probability.

        Parameters
        ----------
        probability : float, optional
            By default the network's `confidence`.

        Returns
        -------
        Ellipsoids
            Scaled by χ² if σ₀ is the a priori one, and else by Fisher's F, for as many axes as each point has adjusted.

        Examples
        --------
        >>> import geodesy, trussnet
        >>> plan = geodesy.adjust(trussnet.example("trilateration"), plan=True)
        >>> ratios = plan.confidence_ellipsoids(0.95).semi_axes / plan.ellipsoids.semi_axes
        >>> round(float(ratios[0, 0]), 3)
        2.448
        """
        probability = self.network.confidence if probability is None else as_probability(probability, "a probability")
        dof = self.dof if self.sigma_used == "aposteriori" else None
        factors = confidence_factors(self.adjusted.sum(axis=1), dof, probability)
        return Ellipsoids(self.ellipsoids.semi_axes * factors[:, None], self.ellipsoids.axes)

    @cached_property
    def weak_forms(self) -> WeakForms:
        """The principal components of the coordinates, as many as `modes` asked for: their `sigmas` and `shapes`."""
        return find_weak_forms(self._solution, self.m0, self._solved.state.options.modes)

    def between(self, start: str, end: str) -> Between:
        """Give the distance between two points, measured or not, with its precision.

        Parameters
        ----------
        start, end : str
            The names of the points.

        Returns
        -------
        Between
            The `distance` with its `sigma` and `cofactor`, and the `semi_axes` and `axes` of the relative ellipsoid.
            On a curved earth it also has `ellipsoid_distance` and `grid_distance`.

        Raises
        ------
        InputError
            If a name is not known, or the points have no solved coordinate in common.

        Examples
        --------
        >>> import geodesy, trussnet
        >>> geodesy.adjust(trussnet.example("survey")).between("1", "5").sigma < 0.01
        True
        """
        if not self.network.curved:
            return super().between(start, end)
        return between_on_earth(self._positions, self._places()[1], (start, end), self.cofactor, self.m0)

    # The observations

    @property
    def residuals(self) -> Floats:
        """(observations,) adjusted minus observed."""
        return self._assessment.residuals

    @property
    def adjusted_values(self) -> Floats:
        """(observations,) the values that the adjusted coordinates give."""
        if self.plan:
            return self._solution.computed
        return self.network.observations.value + self.residuals / self._solution.equations.metres_per_unit

    @cached_property
    def vector_residuals(self) -> VectorResiduals:
        """For each GNSS baseline, position or other vector: its `rows`, and its residual `enu`, east, north and up."""
        return vector_residuals(self._solution, self.residuals)

    @property
    def rejected(self) -> Bools:
        """(observations,) those to which a robust fit gave no weight."""
        return self._assessment.rejected

    @property
    def weights(self) -> Floats:
        """(observations,) p = (σ₀/σ)², or zero for one that a robust fit rejected."""
        return a_priori_weights(self.network) * ~self.rejected

    @cached_property
    def adjusted_weights(self) -> Floats:
        """(observations,) P, each one's weight after the adjustment."""
        weights = a_priori_weights(self.network)
        return weights_after_adjustment(weights, 1 - weights * self.factor.cofactors.terms[: len(weights)])

    @property
    def redundancy(self) -> Floats:
        """(observations,) the redundancy numbers. They sum to `dof`, which is the check Σp/P = u."""
        return self.factor.redundancy

    @property
    def reliability(self) -> Reliability:
        """The test of each observation, the `suspects`, and the internal and external reliability."""
        return self._assessment.reliability

    def effect(self, row: int) -> Floats:
        """Give the shifts of all points that the minimal detectable bias of one observation would cause.

        Parameters
        ----------
        row : int
            The observation.

        Returns
        -------
        array of float, shape (points, dim)

        Examples
        --------
        >>> import geodesy, trussnet
        >>> geodesy.adjust(trussnet.example("trilateration")).effect(0).shape
        (7, 2)
        """
        row = as_row(row, len(self.network.observations), "observation")
        unit_error = np.eye(len(self.network.observations), 1, -row)
        shifts = self.factor.adjust(unit_error)[0][self._solution.equations.point_unknowns, 0]
        return np.asarray(shifts * self.reliability.detectable_errors[row])

    # What is wrong. If the observations fit badly, the first of these that is read runs the diagnosis. That tries other
    # conventions and fixed points, at the cost of up to some tens of adjustments.

    @property
    def distorted(self) -> bool:
        """Whether gross errors or reused names have bent the network, so that its coordinates are of no use."""
        return bool(self._assessment.gross_errors or self._assessment.misnamed)

    @property
    @sharing_arrays()
    def diagnosis(self) -> Diagnosis | None:
        """Why the observations fit badly, as a `cause` and a `text`; None if they fit.

        On a poor fit, the first read adjusts the network again under each convention that it tries.
        """
        return self._solved.diagnosis

    @property
    @sharing_arrays()
    def causes(self) -> tuple[Cause, ...]:
        """The blunders that explain the misfit, the greatest first. This runs the `diagnosis`."""
        return self._solved.causes

    @cached_property
    @sharing_arrays()
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """All that there is to say beside the result, each with a code and a severity. This runs the `diagnosis`."""
        return tuple(collect_diagnostics(self._solved))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the `diagnostics`, without the notes. This runs the `diagnosis`."""
        return warnings_of(self.diagnostics)

    # Further solutions

    def readjust(self, *, sigma: ArrayLike) -> "Adjustment":
        """Adjust the same observations with other standard deviations, on the ordering that is already made.

        Parameters
        ----------
        sigma : float or array of float
            For all observations of `network`, or for each.

        Returns
        -------
        Adjustment
            What was dropped, skipped or rejected stays so. `again` is another name for this method.

        Examples
        --------
        >>> import geodesy, trussnet
        >>> plan = geodesy.adjust(trussnet.example("trilateration"), plan=True)
        >>> better = plan.readjust(sigma=plan.network.observations.sigma / 2)
        >>> round(float(plan.sigmas.max() / better.sigmas.max()), 6)
        2.0
        """
        observations = replace(self.network.observations, sigma=sigma)  # type: ignore[arg-type]
        network = replace(self.network, observations=observations)
        weights = weight_matrix(network, self.rejected if self._assessment.is_robust else None)
        start = None if network.linear else self._solution.x
        solution = iterate(self._solution.equations, network, weights=weights, start=start, plan=self.plan)
        assessment = Assessment(network, replace(solution, diagnostics=self._solution.diagnostics), self.plan)
        return make_result(replace(self._solved, assessment=assessment, variance_components={}))

    again = readjust

    def _places(self) -> tuple[Names, Floats, float]:
        solved = self.network.observed | self.network.fixed
        return self.network.points, np.where(solved, self.coordinates, np.nan), self.m0

    def _as_unknowns(self, functions: Floats) -> Floats:
        """(unknowns, k) functions (k, points, axes) of the coordinates, with zeros for all other unknowns."""
        columns = np.zeros((self._solution.equations.size, len(functions)))
        columns[: self.network.coordinates.size] = functions.reshape(len(functions), -1).T
        return columns


# The other packages reach the inside of a result through these functions, which are no part of the public interface.


def equations_of(result: Adjustment) -> Equations:
    """The equations that a result was solved from, which say what each unknown of its `factor` is."""
    return result._solution.equations


def positions_of(result: Adjustment) -> GeodeticPositions:
    """The adjusted points of a curved network."""
    return result._positions


def options_of(result: Adjustment) -> AdjustmentOptions:
    return result._solved.state.options


def with_diagnostics(result: Adjustment, diagnostics: Iterable[Diagnostic]) -> Adjustment:
    """The same result, with further diagnostics before its own."""
    solved = result._solved
    return make_result(replace(solved, state=solved.state.with_diagnostics(*diagnostics)))


def make_result(solved: SolvedState) -> Adjustment:
    """Wrap the final state of the pipeline."""
    return Adjustment(
        network=solved.assessment.network,
        plan=solved.state.options.plan,
        dropped=solved.state.dropped,
        skipped=solved.state.skipped,
        groups=solved.variance_components,
        _solved=solved,
    )
