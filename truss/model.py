"""A pin-jointed frame with its supports and load cases."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Bools, Floats, Ints, made, norms
from normal.common.checks import (
    MAX_MAGNITUDE,
    MAX_PROBLEMS,
    ProblemList,
    as_mode_count,
    as_readonly_array,
    axes_mask,
    coerce_field,
    coerce_names,
    dimension_of,
    optional_array,
    require_type,
    rows_of,
    shape_of,
    size_of,
)
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import InputError
from normal.common.labelled import along_axes, as_mapping, in_order_of, labels_of, matrix_in_order, reorder_fields
from normal.common.names import Id, Names, default_names, pick
from normal.common.units import METRES, NEWTONS, require_unit

_Bar = TypeVar("_Bar", bound=Hashable)
_NodeOrCase = TypeVar("_NodeOrCase", bound=Hashable)

BAR_PROPERTIES: Names = ("modulus", "area", "stiffness", "density", "alpha", "inertia", "strength")
_SELDOM = ("compressive_strength", "buckling_factor")
BAR_PROPERTIES += _SELDOM
# The fields that may be given by id, each with the value of a row that is not named.
_BY_BAR: dict[str, object] = {"ends": -1, "groups": "", "takes": "", "prestress": 0}
_BY_BAR |= dict.fromkeys(BAR_PROPERTIES, np.nan)
_BY_NODE = {"coordinates": np.nan, "fixed": False, "datum": False, "mass": 0, "loads": 0, "settlements": 0}
SIGNS = {"": 0.0, "tension": 1.0, "compression": -1.0}  # of the only force that a bar takes


@dataclass(frozen=True, eq=False)
class Supports:
    """Inclined rollers and springs: each holds one node along one direction."""

    nodes: Ints = optional_array()  # (supports,) rows of Truss.nodes
    normals: Floats = optional_array()  # (supports, dim), of any length
    stiffness: Floats = optional_array()  # (supports,) NaN for a rigid one

    def __post_init__(self) -> None:
        count = size_of(self.nodes)
        coerce_field(self, "nodes", (count,), np.intp)
        coerce_field(self, "normals", (count, dimension_of(self.normals) if count else 0))
        coerce_field(self, "stiffness", (count,), fill=np.nan)

    def __len__(self) -> int:
        return len(self.nodes)


@dataclass(frozen=True, eq=False)
class Ties:
    """Exact conditions between nodes, one row a term. In each tie, coefficients times displacements sum to zero."""

    names: Names = ()  # (ties,) "1", "2", ... if not given
    tie: Ints = optional_array()  # (terms,) rows of `names`
    nodes: Ints = optional_array()  # (terms,) rows of Truss.nodes
    coefficients: Floats = optional_array()  # (terms, dim)

    def __post_init__(self) -> None:
        count = size_of(self.nodes)
        coerce_names(self, "names")
        coerce_field(self, "tie", (count,), np.intp)
        coerce_field(self, "nodes", (count,), np.intp)
        coerce_field(self, "coefficients", (count, dimension_of(self.coefficients) if count else 0))
        if count and not 0 <= self.tie.min() <= self.tie.max() < (len(self.names) or count):
            raise InputError("each term's tie must be a row of the ties' names, counted from 0")
        object.__setattr__(self, "names", self.names or default_names(int(self.tie.max(initial=-1)) + 1))

    def __len__(self) -> int:
        return len(self.names)

    def _first_term(self, tie: int) -> int:
        """The row at which a fault of the whole tie is reported."""
        return int(np.append(np.flatnonzero(self.tie == tie), -1)[0])


@copy_on_read
@dataclass(frozen=True, eq=False)
class Truss:
    """A plane or spatial truss in any consistent units. NaN marks a bar property that is not given.

    Arrays are copied and checked; a single value spreads over all rows. A mapping, or a pandas Series or DataFrame
    that is indexed by id, goes by name. `Truss.build` takes names instead of rows throughout.
    """

    nodes: Names
    coordinates: Floats  # (nodes, dim)
    ends: Ints  # (bars, 2) rows of `nodes`
    fixed: Bools = optional_array()  # (nodes, dim)
    bars: Names = ()  # "1", "2", ... if not given
    modulus: Floats = optional_array()  # (bars,) E
    area: Floats = optional_array()  # (bars,)
    stiffness: Floats = optional_array()  # (bars,) where given, it stands in for E·area/length
    density: Floats = optional_array()  # (bars,) mass per volume
    alpha: Floats = optional_array()  # (bars,) thermal expansion
    inertia: Floats = optional_array()  # (bars,) least second moment of area
    strength: Floats = optional_array()  # (bars,) allowed stress
    groups: Names = ()  # (bars,) a layer or element set for each bar, or nothing
    supports: Supports = field(default_factory=Supports)
    datum: Bools = optional_array()  # (nodes, dim) if any is set the truss floats, and these axes move least
    cases: Names = ()
    loads: Floats = optional_array()  # (cases, nodes, dim)
    settlements: Floats = optional_array()  # (cases, nodes, dim) of fixed axes
    temperatures: Floats = optional_array()  # (cases, bars) rise
    misfits: Floats = optional_array()  # (cases, bars) how much too long the bar was made
    gravity: Floats = optional_array()  # (cases, dim)
    combinations: Names = ()
    factors: Floats = optional_array()  # (combinations, cases)
    compressive_strength: Floats = (
        optional_array()
    )  # (bars,) allowed stress in compression, where it differs from `strength`
    ties: Ties = field(default_factory=Ties)
    takes: Names = ()  # (bars,) "tension", "compression", or "" for both; or nothing
    prestress: Floats = optional_array()  # (bars,) the force while the ends are held where they are drawn
    mass: Floats = optional_array()  # (nodes,) beside the bars' own
    # What is asked of `solve`. A deck says so itself, and the request must not be lost on the way.
    large: bool = False  # equilibrium in the displaced shape
    limit: bool = False
    buckling: int = 0  # factors for each case
    modes: int = 0
    buckling_factor: Floats = optional_array()  # (bars,) effective length over length, where it is not 1
    length_unit: str = ""  # such as "mm"; the units only name the numbers, which are consistent in any case
    force_unit: str = ""  # such as "kN"
    _caveats: Names = field(default=(), repr=False)  # on input that its reader could not use

    def __post_init__(self) -> None:
        dim, bars = dimension_of(self.coordinates), (*shape_of(self.ends), 1)[0]
        require_type(self.supports, Supports, "supports", "a Supports")
        require_type(self.ties, Ties, "ties", "a Ties")
        if isinstance(self.combinations, Mapping) or getattr(self.combinations, "ndim", 1) == 2:
            _part_combinations(self)
        for name in ("nodes", "cases", "combinations"):
            coerce_names(self, name)
        coerce_names(self, "bars", bars)
        # Columns of one DataFrame are in step, whatever its index says of bars that we only number.
        in_step = not self.bars and labels_of(self.ends) is not None
        object.__setattr__(self, "bars", self.bars or default_names(bars))
        if not in_step:
            reorder_fields(self, _BY_BAR, self.bars, "bar")
        reorder_fields(self, _BY_NODE, self.nodes, "node")
        _settle_by_case(self, in_step)
        if isinstance(self.takes, str):
            object.__setattr__(self, "takes", (self.takes,) * bars)
        for name in ("groups", "takes"):
            coerce_names(self, name, bars)
        object.__setattr__(self, "takes", self.takes if any(self.takes) else ())
        nodes, cases = len(self.nodes), len(self.cases)
        coerce_field(self, "coordinates", (nodes, dim))
        coerce_field(self, "ends", (bars, 2), np.intp)
        for name in ("fixed", "datum"):
            coerce_field(self, name, (nodes, dim), bool, False)
        for name in _SELDOM:
            if np.isnan(as_readonly_array(given := getattr(self, name), name, shape_of(given), float)).all():
                object.__setattr__(self, name, None)  # `replace` with other bars need not mention it
        for name in BAR_PROPERTIES:
            coerce_field(self, name, (bars,), fill=np.nan)
        for name, count in (("prestress", bars), ("mass", nodes)):
            if not as_readonly_array(given := getattr(self, name), name, shape_of(given), float, 0.0).any():
                object.__setattr__(self, name, None)  # likewise
            coerce_field(self, name, (count,), fill=0.0)
        check_requests(self)
        require_unit(self.length_unit, METRES, "length_unit")
        require_unit(self.force_unit, NEWTONS, "force_unit")
        for name in ("loads", "settlements", "temperatures", "misfits", "gravity"):
            if not cases and size_of(getattr(self, name)):
                raise InputError(f"{name} are given, but no cases; name them, as in cases=['1']")
        for name in ("loads", "settlements"):
            coerce_field(self, name, (cases, nodes, dim), fill=0.0)
        for name in ("temperatures", "misfits"):
            coerce_field(self, name, (cases, bars), fill=0.0)
        coerce_field(self, "gravity", (cases, dim), fill=0.0)
        coerce_field(self, "factors", (len(self.combinations), cases), fill=0.0)
        findings = ProblemList()
        _check_geometry(self, findings)
        _check_ties(self, findings)
        _check_bars(self, findings)
        _check_cases(self, findings)
        findings.raise_any()

    @classmethod
    def build(
        cls,
        nodes: Mapping[Id, ArrayLike],
        bars: Iterable[Sequence[Hashable]] | Mapping[_Bar, Sequence[Hashable]],
        *,
        fix: Mapping[Id, str] | None = None,
        loads: Mapping[_NodeOrCase, object] | None = None,
        **fields: object,
    ) -> Self:
        """A truss from names: `nodes={"A": (0, 0)}`, `bars=[("A", "B")]` or `{"id": ("A", "B")}`, `fix={"A": "xy"}`.

        `loads` is `{node: force}` for one case, or `{case: {node: force}}`. Other keywords are fields of the class,
        such as `combinations={"ULS": {"dead": 1.35}}` and `gravity={"dead": (0, -9.81)}`. A Series or a DataFrame that
        is indexed by id may stand for any mapping.
        """
        nodes, bars, fix = as_mapping(nodes, "nodes"), as_mapping(bars, "bars"), as_mapping(fix, "fix")
        loads = as_mapping(loads, "loads")
        require_type(nodes, Mapping, "nodes", "a mapping from names to coordinates")
        require_type(bars, Iterable, "bars", "pairs of node names")
        require_type({} if loads is None else loads, Mapping, "loads", "a mapping from nodes, or from cases, to forces")
        names = tuple(map(str, nodes))
        coordinates = list(map(along_axes, nodes.values()))
        dim = dimension_of(coordinates)
        pairs = list(bars.values() if isinstance(bars, Mapping) else bars)
        if any(not isinstance(pair, Sized) or len(pair) != 2 for pair in pairs):
            raise InputError("each bar is a pair of node names")
        ends = rows_of((end for pair in pairs for end in pair), names, "node").reshape(-1, 2)
        if isinstance(bars, Mapping):
            fields["bars"] = tuple(bars)
        if isinstance(datum := fields.get("datum"), Mapping):
            fields["datum"] = axes_mask(datum, names, dim, "node")
        if loads:
            cases: dict[object, Mapping[object, object]] = {
                name: as_mapping(load, "loads")
                for name, load in loads.items()
                if isinstance(load, Mapping) or getattr(load, "ndim", 1) == 2
            }
            cases = cases if len(cases) == len(loads) else {"1": dict(loads.items())}
            forces = np.zeros((len(cases), len(names), dim))
            for case, given in zip(forces, cases.values(), strict=True):
                for row, (node, force) in zip(rows_of(given, names, "node"), given.items(), strict=True):
                    if shape_of(force) != (dim,):
                        raise InputError(f"the load on node {node!r} must have {dim} components")
                    case[row] = as_readonly_array(along_axes(force), f"the load on node {node!r}", (dim,), float)
            fields.update(cases=tuple(cases), loads=forces)
        elif fields.keys() & {"misfits", "temperatures", "settlements", "gravity"}:
            fields.setdefault("cases", ("1",))
        return made(
            partial(
                cls,
                names,
                as_readonly_array(coordinates, "coordinates", (len(names), dim), float),
                ends,
                axes_mask(fix, names, dim, "node"),
            ),
            fields,
        )

    @property
    def dim(self) -> int:
        return int(self.coordinates.shape[1])

    @cached_property
    def lengths(self) -> Floats:
        """(bars,)"""
        return norms(self.coordinates[self.ends[:, 1]] - self.coordinates[self.ends[:, 0]])

    @cached_property
    def directions(self) -> Floats:
        """(bars, dim) unit vectors from each bar's first node to its second."""
        return (self.coordinates[self.ends[:, 1]] - self.coordinates[self.ends[:, 0]]) / self.lengths[:, None]

    @cached_property
    def weights(self) -> Floats:
        """(bars,) axial stiffness: the given one, else E·area/length, else NaN."""
        return axial_stiffness(self, self.lengths)

    @cached_property
    def _euler(self) -> Floats:
        """(bars,) Euler's load for each unit of inertia."""
        return np.pi**2 * self.modulus / (np.nan_to_num(self.buckling_factor, nan=1.0) * self.lengths) ** 2

    @cached_property
    def _signs(self) -> Floats:
        """(bars,) `takes` as 1, −1 and 0."""
        return np.array(list(map(SIGNS.get, self.takes)), float) if self.takes else np.zeros(len(self.bars))

    @property
    def _nonlinear(self) -> bool:
        return self.large or bool(self.takes)

    @property
    def _columns(self) -> Names:
        """What is solved: the cases and combinations, or else the prestress alone."""
        return self.cases + self.combinations or ("prestress",) * bool(self.prestress.any())


def _part_combinations(truss: Truss) -> None:
    """Combinations that were given with their factors, as `{name: {case: factor}}` or as a DataFrame."""
    given = vars(truss)["combinations"]
    if size_of(truss.factors):
        return  # then the mapping only lists the names
    object.__setattr__(truss, "factors", given)
    object.__setattr__(truss, "combinations", tuple(given if isinstance(given, Mapping) else given.index))


def _settle_by_case(truss: Truss, in_step: bool) -> None:
    """Put labelled factors, gravity, temperatures and misfits into the order of the cases."""
    given = vars(truss)
    ordered = {
        "factors": matrix_in_order(
            given["factors"], truss.combinations, truss.cases, "factors", ("combination", "case")
        )
    }
    for name in () if in_step else ("temperatures", "misfits"):
        by_case = isinstance(given[name], Mapping) and all(
            np.ndim(row) or isinstance(row, Mapping) for row in given[name].values()
        )
        if by_case or getattr(given[name], "ndim", 1) == 2:
            ordered[name] = matrix_in_order(given[name], truss.cases, truss.bars, name, ("case", "bar"))
        else:
            ordered[name] = in_order_of(given[name], truss.bars, name, "bar", 0.0)
    ordered["gravity"] = in_order_of(along_axes(given["gravity"]), truss.cases, "gravity", "case", 0.0)
    for name, values in ordered.items():
        object.__setattr__(truss, name, values)


def check_requests(truss: Truss) -> None:
    for name in ("large", "limit"):
        require_type(getattr(truss, name), bool | np.bool_, name, "True or False")
    for name in ("buckling", "modes"):
        as_mode_count(getattr(truss, name), name)


def with_bars(truss: Truss, kept: Ints) -> Truss:
    """The truss with these of its bars only."""
    changes: dict[str, object] = {name: getattr(truss, name)[kept] for name in (*BAR_PROPERTIES, "prestress", "ends")}
    changes |= {name: getattr(truss, name)[:, kept] for name in ("temperatures", "misfits")}
    changes |= {name: (texts := getattr(truss, name)) and pick(texts, kept) for name in ("bars", "groups", "takes")}
    return made(partial(replace, truss), changes)


def axial_stiffness(truss: Truss, lengths: Floats) -> Floats:
    return np.where(np.isnan(truss.stiffness), truss.modulus * truss.area / lengths, truss.stiffness)


def _unusable(values: Floats, axis: int | tuple[int, ...]) -> Bools:
    return np.asarray(~(np.abs(values) < MAX_MAGNITUDE).all(axis))


def _check_geometry(truss: Truss, findings: ProblemList) -> None:
    nodes, bars, supports = truss.nodes, truss.bars, truss.supports
    if not bars:
        findings.add("the truss has no bars; add some", "bars")
    findings.repeated(nodes, "nodes", "node")
    findings.repeated(bars, "bars", "bar")
    lost = _unusable(truss.coordinates, 1)
    findings.flag(lost, "nodes", lambda i: f"node {nodes[i]!r}: give every coordinate as a finite number")
    astray = ((truss.ends < 0) | (truss.ends >= len(nodes))).any(axis=1)
    findings.flag(astray, "bars", lambda i: f"bar {bars[i]!r}: its ends must be rows of the nodes")
    if not astray.any() and not lost.any():
        size = np.abs(truss.coordinates).max(axis=1)[truss.ends].max(axis=1)
        findings.flag(
            truss.lengths <= np.maximum(4 * np.spacing(size), 1 / MAX_MAGNITUDE),
            "bars",
            lambda i: (
                f"bar {bars[i]!r} has length zero, from node {nodes[truss.ends[i, 0]]!r} "
                f"to {nodes[truss.ends[i, 1]]!r}; move or merge the nodes, or remove the bar"
            ),
        )
    if not len(supports):
        return
    if supports.normals.shape[1] != truss.dim or supports.nodes.min() < 0 or supports.nodes.max() >= len(nodes):
        raise InputError(f"supports need rows of the nodes, and normals of {truss.dim} components")
    findings.flag(
        _unusable(supports.normals, 1) | (np.abs(supports.normals) < 1 / MAX_MAGNITUDE).all(axis=1),
        "supports",
        lambda i: (
            f"the support of node {nodes[supports.nodes[i]]!r} has no direction; give a finite n that is not zero"
        ),
    )
    findings.flag(
        (supports.stiffness <= 1 / MAX_MAGNITUDE) | (supports.stiffness >= MAX_MAGNITUDE),
        "supports",
        lambda i: f"the support of node {nodes[supports.nodes[i]]!r}: give a stiffness above zero, or none if rigid",
    )


def _check_ties(truss: Truss, findings: ProblemList) -> None:
    ties = truss.ties
    if not len(ties):
        return
    if ties.coefficients.shape[1] != truss.dim or ties.nodes.min() < 0 or ties.nodes.max() >= len(truss.nodes):
        raise InputError(f"ties need rows of the nodes, and coefficients of {truss.dim} components")
    findings.repeated(ties.names, "", "tie")
    findings.flag(
        _unusable(ties.coefficients, 1),
        "ties",
        lambda i: f"tie {ties.names[ties.tie[i]]!r}: give every coefficient as a finite number",
    )
    acting = np.bincount(ties.tie, ~(np.abs(ties.coefficients) < 1 / MAX_MAGNITUDE).all(axis=1), len(ties))
    for tie in np.flatnonzero(acting == 0)[:MAX_PROBLEMS].tolist():
        text = f"tie {ties.names[tie]!r} has no coefficient but zero; give one, or remove the tie"
        findings.add(text, "ties", ties._first_term(tie))


def _check_bars(truss: Truss, findings: ProblemList) -> None:
    for name in BAR_PROPERTIES:
        values, label = getattr(truss, name), "E" if name == "modulus" else name
        least, rule = {"alpha": (-MAX_MAGNITUDE, "finite"), "density": (0.0, "finite and not negative")}.get(
            name, (1 / MAX_MAGNITUDE, "finite and above zero")
        )
        findings.flag(
            (values < least) | (values >= MAX_MAGNITUDE),
            "bars",
            lambda i, v=values, label=label, rule=rule: (  # type: ignore[misc]
                f"bar {truss.bars[i]!r}: {label} is {v[i]:g}, but must be {rule}"
            ),
        )
    signs, prestress, mass = truss._signs, truss.prestress, truss.mass
    findings.flag(
        np.isnan(signs),
        "bars",
        lambda i: f"bar {truss.bars[i]!r} takes {truss.takes[i]!r}; say 'tension', 'compression', or '' for both",
    )
    findings.flag(
        ~(np.abs(prestress) < MAX_MAGNITUDE), "bars", lambda i: f"bar {truss.bars[i]!r}: the prestress must be finite"
    )
    findings.flag(
        ~((mass >= 0) & (mass < MAX_MAGNITUDE)),
        "nodes",
        lambda i: f"node {truss.nodes[i]!r}: mass is {mass[i]:g}, but must be finite and not negative",
    )


def _check_cases(truss: Truss, findings: ProblemList) -> None:
    nodes, bars, cases = truss.nodes, truss.bars, truss.cases
    findings.repeated(cases + truss.combinations, "", "case or combination")
    for name in ("loads", "settlements", "temperatures", "misfits", "gravity", "factors"):
        values = getattr(truss, name)
        if values.size and not -MAX_MAGNITUDE < values.min() <= values.max() < MAX_MAGNITUDE:
            findings.add(f"{name} must be finite numbers")
    if not cases:
        return
    findings.flag(
        (truss.settlements.any(axis=0) & ~truss.fixed).any(axis=1),
        "nodes",
        lambda i: f"node {nodes[i]!r} settles along an axis that is not held; add the axis to its fix",
    )
    findings.flag(
        truss.temperatures.any(axis=0) & np.isnan(truss.alpha),
        "bars",
        lambda i: f"bar {bars[i]!r} has a temperature but no alpha; give its coefficient of expansion",
    )
    if truss.gravity.any():
        findings.flag(
            np.isnan(truss.density) | np.isnan(truss.area),
            "bars",
            lambda i: f"bar {bars[i]!r} needs a density and an area for its self-weight; give density 0 to neglect it",
        )
