"""Signs that a solution, though right for the linear model, does not tell what the real truss will do."""

from itertools import combinations_with_replacement

import numpy as np

from normal.common.arrays import Floats, Ints, norms
from normal.common.names import Names, pick
from normal.common.wording import did_you_mean, format_direction, quote_names
from truss.assembly.system import AssembledSystem
from truss.model import Truss

LARGE_TURN = 0.1  # radians; beyond it the second-order terms exceed half a per cent of a bar's length
SLIGHT = 0.01  # radians; a node held by a smaller kink multiplies its load a hundredfold
LEVERAGE = 30  # bar forces up to this multiple of the largest load are never suspect

MOST_CASES = 10  # in one message

_ADVICE = "so forces and displacements hang on the last digits of the coordinates; check them, or add a bar"


def restraint_tensor(nodes: Ints, directions: Floats, count: int) -> Floats:
    """(count, dim, dim) Σ d dᵀ over the directions along which each node is held."""
    dim = directions.shape[1]
    sums = np.empty((count, dim, dim))
    for i, j in combinations_with_replacement(range(dim), 2):
        sums[:, i, j] = sums[:, j, i] = np.bincount(nodes, directions[:, i] * directions[:, j], count)
    return sums


def kinked(model: Truss, frame: AssembledSystem) -> list[str]:
    """Nodes whose bars and supports nearly lie in one line or plane, whatever the loads and sections."""
    count, dim = frame.shape
    sums = restraint_tensor(model.ends.ravel(), model.directions.repeat(2, axis=0), count) + frame.fixed[
        :, None
    ] * np.eye(dim)
    for nodes, ways in ((model.supports.nodes, model.supports.normals), (model.ties.nodes, model.ties.coefficients)):
        if len(nodes):
            sums += restraint_tensor(nodes, ways / norms(ways).clip(min=1e-150)[:, None], count)
    # The determinant bounds the least eigenvalue, and spares most nodes the dearer test.
    nodes = np.flatnonzero(np.linalg.det(sums) < SLIGHT**2 * np.einsum("nii->n", sums) ** (dim - 1))
    values, vectors = np.linalg.eigh(sums[nodes])
    # A direction with no hold at all belongs to a free truss's motion as a whole, or to a node that is left out.
    kinks = np.where((values > 1e-14) & frame.used[nodes, None], np.sqrt(2 * np.abs(values)), np.inf)
    order = np.argsort(kinks.min(axis=1), kind="stable")[: np.count_nonzero(kinks.min(axis=1) < SLIGHT)]
    if not len(order):
        return []
    worst, (first, *others) = order[0], pick(model.nodes, nodes[order])
    return [
        f"the truss is nearly a mechanism at node {first!r}{f' (and at {quote_names(others)})' if others else ''}: "
        f"only a kink of {kinks[worst].min():.1g} rad holds it along "
        f"{format_direction(vectors[worst, :, kinks[worst].argmin()])}, {_ADVICE}"
    ]


def levered(model: Truss, loads: Floats, forces: Floats, moved: Floats, case: str) -> list[str]:
    """Whole parts can be nearly a mechanism too, as two halves are whose three hinges nearly lie in line.

    A slender frame has large forces as well, but only here does a slight shift of one node change the loads' work much.
    """
    leverage = np.abs(forces).max() / norms(loads).max()
    if leverage < LEVERAGE:
        return []
    apart = moved[model.ends[:, 1]] - moved[model.ends[:, 0]]
    across = apart - np.einsum("ij,ij->i", apart, model.directions)[:, None] * model.directions
    pulls = (forces / model.lengths)[:, None] * across
    count, (starts, ends) = len(moved), model.ends.T
    slopes = np.stack([np.bincount(ends, pull, count) - np.bincount(starts, pull, count) for pull in pulls.T], axis=1)
    at = model.ends.ravel()
    reach = np.bincount(at, model.lengths.repeat(2), count) / np.bincount(at, minlength=count).clip(min=1)
    changes = norms(slopes) * reach
    if changes.max() * SLIGHT <= 2 * (loads * moved).sum():
        return []
    return [
        f"the truss is nearly a mechanism at node {model.nodes[changes.argmax()]!r}: in case {case!r} the forces "
        f"reach {leverage:,.0f} times the largest load, {_ADVICE}"
    ]


def turned(model: Truss, frame: AssembledSystem, x: Floats, cases: Names) -> list[str]:
    """Displacements (unknowns, cases) that are not small."""
    # The case that moves a node most is enough to look at, and costs one case's work.
    worst = int(np.abs(x).max(axis=0).argmax())
    moved = frame.as_vectors(x[:, [worst]])[0]
    turns = norms(moved[model.ends[:, 1]] - moved[model.ends[:, 0]]) / model.lengths
    if turns.max() <= LARGE_TURN:
        return []
    return [
        f"in case {cases[worst]!r} the ends of bar {model.bars[turns.argmax()]!r} move against each other by "
        f"{turns.max():.2g} times its length, which is beyond small displacements; check the units, "
        "and whether the truss is nearly a mechanism, or solve it with --large"
    ]


def uncombined(model: Truss) -> list[str]:
    """Cases with loads that no combination holds, as a mistyped name makes them, or a row that names no case."""
    if not model.combinations:
        return []
    combined = model.factors.any(axis=0)
    actions = model.loads, model.settlements, model.temperatures, model.misfits, model.gravity
    found = []
    for case in np.flatnonzero(~combined).tolist():
        if not any(values[case].any() for values in actions):
            continue
        name = model.cases[case]
        remarks = ["it holds the self-weight"] if model.gravity[case].any() else []
        if hint := did_you_mean(name, pick(model.cases, combined)):
            remarks.append(hint.removeprefix("; "))
        found.append(f"{name!r} ({'; '.join(remarks)})" if remarks else repr(name))
    if not found:
        return []
    further = f" and {len(found) - MOST_CASES} more" if len(found) > MOST_CASES else ""
    return [
        f"no combination holds the loads of case {', '.join(found[:MOST_CASES])}{further}, so they were checked only "
        "by themselves; correct the name, or put each into a combination, if need be one of its own"
    ]


def split_combinations(model: Truss) -> list[str]:
    """Names that differ only in capitals or blanks, as when one row of a combination is mistyped."""
    spellings: dict[str, list[str]] = {}
    for name in model.combinations:
        spellings.setdefault("".join(name.casefold().split()), []).append(name)
    return [
        f"the combinations {quote_names(names)} may be meant as one; spell them alike, or give them clearly different names"
        for names in spellings.values()
        if len(names) > 1
    ]


def prestressed(model: Truss) -> list[str]:
    """Prestress that looks like a slip."""
    found = []
    if reversed_bars := pick(model.bars, model._signs * model.prestress < 0):
        found.append(
            f"the prestress of bar {quote_names(reversed_bars, 5)} has the sign that it cannot take, so it starts with "
            "a gap; tension is positive"
        )
    size = np.abs(model.prestress)
    if torn := pick(model.bars, (size > 2 * model.strength * model.area) | (size > 0.2 * model.modulus * model.area)):
        found.append(
            f"the prestress of bar {quote_names(torn, 5)} is far more than it can bear; give a force, not a stress"
        )
    return found
