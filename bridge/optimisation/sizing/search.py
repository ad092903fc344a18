"""Find the lightest sections for a truss, within limits on stress, buckling and displacement.

`optimise` calls `size_truss`. It starts from equal areas, improves them with the dual method and then with SLSQP,
restarts a small truss from perturbed designs, and, given a catalogue, moves to real sections. A fresh solution confirms
the result. `least` and `most` bound the areas, and a *ratio* is what acts over what is allowed.

The variables are the areas of the *groups* of bars, and a *limit* is one constraint in one load case. A `Trial` is one
design with its solution. Its `rank` is the pair (worst ratio, mass), with the same first entry for all feasible
designs: so a feasible design ranks below any other, and of two feasible ones the lighter ranks lower.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from bridge.optimisation.sizing.active_constraints import (
    check_sizing,
    find_governing_limits,
    infeasibility_error,
    is_optimal,
)
from bridge.optimisation.sizing.catalogue import Catalogue, choose_sections
from bridge.optimisation.sizing.dual_method import (
    resize_by_dual_method,
    restore_feasibility,
    scale_uniformly,
    typical_area,
)
from bridge.optimisation.sizing.problem import MAX_DENSE_GROUPS, MAX_RATIO, SizingProblem, Trial
from bridge.optimisation.sizing.slsqp import HOPELESS_RATIO, minimise_by_slsqp
from normal.common.arrays import Floats, Ints
from normal.common.copy_on_read import copy_on_read
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Id, Names, pick
from normal.common.options import option
from normal.common.wording import count_of
from truss import Truss, TrussResult, solve

SPAN = 1e3  # by default the areas stay within this factor of the uniform area that would carry the loads
# A problem with no more groups and fewer limits than these is small: it is solved more finely, and restarted.
SMALL_GROUPS = 60
SMALL_LIMITS = 30_000
MAX_RESTARTS = 16
RESTART_GROUPS = 240  # the restarts times the groups may be no more than this,
RESTART_LIMITS = 20_000  # and the restarts times the limits no more than this
MIN_GAIN = 1e-6  # of the mass; a restart that saves less has found the same minimum
MIN_RESTARTS = 2  # these are tried even if the best design is far from feasible
RANDOM_RESTART_PERIOD = 4  # one restart in so many has random areas
LOG_AREA_RANGE = (-2, 0.5)  # of the natural logarithm of a random area over that of the start
MAX_RESET_GROUPS = 3  # the most groups that any other restart changes

# The effort of a descent by the dual method.
DUAL_STEPS_BEFORE_SLSQP = 12
DUAL_STEPS_ALONE = 80  # with too many groups for SLSQP
GROWTH_ATTEMPTS = 20  # to make the result of those steps feasible by growing only the overloaded groups


class _Effort(TypedDict):
    """How long SLSQP searches: up to `runs` runs of `steps` steps, until the mass changes by a share of `precision`."""

    precision: float
    runs: int
    steps: int


SMALL_EFFORT = _Effort(precision=1e-6, runs=20, steps=30)
LARGE_EFFORT = _Effort(precision=1e-4, runs=15, steps=6)


@copy_on_read
@dataclass(frozen=True, eq=False)
class Sizing:
    """The lightest truss that was found, as `optimise` returns it. A bar without a group is a group of its own.

    Attributes
    ----------
    model : Truss
        The truss with the new areas and inertias.
    result : TrussResult
        A fresh solution of `model`.
    original : Truss
        The truss as it was given.
    groups : tuple of str
        The names of the groups.
    group : ndarray of int, shape (bars,)
        Each bar's row of `groups`; −1 for a bar that keeps its given stiffness.
    areas : ndarray, shape (groups,)
        The area of each group.
    sections : tuple of str
        Each group's section in the catalogue; empty without a catalogue.
    governs : tuple of str
        What keeps each group from being lighter: "tension", "compression", "buckling", "displacement", "least area" or
        "other bars".
    min_area : float
        The least area that was allowed.
    max_displacement : float or None
        The limit on the displacements.
    optimal : bool
        Whether the design is proven to be the lightest.
    warnings : tuple of str
        The messages of the `diagnostics`.
    diagnostics : tuple of Diagnostic
        What should be checked.

    Examples
    --------
    >>> import bridge, trussnet
    >>> sizing = bridge.optimise(trussnet.example("bridge"))
    >>> bool(sizing.result.utilisation.max() <= 1)
    True
    """

    model: Truss
    result: TrussResult
    original: Truss
    groups: Names
    group: Ints
    areas: Floats
    sections: Names
    governs: Names
    min_area: float
    max_displacement: float | None
    optimal: bool
    warnings: tuple[str, ...]
    diagnostics: tuple[Diagnostic, ...] = ()

    def __repr__(self) -> str:
        mass = "no density" if np.isnan(self.mass) else f"mass {self.mass:.5g}"
        return f"Sizing({count_of(len(self.groups), 'group')}, {mass})"

    @property
    def mass(self) -> float:
        """The mass of the bars that have a density and an area; NaN if none has."""
        return mass_of(self.model)


def mass_of(model: Truss) -> float:
    """Return the mass of the bars that have a density and an area; NaN if none has."""
    return float(np.nansum(model.density * model.area * model.lengths)) or np.nan


def size_truss(
    model: Truss,
    max_displacement: float | None,
    min_area: float | None,
    sections: Mapping[Id, float | Sequence[float]] | None,
) -> Sizing:
    """Return the lightest design that is found, with continuous areas or with the `sections` of a catalogue."""
    catalogue = None if sections is None else Catalogue.from_mapping(sections, min_area or 0.0)
    has_inertia = catalogue is not None and catalogue.has_inertia
    problem = SizingProblem(model, max_displacement, has_inertia)
    if catalogue and has_inertia:
        problem.inertia_coefficient[:], problem.inertia_power = catalogue.fit_inertia_law()
    start, least, most = _starting_design(problem, min_area, catalogue)
    best = _minimise_mass(start, least, most, with_restarts=not catalogue)
    if catalogue:
        best = choose_sections(best, catalogue)
    if best.worst_ratio > MAX_RATIO:
        raise infeasibility_error(best, catalogue)

    # For a catalogue without inertias the search has only estimated them, so the new model gets none (NaN).
    inertias = np.full(len(problem), np.nan) if catalogue and not has_inertia else best.inertias
    sized = replace(model, area=best.result.model.area, inertia=problem.spread_to_bars(inertias, model.inertia))
    fresh = Trial(problem, best.areas, best.inertias, solve(sized))
    # MAX_RATIO lies just below 1, to leave room for the rounding of this fresh solution. Here the true limit applies.
    if fresh.worst_ratio > 1:
        raise infeasibility_error(fresh, catalogue)
    diagnostics = *check_sizing(fresh, has_catalogue=bool(catalogue)), *fresh.result.diagnostics
    return Sizing(
        model=sized,
        result=fresh.result,
        original=model,
        groups=problem.names,
        group=problem.group,
        areas=best.areas,
        sections=pick(catalogue.names, catalogue.rows(best)) if catalogue else (),
        governs=find_governing_limits(fresh, least, catalogue),
        min_area=least,
        max_displacement=max_displacement,
        optimal=is_optimal(fresh, least, catalogue),
        warnings=warnings_of(diagnostics),
        diagnostics=diagnostics,
    )


def _starting_design(
    problem: SizingProblem, min_area: float | None, catalogue: Catalogue | None
) -> tuple[Trial, float, float]:
    """Return a design with equal areas, and the least and the greatest area that the search may use."""
    typical = typical_area(problem)
    if not (typical or min_area or catalogue):
        raise InputError(
            f"no load acts but the truss's own, so it would shrink to nothing; give {option('min_area', None)} or loads"
        )
    default_least = float(f"{typical / SPAN:.1g}")  # rounded to one significant digit
    least = float(catalogue.areas[0]) if catalogue else min_area or default_least
    uniform = scale_uniformly(problem, max(typical, least))
    most = float(catalogue.areas[-1]) if catalogue else SPAN * float(uniform.areas[0])
    return problem.evaluate(uniform.areas.clip(max=most)), least, most


def _minimise_mass(start: Trial, least: float, most: float, with_restarts: bool) -> Trial:
    """Return the best design with continuous areas. The mass has local minima, so a small truss is restarted."""
    problem = start.problem
    count = len(problem)
    first = start
    if count <= MAX_DENSE_GROUPS:  # with more groups, the descent below is itself the dual method
        first = resize_by_dual_method(start, least, most, steps=DUAL_STEPS_BEFORE_SLSQP)
    best = _find_local_minimum(first, least, most)
    if with_restarts and _is_small(start) and count > 1:
        best = _restart_from_perturbations(best, start, least, most)
    original_areas = problem.original_areas()
    if original_areas is not None:  # never return worse than what the user had
        with suppress(UnsolvableError):
            original = problem.evaluate(original_areas.clip(least, most))
            if original.rank < best.rank:
                best = min(original, _find_local_minimum(original, least, most), key=lambda trial: trial.rank)
    return min(best, start, key=lambda trial: trial.rank)


def _is_small(trial: Trial) -> bool:
    return len(trial.areas) <= SMALL_GROUPS and trial.ratios.size < SMALL_LIMITS


def _find_local_minimum(trial: Trial, least: float, most: float) -> Trial:
    """Descend from a design with the method, and the effort, that its size allows."""
    if len(trial.areas) > MAX_DENSE_GROUPS:
        resized = resize_by_dual_method(trial, least, most, steps=DUAL_STEPS_ALONE)
        return restore_feasibility(resized, most, group_attempts=GROWTH_ATTEMPTS)
    effort = SMALL_EFFORT if _is_small(trial) else LARGE_EFFORT
    return minimise_by_slsqp(trial, least, most, **effort)


def _restart_from_perturbations(best: Trial, start: Trial, least: float, most: float) -> Trial:
    """Descend again from several perturbed designs, and return the best of all.

    Every fourth has random areas about those of the start. The others give one to three groups of the best design its
    mean area.
    """
    count = len(start.areas)
    random = np.random.default_rng(1963)
    for restart in range(min(MAX_RESTARTS, RESTART_GROUPS // count, RESTART_LIMITS // start.ratios.size)):
        if restart >= MIN_RESTARTS and best.worst_ratio > HOPELESS_RATIO:
            break
        reset_count = 1 + restart % MAX_RESET_GROUPS
        is_reset = random.permutation(count) < reset_count
        if restart % RANDOM_RESTART_PERIOD != 0:
            areas = np.where(is_reset, best.areas.mean(), best.areas)
        else:
            areas = start.areas * np.exp(random.uniform(*LOG_AREA_RANGE, count))
        with suppress(UnsolvableError):  # areas of very different sizes can make the equations too ill-conditioned
            trial = _find_local_minimum(start.problem.evaluate(areas.clip(least, most)), least, most)
            best_ratio, _ = best.rank
            if trial.rank < (best_ratio, best.mass * (1 - MIN_GAIN)):
                best = trial
    return best
