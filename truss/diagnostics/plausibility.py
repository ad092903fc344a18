"""Checks that a solution, though right for the linear model, tells what the real truss will do.

`TrussResult.diagnostics` runs them. Some look for a truss that is nearly a mechanism or moves too far, and the others
for likely slips in the input. Each check returns a list of diagnostics, which is empty if all is well.

A node's *restraint tensor* is Σ d dᵀ over the unit directions d of its bars, supports and constraints. A *kink* is the
small angle by which a node's bars miss lying in one line or plane.
"""

from itertools import combinations_with_replacement

import numpy as np

from normal.common.arrays import Floats, Ints, norms
from normal.common.diagnostics import Diagnostic
from normal.common.names import pick
from normal.common.wording import did_you_mean, format_direction, quote_names
from truss import messages
from truss.assembly.system import AssembledSystem
from truss.model import CASE_ACTIONS, Truss

LARGE_ROTATION = 0.1  # radians; beyond it the second-order terms exceed half a per cent of a bar's length
SMALL_KINK = 0.01  # radians; a node held by a smaller kink multiplies its load a hundredfold
NO_RESTRAINT = 1e-14  # an eigenvalue of the restraint tensor that is only rounding
MAX_AMPLIFICATION = 30  # bar forces up to this multiple of the largest load are never suspect
MAX_PRESTRESS_RATIO = 2  # times the allowed force; a larger prestress is taken for a slip of units
MAX_PRESTRAIN = 0.2  # likewise for the strain that the prestress implies
MAX_LISTED_CASES = 10  # in one message


def restraint_tensor(nodes: Ints, directions: Floats, count: int) -> Floats:
    """Return Σ d dᵀ (count, dim, dim) for each node, over the directions d (k, dim) that hold these nodes (k,)."""
    dim = directions.shape[1]
    sums = np.empty((count, dim, dim))
    for i, j in combinations_with_replacement(range(dim), 2):
        sums[:, i, j] = sums[:, j, i] = np.bincount(nodes, directions[:, i] * directions[:, j], count)
    return sums


def check_collinear_bars(model: Truss, system: AssembledSystem) -> list[Diagnostic]:
    """Find nodes whose bars and supports nearly lie in one line or plane, whatever the loads and sections.

    Two bars that miss a straight line by a small angle α give the restraint tensor the eigenvalue α²/2.
    """
    count, dim = system.shape
    tensors = restraint_tensor(model.ends.ravel(), model.directions.repeat(2, axis=0), count)
    tensors += system.fixed[:, None] * np.eye(dim)
    supports = model.supports
    constraints = model.constraints
    for nodes, directions in ((supports.nodes, supports.normals), (constraints.nodes, constraints.coefficients)):
        if len(nodes):
            tensors += restraint_tensor(nodes, directions / norms(directions).clip(min=1e-150)[:, None], count)
    # The determinant bounds the least eigenvalue, and spares most nodes the more expensive test.
    suspects = np.flatnonzero(np.linalg.det(tensors) < SMALL_KINK**2 * np.einsum("nii->n", tensors) ** (dim - 1))
    values, vectors = np.linalg.eigh(tensors[suspects])
    # A direction with no restraint at all belongs to a free truss's rigid-body motion, or to a node that is left out.
    kinks = np.where((values > NO_RESTRAINT) & system.used[suspects, None], np.sqrt(2 * np.abs(values)), np.inf)
    least_kinks = kinks.min(axis=1)
    order = np.argsort(least_kinks, kind="stable")[: np.count_nonzero(least_kinks < SMALL_KINK)]
    if not len(order):
        return []
    worst = order[0]
    names = pick(model.nodes, suspects[order])
    diagnostic = messages.COLLINEAR_BARS(
        points=names,
        node=names[0],
        others=f" (and at {quote_names(names[1:])})" if len(names) > 1 else "",
        angle=least_kinks[worst],
        direction=format_direction(vectors[worst, :, kinks[worst].argmin()]),
    )
    return [diagnostic]


def check_force_amplification(
    model: Truss, loads: Floats, forces: Floats, displacements: Floats, case: str
) -> list[Diagnostic]:
    """Find whole parts that are nearly a mechanism, as two halves are whose three hinges nearly lie in line.

    A slender truss has large forces as well, but only near a mechanism does a slight shift of one node change the work
    of the loads much. `loads` and `displacements` (nodes, dim) and `forces` (bars,) are those of one case.
    """
    amplification = np.abs(forces).max() / norms(loads).max()
    if amplification < MAX_AMPLIFICATION:
        return []
    count = len(displacements)
    starts, ends = model.ends.T
    relative = displacements[ends] - displacements[starts]
    transverse = relative - np.einsum("ij,ij->i", relative, model.directions)[:, None] * model.directions
    # Moving a node turns its bars. The work changes by each bar's force times its rotation under the load.
    by_bar = (forces / model.lengths)[:, None] * transverse
    by_axis = [np.bincount(ends, part, count) - np.bincount(starts, part, count) for part in by_bar.T]
    bar_counts = np.bincount(model.ends.ravel(), minlength=count).clip(min=1)
    mean_lengths = np.bincount(model.ends.ravel(), model.lengths.repeat(2), count) / bar_counts
    work_per_radian = norms(np.stack(by_axis, axis=1)) * mean_lengths
    # All is well unless turning one node's bars by SMALL_KINK would change the loads' work by more than itself.
    if work_per_radian.max() * SMALL_KINK <= 2 * (loads * displacements).sum():
        return []
    node = model.nodes[work_per_radian.argmax()]
    return [messages.FORCE_AMPLIFICATION(points=[node], case=case, amplification=amplification)]


def check_small_rotations(model: Truss, system: AssembledSystem, x: Floats) -> list[Diagnostic]:
    """Check that the displacements x (unknowns, cases) are small beside the lengths of the bars."""
    # The case that moves a node most is enough to look at, and costs one case's work.
    case = int(np.abs(x).max(axis=0).argmax())
    displacements = system.as_vectors(x[:, [case]])[0]
    rotations = norms(displacements[model.ends[:, 1]] - displacements[model.ends[:, 0]]) / model.lengths
    bar = int(rotations.argmax())
    if rotations[bar] <= LARGE_ROTATION:
        return []
    return [
        messages.LARGE_ROTATIONS(rows=[bar], case=model.all_cases[case], bar=model.bars[bar], rotation=rotations[bar])
    ]


def check_uncombined_cases(model: Truss) -> list[Diagnostic]:
    """Find loaded cases that are in no combination, as happens if a case's name is mistyped or left out."""
    if not model.combinations:
        return []
    combined = model.factors.any(axis=0)
    entries = []
    for case in np.flatnonzero(~combined).tolist():
        if not any(getattr(model, action)[case].any() for action in CASE_ACTIONS):
            continue
        name = model.cases[case]
        remarks = ["it holds the self-weight"] if model.gravity[case].any() else []
        if hint := did_you_mean(name, pick(model.cases, combined)):
            remarks.append(hint.removeprefix("; "))
        entries.append(f"{name!r} ({'; '.join(remarks)})" if remarks else repr(name))
    if not entries:
        return []
    further = f" and {len(entries) - MAX_LISTED_CASES} more" if len(entries) > MAX_LISTED_CASES else ""
    return [messages.UNCOMBINED_CASES(cases=", ".join(entries[:MAX_LISTED_CASES]) + further)]


def check_combination_names(model: Truss) -> list[Diagnostic]:
    """Find combinations whose names differ only in capitals or blanks, as when one row of a table is mistyped."""
    spellings: dict[str, list[str]] = {}
    for name in model.combinations:
        spellings.setdefault("".join(name.casefold().split()), []).append(name)
    return [
        messages.SIMILAR_COMBINATIONS(combinations=quote_names(names)) for names in spellings.values() if len(names) > 1
    ]


def check_prestress(model: Truss) -> list[Diagnostic]:
    """Find prestress that has the sign which its bar cannot take, or is so large that it may be a stress."""
    size = np.abs(model.prestress)
    wrong_sign = model._signs * model.prestress < 0  # the sign is 1 for tension only, and −1 for compression only
    too_large = size > MAX_PRESTRESS_RATIO * model.strength * model.area
    too_large |= size > MAX_PRESTRAIN * model.modulus * model.area
    return [
        template(rows=np.flatnonzero(bars), bars=quote_names(pick(model.bars, bars), 5))
        for template, bars in ((messages.PRESTRESS_SIGN, wrong_sign), (messages.PRESTRESS_TOO_LARGE, too_large))
        if bars.any()
    ]
