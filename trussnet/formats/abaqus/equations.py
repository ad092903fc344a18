"""Read the linear equations among the nodes of an Abaqus or CalculiX deck: *EQUATION, and *MPC.

A deck heats nodes, not bars. So our own writer doubles a node whose bars have different temperatures, and joins each
such *twin* to it by an equation along every axis. In a deck that we wrote, the twins are merged again here. Our
comments in such a deck name each equation that is a *tie*, a constraint of the model itself, which is never merged.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from normal.common.arrays import Floats, Ints
from trussnet.formats.abaqus.cards import fields
from trussnet.formats.abaqus.comments import OwnComments
from trussnet.formats.abaqus.mesh import Mesh, Scope
from trussnet.formats.common.deck import CardError, Line, parse_integer, parse_real
from trussnet.formats.common.deck_supports import Equation, equal_motion
from trussnet.formats.common.places import quote_cell

_WORK_PER_TERM = 10  # items that one term counts for, against the limit on how far a deck may expand


class Equations:
    """The equations of a deck, in the basic axes.

    `frames` (nodes, 3, 3) are the axes in which their terms are written.
    """

    def __init__(self, mesh: Mesh, dim: int, frames: Floats, comments: OwnComments) -> None:
        self.mesh = mesh
        self.dim = dim
        self.frames = frames
        self.equations: list[Equation] = []
        self.links: list[Line] = []  # the lines of the MPCs of type LINK
        for scope, card in mesh.cards("EQUATION", "MPC"):
            lines = iter(card.data)  # an equation takes its further lines itself
            read = partial(self._read_mpc, scope) if card.name == "MPC" else partial(self._read_equation, scope, lines)
            mesh.deck.read_each(lines, f"*{card.name}", read)
        default_names = [equation.name for equation in self.equations]
        # (nodes,) for a twin the node that it doubles; for any other node, that node itself
        self.representatives = np.arange(len(mesh.coordinates))
        if comments.present:
            self._merge_twins([equation for equation in self.equations if not comments.has("tie", equation.name)])
        self.equations = [
            equation._replace(name=name)
            for equation, name in zip(self.equations, comments.names("tie", default_names), strict=True)
            if not self._joins_twins(equation)
        ]

    def _read_equation(self, scope: Scope, lines: Iterator[Line], line: Line) -> None:
        """Add the equations of one *EQUATION, whose first `line` gives the number of terms that follow in `lines`."""
        count = parse_integer(line.text.strip(" \t,"), "the number of terms")
        texts = list[str]()
        while len(texts) < 3 * count:
            more = next(lines, None)
            if more is None:
                break
            texts += fields(more)
        if not count or len(texts) != 3 * count:
            raise CardError(f"it needs {count} terms, each a node, an axis and a factor")
        axes = [parse_integer(text, "the axis") - 1 for text in texts[1::3]]
        factors = np.array([parse_real(text, "the factor") for text in texts[2::3]])
        if min(axes) < 0 or max(axes) >= self.dim:
            raise CardError(f"this truss moves along axes 1 to {self.dim} only; remove the other terms")
        if (scope.turn != np.eye(3)).any():
            raise CardError("it stands in an instance that is turned; move it to the assembly")
        for nodes in self._match_nodes(texts[::3], scope, line):
            self.equations.append(Equation(self._next_name(), line, nodes, factors[:, None] * self.frames[nodes, axes]))

    def _read_mpc(self, scope: Scope, line: Line) -> None:
        """Add the equations of one line of *MPC: one along a LINK, or one for each axis of a PIN or TIE."""
        kind, *texts = fields(line)
        if kind.upper() not in ("PIN", "TIE", "LINK") or len(texts) != 2:
            raise CardError(f"{quote_cell(kind)} is not supported here; only PIN, TIE and LINK between two nodes are")
        if kind.upper() == "LINK":
            self.links.append(line)
        for nodes in self._match_nodes(texts, scope, line):
            directions = (
                np.diff(self.mesh.coordinates[nodes], axis=0) if kind.upper() == "LINK" else np.eye(3)[: self.dim]
            )
            for direction in directions:
                self.equations.append(equal_motion(self._next_name(), line, nodes, direction))

    def _next_name(self) -> str:
        """The name of the next equation: its number from 1."""
        return str(len(self.equations) + 1)

    def _match_nodes(self, texts: list[str], scope: Scope, line: Line) -> list[list[int]]:
        """The nodes of each equation that these node numbers or sets stand for.

        Each set is sorted by node number, and the k-th equation takes the k-th node of every set. A single node is
        repeated in all equations.
        """
        sets = [self.mesh.find("node", text, scope, line) for text in texts]
        if all(len(rows) == 1 for rows in sets):
            return [[int(rows[0]) for rows in sets]]
        if {len(rows) for rows in sets} - {1, len(sets[0])}:
            raise CardError("each of its sets needs one node, or as many as the first; correct them")
        large = [text for text, rows in zip(texts, sets, strict=True) if len(rows) > 1]
        if len(large) > 1 and any(text.upper().rpartition(".")[2] in self.mesh.unsorted for text in large):
            raise CardError("it matches UNSORTED sets, which is not supported; write one for each node")
        self.mesh.deck.count_work(line, _WORK_PER_TERM * len(sets) * len(sets[0]))
        return list(np.stack(np.broadcast_arrays(*map(self._sort_by_number, sets)), axis=1).tolist())

    def _sort_by_number(self, rows: Ints) -> Ints:
        """Rows of nodes in the order of their instances' names and their numbers."""
        labels = self.mesh.labels["node"]
        return np.array(sorted(rows.tolist(), key=lambda row: (labels[row][0].name, labels[row][1])), np.intp)

    def _merge_twins(self, equations: list[Equation]) -> None:
        """Find the twins: nodes that these equations join along every axis to another at the same place."""
        axes: dict[tuple[int, int], set[int]] = {}
        for equation in filter(_is_equality, equations):
            axis = int(np.abs(equation.coefficients[0]).argmax())
            axes.setdefault((equation.nodes[0], equation.nodes[1]), set()).add(axis)
        places = self.mesh.coordinates
        leaders = {leader for _, leader in axes}
        for (node, leader), joined_axes in axes.items():
            if len(joined_axes) == self.dim and (places[node] == places[leader]).all() and node not in leaders:
                self.representatives[node] = leader

    def _joins_twins(self, equation: Equation) -> bool:
        """Whether an equation only joins a twin to its node, and so is not needed once they are merged."""
        return (
            _is_equality(equation)
            and self.representatives[equation.nodes[0]] == self.representatives[equation.nodes[1]]
        )


def _is_equality(equation: Equation) -> bool:
    """Whether an equation makes two nodes move alike along one basic axis."""
    terms = equation.coefficients  # (nodes, 3)
    if len(terms) != 2 or np.count_nonzero(terms) != 2:
        return False
    return not terms.sum(axis=0).any()  # the two coefficients cancel, so they are opposite and on the same axis
