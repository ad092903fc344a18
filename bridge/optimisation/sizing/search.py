"""The search for the lightest truss, and what it found."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from bridge.optimisation.sizing.active_constraints import governing, is_optimal, out_of_reach, warnings_of
from bridge.optimisation.sizing.catalogue import Catalogue, chosen
from bridge.optimisation.sizing.dual_method import enlarged, resized, typical_area, uniform
from bridge.optimisation.sizing.problem import MET, MOST_GROUPS, Problem, Trial
from bridge.optimisation.sizing.slsqp import FAR, descended
from normal.common.arrays import Floats, Ints
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Id, Names, pick
from truss import Truss, TrussResult, solve

SPAN = 1e3  # of the areas, to either side of the one that would do for all bars


@copy_on_read
@dataclass(frozen=True, eq=False)
class Sizing:
    """The lightest truss that was found. A bar without a group is a group of its own."""

    model: Truss = field(repr=False)
    result: TrussResult = field(repr=False)  # a fresh solution of `model`
    original: Truss = field(repr=False)
    groups: Names
    group: Ints = field(repr=False)  # (bars,) rows of `groups`; −1 for a bar that keeps its given stiffness
    areas: Floats  # (groups,)
    sections: Names  # (groups,) from the catalogue, or nothing
    governs: Names  # (groups,) tension, compression, buckling, displacement, least area or other bars
    min_area: float
    max_displacement: float | None
    optimal: bool  # proven so
    warnings: tuple[str, ...]

    @property
    def mass(self) -> float:
        """Of the bars that have a density and an area; NaN if none has."""
        return mass_of(self.model)


def mass_of(model: Truss) -> float:
    return float(np.nansum(model.density * model.area * model.lengths)) or np.nan


def lightest(
    model: Truss,
    max_displacement: float | None,
    min_area: float | None,
    sections: Mapping[Id, float | Sequence[float]] | None,
) -> Sizing:
    catalogue = None if sections is None else Catalogue.of(sections, min_area or 0.0)
    problem = Problem(model, max_displacement, bool(catalogue and catalogue.has_inertia))
    if catalogue and catalogue.has_inertia:
        problem.shape[:], problem.power = catalogue.law()
    typical = typical_area(problem)
    if not (typical or min_area or catalogue):
        raise InputError("no load acts but the truss's own, so it would shrink to nothing; give --min-area or loads")
    least = float(catalogue.areas[0]) if catalogue else min_area or float(f"{typical / SPAN:.1g}")
    start = uniform(problem, max(typical, least))
    most = float(catalogue.areas[-1]) if catalogue else SPAN * float(start.areas[0])
    best = _searched(problem.tried(start.areas.clip(max=most)), least, most, thorough=not catalogue)
    if catalogue:
        best = chosen(best, catalogue)
    if best.worst > MET:
        raise out_of_reach(best, catalogue)
    # What a real section's inertia was only assumed to be must not pass for a fact in the new model.
    assumed = catalogue and not catalogue.has_inertia
    inertia = problem.of_bars(best.inertias * (np.nan if assumed else 1), model.inertia)
    sized = replace(model, area=best.result.model.area, inertia=inertia)
    fresh = Trial(problem, best.areas, best.inertias, solve(sized))
    if fresh.worst > 1:
        raise out_of_reach(fresh, catalogue)
    governs, optimal = governing(fresh, least, catalogue), is_optimal(fresh, least, catalogue)
    names = pick(catalogue.names, catalogue.rows(best)) if catalogue else ()
    found = problem.names, problem.group, best.areas, names, governs, least, max_displacement, optimal
    return Sizing(sized, fresh.result, model, *found, (*warnings_of(fresh, bool(catalogue)), *fresh.result.warnings))


def _searched(start: Trial, least: float, most: float, thorough: bool) -> Trial:
    """The mass has false minima, so a small truss is shaken out of each a number of times."""
    problem, count = start.problem, len(start.areas)
    small = count <= 60 and start.ratios.size < 30_000

    def settled(trial: Trial) -> Trial:
        if count > MOST_GROUPS:
            return enlarged(resized(trial, least, most, 80), most, 20)
        return descended(trial, least, most, *((1e-6, 20, 30) if small else (1e-4, 15, 6)))

    best = settled(start if count > MOST_GROUPS else resized(start, least, most, 12))
    random = np.random.default_rng(1963)
    for shake in range(min(16, 240 // count, 20_000 // start.ratios.size) * (small and thorough and count > 1)):
        if shake > 1 and best.worst > FAR:
            break
        areas = np.where(random.permutation(count) <= shake % 3, best.areas.mean(), best.areas)
        areas = areas if shake % 4 else start.areas * np.exp(random.uniform(-2, 0.5, count))
        with suppress(UnsolvableError):
            other = settled(problem.tried(areas.clip(least, most)))
            best = other if other.rank < (best.rank[0], best.mass * (1 - 1e-6)) else best
    if (given := problem.given()) is not None:  # never return worse than what the user had
        with suppress(UnsolvableError):
            if (own := problem.tried(given.clip(least, most))).rank < best.rank:
                best = min(own, settled(own), key=lambda one: one.rank)
    return min(best, start, key=lambda one: one.rank)
