"""Check the values of a truss whose fields have their shapes: geometry, constraints, bar properties and load cases.

Faults are collected and raised together. The exceptions are supports and constraints with a node that does not exist or
the wrong number of components: they are refused at once and alone, because the further checks index with them.

Most faults name their table and row, which a file's reader turns into a line. Some name no table: a load or factor that
is not finite, and an empty or repeated name of a constraint, case or combination.

NaN marks a bar property that is not given, and the stiffness of a rigid support. A test written as `~(x < limit)`
refuses NaN, and one written as `x >= limit` lets it pass. A constraint is a sum of terms that must be zero. The model's
fields, its tables and the messages call it a *tie*: `truss.ties` holds the constraints, and its array `tie` gives the
constraint of each term.
"""

import numpy as np

from normal.common.arrays import Bools, Floats
from normal.common.checks import (
    MAX_MAGNITUDE,
    MAX_PROBLEMS,
    ProblemList,
)
from normal.common.errors import InputError
from truss.model.fields import BAR_PROPERTIES, CASE_ACTIONS, TrussFields

_NO_TABLE = ""  # for a name whose position in its list is not a row of any one table


def validate(truss: TrussFields) -> None:
    """Raise one `InputError` for the faults of the model, if it has any."""
    problems = ProblemList()
    _check_geometry(truss, problems)
    _check_constraints(truss, problems)
    _check_bars(truss, problems)
    _check_cases(truss, problems)
    problems.raise_any()


def _not_finite(values: Floats, axis: int | tuple[int, ...]) -> Bools:
    """Mark the rows that hold NaN, or a number so large that its square would overflow."""
    return np.asarray(~(np.abs(values) < MAX_MAGNITUDE).all(axis))


def _check_geometry(truss: TrussFields, problems: ProblemList) -> None:
    """Record the faults of the names, the coordinates, the bars' ends and the supports."""
    nodes = truss.nodes
    bars = truss.bars
    supports = truss.supports
    if not bars:
        problems.add("the truss has no bars; add some", "bars")
    problems.check_unique(nodes, "nodes", "node")
    problems.check_unique(bars, "bars", "bar")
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


def _check_constraints(truss: TrussFields, problems: ProblemList) -> None:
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
    problems.check_unique(constraints.names, _NO_TABLE, "tie")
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


def _check_bars(truss: TrussFields, problems: ProblemList) -> None:
    """Record the bar properties and nodal masses that are out of range."""
    for name in BAR_PROPERTIES:
        _check_property(truss, name, problems)
    mass = truss.nodal_mass
    problems.flag(
        np.isnan(truss._signs),  # a word in `takes` that is not known has no sign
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


def _check_property(truss: TrussFields, name: str, problems: ProblemList) -> None:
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


def _check_cases(truss: TrussFields, problems: ProblemList) -> None:
    """Record the faults of the load cases, and the bar properties that a case needs but lacks."""
    nodes = truss.nodes
    bars = truss.bars
    cases = truss.cases
    problems.check_unique(cases + truss.combinations, _NO_TABLE, "case or combination")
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
