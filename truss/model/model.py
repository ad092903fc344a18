"""`Truss`, the model that file readers and Python callers build and `truss.solve` analyses, and its changed copies.

The constructor puts values that are given by name into row order, copies them into read-only arrays, and reports all
faults of the input together.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Floats, Ints, replace_unvalidated
from normal.common.checks import (
    as_readonly_array,
    axes_mask,
    dimension_of,
    require_type,
    rows_of,
    shape_of,
)
from normal.common.errors import InputError
from normal.common.labelled import along_axes, as_mapping
from normal.common.names import Id, Names, pick
from normal.common.wording import count_of
from truss.model.coercion import coerce_fields
from truss.model.fields import BAR_PROPERTIES, TrussFields
from truss.model.validation import validate

_Bar = TypeVar("_Bar", bound=Hashable)
_NodeOrCase = TypeVar("_NodeOrCase", bound=Hashable)

# Further keywords of `Truss.build`, each with the field that it fills.
_FIELD_ALIASES = {
    "effective_length_factor": "buckling_factor",
    "constraints": "ties",
    "behaviour": "takes",
    "nodal_mass": "mass",
}


@dataclass(frozen=True, eq=False, repr=False)
class Truss(TrussFields):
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

    def __post_init__(self) -> None:
        coerce_fields(self)
        validate(self)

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
