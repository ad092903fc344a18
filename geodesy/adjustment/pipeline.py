"""The course of an adjustment: solve, find what stops or spoils it, leave that out if allowed, and solve again."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geodesy.adjustment.result import Adjustment, Dropped
from geodesy.diagnostics.conventions import find_misreading
from geodesy.diagnostics.misfit import blunders_text, misread
from geodesy.estimation import additional_parameters as parameters
from geodesy.estimation.gauss_newton import Iterated
from geodesy.estimation.restarts import RECOMPUTED, is_distorted, solved, solved_from
from geodesy.model.errors import ContradictionError, UnplacedError
from geodesy.model.network import SKIP_IT, Network
from geodesy.model.observations import ANGULAR, LENGTHS, RADIANS
from geodesy.model.origin import place_of
from geodesy.quality.blunders.causes import SINGLE, SYSTEMATIC, Cause, statement
from geodesy.quality.blunders.identification import STRONG
from geodesy.quality.blunders.repeated_shots import find_repeated_shots
from geodesy.quality.blunders.reused_names import find_misnamed
from geodesy.quality.data_snooping import may_drop, rival_of
from geodesy.quality.exclusion import UNDECLARED, Skipped, Unusable, behind, unusable
from geodesy.quality.gross_errors import FITS, Blunders, Search
from geodesy.quality.robust import robust_fit, weighed_fit
from geodesy.quality.variance_components import estimated
from geodesy.quality.vector_residuals import whole_vectors
from normal.common.arrays import Floats, Ints, made, replace_unvalidated
from normal.common.checks import ProblemList, as_mode_count
from normal.common.copy_on_read import sharing_arrays
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Names, pick
from normal.common.wording import quote_names

HOPELESS = 10.0  # causes that leave such a ratio of σ₀ are chance patterns among many blunders
DEFAULTS = (
    "no observation has a sigma, and angles and lengths cannot share one weight, so these defaults were taken: "
    '10 cc (3.2") for angles, 3 mm + 2 ppm for distances and 3 mm for other lengths; give the true ones'
)


@sharing_arrays()
def adjust(
    network: Network,
    *,
    plan: bool = False,
    snoop: bool = False,
    skip: bool = False,
    modes: int = 0,
    variances: bool = False,
    estimate: str | Iterable[str] = (),
    robust: bool = False,
) -> Adjustment:
    """Adjust by least squares, finding provisional coordinates where they are missing.

    `plan` gives the precision and reliability of a design, and needs no measured values. `snoop` removes the worst
    suspect, or all that its cause spoils, and adjusts again, until none is left; `robust` finds all blunders together,
    and keeps them without weight. `skip` leaves out what cannot be used or determined. `variances` estimates each
    group's precision, `estimate` adds any of "scale", "offset" and "refraction" as unknowns, and `modes` asks for so
    many weak forms.
    """
    if not isinstance(network, Network):
        raise InputError(f"adjust takes a Network, not a {type(network).__name__}")
    if plan and (snoop or robust or variances):
        need = "to snoop in" if snoop else "for a robust fit" if robust else "to estimate variances from"
        raise InputError(f"a plan has no measured values {need}; ask for one of the two")
    if snoop and robust:
        raise InputError("snooping and a robust fit are two ways to find blunders; ask for one of them")
    as_mode_count(modes, "modes")
    network = replace_unvalidated(network, _parameters=()) if network._parameters else network
    course = _Course(network, plan, snoop, skip, variances, parameters.named(estimate), robust)
    course.admit()
    while not (result := course.attempt()):
        pass
    return replace(result, _modes=modes, _snooping=False) if modes or result._snooping else result


class _ReusedNames(Exception):
    """Ends an iteration that can lead nowhere."""

    def __init__(self, causes: tuple[Cause, ...]) -> None:
        self.causes = causes


@dataclass
class _Course:
    """Holds the network as far as it is still used."""

    given: Network
    plan: bool
    snoop: bool
    skip: bool
    variances: bool
    estimate: Names
    robust: bool

    def __post_init__(self) -> None:
        self.network, self.notes = _with_sigmas(self.given)
        self.rows = np.arange(len(self.given.observations))  # of those given
        self.dropped: list[Dropped] = []
        self.guesses: Names = ()
        self.reasons: dict[int, str] = {}  # by skipped point
        self.causes = np.full(len(self.rows), -2)  # of each given observation: a skipped point, or −1 for no value
        self.hint: Floats | None = None  # coordinates that were good before the last drop
        self.rescue: Blunders | None = None  # that kept the plain adjustment from any solution
        self.names: tuple[Cause, ...] | None = None  # that serve for different points, once they were looked for
        self.told: dict[str, bool] = {}  # by parameter
        self.hasty = self.robust  # a robust fit that comes out well needs no search for gross blunders and misreadings
        self.rounds = 0

    def admit(self) -> None:
        """Refuse, or skip, what cannot even enter an adjustment."""
        network, findings = self.network, ProblemList()
        planned = np.isnan(network.observations.value)
        if self.skip and not self.plan and planned.any() and not planned.all():
            self.causes[planned] = -1
            self._remove(np.flatnonzero(planned))
        elif not self.plan:
            remedy = "give it, or adjust the network as a plan (--plan)" + SKIP_IT * (not planned.all())
            findings.flag(planned, "observations", lambda i: f"{network.describe(i)} has no value; {remedy}")
        if network.undeclared.size:
            lost = unusable(self.network, network.undeclared, UNDECLARED)
            if not (self.skip and self._skip(lost)):
                findings.flag(
                    lost.axes.any(axis=1),
                    "points",
                    lambda i: f"point {network.points[i]!r} is not declared; declare it" + SKIP_IT * (not self.skip),
                )
            self.network = replace_unvalidated(self.network, undeclared=np.empty(0))
        if self.plan and planned.any():
            lost = unusable(self.network, np.isnan(network.coordinates), "it has no coordinates, which a plan needs")
            if not (self.skip and self._skip(lost)):
                findings.flag(
                    lost.axes.any(axis=1),
                    "points",
                    lambda i: f"point {network.points[i]!r} needs coordinates for a plan; rough ones will do{SKIP_IT}",
                )
        findings.raise_any()

    def attempt(self) -> Adjustment | None:
        """The result; or nothing, once something more has been left out."""
        try:
            result = plain = self._solved()
        except _ReusedNames as reused:
            self._leave_out_names(reused.causes)
            return None
        except UnsolvableError as error:
            self._recover(error)
            return None
        solution, gross = result._solution, result._gross
        if self.estimate and not self.told:
            self._add_parameters(gross.linear if gross else solution)
            return None
        if self.hasty:
            self.hasty = False
            with suppress(UnsolvableError):
                if not (quick := self._robustly(result)).diagnosis and quick._rejected.mean() < 0.15:
                    return quick
            return None
        if (self.robust or self.variances) and result.diagnosis and result.diagnosis.cause == "reading":
            return result  # weights would only hide it
        if self.robust:
            return self._robustly(result)
        if self.snoop and self.variances and _groups_among(result.causes) and self._drop_cause(result):
            return None  # before it swells the variances
        if self.variances and (gross or result._misnamed) and not self.snoop:
            note = "no variances were estimated, since a gross blunder would be all of them"
            return replace(result, _notes=(*result._notes, note))
        if self.variances and not gross:
            try:
                result = self._with_variances(result)
            except UnsolvableError:  # a blunder may be the cause, and the given sigmas can find it
                if not (self.snoop and len(result.reliability.suspects)):
                    raise
        if not self.snoop or not len(result.reliability.suspects):
            unexplained = self.snoop and result.groups and not _groups_among(plain.causes)
            return None if unexplained and self._drop_hidden(result) else result
        return None if self._drop_next(result) else result

    def _with_variances(self, plain: Adjustment) -> Adjustment:
        network, solution, groups = estimated(self.network, plain._solution)
        hidden = tuple(f"the variances may hide this: {cause._statement}" for cause in _groups_among(plain.causes))
        return replace(plain, network=network, _solution=solution, groups=groups, _guesses=self.guesses + hidden)

    def _drop_next(self, result: Adjustment) -> bool:
        """One round of data snooping; whether it dropped anything."""
        found = result._explanation
        if found.grouped and self._drop_cause(result):
            return True
        clear_group = any(cause._grouped and not cause._faint for cause in found.causes)
        if clear_group and (found.bent or not HOPELESS < found.misfit < np.inf):
            return False  # any other drop would be a sound observation, in place of a cause that must stay
        return self._drop_worst(result)

    def _drop_worst(self, result: Adjustment) -> bool:
        """Whether the worst single observation, or the gross ones, could be dropped."""
        tests, gross, diagnosis = result._single_tests, result._gross, result.diagnosis
        if diagnosis and diagnosis.cause == "reading":  # dropping rows would only hide it
            return False
        worst = gross.rows if gross else tests.suspects[:1]
        if not len(worst):
            return False
        if diagnosis and diagnosis.cause == "unlocated" and not result._explanation.grouped:
            worst = np.array([diagnosis._likeliest])
            self._guessed(f"the {self.network.describe(int(worst[0]))}", diagnosis.text)
        elif result._explanation.grouped and (rival := rival_of(int(worst[0]), result.causes)):
            self._guessed(f"the {self.network.describe(int(worst[0]))}", rival._statement)
        worst = whole_vectors(self.network.observations, worst)
        self._drop(worst, tests.statistics[worst], tests.estimated_errors[worst])
        self.hint = (gross.clean if gross else result._solution).coordinates
        return True

    def _drop_cause(self, result: Adjustment) -> bool:
        """Whether the observations of one of the causes could be dropped."""
        sound = result._gross.linear if result._gross else result._solution
        cause = next((cause for cause in result.causes if may_drop(cause, self.network, sound)), None)
        if not cause:
            return False
        if not cause._located:
            others = ", with the others of its group," if len(cause.rows) > 1 else ""
            self._guessed(f"the {self.network.describe(int(cause.rows[0]))}{others}", cause._statement)
        text = cause.text if len(cause.rows) > 1 else ""
        self._drop(cause.rows, result._single_tests.statistics[cause.rows], cause._shares, text)
        self.hint = (result._gross.clean if result._gross else sound).coordinates
        return True

    def _guessed(self, dropped: str, reason: str) -> None:
        self.guesses += (f"{dropped} was dropped as a guess, so the points near it may be wrong; {reason}",)

    def _drop_hidden(self, result: Adjustment) -> bool:
        """Whether there were blunders that pass their own tests, by swelling their group's estimate together."""
        try:
            found = self._robustly(result)
        except UnsolvableError:
            return False
        if found._robust:
            tests = found.reliability
            self._drop(tests.gross, tests.statistics[tests.gross], tests.estimated_errors[tests.gross])
            self.guesses += found._guesses
        return found._robust

    def _add_parameters(self, solution: Iterated) -> None:
        columns = np.stack([solution.equations.by_parameter(name, solution.x) for name in self.estimate], axis=1)
        sigma0 = 0.003 if np.isnan(self.network.observations.sigma[0]) else self.network.sigma0
        kept, told = parameters.determinable(solution.factor, columns, self.estimate, sigma0)
        self.network, self.told = (
            replace_unvalidated(self.network, _parameters=kept),
            {name: name in told for name in self.estimate},
        )

    def _robustly(self, plain: Adjustment) -> Adjustment:
        start = plain._gross.clean.coordinates if plain._gross else plain.provisional
        if self.variances:
            network, groups, (solution, rejected, rivals) = weighed_fit(self.network, plain._solution, start)
        else:
            network, groups, (solution, rejected, rivals) = self.network, {}, robust_fit(self.network, start)
        guesses = tuple(
            f"the {network.describe(one)} was rejected, but the blunder may as well be in the "
            f"{network.describe(other)}, so the points near it may be wrong"
            for one, other in rivals[:5]
        )
        guesses += tuple(
            f"the robust fit judges each observation alone, and may hide this: {cause._statement}"
            for cause in _groups_among(plain._explanation.causes if rejected.any() else ())
            if not cause._located or cause.kind in SYSTEMATIC or not rejected[_ruined(network, cause)].all()
        )
        changes = {"network": network, "_solution": solution, "groups": groups, "_guesses": guesses, "_misnamed": ()}
        return made(partial(replace, plain, _gross=None, _robust=bool(rejected.any())), changes)

    def _result(self, solution: Iterated, gross: Blunders | None = None) -> Adjustment:
        done, notes = (self.plan, tuple(self.dropped), self._skipped()), (*self.notes, *solution.notes)
        flags = {"_asked": self.told, "_snooping": bool(self.dropped)}
        return made(partial(Adjustment, self.network, *done, solution, gross, self.given, notes, self.guesses), flags)

    def _solved(self) -> Adjustment:
        """Afresh, because a gross error distorts a solution, and any coordinates that we computed."""
        network = self.network
        if self.rescue:
            return self._result(self.rescue.linear, self.rescue)
        try:
            solution = solved(network, self.plan, stalled=self._refuse_reused_names)
        except (ContradictionError, UnplacedError):
            if self.hint is None:
                raise
            solution = solved_from(network, self.hint)
        if self.plan or self.hasty or not is_distorted(solution):
            return self._result(solution)
        if repeated := find_repeated_shots(network):
            return replace(self._result(solution), _misnamed=repeated)
        search = Search(network)
        if not search.settled and (result := self._bent_by_group(solution, search.rejected)):
            return result
        gross = search.best()
        if gross and not len(gross.rows):
            return self._result(self._from_better_start(gross))
        return self._result(solution, gross)

    def _misnamed(self) -> tuple[Cause, ...]:
        if self.names is None:
            self.names = find_misnamed(self.network)
        return self.names

    def _refuse_reused_names(self) -> None:
        """A robust fit has its own way to a solution."""
        if not self.robust and (causes := self._misnamed()) and causes[0].kind == "reused-name":
            raise _ReusedNames(causes)

    def _leave_out_names(self, causes: tuple[Cause, ...]) -> None:
        if advice := self._blame_names(causes):
            points = pick(self.network.points, np.unique(self.network.observations.end[causes[0].rows]))
            opening = f"the adjustment has no solution: the observations of {quote_names(points)} contradict each other"
            raise ContradictionError(f"{opening}\n{advice}", points) from None

    def _bent_by_group(self, solution: Iterated, rejected: Blunders | None) -> Adjustment | None:
        """The result, if a group explains why the network is bent. That spares trying one observation after another."""
        result = self._result(solution, rejected if rejected and len(rejected.rows) else None)
        groups = _groups_among(result._explanation.causes[:1])
        if groups and result._explanation.misfit < FITS:
            # A free shift of one target also fits a circle that was turned, by too much for a linear test.
            turned = groups[0].kind == "wrong-point" and any(one.kind == "circle-reset" for one in self._misnamed())
            return replace(result, _misnamed=self._misnamed()) if turned else result
        if misnamed := self._misnamed():
            return replace(result, _misnamed=misnamed)
        return result if groups and (result._gross or result._explanation.fits) else None

    def _from_better_start(self, found: Blunders) -> Iterated:
        solution = solved_from(self.network, found.clean.coordinates)
        given = ~np.isnan(self.network.coordinates) & ~self.network.fixed
        return replace(solution, notes=(RECOMPUTED,) if given.any() else ())

    def _recover(self, error: UnsolvableError) -> None:
        """Leave out what caused a failure if that is allowed; else raise, saying what would help."""
        network = self.network
        advice: str | None = ""
        if isinstance(error, ContradictionError | UnplacedError) and not self.plan:
            advice = self._blame(error)
        elif not self.plan and self._only_sighted(error.points) and (misnamed := self._misnamed()):
            advice = self._blame_names(misnamed)  # sights that diverge drive their point off to where nothing holds it
        if advice is None:
            return
        if not advice and error.points:
            self.rounds += 1
            lost = behind(error, network, self.rounds <= 2)
            if self.skip and self._skip(lost):
                return
            if not self.skip and self._leaves_some(lost.causes(network)):
                advice = "With --skip, such points are left out and listed, and the rest is adjusted."
            elif self.skip:
                advice = "Leaving them out would leave nothing to adjust."
        error.args = (f"{error}\n{advice}".rstrip(),)
        raise error

    def _only_sighted(self, names: Names) -> bool:
        """Whether these points are targets of angles alone."""
        table, named = self.network.observations, np.isin(self.network.points, names)
        return bool(names) and not named[table.start].any() and bool(table.of(*ANGULAR)[table.touching(named)].all())

    def _blame(self, error: ContradictionError | UnplacedError) -> str | None:
        """What to say of a blunder or a convention that left no solution; None if there is now a way to one."""
        network, search = self.network, Search(self.network, error.points)
        if not search.settled and (misnamed := self._misnamed()):
            return self._blame_names(misnamed)
        gross = search.best()
        whole = self._result(gross.linear, gross) if gross and len(gross.rows) else None
        groups = _groups_among(whole._explanation.causes[:1]) if whole else ()
        sure = gross and (len(gross.rows) < 2 or groups) and gross.clean.factor.dof >= 4 * min(len(gross.rows), 1)
        if not sure and isinstance(error, ContradictionError) and (found := find_misreading(network, None)):
            return f"But {misread(found).text}."
        if not gross:
            return ""
        if whole and self.snoop and (self._drop_cause(whole) if groups else self._drop_gross(gross)):
            return None
        if whole and self.robust:
            self.rescue = gross
            return None
        if self.hint is None:
            with suppress(UnsolvableError):  # the minimum may be within reach from the sound coordinates
                solved_from(network, gross.clean.coordinates)
                self.hint = gross.clean.coordinates
                return None
        if groups:
            return self._advice(groups)
        if not whole:
            return ""
        text = blunders_text(network, gross.rows, gross.errors, gross.clean)
        return f"The cause is {text}{self._where(gross.rows)}. Correct that, or let --snoop drop it."

    def _blame_names(self, causes: tuple[Cause, ...]) -> str | None:
        """As `_blame`, where names serve for different points."""
        network, first = self.network, causes[0]
        rest = network.without(first.rows)
        outvoted = first.kind != "reused-name" and first._located
        if self.snoop and outvoted and network._is_covered_by(rest):
            self._drop(first.rows, first._shares, first._shares, first.text)
            return None
        if self.skip and first.kind == "reused-name":
            named = np.isin(np.arange(len(network.points)), network.observations.end[first.rows])
            if self._skip(unusable(network, named[:, None], "its name serves for different points")):
                return None
        offer = " With --skip, such points are left out." if first.kind == "reused-name" and not self.skip else ""
        return self._advice(causes) + offer

    def _advice(self, causes: tuple[Cause, ...]) -> str:
        where = self._where(np.concatenate([cause.rows for cause in causes]))
        return f"The cause: {statement(causes)}{where}. To mend it, {causes[0].remedy}."

    def _where(self, rows: Ints) -> str:
        place = place_of(self.given.observations, self.rows[rows])
        return f" ({place})" if place else ""

    def _leaves_some(self, causes: Ints) -> bool:
        rest = self.network.without(np.flatnonzero(causes >= 0))
        return bool((causes >= 0).any() and (rest.observed & ~rest.fixed).any())

    def _skip(self, lost: Unusable) -> bool:
        """Whether the rest can go on."""
        causes = lost.causes(self.network)
        if not self._leaves_some(causes):
            return not lost.reasons
        self.reasons |= lost.reasons
        self.causes[self.rows[causes >= 0]] = causes[causes >= 0]
        self._remove(np.flatnonzero(causes >= 0))
        return True

    def _drop_gross(self, gross: Blunders) -> bool:
        self._drop(gross.rows, self._result(gross.linear, gross)._single_tests.statistics[gross.rows], gross.errors)
        self.hint = gross.clean.coordinates
        return True

    def _drop(self, rows: Ints, statistics: Floats, errors: Floats, cause: str = "") -> None:
        figures = self.rows[rows].tolist(), statistics.tolist(), errors.tolist()
        self.dropped += (Dropped(row, statistic, error, cause) for row, statistic, error in zip(*figures, strict=True))
        self._remove(rows)

    def _remove(self, rows: Ints) -> None:
        self.network, self.rows = self.network.without(rows), np.delete(self.rows, rows)
        self.names = None

    def _skipped(self) -> Skipped:
        rows = np.flatnonzero(self.causes > -2)
        if not len(rows):
            return Skipped()
        stranded = (self.given.observed & ~self.given.fixed & ~self.network.observed).any(axis=1)
        reasons = dict.fromkeys(np.flatnonzero(stranded).tolist(), "the observations that it rests on were left out")
        points, texts = tuple(zip(*sorted((reasons | self.reasons).items()), strict=True)) or ((), ())
        names = (*self.given.points, "")
        return Skipped(pick(names, np.array(points, np.intp)), texts, rows, pick(names, self.causes[rows]))


def _groups_among(causes: tuple[Cause, ...]) -> tuple[Cause, ...]:
    """Those that are, or may as well be, more than one observation or one vector."""
    return tuple(cause for cause in causes if any(one.kind not in SINGLE for one in cause._rivals))


def _ruined(network: Network, cause: Cause) -> Ints:
    """The rows that it changes by clearly more than their sigmas, or by an amount that is not known."""
    return cause.rows[~(np.abs(cause._shares) < STRONG * network.observations.sigma[cause.rows])]


def _with_sigmas(network: Network) -> tuple[Network, Names]:
    table = network.observations
    if not np.isnan(table.sigma[0]) or (angular := table.of(*ANGULAR)).all() or not angular.any():
        return network, ()
    sigma = np.where(angular, 1e-3 * RADIANS["gon"], 0.003 + 2e-6 * np.nan_to_num(table.value) * table.of(*LENGTHS))
    return replace_unvalidated(network, observations=replace(table, sigma=sigma)), (DEFAULTS,)
