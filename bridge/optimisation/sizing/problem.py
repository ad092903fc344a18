"""The sizing problem of a truss, and the evaluation of one choice of sections.

The variables are the areas of the *groups* of bars; a bar without a group is one of its own. The objective is the mass.
A *limit* is one constraint in one case, and its *ratio* is what acts over what is allowed, so a design is feasible if
no ratio is above one. All the searches of this package work on `SizingProblem` and `Trial`.

Limits are numbered. Within a case come every bar's tension, then compression, then buckling, then every displacement
component in the positive sense, and in the negative. The cases follow each other.

A bar with a given stiffness is *not sized*, and has the group −1. Some arrays by group therefore have an extra last
entry, which the index −1 selects and which is then dropped.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse

from normal.common.arrays import AXES, Bools, Floats, Ints
from normal.common.checks import ProblemList
from normal.common.errors import InputError, MechanismError
from normal.common.groupby import first_rows, group_ids, number_names
from normal.common.names import Names, pick
from normal.common.options import for_caller, option
from truss import Truss, TrussResult, solve
from truss.assembly.system import AssembledSystem
from truss.model import euler_load_per_inertia, with_areas, with_statics_only
from truss.nonlinear.load_cases import is_stiffened_by_forces
from truss.sensitivity import area_derivatives, solve_with_areas

TENSION, COMPRESSION, BUCKLING, DISPLACEMENT = range(4)  # the kinds of limit
SAME_RATIO = 1e-11  # limits of one group whose ratios differ by less are alike by symmetry
TARGET_RATIO = 1 - 2e-7  # what the searches aim at, so that rounding cannot take a fresh solution past a limit
MAX_RATIO = 1 - 1e-9  # a design with no larger ratio counts as feasible
MAX_DENSE_GROUPS = 500  # for the searches whose matrices are dense in the groups
_SMALL_DISPLACEMENTS = "sizing takes displacements as small"


class Limits(NamedTuple):
    """What some limits bound. Each array is (limits,)."""

    case: Ints
    kind: Ints  # TENSION, COMPRESSION, BUCKLING or DISPLACEMENT
    row: Ints  # the bar, or for a displacement node · dim + axis
    sign: Floats  # of the force or displacement that is bounded


class SizingProblem:
    """The groups of a truss and its limits. With `has_inertia`, the sections will bring their own inertias."""

    def __init__(self, model: Truss, max_displacement: float | None, has_inertia: bool) -> None:
        self.model = model
        self.max_displacement = max_displacement
        self.sized = np.isnan(model.stiffness)  # (bars,) a bar with a given stiffness is left as it is
        _require_data(model, self.sized, max_displacement, has_inertia)
        self.group, self.names = _number_groups(model, self.sized)
        bars = np.flatnonzero(self.sized)
        # (bars, groups) 1 where a bar belongs to a group.
        self.members = scipy.sparse.csr_array(
            (np.ones(len(bars)), (bars, self.group[bars])), (len(model.bars), len(self))
        )
        self.has_density = bool((model.density[bars] > 0).all())
        density = np.nan_to_num(model.density) if self.has_density else 1
        self.unit_masses: Floats = self.members.T @ (model.lengths * density)  # (groups,) for each unit of area
        # Inertia is coefficient · area ** power, as it is among sections that differ in size alone.
        self.inertia_power = 2.0
        self.inertia_coefficient = np.full(len(self), np.nan)
        np.fmin.at(self.inertia_coefficient, self.group[bars], (model.inertia / model.area**2)[bars])
        self.compressive_strength = np.where(
            np.isnan(model.compressive_strength), model.strength, model.compressive_strength
        )
        self.euler = euler_load_per_inertia(model)  # (bars,)
        self.limits_per_case = 3 * len(model.bars) + 2 * model.coordinates.size
        self._first: TrussResult | None = None  # the first solution, whose assembly all later ones reuse

    def __len__(self) -> int:
        return len(self.names)

    def spread_to_bars(self, values: Floats, of_unsized: Floats) -> Floats:
        """Return each bar's value from those of the groups, and from `of_unsized` (bars,) if it is not sized."""
        return np.where(self.sized, values[self.group], of_unsized)

    def original_areas(self) -> Floats | None:
        """Return the largest area (groups,) in each group of the given model; None if a sized bar has none."""
        areas = np.zeros(len(self) + 1)  # the last entry takes the bars that are not sized
        np.maximum.at(areas, self.group, np.nan_to_num(self.model.area, nan=np.inf))
        return areas[:-1] if np.isfinite(areas[:-1]).all() else None

    def evaluate(self, areas: Floats, inertias: Floats | None = None) -> "Trial":
        """Solve the truss with these areas (groups,). Without `inertias`, they follow from the areas."""
        bar_areas = self.spread_to_bars(areas, self.model.area)
        if self._first:
            result = solve_with_areas(self._first, bar_areas)
        else:
            result = self._first = _solve_first(with_areas(with_statics_only(self.model), bar_areas))
        return Trial(
            self, areas, self.inertia_coefficient * areas**self.inertia_power if inertias is None else inertias, result
        )

    def decode(self, limits: Ints) -> "Limits":
        """Tell what each of these numbered limits bounds."""
        bar_count = len(self.model.bars)
        axis_count = self.model.coordinates.size
        case, within_case = np.divmod(limits, self.limits_per_case)
        kind = np.minimum(within_case // bar_count, DISPLACEMENT)
        within_kind = within_case - kind * bar_count
        is_displacement = kind == DISPLACEMENT
        is_positive = np.where(is_displacement, within_kind < axis_count, kind == TENSION)
        row = np.where(is_displacement, within_kind % axis_count, within_kind)
        return Limits(case=case, kind=kind, row=row, sign=np.where(is_positive, 1.0, -1.0))

    def groups_of(self, limits: Ints) -> Ints:
        """Return the group whose section gives each limit; −1 for displacements, and for bars that are not sized."""
        _, kind, row, _ = self.decode(limits)
        return np.where(kind == DISPLACEMENT, -1, self.group[row % len(self.group)])  # % keeps an axis in range

    def describe(self, limits: Ints) -> Names:
        """Name each limit's bar, or its node and axis, for a message."""
        model = self.model
        _, kinds, rows, _ = self.decode(limits)
        return tuple(
            f"node {model.nodes[row // model.dim]!r} along {AXES[row % model.dim]}"
            if kind == DISPLACEMENT
            else f"bar {model.bars[row]!r}"
            for kind, row in zip(kinds.tolist(), rows.tolist(), strict=True)
        )


def _number_groups(model: Truss, sized: Bools) -> tuple[Ints, Names]:
    """Return the group (bars,) of each bar, with −1 for those that are not sized, and the groups' names."""
    count = len(model.bars)
    has_group = np.array(list(map(bool, model.groups)), bool) if model.groups else np.zeros(count, bool)
    # A bar without a group gets a negative key of its own, which no named group has.
    keys = np.where(has_group, number_names(model.groups, count), -1 - np.arange(count))
    group = np.full(count, -1)
    group[sized] = group_ids(keys[sized])
    bars = np.flatnonzero(sized)
    first_bars = bars[first_rows(group[bars])]
    # Beside named groups, a single bar is called "bar 7", so that it cannot be taken for the group "7".
    bar_names = tuple(f"bar {name}" for name in model.bars) if has_group.any() else model.bars
    # The two columns of names are joined, so a bar's group name lies `count` places after its own name.
    return group, pick((*bar_names, *model.groups), first_bars + count * has_group[first_bars])


@dataclass(frozen=True, eq=False)
class Trial:
    """One choice of sections with its solution."""

    problem: SizingProblem
    areas: Floats  # (groups,)
    inertias: Floats  # (groups,) NaN where buckling is not checked
    result: TrussResult

    @cached_property
    def mass(self) -> float:
        """The mass of the bars that are sized; their volume if they have no density."""
        return float(self.problem.unit_masses @ self.areas)

    @cached_property
    def allowed(self) -> Floats:
        """(limits of one case,) the allowed forces and displacements; infinite where nothing is known."""
        problem = self.problem
        model = self.problem.model
        area = self.result.model.area
        euler = problem.euler * problem.spread_to_bars(self.inertias, model.inertia)
        displacements = np.full(2 * model.coordinates.size, problem.max_displacement or np.nan)
        allowed = np.concatenate([model.strength * area, problem.compressive_strength * area, euler, displacements])
        return np.where(np.isnan(allowed), np.inf, allowed)

    @cached_property
    def ratios(self) -> Floats:
        """(limits,) what acts over what is allowed; negative if it acts the other way."""
        forces = np.where(self.result.zero_force, 0.0, self.result.forces)
        displacements = np.nan_to_num(self.result.displacements.reshape(len(forces), -1))
        return np.asarray(np.hstack([forces, -forces, -forces, displacements, -displacements]) / self.allowed).ravel()

    @cached_property
    def worst_ratio(self) -> float:
        """The largest ratio of all limits."""
        return float(self.ratios.max())

    @property
    def rank(self) -> tuple[float, float]:
        """A key by which the better of two trials is the lower: first meet the limits, then be light."""
        return max(self.worst_ratio, MAX_RATIO), self.mass

    @cached_property
    def group_ratios(self) -> Floats:
        """(3, groups) the greatest ratio in tension, in compression and in buckling."""
        problem = self.problem
        bars = len(self.problem.group)
        of_bars = self.ratios.reshape(-1, problem.limits_per_case)[:, : 3 * bars].max(axis=0).reshape(3, bars)
        usage = np.zeros((3, len(problem) + 1))  # the last column takes the bars that are not sized
        for row, ratios in zip(usage, of_bars, strict=True):
            np.maximum.at(row, problem.group, ratios)
        return usage[:, :-1]

    @property
    def required_areas(self) -> Floats:
        """(groups,) the areas that would just carry the present forces."""
        tension, compression, buckling = self.group_ratios / TARGET_RATIO
        for_buckling = buckling ** (1 / self.problem.inertia_power)
        return np.asarray(self.areas * np.max([tension, compression, for_buckling], axis=0))

    def response_derivatives(self, limits: Ints) -> Floats:
        """Return the ratios' derivatives (limits, groups) by log(area), with the allowed values held constant."""
        problem = self.problem
        cases, kind, rows, sign = problem.decode(limits)
        derivatives = np.empty((len(limits), len(problem)))
        for case in np.unique(cases).tolist():
            bars = np.flatnonzero((cases == case) & (kind != DISPLACEMENT))
            axes = np.flatnonzero((cases == case) & (kind == DISPLACEMENT))
            derivatives[np.r_[bars, axes]] = area_derivatives(
                self.result, case, rows[bars], rows[axes], problem.members
            )
        return np.asarray(derivatives * (sign / self.allowed[limits % problem.limits_per_case])[:, None])

    def ratio_derivatives(self, limits: Ints) -> Floats:
        """Return the whole derivatives (limits, groups), in which the allowed forces grow with the areas too."""
        problem = self.problem
        derivatives = self.response_derivatives(limits)
        groups = problem.groups_of(limits)
        powers = np.where(problem.decode(limits).kind == BUCKLING, problem.inertia_power, 1.0)
        of_bars = np.flatnonzero(groups >= 0)
        derivatives[of_bars, groups[of_bars]] -= (powers * self.ratios[limits])[of_bars]
        return derivatives

    def critical_limits(self, share: float, per_group: int, others: int) -> Ints:
        """Return the most used limits: up to `per_group` for each group, and up to `others` that belong to none.

        Only ratios above `share` count, or above that share of the worst ratio if the design is within its limits.
        """
        limits = np.flatnonzero(self.ratios > share * min(self.worst_ratio, 1.0))
        limits = limits[np.argsort(-self.ratios[limits], kind="stable")]
        groups = self.problem.groups_of(limits)
        ratios = self.ratios[limits]
        order = np.argsort(groups, kind="stable")
        # Limits of one group with equal ratios are alike by symmetry, so only the first of them is kept.
        starts_group = np.diff(groups[order], prepend=-2) != 0  # no group is −2, so the first limit starts one
        has_lower_ratio = np.diff(ratios[order], prepend=0) < -SAME_RATIO
        order = order[starts_group | has_lower_ratio]
        # The rank of each limit within its group.
        position = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
        quota = np.where(groups[order] < 0, others, per_group)
        return np.asarray(limits[order[position < quota]])


def _solve_first(model: Truss) -> TrussResult:
    """Solve the first trial, and refuse a truss that would need large displacements."""
    try:
        return solve(model)
    except MechanismError as error:
        if not np.isnan(model.weights).any() and is_stiffened_by_forces(model, AssembledSystem(model, free=False)):
            raise InputError(
                f"{_SMALL_DISPLACEMENTS}, but as drawn this truss is a mechanism that only its forces stiffen"
            ) from error
        raise


def _require_data(model: Truss, sized: Bools, max_displacement: float | None, has_inertia: bool) -> None:
    """Refuse a truss that cannot be sized, and name the bars that lack what their limits need."""
    if model.large:
        check = for_caller(python="solve(model, large=True)", command="solve --large")
        raise InputError(
            f"{_SMALL_DISPLACEMENTS}, but this truss asks for large ones (the setting 'large', or a deck's NLGEOM); "
            f"remove that, and check the result with `{check}`"
        )
    if not model.all_cases:
        raise InputError("the truss has no loads to be sized for; add a load case")
    if not sized.any():
        raise InputError("every bar has a given stiffness, which no area can change; give them E in its place")
    problems = ProblemList()
    has_buckling_check = has_inertia | ~np.isnan(model.inertia)
    for wrong, text in (
        (
            np.isnan(model.strength) & (max_displacement is None),
            "has no strength; give the allowed stress, or size for stiffness alone with "
            f"{option('max_displacement', None)}",
        ),
        (
            np.isnan(model.modulus) & (has_buckling_check | (max_displacement is not None)),
            "needs E for its stiffness or buckling",
        ),
        (
            ~(model.density > 0) & (model.density[sized] > 0).any(),
            "would weigh nothing, unlike the others; give it a density, or a stiffness if it is not to be sized",
        ),
        (
            ~np.isnan(model.inertia) & np.isnan(model.area) & (not has_inertia),
            "has an inertia but no area; give both for some section of its shape",
        ),
    ):
        problems.flag(wrong & sized, "bars", lambda i, text=text: f"bar {model.bars[i]!r} {text}")  # type: ignore[misc]
    problems.raise_any()
