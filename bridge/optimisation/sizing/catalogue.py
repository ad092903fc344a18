"""Choose real sections from a catalogue, by sequential mixed-integer linear programming.

`size_truss` first finds continuous areas. From there, each step linearises the most used limits, lets HiGHS choose for
every group of bars among the sections near its present one, and solves the truss with that choice. A *limit* is one
constraint in one case, and its *ratio* is what acts over what is allowed. `rows` (groups,) are sections of the
catalogue.

A `Trial` is one design with its solution; a feasible trial has a lower `rank` than any other, and of two feasible ones
the lighter has the lower. The search first takes *free* steps, in which a section may shrink or grow, and then
*growing* steps, in which none may shrink, until the design is feasible.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse

from bridge.optimisation.sizing.problem import (
    BUCKLING,
    DISPLACEMENT,
    MAX_DENSE_GROUPS,
    MAX_RATIO,
    TARGET_RATIO,
    SizingProblem,
    Trial,
)
from normal.common.arrays import Bools, Floats, Ints
from normal.common.checks import MAX_MAGNITUDE, as_readonly_array, require_type, shape_of
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Id, Names, pick
from normal.common.progress import progress

FEW_GROUPS = 40  # with more groups, a step neglects how the new sections change the forces
LEEWAY = 1.4  # a section that the present forces overload by less may do, since a thinner bar draws less force
EXCESS_PENALTY = 30.0  # the objective's price, in masses of the truss, of exceeding the limits by a ratio of one
FREE_STEPS = 8
FREE_STEPS_FOR_FEW = 28  # with no more than FEW_GROUPS
GROWING_STEPS = 40
GROWING_MARGIN = 2e-4  # below the limits, which a growing step aims at so that it ends the search
MAX_EXCESS = 0.03  # over the linearised limits, once a feasible design is known
MIN_GAIN = 1e-3  # of the mass; trimming ends after a pass that saves less
CHOSEN = 1e-4  # a larger value of a yes-or-no variable counts as yes
MIN_LOG_RANGE = 0.1  # of the areas' logarithms; sections that differ less do not show how inertia grows with area


class Catalogue(NamedTuple):
    """The sections to choose from, in ascending order of area. Of equal areas, only the largest inertia is kept."""

    names: Names
    areas: Floats
    inertias: Floats  # all NaN if none is given

    @classmethod
    def from_mapping(cls, sections: Mapping[Id, float | Sequence[float]], least: float) -> Self:
        """Check a caller's `{name: (area, inertia)}` or `{name: area}`, and drop the sections below the least area."""
        require_type(sections, Mapping, "catalogue", "a mapping from names to (area, inertia), or to areas")
        names = tuple(map(str, sections))
        rows = list(sections.values())
        shape = shape_of(rows)
        if shape[1:] not in ((), (1,), (2,)) or not rows:
            raise InputError("the catalogue needs some sections, each with (area, inertia) or each with an area alone")
        values = as_readonly_array(rows, "catalogue", shape, float).reshape(len(rows), -1)
        wrong = ~((values > 1 / MAX_MAGNITUDE) & (values < MAX_MAGNITUDE)).all(axis=1)
        if wrong.any():
            raise InputError(f"section {names[wrong.argmax()]!r}: its area and inertia must be finite and above zero")
        areas = values[:, 0]
        inertias = values[:, 1] if shape[1:] == (2,) else np.full(len(rows), np.nan)
        order = np.lexsort((-inertias, areas))
        order = order[(areas[order] >= least) & (np.diff(areas[order], prepend=0) > 0)]
        if not len(order):
            raise InputError(f"no section of the catalogue has the least area of {least:g}; lower that")
        return cls(pick(names, order), areas[order], inertias[order])

    @property
    def has_inertia(self) -> bool:
        return not np.isnan(self.inertias[0])

    def fit_inertia_law(self) -> tuple[float, float]:
        """Return the coefficient and the power of inertia ≈ coefficient · area ** power, for the efficient sections.

        A section is efficient if no lighter one has more inertia. The power lies between 1, for sections that only get
        wider, and 3, for those that only get deeper.
        """
        best = self.inertias >= np.maximum.accumulate(self.inertias)
        log_areas = np.log(self.areas[best])
        log_inertias = np.log(self.inertias[best])
        power = (
            float(np.polyfit(log_areas, log_inertias, 1)[0].clip(1, 3)) if np.ptp(log_areas) > MIN_LOG_RANGE else 2.0
        )
        return float(np.exp(np.mean(log_inertias - power * log_areas))), power

    def inertia_table(self, problem: SizingProblem) -> Floats:
        """Return the inertias (groups, sections): the catalogue's, or else those of each group's given shape."""
        by_law = problem.inertia_coefficient[:, None] * self.areas**problem.inertia_power
        return np.broadcast_to(self.inertias, by_law.shape) if self.has_inertia else by_law

    def rows(self, trial: Trial) -> Ints:
        """Return the section (groups,) of each group in a trial that uses the catalogue."""
        return np.searchsorted(self.areas, trial.areas)

    def evaluate(self, problem: SizingProblem, rows: Ints) -> Trial:
        """Solve the truss with these sections (groups,)."""
        return problem.evaluate(self.areas[rows], self.inertias[rows] if self.has_inertia else None)

    def ratios(self, trial: Trial) -> Floats:
        """Return the worst ratio (groups, sections) of each section in each group under the present forces."""
        stressed = (trial.group_ratios[:BUCKLING].max(axis=0) * trial.areas)[:, None] / self.areas
        buckled = (trial.group_ratios[BUCKLING] * trial.inertias)[:, None] / self.inertia_table(trial.problem)
        return np.asarray(np.fmax(stressed, buckled))


def choose_sections(relaxed: Trial, catalogue: Catalogue) -> Trial:
    """Return the best choice of sections that is found from a design with continuous areas. It may be infeasible."""
    problem = relaxed.problem
    search = _Search(relaxed, catalogue)
    search.run(growing_only=False)
    search.run(growing_only=True)  # no section may shrink, so this phase must end
    strongest = len(catalogue.areas) - 1
    search.evaluate(np.full(len(problem), strongest))
    original = problem.original_areas()
    if original is not None:  # never return worse than what the user had
        search.evaluate(np.searchsorted(catalogue.areas, original).clip(max=strongest))
    best = search.best
    assert best
    if best.worst_ratio <= MAX_RATIO and len(problem) <= MAX_DENSE_GROUPS:
        return _trim_sections(best, catalogue)
    return best


class _Search:
    """The sequence of mixed-integer steps, with the present trial and the best so far."""

    def __init__(self, relaxed: Trial, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.trial = relaxed
        self.best: Trial | None = None
        self.has_few_groups = len(relaxed.problem) <= FEW_GROUPS
        self.excluded: list[Ints] = []  # with few groups, the choices that were tried and may not come again

    def evaluate(self, rows: Ints) -> None:
        """Make these sections (groups,) the present trial, and keep it if it is the best."""
        self.trial = self.catalogue.evaluate(self.trial.problem, rows)
        if self.best is None or self.trial.rank < self.best.rank:
            self.best = self.trial

    def run(self, growing_only: bool) -> None:
        """Take steps until none changes the sections, or with `growing_only` until the design is feasible."""
        free_steps = FREE_STEPS_FOR_FEW if self.has_few_groups else FREE_STEPS
        steps_before = free_steps if growing_only else 0
        if self.best and self.has_few_groups:
            self.trial = self.best
        for step in range(GROWING_STEPS if growing_only else free_steps):
            progress("Choosing", min((steps_before + step) / (free_steps + 10), 1.0))
            if growing_only and self.trial.worst_ratio <= MAX_RATIO:
                return
            rows = _solve_milp(
                self.trial, self.catalogue, self.has_few_groups, growing_only, self._mass_to_beat(), self.excluded
            )
            # Without a `best`, the trial is still the continuous design, so even equal areas must be evaluated.
            if rows is None or (self.best and np.array_equal(self.catalogue.areas[rows], self.trial.areas)):
                return
            if self.has_few_groups:
                self.excluded.append(rows)
            with suppress(UnsolvableError):  # areas of very different sizes can make the equations ill-conditioned
                self.evaluate(rows)

    def _mass_to_beat(self) -> float:
        """Return the mass of the best feasible design if the groups are few, and otherwise infinity."""
        if self.has_few_groups and self.best and self.best.worst_ratio <= MAX_RATIO:
            return self.best.mass
        return np.inf


def _trim_sections(best: Trial, catalogue: Catalogue) -> Trial:
    """Let each group in turn try the next lighter section that might do, and keep it if the design stays feasible."""
    problem = best.problem
    previous_mass = np.inf
    leeway = LEEWAY if len(problem) <= FEW_GROUPS else 1.0
    while best.mass < previous_mass * (1 - MIN_GAIN):
        previous_mass = best.mass
        lighter = (catalogue.areas < best.areas[:, None]) & (catalogue.ratios(best) <= leeway)
        for group in np.flatnonzero(lighter.any(axis=1)).tolist():
            rows = catalogue.rows(best)
            rows[group] = np.flatnonzero(lighter[group])[-1]
            with suppress(UnsolvableError):
                trial = catalogue.evaluate(problem, rows)
                best = trial if trial.worst_ratio <= MAX_RATIO else best
    return best


def _candidate_sections(trial: Trial, catalogue: Catalogue, has_few_groups: bool, growing_only: bool) -> Bools:
    """Mark the sections (groups, sections) among which a step chooses.

    Of those that might carry the present forces, they are the lightest, and a few on either side of the present area.
    """
    ratios = catalogue.ratios(trial)
    not_lighter = catalogue.areas >= trial.areas[:, None]
    if growing_only:
        ratios = np.where(not_lighter, ratios, np.inf)
    # If no section can carry a group's forces, the least overloaded one counts as adequate.
    adequate = ratios <= np.maximum(ratios.min(axis=1, keepdims=True), LEEWAY if has_few_groups else TARGET_RATIO)
    position = np.cumsum(adequate, axis=1)  # among the group's adequate sections, from 1 for the lightest
    lighter_count = (adequate & ~not_lighter).sum(axis=1, keepdims=True)
    width = 4 if has_few_groups else 2  # the sections on each side
    is_near = (position > lighter_count - width) & (position <= lighter_count + width)
    return np.asarray(adequate & ((position == 1) | is_near))


def _solve_milp(
    trial: Trial,
    catalogue: Catalogue,
    has_few_groups: bool,
    growing_only: bool,
    mass_to_beat: float,
    excluded: list[Ints],
) -> Ints | None:
    """Return the lightest sections (groups,) under the linearised limits; None if HiGHS finds none.

    There is a yes-or-no variable for each *offer* of a section to a group, and a last one for the excess over the
    limits.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    problem = trial.problem
    group, section = np.nonzero(_candidate_sections(trial, catalogue, has_few_groups, growing_only))
    offers = len(group)
    area_factors = catalogue.areas[section] / trial.areas[group]
    inertia_factors = catalogue.inertia_table(problem)[group, section] / trial.inertias[group]
    # A small problem can afford nearly all limits and a real branch and bound. In a large one, `_candidate_sections`
    # alone sees to the groups' own limits, and HiGHS stops at its first node.
    if has_few_groups:
        limits = trial.critical_limits(share=0.02, per_group=6, others=20)
        options = {"node_limit": 300, "mip_rel_gap": 1e-4}
    else:
        limits = trial.critical_limits(share=0.7, per_group=0, others=12)
        options = {"node_limit": 1, "mip_rel_gap": 3e-3}

    # (limits, offers) the change of each ratio: displacements are linear in 1/area, and forces in its logarithm.
    kind = problem.decode(limits).kind[:, None]
    steps = np.where(kind == DISPLACEMENT, 1 - 1 / area_factors, np.log(area_factors))
    changes = trial.response_derivatives(limits)[:, group] * steps
    capacity_gains = np.where(kind == BUCKLING, inertia_factors, area_factors) - 1
    changes -= np.where(problem.groups_of(limits)[:, None] == group, capacity_gains, 0.0)
    target = TARGET_RATIO - GROWING_MARGIN if growing_only else TARGET_RATIO
    within_limits = LinearConstraint(np.c_[changes, -np.ones(len(changes))], ub=target - trial.ratios[limits])

    by_group = scipy.sparse.csr_array((np.ones(offers), (group, np.arange(offers))), (len(problem), offers + 1))
    # The choice must be lighter than the best, and differ from each excluded one in at least one group.
    masses = problem.unit_masses[group] * catalogue.areas[section] / trial.mass
    cuts = np.array([masses, *(section == rows[group] for rows in excluded)])
    cut_bounds = np.r_[mass_to_beat / trial.mass * (1 - 1e-7), np.full(len(excluded), len(problem) - 1)]
    is_new = LinearConstraint(np.c_[cuts, np.zeros(len(cuts))], ub=cut_bounds)
    solution = milp(
        np.r_[masses, EXCESS_PENALTY],
        integrality=np.r_[np.full(offers, len(problem) <= MAX_DENSE_GROUPS), False],
        bounds=Bounds(0, np.r_[np.ones(offers), np.inf if np.isinf(mass_to_beat) else MAX_EXCESS]),
        constraints=[LinearConstraint(by_group, 1, 1), within_limits, is_new],
        options=options,
    )
    if solution.x is None:
        return None
    # Beyond MAX_DENSE_GROUPS the variables are continuous. A group that is split among sections gets the largest.
    rows = np.zeros(len(problem), np.intp)
    np.maximum.at(rows, group, section * (solution.x[:-1] > CHOSEN))
    return rows
