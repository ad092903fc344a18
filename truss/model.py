"""The truss model: nodes, bars, supports, constraints and load cases, as checked arrays.

File readers and Python callers build a `Truss`, and `truss.solve` analyses it. The constructor puts values that are
given by name into row order, copies them into read-only arrays, and reports all faults of the input together. NaN marks
a bar property that is not given.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Bools, Floats, Ints, norms, replace_unvalidated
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
from normal.common.wording import count_of

_Bar = TypeVar("_Bar", bound=Hashable)
_NodeOrCase = TypeVar("_NodeOrCase", bound=Hashable)

_RARE_PROPERTIES = ("compressive_strength", "buckling_factor")
BAR_PROPERTIES: Names = ("modulus", "area", "stiffness", "density", "alpha", "inertia", "strength", *_RARE_PROPERTIES)
CASE_ACTIONS = ("loads", "settlements", "temperatures", "misfits", "gravity")  # the fields with one row a load case
# Further keywords of `Truss.build`, each with the field that it fills.
_FIELD_ALIASES = {
    "effective_length_factor": "buckling_factor",
    "constraints": "ties",
    "behaviour": "takes",
    "nodal_mass": "mass",
}
# The fields that may be given by id, each with the value of a row that is not named.
_BY_BAR: dict[str, object] = {"ends": -1, "groups": "", "takes": "", "prestress": 0}
_BY_BAR |= dict.fromkeys(BAR_PROPERTIES, np.nan)
_BY_NODE = {"coordinates": np.nan, "fixed": False, "datum": False, "mass": 0, "loads": 0, "settlements": 0}
# for each behaviour, the sign of the only force that the bar takes; 0 for both
SIGNS = {"": 0.0, "tension": 1.0, "compression": -1.0}


@dataclass(frozen=True, eq=False, repr=False)
class Supports:
    """Inclined rollers and elastic supports. Each holds one node along one direction.

    Parameters
    ----------
    nodes : array_like of int, shape (supports,)
        Rows of `Truss.nodes`.
    normals : array_like, shape (supports, dim)
        The held directions, of any length.
    stiffness : array_like, shape (supports,), optional
        The spring's force per unit of displacement. NaN, the default, makes the support rigid.

    Examples
    --------
    >>> from truss import Supports
    >>> Supports(nodes=[1], normals=[(1, 1)])  # a roller at 45 degrees under the second node
    Supports(1 roller, 0 springs)
    """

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

    def __repr__(self) -> str:
        rollers = int(np.isnan(self.stiffness).sum())
        return f"Supports({count_of(rollers, 'roller')}, {count_of(len(self) - rollers, 'spring')})"


@dataclass(frozen=True, eq=False, repr=False)
class Constraints:
    """Exact linear constraints between the displacements of nodes, also called multi-point constraints.

    Each row is one term. The terms of a constraint, coefficients times their node's displacement, sum to zero. `Ties`
    is another name for this class.

    Parameters
    ----------
    names : sequence of str, optional
        One for each constraint; "1", "2", ... by default.
    tie : array_like of int, shape (terms,)
        The constraint that each term belongs to, as a row of `names`.
    nodes : array_like of int, shape (terms,)
        Rows of `Truss.nodes`.
    coefficients : array_like, shape (terms, dim)
        The factors on the node's displacement along each axis.

    Raises
    ------
    InputError
        If the shapes disagree, or `tie` is not a row of `names`.

    Examples
    --------
    >>> from truss import Constraints
    >>> Constraints(tie=[0, 0], nodes=[1, 2], coefficients=[(1, 0), (-1, 0)])  # two nodes move alike along x
    Constraints(1 constraint, 2 terms)
    """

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

    def __repr__(self) -> str:
        return f"Constraints({count_of(len(self), 'constraint')}, {count_of(len(self.nodes), 'term')})"

    def _first_term(self, constraint: int) -> int:
        """Return the row at which a fault of a whole constraint is reported, or −1 if it has no term."""
        return int(np.append(np.flatnonzero(self.tie == constraint), -1)[0])


Ties: TypeAlias = Constraints


@copy_on_read
@dataclass(frozen=True, eq=False, repr=False)
class Truss:
    """A plane or spatial pin-jointed truss with its supports and load cases, in any consistent units.

    Arrays are copied and checked, and a single value spreads over all rows. A mapping, or a pandas Series or DataFrame
    that is indexed by id, is matched by name. NaN marks a bar property that is not given. `Truss.build` takes names in
    place of rows throughout.

    Parameters
    ----------
    nodes : sequence of str
        The names of the nodes.
    coordinates : array_like, shape (nodes, dim)
        With `dim` 2 or 3.
    ends : array_like of int, shape (bars, 2)
        Each bar's two nodes, as rows of `nodes`.
    fixed : array_like of bool, shape (nodes, dim), optional
        The axes along which a node is held.
    bars : sequence of str, optional
        The names of the bars; "1", "2", ... by default.
    modulus, area : array_like, shape (bars,), optional
        Young's modulus E and the cross-section's area. A statically determinate truss gives its forces without them.
    stiffness : array_like, shape (bars,), optional
        The axial stiffness. Where given, it stands in for E·area/length.
    density, alpha, inertia, strength : array_like, shape (bars,), optional
        Mass per volume, coefficient of thermal expansion, least second moment of area, and allowed stress.
    groups : sequence of str, optional
        A layer or element set for each bar. Sizing gives the bars of a group one section.
    supports : Supports, optional
        Inclined rollers and springs.
    datum : array_like of bool, shape (nodes, dim), optional
        If any is set, the truss floats, and the sum of the squared displacements along these axes is least.
    cases : sequence of str, optional
        The names of the load cases.
    loads, settlements : array_like, shape (cases, nodes, dim), optional
        Nodal forces, and prescribed displacements of fixed axes.
    temperatures, misfits : array_like, shape (cases, bars), optional
        The rise in temperature, and the lack of fit: how much too long a bar was made.
    gravity : array_like, shape (cases, dim), optional
        The acceleration that gives the self-weight.
    combinations : sequence of str or mapping, optional
        The names of the load combinations, or `{name: {case: factor}}`.
    factors : array_like, shape (combinations, cases), optional
        The factor on each case in each combination.
    compressive_strength : array_like, shape (bars,), optional
        The allowed stress in compression, where it differs from `strength`.
    ties : Constraints, optional
        Exact constraints between nodes. Also read as `constraints`.
    takes : str or sequence of str, optional
        "tension" for a tension-only bar, "compression" for a compression-only bar, and "" for an ordinary one. Also
        read as `behaviour`.
    prestress : array_like, shape (bars,), optional
        The force, tension positive, while the bar's ends are held where they are drawn.
    mass : array_like, shape (nodes,), optional
        Masses at the nodes, beside the bars' own. Also read as `nodal_mass`.
    large, limit, buckling, modes : optional
        The defaults for the keywords of `solve` with the same names, as an input deck states them.
    buckling_factor : array_like, shape (bars,), optional
        The effective length over the length, where it is not 1. Also read as `effective_length_factor`.
    length_unit, force_unit : str, optional
        Such as "mm" and "kN". They only label the numbers, and convert nothing.

    Raises
    ------
    InputError
        With every fault found, such as a bar of length zero or a negative area.

    Examples
    --------
    >>> from truss import Truss
    >>> Truss(
    ...     nodes=("A", "B", "C"),
    ...     coordinates=[(0, 0), (8, 0), (4, 3)],
    ...     ends=[(0, 2), (1, 2)],
    ...     fixed=[(True, True), (True, True), (False, False)],
    ... )
    Truss(3 nodes, 2 bars, 0 cases)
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
    compressive_strength: Floats = optional_array()  # (bars,)
    ties: Constraints = field(default_factory=Constraints)
    takes: Names = ()  # (bars,) "tension", "compression", or "" for both; or nothing
    prestress: Floats = optional_array()  # (bars,) the force while the ends are held where they are drawn
    mass: Floats = optional_array()  # (nodes,) beside the bars' own
    # The defaults of `solve`'s keywords. Only `AnalysisOptions.resolve` reads them for the analysis.
    large: bool = False  # equilibrium in the displaced shape
    limit: bool = False
    buckling: int = 0  # the number of buckling factors for each case
    modes: int = 0  # the number of natural frequencies
    buckling_factor: Floats = optional_array()  # (bars,) effective length over length, where it is not 1
    length_unit: str = ""  # such as "mm"; the units only name the numbers, which are consistent in any case
    force_unit: str = ""  # such as "kN"
    _caveats: Names = field(default=(), repr=False)  # on input that its reader could not use

    def __post_init__(self) -> None:
        dim = dimension_of(self.coordinates)
        bar_count = (*shape_of(self.ends), 1)[0]
        require_type(self.supports, Supports, "supports", "a Supports")
        require_type(self.ties, Constraints, "ties", "a Constraints")
        _order_labelled_fields(self, bar_count)
        _coerce_structure(self, bar_count, dim)
        _check_analysis_defaults(self)
        require_unit(self.length_unit, METRES, "length_unit")
        require_unit(self.force_unit, NEWTONS, "force_unit")
        _coerce_cases(self)
        problems = ProblemList()
        _check_geometry(self, problems)
        _check_constraints(self, problems)
        _check_bars(self, problems)
        _check_cases(self, problems)
        problems.raise_any()

    def __repr__(self) -> str:
        counts = [count_of(len(self.nodes), "node"), count_of(len(self.bars), "bar"), count_of(len(self.cases), "case")]
        if self.combinations:
            counts.append(count_of(len(self.combinations), "combination"))
        return f"Truss({', '.join(counts)})"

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
        """Build a truss from names instead of row numbers.

        A pandas Series or DataFrame that is indexed by id may stand for any mapping.

        Parameters
        ----------
        nodes : mapping
            `{name: coordinates}`.
        bars : iterable or mapping
            Pairs of node names, or `{name: pair}`.
        fix : mapping, optional
            The held axes of each support, as in `{"A": "xy"}`.
        loads : mapping, optional
            `{node: force}` for one case, or `{case: {node: force}}`.
        **fields
            Other parameters of `Truss`, such as `combinations={"ULS": {"dead": 1.35}}` and `gravity={"dead": (0,
            -9.81)}`. The names `behaviour`, `constraints`, `nodal_mass` and `effective_length_factor` are accepted too.

        Returns
        -------
        Truss

        Raises
        ------
        InputError
            If a name is unknown, or the truss is faulty.

        Examples
        --------
        >>> from truss import Truss
        >>> Truss.build(
        ...     nodes={"A": (0, 0), "B": (8, 0), "C": (4, 3)},
        ...     bars=[("A", "C"), ("B", "C")],
        ...     fix={"A": "xy", "B": "xy"},
        ...     loads={"C": (0, -12)},
        ...     modulus=210e6,
        ...     area=1e-3,
        ... )
        Truss(3 nodes, 2 bars, 1 case)
        """
        nodes = as_mapping(nodes, "nodes")
        bars = as_mapping(bars, "bars")
        fix = as_mapping(fix, "fix")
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
        arguments = _resolve_aliases(fields)
        if isinstance(bars, Mapping):
            arguments["bars"] = tuple(bars)
        if isinstance(arguments.get("datum"), Mapping):
            arguments["datum"] = axes_mask(arguments["datum"], names, dim, "node")
        if loads:
            arguments["cases"], arguments["loads"] = _gather_loads(loads, names, dim)
        elif arguments.keys() & {"misfits", "temperatures", "settlements", "gravity"}:
            arguments.setdefault("cases", ("1",))
        positions = as_readonly_array(coordinates, "coordinates", (len(names), dim), float)
        return cls(names, positions, ends, axes_mask(fix, names, dim, "node"), **arguments)

    @property
    def dim(self) -> int:
        """2 for a plane truss, and 3 for a spatial one."""
        return int(self.coordinates.shape[1])

    @cached_property
    def lengths(self) -> Floats:
        """(bars,) the length of each bar as drawn."""
        return norms(self.coordinates[self.ends[:, 1]] - self.coordinates[self.ends[:, 0]])

    @cached_property
    def directions(self) -> Floats:
        """(bars, dim) unit vectors from each bar's first node to its second."""
        return (self.coordinates[self.ends[:, 1]] - self.coordinates[self.ends[:, 0]]) / self.lengths[:, None]

    @cached_property
    def weights(self) -> Floats:
        """(bars,) axial stiffness: the given one, else E·area/length, else NaN."""
        return axial_stiffness(self, self.lengths)

    @property
    def all_cases(self) -> Names:
        """The load cases, then the combinations. A truss with prestress alone has the one case "prestress"."""
        if self.cases or self.combinations:
            return self.cases + self.combinations
        return ("prestress",) if self.prestress.any() else ()

    @property
    def effective_length_factor(self) -> Floats:
        """(bars,) the buckling length over the length, or NaN for 1. It is the field `buckling_factor`."""
        return self.buckling_factor

    @property
    def constraints(self) -> Constraints:
        """The exact constraints between nodes. It is the field `ties`."""
        return self.ties

    @property
    def behaviour(self) -> Names:
        """(bars,) "tension", "compression" or ""; empty if all bars take both signs. It is the field `takes`."""
        return self.takes

    @property
    def nodal_mass(self) -> Floats:
        """(nodes,) the masses at the nodes, beside the bars' own. It is the field `mass`."""
        return self.mass

    @property
    def caveats(self) -> Names:
        """Messages on input that the file's reader could not use. No summary approves a truss that has any."""
        return self._caveats

    @cached_property
    def _signs(self) -> Floats:
        """(bars,) 1 for a tension-only bar, −1 for a compression-only bar, and 0 for the others."""
        return np.array(list(map(SIGNS.get, self.takes)), float) if self.takes else np.zeros(len(self.bars))

    def _with_sections(self, **properties: Floats) -> Self:
        """Return a copy with other bar properties (bars,). The caller has checked them, so nothing is checked again."""
        return replace_unvalidated(self, **properties)

    def _with_analyses(self, *, large: bool, limit: bool, buckling: int, modes: int) -> Self:
        """Return the truss with these checked defaults for `solve`, so that a result's model records its analyses."""
        if (large, limit, buckling, modes) == (self.large, self.limit, self.buckling, self.modes):
            return self
        return replace_unvalidated(self, large=large, limit=limit, buckling=buckling, modes=modes)


def with_bars(truss: Truss, kept: Ints) -> Truss:
    """Return the truss with only the bars in these rows."""
    changes: dict[str, Any] = {name: getattr(truss, name)[kept] for name in (*BAR_PROPERTIES, "prestress", "ends")}
    changes |= {name: getattr(truss, name)[:, kept] for name in ("temperatures", "misfits")}
    for name in ("bars", "groups", "takes"):
        texts = getattr(truss, name)
        changes[name] = pick(texts, kept) if texts else ()
    return replace(truss, **changes)


def with_areas(truss: Truss, areas: Floats) -> Truss:
    """Return the truss with these areas (bars,), unchecked: for optimisation loops that keep them positive."""
    return truss._with_sections(area=areas)


def with_statics_only(truss: Truss) -> Truss:
    """Return the truss without its requests for limit loads, buckling factors and frequencies."""
    return truss._with_analyses(large=truss.large, limit=False, buckling=0, modes=0)


def axial_stiffness(truss: Truss, lengths: Floats) -> Floats:
    """Return `Truss.weights` (bars,) from lengths that are already known."""
    return np.where(np.isnan(truss.stiffness), truss.modulus * truss.area / lengths, truss.stiffness)


def euler_load_per_inertia(truss: Truss) -> Floats:
    """Return π²E/(KL)² (bars,), which times the second moment of area is Euler's buckling load."""
    return np.pi**2 * truss.modulus / (np.nan_to_num(truss.effective_length_factor, nan=1.0) * truss.lengths) ** 2


def _resolve_aliases(fields: Mapping[str, object]) -> dict[str, Any]:
    """Return the keywords of `Truss.build` under the names of the fields."""
    for alias, name in _FIELD_ALIASES.items():
        if alias in fields and name in fields:
            raise InputError(f"{alias} and {name} are two names for one field; give only {alias}")
    return {_FIELD_ALIASES.get(name, name): value for name, value in fields.items()}


def _gather_loads(loads: Mapping[Any, Any], nodes: Names, dim: int) -> tuple[tuple[Hashable, ...], Floats]:
    """Return the cases' names and forces (cases, nodes, dim) from `{node: force}` or `{case: {node: force}}`."""
    by_case = all(isinstance(load, Mapping) or getattr(load, "ndim", 1) == 2 for load in loads.values())
    cases = {name: as_mapping(load, "loads") for name, load in loads.items()} if by_case else {"1": loads}
    forces = np.zeros((len(cases), len(nodes), dim))
    for case_forces, by_node in zip(forces, cases.values(), strict=True):
        for row, (node, force) in zip(rows_of(by_node, nodes, "node"), by_node.items(), strict=True):
            if shape_of(force) != (dim,):
                raise InputError(f"the load on node {node!r} must have {dim} components")
            case_forces[row] = as_readonly_array(along_axes(force), f"the load on node {node!r}", (dim,), float)
    return tuple(cases), forces


def _order_labelled_fields(truss: Truss, bar_count: int) -> None:
    """Turn the names into tuples, and put the fields that were given by name into the order of those names."""
    if isinstance(truss.combinations, Mapping) or getattr(truss.combinations, "ndim", 1) == 2:
        _split_combinations(truss)
    for name in ("nodes", "cases", "combinations"):
        coerce_names(truss, name)
    coerce_names(truss, "bars", bar_count)
    # The columns of one DataFrame share their order, whatever its index says of bars that are only numbered.
    bars_in_order = not truss.bars and labels_of(truss.ends) is not None
    object.__setattr__(truss, "bars", truss.bars or default_names(bar_count))
    if not bars_in_order:
        reorder_fields(truss, _BY_BAR, truss.bars, "bar")
    reorder_fields(truss, _BY_NODE, truss.nodes, "node")
    _order_case_fields(truss, bars_in_order)


def _coerce_structure(truss: Truss, bar_count: int, dim: int) -> None:
    """Replace the fields of the nodes and bars by read-only arrays of their full shapes."""
    if isinstance(truss.takes, str):
        object.__setattr__(truss, "takes", (truss.takes,) * bar_count)
    for name in ("groups", "takes"):
        coerce_names(truss, name, bar_count)
    object.__setattr__(truss, "takes", truss.takes if any(truss.takes) else ())
    node_count = len(truss.nodes)
    coerce_field(truss, "coordinates", (node_count, dim))
    coerce_field(truss, "ends", (bar_count, 2), np.intp)
    for name in ("fixed", "datum"):
        coerce_field(truss, name, (node_count, dim), bool, False)
    # A rare field that holds only its default may have any length, so `replace` with other bars need not mention it.
    for name in _RARE_PROPERTIES:
        values = getattr(truss, name)
        if np.isnan(as_readonly_array(values, name, shape_of(values), float)).all():
            object.__setattr__(truss, name, None)
    for name in BAR_PROPERTIES:
        coerce_field(truss, name, (bar_count,), fill=np.nan)
    for name, count in (("prestress", bar_count), ("mass", node_count)):
        values = getattr(truss, name)
        if not as_readonly_array(values, name, shape_of(values), float, 0.0).any():
            object.__setattr__(truss, name, None)
        coerce_field(truss, name, (count,), fill=0.0)


def _coerce_cases(truss: Truss) -> None:
    """Replace the fields of the load cases by read-only arrays of their full shapes."""
    case_count = len(truss.cases)
    for name in CASE_ACTIONS:
        if not case_count and size_of(getattr(truss, name)):
            raise InputError(f"{name} are given, but no cases; name them, as in cases=['1']")
    for name in ("loads", "settlements"):
        coerce_field(truss, name, (case_count, len(truss.nodes), truss.dim), fill=0.0)
    for name in ("temperatures", "misfits"):
        coerce_field(truss, name, (case_count, len(truss.bars)), fill=0.0)
    coerce_field(truss, "gravity", (case_count, truss.dim), fill=0.0)
    coerce_field(truss, "factors", (len(truss.combinations), case_count), fill=0.0)


def _check_analysis_defaults(truss: Truss) -> None:
    """Refuse defaults for `solve` that have the wrong type or range."""
    for name in ("large", "limit"):
        require_type(getattr(truss, name), bool | np.bool_, name, "True or False")
    for name in ("buckling", "modes"):
        as_mode_count(getattr(truss, name), name)


def _split_combinations(truss: Truss) -> None:
    """Split combinations that came as `{name: {case: factor}}`, or as a DataFrame, into names and factors."""
    combinations = vars(truss)["combinations"]
    if size_of(truss.factors):
        return  # then the mapping only lists the names
    object.__setattr__(truss, "factors", combinations)
    object.__setattr__(
        truss, "combinations", tuple(combinations if isinstance(combinations, Mapping) else combinations.index)
    )


def _order_case_fields(truss: Truss, bars_in_order: bool) -> None:
    """Put labelled factors, gravity, temperatures and misfits into the order of the cases."""
    fields = vars(truss)
    ordered = {
        "factors": matrix_in_order(
            fields["factors"], truss.combinations, truss.cases, "factors", ("combination", "case")
        )
    }
    for name in () if bars_in_order else ("temperatures", "misfits"):
        by_case = isinstance(fields[name], Mapping) and all(
            np.ndim(row) or isinstance(row, Mapping) for row in fields[name].values()
        )
        if by_case or getattr(fields[name], "ndim", 1) == 2:
            ordered[name] = matrix_in_order(fields[name], truss.cases, truss.bars, name, ("case", "bar"))
        else:
            ordered[name] = in_order_of(fields[name], truss.bars, name, "bar", 0.0)
    ordered["gravity"] = in_order_of(along_axes(fields["gravity"]), truss.cases, "gravity", "case", 0.0)
    for name, values in ordered.items():
        object.__setattr__(truss, name, values)


def _not_finite(values: Floats, axis: int | tuple[int, ...]) -> Bools:
    """Mark the rows that hold NaN, or a number so large that its square would overflow."""
    return np.asarray(~(np.abs(values) < MAX_MAGNITUDE).all(axis))


def _check_geometry(truss: Truss, problems: ProblemList) -> None:
    """Record the faults of the names, the coordinates, the bars' ends and the supports."""
    nodes = truss.nodes
    bars = truss.bars
    supports = truss.supports
    if not bars:
        problems.add("the truss has no bars; add some", "bars")
    problems.repeated(nodes, "nodes", "node")
    problems.repeated(bars, "bars", "bar")
    not_finite = _not_finite(truss.coordinates, 1)
    problems.flag(not_finite, "nodes", lambda i: f"node {nodes[i]!r}: give every coordinate as a finite number")
    unknown_end = ((truss.ends < 0) | (truss.ends >= len(nodes))).any(axis=1)
    problems.flag(unknown_end, "bars", lambda i: f"bar {bars[i]!r}: its ends must be rows of the nodes")
    if not unknown_end.any() and not not_finite.any():
        # A length within the rounding of the coordinates is as good as zero.
        size = np.abs(truss.coordinates).max(axis=1)[truss.ends].max(axis=1)
        problems.flag(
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
    problems.flag(
        _not_finite(supports.normals, 1) | (np.abs(supports.normals) < 1 / MAX_MAGNITUDE).all(axis=1),
        "supports",
        lambda i: (
            f"the support of node {nodes[supports.nodes[i]]!r} has no direction; give a finite n that is not zero"
        ),
    )
    problems.flag(
        (supports.stiffness <= 1 / MAX_MAGNITUDE) | (supports.stiffness >= MAX_MAGNITUDE),
        "supports",
        lambda i: f"the support of node {nodes[supports.nodes[i]]!r}: give a stiffness above zero, or none if rigid",
    )


def _check_constraints(truss: Truss, problems: ProblemList) -> None:
    """Record the faults of the constraints."""
    constraints = truss.ties
    if not len(constraints):
        return
    if (
        constraints.coefficients.shape[1] != truss.dim
        or constraints.nodes.min() < 0
        or constraints.nodes.max() >= len(truss.nodes)
    ):
        raise InputError(f"ties need rows of the nodes, and coefficients of {truss.dim} components")
    problems.repeated(constraints.names, "", "tie")
    problems.flag(
        _not_finite(constraints.coefficients, 1),
        "ties",
        lambda i: f"tie {constraints.names[constraints.tie[i]]!r}: give every coefficient as a finite number",
    )
    nonzero_terms = np.bincount(
        constraints.tie, ~(np.abs(constraints.coefficients) < 1 / MAX_MAGNITUDE).all(axis=1), len(constraints)
    )
    for row in np.flatnonzero(nonzero_terms == 0)[:MAX_PROBLEMS].tolist():
        text = f"tie {constraints.names[row]!r} has no coefficient but zero; give one, or remove the tie"
        problems.add(text, "ties", constraints._first_term(row))


def _check_bars(truss: Truss, problems: ProblemList) -> None:
    """Record the bar properties and nodal masses that are out of range."""
    for name in BAR_PROPERTIES:
        _check_property(truss, name, problems)
    mass = truss.nodal_mass
    problems.flag(
        np.isnan(truss._signs),
        "bars",
        lambda i: f"bar {truss.bars[i]!r} takes {truss.takes[i]!r}; say 'tension', 'compression', or '' for both",
    )
    problems.flag(
        ~(np.abs(truss.prestress) < MAX_MAGNITUDE),
        "bars",
        lambda i: f"bar {truss.bars[i]!r}: the prestress must be finite",
    )
    problems.flag(
        ~((mass >= 0) & (mass < MAX_MAGNITUDE)),
        "nodes",
        lambda i: f"node {truss.nodes[i]!r}: mass is {mass[i]:g}, but must be finite and not negative",
    )


def _check_property(truss: Truss, name: str, problems: ProblemList) -> None:
    """Record the bars whose value of one property is out of range. NaN, for a value not given, passes."""
    values = getattr(truss, name)
    label = "E" if name == "modulus" else name
    special_rules = {"alpha": (-MAX_MAGNITUDE, "finite"), "density": (0.0, "finite and not negative")}
    least, rule = special_rules.get(name, (1 / MAX_MAGNITUDE, "finite and above zero"))
    problems.flag(
        (values < least) | (values >= MAX_MAGNITUDE),
        "bars",
        lambda i: f"bar {truss.bars[i]!r}: {label} is {values[i]:g}, but must be {rule}",
    )


def _check_cases(truss: Truss, problems: ProblemList) -> None:
    """Record the faults of the load cases, and the bar properties that a case needs but lacks."""
    nodes = truss.nodes
    bars = truss.bars
    cases = truss.cases
    problems.repeated(cases + truss.combinations, "", "case or combination")
    for name in (*CASE_ACTIONS, "factors"):
        values = getattr(truss, name)
        if values.size and not -MAX_MAGNITUDE < values.min() <= values.max() < MAX_MAGNITUDE:
            problems.add(f"{name} must be finite numbers")
    if not cases:
        return
    problems.flag(
        (truss.settlements.any(axis=0) & ~truss.fixed).any(axis=1),
        "nodes",
        lambda i: f"node {nodes[i]!r} settles along an axis that is not held; add the axis to its fix",
    )
    problems.flag(
        truss.temperatures.any(axis=0) & np.isnan(truss.alpha),
        "bars",
        lambda i: f"bar {bars[i]!r} has a temperature but no alpha; give its coefficient of expansion",
    )
    if truss.gravity.any():
        problems.flag(
            np.isnan(truss.density) | np.isnan(truss.area),
            "bars",
            lambda i: f"bar {bars[i]!r} needs a density and an area for its self-weight; give density 0 to neglect it",
        )
