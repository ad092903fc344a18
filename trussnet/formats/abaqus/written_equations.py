"""Write the inclined supports and the ties of a truss as *EQUATION cards, for `writer`.

Abaqus and CalculiX eliminate the unknown of each equation's first term. So that unknown must be free, and must stand in
no later equation. Gaussian elimination brings the conditions into that form.

A *tie* is a linear equation among the displacements of several nodes. The *pivot* of a condition is the unknown that it
eliminates.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from normal.common.errors import InputError
from truss.assembly.constraints import Elimination, constraint_matrix
from truss.model import Truss
from trussnet.formats.abaqus.comments import format_comment


def format_real(value: float) -> str:
    """A number with a point, within the 20 characters that CalculiX reads of a field."""
    text = repr(float(value) + 0.0)  # adding 0.0 turns −0.0 into 0.0
    digits = 16
    while len(text) > 20 or "." not in text:
        mantissa, _, exponent = f"{value:.{digits}e}".partition("e")
        text = f"{mantissa.rstrip('0')}e{int(exponent)}"
        digits = digits - 1
    return text


def equation_lines(truss: Truss, numbers: Sequence[int]) -> tuple[list[str], list[str]]:
    """The lines of the cards, and the names of the ties that had to be changed or left out.

    `numbers` are those that the nodes have in the deck.
    """
    supports = truss.supports
    ties = truss.ties
    dim = truss.dim
    rigid = np.flatnonzero(np.isnan(supports.stiffness))
    conditions = constraint_matrix(
        np.r_[np.arange(len(rigid)), len(rigid) + ties.tie],
        np.r_[supports.nodes[rigid], ties.nodes],
        np.concatenate([supports.normals.reshape(-1, dim)[rigid], ties.coefficients.reshape(-1, dim)]),
        (len(rigid) + len(ties), truss.fixed.size),
    )
    elimination = Elimination(conditions, truss.fixed.ravel())
    lines = []
    changed = []
    count = 0
    # A pivot of −1 marks a condition that the others imply.
    for row, (terms, pivot) in enumerate(zip(elimination.reduced, elimination.pivots, strict=True)):
        if row >= len(rigid):
            name = ties.names[row - len(rigid)]
            original = conditions.indices[conditions.indptr[row] : conditions.indptr[row + 1]]
            if pivot < 0 or terms.keys() != set(original.tolist()):
                changed.append(name)
            if pivot < 0:
                continue
            lines.append(format_comment("tie", count + 1, name))
        elif pivot < 0:
            raise InputError(
                f"a support of node {truss.nodes[supports.nodes[rigid[row]]]!r} holds a direction that is held "
                "already, which a deck cannot say; remove it"
            )
        count += 1
        lines += _card(terms, pivot, numbers, dim)
    return lines, changed


def _card(terms: Mapping[int, float], pivot: int, numbers: Sequence[int], dim: int) -> list[str]:
    """The lines of one *EQUATION, with the pivot first. `terms` has the factor of each unknown, node · dim + axis."""
    unknowns = [pivot, *(unknown for unknown in terms if unknown != pivot)]
    texts = [f"{numbers[unknown // dim]}, {unknown % dim + 1}, {format_real(terms[unknown])}" for unknown in unknowns]
    return [f"*EQUATION\n{len(texts)}", *(", ".join(texts[at : at + 3]) for at in range(0, len(texts), 3))]
