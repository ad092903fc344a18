"""Real sections: HiGHS chooses among those near the present ones, on the linearised limits, and a solution judges."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse

from bridge.optimisation.sizing.problem import AIM, BUCKLING, DISPLACEMENT, MET, MOST_GROUPS, Problem, Trial
from normal.common.arrays import Bools, Floats, Ints
from normal.common.checks import MAX_MAGNITUDE, as_readonly_array, require_type, shape_of
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Id, Names, pick
from normal.common.progress import progress

FEW = 40  # groups; with more, each step takes the forces as they are
LEEWAY = 1.4  # a section that the present forces overload by less may do, since a thinner bar draws less force
DEAR = 30.0  # the share of the mass that one whole limit may cost


class Catalogue(NamedTuple):
    """In the order of the areas."""

    names: Names
    areas: Floats
    inertias: Floats  # all NaN if none is given

    @classmethod
    def of(cls, given: Mapping[Id, float | Sequence[float]], least: float) -> Self:
        require_type(given, Mapping, "catalogue", "a mapping from names to (area, inertia), or to areas")
        names, shape = tuple(map(str, given)), shape_of(rows := list(given.values()))
        if shape[1:] not in ((), (1,), (2,)) or not rows:
            raise InputError("the catalogue needs some sections, each with (area, inertia) or each with an area alone")
        values = as_readonly_array(rows, "catalogue", shape, float).reshape(len(rows), -1)
        if (wrong := ~((values > 1 / MAX_MAGNITUDE) & (values < MAX_MAGNITUDE)).all(axis=1)).any():
            raise InputError(f"section {names[wrong.argmax()]!r}: its area and inertia must be finite and above zero")
        areas, inertias = values[:, 0], values[:, 1] if shape[1:] == (2,) else np.full(len(rows), np.nan)
        order = np.lexsort((-inertias, areas))
        order = order[(areas[order] >= least) & (np.diff(areas[order], prepend=0) > 0)]
        if not len(order):
            raise InputError(f"no section of the catalogue has the least area of {least:g}; lower that")
        return cls(pick(names, order), areas[order], inertias[order])

    @property
    def has_inertia(self) -> bool:
        return not np.isnan(self.inertias[0])

    def law(self) -> tuple[float, float]:
        """The shape and the power by which the best inertias roughly follow the areas."""
        best = self.inertias >= np.maximum.accumulate(self.inertias)
        areas, inertias = np.log(self.areas[best]), np.log(self.inertias[best])
        power = float(np.polyfit(areas, inertias, 1)[0].clip(1, 3)) if np.ptp(areas) > 0.1 else 2.0
        return float(np.exp(np.mean(inertias - power * areas))), power

    def table(self, problem: Problem) -> Floats:
        """(groups, sections) the inertias."""
        own = problem.shape[:, None] * self.areas**problem.power
        return np.broadcast_to(self.inertias, own.shape) if self.has_inertia else own

    def rows(self, trial: Trial) -> Ints:
        return np.searchsorted(self.areas, trial.areas)

    def tried(self, problem: Problem, rows: Ints) -> Trial:
        return problem.tried(self.areas[rows], self.inertias[rows] if self.has_inertia else None)

    def ratios(self, trial: Trial) -> Floats:
        """(groups, sections) how each would be used by the present forces."""
        stressed = (trial.usage[:BUCKLING].max(axis=0) * trial.areas)[:, None] / self.areas
        buckled = (trial.usage[BUCKLING] * trial.inertias)[:, None] / self.table(trial.problem)
        return np.asarray(np.fmax(stressed, buckled))


def chosen(relaxed: Trial, catalogue: Catalogue) -> Trial:
    """The best choice that was found, from areas that are not in the catalogue."""
    problem, tried = relaxed.problem, list[Ints]()
    few = len(problem) <= FEW
    free = 8 + 20 * few
    best: Trial | None = None
    trial = relaxed
    for rising in (False, True):  # at last no section may shrink, which must end
        trial = best if best and few else trial
        for step in range(40 if rising else free):
            progress("Choosing", min((step + rising * free) / (free + 10), 1.0))
            if rising and trial.worst <= MET:
                break
            heaviest = best.mass if few and best and best.worst <= MET else np.inf
            rows = _step(trial, catalogue, few, rising, heaviest, tried if few else [])
            if rows is None or (best and np.array_equal(catalogue.areas[rows], trial.areas)):
                break
            tried.append(rows)
            with suppress(UnsolvableError):  # the areas lie too far apart for the digits
                trial = catalogue.tried(problem, rows)
                best = min(best or trial, trial, key=lambda one: one.rank)
    given, last = problem.given(), len(catalogue.areas) - 1
    for rows in (np.full(len(problem), last), *([] if given is None else [np.searchsorted(catalogue.areas, given)])):
        trial = catalogue.tried(problem, rows.clip(max=last))  # the strongest, and what the user had
        best = min(best or trial, trial, key=lambda one: one.rank)
    assert best
    return _trimmed(best, catalogue) if best.worst <= MET and len(problem) <= MOST_GROUPS else best


def _trimmed(best: Trial, catalogue: Catalogue) -> Trial:
    """Each group in turn tries the next lighter section that might do, until none succeeds."""
    problem, before = best.problem, np.inf
    leeway = LEEWAY if len(problem) <= FEW else 1.0
    while best.mass < before * (1 - 1e-3):
        before = best.mass
        lighter = (catalogue.areas < best.areas[:, None]) & (catalogue.ratios(best) <= leeway)
        for group in np.flatnonzero(lighter.any(axis=1)).tolist():
            rows = catalogue.rows(best)
            rows[group] = np.flatnonzero(lighter[group])[-1]
            with suppress(UnsolvableError):
                trial = catalogue.tried(problem, rows)
                best = trial if trial.worst <= MET else best
    return best


def _offered(trial: Trial, catalogue: Catalogue, few: bool, rising: bool) -> Bools:
    """(groups, sections) the lightest that might do, and those of them next to the present area."""
    ratios, above = catalogue.ratios(trial), catalogue.areas >= trial.areas[:, None]
    ratios = np.where(above | (not rising), ratios, np.inf)
    fit = ratios <= np.maximum(ratios.min(axis=1, keepdims=True), LEEWAY if few else AIM)
    place = np.cumsum(fit, axis=1)
    below, width = (fit & ~above).sum(axis=1, keepdims=True), 4 if few else 2
    return np.asarray(fit & ((place == 1) | ((place > below - width) & (place <= below + width))))


def _step(
    trial: Trial, catalogue: Catalogue, few: bool, rising: bool, heaviest: float, tried: list[Ints]
) -> Ints | None:
    """A section for each group. The variables say yes or no to each offer; the last is the excess over the limits."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    problem = trial.problem
    group, section = np.nonzero(_offered(trial, catalogue, few, rising))
    scale, offers = catalogue.areas[section] / trial.areas[group], np.arange(len(group))
    limits = trial.nearest(0.02, 6, 20) if few else trial.nearest(0.7, 0, 12)
    kind = problem.parts(limits)[1][:, None]
    rows = trial.shifts(limits)[:, group] * np.where(kind == DISPLACEMENT, 1 - 1 / scale, np.log(scale))
    stiffer = catalogue.table(problem)[group, section] / trial.inertias[group]
    rows -= np.where(problem.owners(limits)[:, None] == group, np.where(kind == BUCKLING, stiffer, scale) - 1, 0.0)
    masses = problem.prices[group] * catalogue.areas[section] / trial.mass
    each = scipy.sparse.csr_array((np.ones(len(group)), (group, offers)), (len(problem), len(group) + 1))
    others = np.array([masses, *(section == rows_of[group] for rows_of in tried)])
    most = np.r_[heaviest / trial.mass * (1 - 1e-7), np.full(len(tried), len(problem) - 1)]
    found = milp(
        np.r_[masses, DEAR],
        integrality=np.r_[np.full(len(group), len(problem) <= MOST_GROUPS), False],
        bounds=Bounds(0, np.r_[np.ones(len(group)), np.inf if np.isinf(heaviest) else 0.03]),
        constraints=[
            LinearConstraint(each, 1, 1),
            LinearConstraint(np.c_[rows, -np.ones(len(rows))], ub=AIM - 2e-4 * rising - trial.ratios[limits]),
            LinearConstraint(np.c_[others, np.zeros(len(others))], ub=most),
        ],
        options={"node_limit": 300 if few else 1, "mip_rel_gap": 1e-4 if few else 3e-3},
    )
    if found.x is None:
        return None
    picked = np.zeros(len(problem), np.intp)  # among very many groups, the few that are split are rounded up
    np.maximum.at(picked, group, section * (found.x[:-1] > 1e-4))
    return picked
