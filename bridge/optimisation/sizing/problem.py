"""What is to be sized and within which limits, and how one choice of sections fares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from normal.common.arrays import AXES, Bools, Floats, Ints
from normal.common.checks import ProblemList
from normal.common.errors import InputError, MechanismError
from normal.common.groupby import first_rows, group_ids, number_names
from normal.common.names import Names, pick
from truss import Truss, TrussResult, solve
from truss.assembly.system import AssembledSystem
from truss.model import euler_load_per_inertia, with_areas, with_statics_only
from truss.nonlinear.load_cases import is_stiffened_by_forces
from truss.sensitivity import area_derivatives, solve_with_areas

TENSION, COMPRESSION, BUCKLING, DISPLACEMENT = range(4)
AIM = 1 - 2e-7  # of each limit, so that rounding cannot take a fresh solution past it
MET = 1 - 1e-9
MOST_GROUPS = 500  # for the searches whose matrices are dense in the groups
SMALL = "sizing takes displacements as small"


class Problem:
    """The limits of one case are numbered: each bar's tension, compression and buckling, then each axis of each node
    in either sense. Those of the cases follow each other."""

    def __init__(self, model: Truss, max_displacement: float | None, has_inertia: bool) -> None:
        """`has_inertia`: the sections will bring their own."""
        self.sized = np.isnan(model.stiffness)
        _require_data(model, self.sized, max_displacement, has_inertia)
        self.model = model
        self.max_displacement = max_displacement
        count = len(model.bars)
        named = np.array(list(map(bool, model.groups)), bool) if model.groups else np.zeros(count, bool)
        self.group = np.full(count, -1)
        self.group[self.sized] = group_ids(
            np.where(named, number_names(model.groups, count), -1 - np.arange(count))[self.sized]
        )
        bars = np.flatnonzero(self.sized)
        lead = bars[first_rows(self.group[bars])]
        own = tuple(f"bar {name}" for name in model.bars) if named.any() else model.bars  # apart from the groups' names
        self.names: Names = pick((*own, *model.groups), lead + count * named[lead])
        self.members = scipy.sparse.csr_array((np.ones(len(bars)), (bars, self.group[bars])), (count, len(lead)))
        self.weighed = bool((model.density[bars] > 0).all())
        self.prices: Floats = self.members.T @ (model.lengths * (np.nan_to_num(model.density) if self.weighed else 1))
        # Inertia is shape · area ** power, as it is among sections that differ in size alone.
        self.shape = np.full(len(lead), np.nan)
        self.power = 2.0
        np.fmin.at(self.shape, self.group[bars], (model.inertia / model.area**2)[bars])
        self.pushed = np.where(np.isnan(model.compressive_strength), model.strength, model.compressive_strength)
        self.width = 3 * count + 2 * model.coordinates.size
        self.euler = euler_load_per_inertia(model)  # (bars,)
        self._first: TrussResult | None = None

    def __len__(self) -> int:
        return len(self.names)

    def of_bars(self, values: Floats, own: Floats) -> Floats:
        """(bars,) each one's group's value; its own if it is not sized."""
        return np.where(self.sized, values[self.group], own)

    def given(self) -> Floats | None:
        """(groups,) the largest area of each as it came, if all have one."""
        areas = np.zeros(len(self) + 1)  # the spare one takes the −1
        np.maximum.at(areas, self.group, np.nan_to_num(self.model.area, nan=np.inf))
        return areas[:-1] if np.isfinite(areas[:-1]).all() else None

    def tried(self, areas: Floats, inertias: Floats | None = None) -> "Trial":
        bar_areas = self.of_bars(areas, self.model.area)
        if self._first:
            result = solve_with_areas(self._first, bar_areas)
        else:
            result = self._first = _solved(with_areas(with_statics_only(self.model), bar_areas))
        return Trial(self, areas, self.shape * areas**self.power if inertias is None else inertias, result)

    def parts(self, limits: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        """Each limit's case, its kind, its bar or its axis, and the sign of what it bounds."""
        bars = len(self.model.bars)
        axes = self.model.coordinates.size
        case, at = np.divmod(limits, self.width)
        kind = np.minimum(at // bars, DISPLACEMENT)
        moves = kind == DISPLACEMENT
        at = at - kind * bars
        return (
            case,
            kind,
            np.where(moves, at % axes, at),
            np.where(np.where(moves, at < axes, kind == TENSION), 1, -1.0),
        )

    def owners(self, limits: Ints) -> Ints:
        """The group whose section gives each limit; −1 for displacements and bars that are not sized."""
        _, kind, at, _ = self.parts(limits)
        return np.where(kind == DISPLACEMENT, -1, self.group[at % len(self.group)])

    def places(self, limits: Ints) -> Names:
        """Each limit's bar, or its node and axis."""
        model = self.model
        (_, kinds, at, _) = self.parts(limits)
        return tuple(
            f"node {model.nodes[row // model.dim]!r} along {AXES[row % model.dim]}"
            if kind == DISPLACEMENT
            else f"bar {model.bars[row]!r}"
            for kind, row in zip(kinds.tolist(), at.tolist(), strict=True)
        )


@dataclass(frozen=True, eq=False)
class Trial:
    problem: Problem
    areas: Floats  # (groups,)
    inertias: Floats
    result: TrussResult

    @cached_property
    def mass(self) -> float:
        """Of the bars that are sized; their volume if they have no density."""
        return float(self.problem.prices @ self.areas)

    @cached_property
    def allowed(self) -> Floats:
        """(limits of one case,) infinite where nothing is known."""
        problem = self.problem
        model = self.problem.model
        area = self.result.model.area
        euler = problem.euler * problem.of_bars(self.inertias, model.inertia)
        moves = np.full(2 * model.coordinates.size, problem.max_displacement or np.nan)
        allowed = np.concatenate([model.strength * area, problem.pushed * area, euler, moves])
        return np.where(np.isnan(allowed), np.inf, allowed)

    @cached_property
    def ratios(self) -> Floats:
        """(limits,) what acts over what is allowed; negative if it acts the other way."""
        forces = np.where(self.result.zero_force, 0.0, self.result.forces)
        moved = np.nan_to_num(self.result.displacements.reshape(len(forces), -1))
        return np.asarray(np.hstack([forces, -forces, -forces, moved, -moved]) / self.allowed).ravel()

    @cached_property
    def worst(self) -> float:
        return float(self.ratios.max())

    @property
    def rank(self) -> tuple[float, float]:
        """The lower the better: first meet the limits, then be light."""
        return max(self.worst, MET), self.mass

    @cached_property
    def usage(self) -> Floats:
        """(3, groups) the greatest ratio in tension, in compression and in buckling."""
        problem = self.problem
        bars = len(self.problem.group)
        of_bars = self.ratios.reshape(-1, problem.width)[:, : 3 * bars].max(axis=0).reshape(3, bars)
        usage = np.zeros((3, len(problem) + 1))  # the spare column takes the bars that are not sized
        for row, ratios in zip(usage, of_bars, strict=True):
            np.maximum.at(row, problem.group, ratios)
        return usage[:, :-1]

    @property
    def needed(self) -> Floats:
        """(groups,) the areas that would just carry the present forces."""
        tension, compression, buckling = self.usage / AIM
        return np.asarray(self.areas * np.max([tension, compression, buckling ** (1 / self.problem.power)], axis=0))

    def shifts(self, limits: Ints) -> Floats:
        """(limits, groups) the ratios' derivatives by the logarithms of the areas, if what is allowed stayed."""
        problem = self.problem
        cases, kind, at, sign = problem.parts(limits)
        found = np.empty((len(limits), len(problem)))
        for case in np.unique(cases).tolist():
            bars, axes = (
                np.flatnonzero((cases == case) & (moves == (kind == DISPLACEMENT))) for moves in (False, True)
            )
            found[np.r_[bars, axes]] = area_derivatives(self.result, case, at[bars], at[axes], problem.members)
        return np.asarray(found * (sign / self.allowed[limits % problem.width])[:, None])

    def slopes(self, limits: Ints) -> Floats:
        """The same, as what is allowed grows with the area."""
        problem = self.problem
        found = self.shifts(limits)
        owners = problem.owners(limits)
        powers = np.where(problem.parts(limits)[1] == BUCKLING, problem.power, 1.0)
        own = np.flatnonzero(owners >= 0)
        found[own, owners[own]] -= (powers * self.ratios[limits])[own]
        return found

    def nearest(self, share: float, of_group: int, others: int) -> Ints:
        """The limits that are used beyond this share: so many for each group, and so many that belong to none."""
        limits = np.flatnonzero(self.ratios > share * min(self.worst, 1.0))
        limits = limits[np.argsort(-self.ratios[limits], kind="stable")]
        owners = self.problem.owners(limits)
        ratios = self.ratios[limits]
        order = np.argsort(owners, kind="stable")
        # Of the twins that symmetry makes, one speaks for all as long as they stay alike.
        order = order[(np.diff(owners[order], prepend=-2) != 0) | (np.diff(ratios[order], prepend=0) < -1e-11)]
        place = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
        return np.asarray(limits[order[place < np.where(owners[order] < 0, others, of_group)]])


def _solved(model: Truss) -> TrussResult:
    try:
        return solve(model)
    except MechanismError as error:
        if not np.isnan(model.weights).any() and is_stiffened_by_forces(model, AssembledSystem(model, False)):
            raise InputError(f"{SMALL}, but as drawn this truss is a mechanism that only its forces stiffen") from error
        raise


def _require_data(model: Truss, sized: Bools, max_displacement: float | None, has_inertia: bool) -> None:
    if model.large:
        raise InputError(
            f"{SMALL}, but this truss asks for large ones (the setting 'large', or a deck's NLGEOM); remove that, and "
            "check the result with `solve --large`"
        )
    if not model.all_cases:
        raise InputError("the truss has no loads to be sized for; add a load case")
    if not sized.any():
        raise InputError("every bar has a given stiffness, which no area can change; give them E in its place")
    findings = ProblemList()
    checked = has_inertia | ~np.isnan(model.inertia)
    for wrong, text in (
        (
            np.isnan(model.strength) & (max_displacement is None),
            "has no strength; give the allowed stress, or size for stiffness alone with --max-displacement",
        ),
        (np.isnan(model.modulus) & (checked | (max_displacement is not None)), "needs E for its stiffness or buckling"),
        (
            ~(model.density > 0) & (model.density[sized] > 0).any(),
            "would weigh nothing, unlike the others; give it a density, or a stiffness if it is not to be sized",
        ),
        (
            ~np.isnan(model.inertia) & np.isnan(model.area) & (not has_inertia),
            "has an inertia but no area; give both for some section of its shape",
        ),
    ):
        findings.flag(wrong & sized, "bars", lambda i, text=text: f"bar {model.bars[i]!r} {text}")  # type: ignore[misc]
    findings.raise_any()
