"""The turned axes of nodes in an Abaqus or CalculiX deck, and the equations among the nodes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from normal.common.arrays import Floats, Ints, norms
from trussnet.formats.abaqus.cards import Card, fields
from trussnet.formats.abaqus.mesh import Mesh, Scope
from trussnet.formats.abaqus.notes import Notes
from trussnet.formats.common.deck import CardError, Line, parse_integer, parse_real
from trussnet.formats.common.deck_supports import Equation, equal_motion, local_axes
from trussnet.formats.common.places import quote_cell


def transforms(mesh: Mesh, dim: int) -> Floats:
    """(nodes, 3, 3) the axes, one a row, along which each node is held, loaded and tied."""
    frames = np.tile(np.eye(3), (len(mesh.coordinates), 1, 1))
    done = np.zeros(len(mesh.coordinates), bool)
    for scope, card in mesh.cards("TRANSFORM"):
        with mesh.deck.reading_card(card.line, "*TRANSFORM"):
            nodes = mesh.find("node", card.option("NSET"), scope, card.line)
            turned = _transform(card, scope, mesh.coordinates[nodes])
            if (np.abs(turned - frames[nodes])[done[nodes]] > 1e-12).any():
                raise CardError("some of its nodes have another *TRANSFORM already; keep one")
            if turned[:, :dim, dim:].any():
                raise CardError("it turns axis 1 or 2 out of the plane of the T2D2 elements; use T3D2")
            frames[nodes] = turned
            done[nodes] = True
    return frames


def _transform(card: Card, scope: Scope, places: Floats) -> Floats:
    kind = card.choice("TYPE", "R", "C", "S")
    if len(card.data) != 1 or len(fields(card.data[0])) > 6 or scope.name:
        raise CardError("it needs one line with two points, and a place outside parts and instances")
    a, b = np.reshape([parse_real(text, "a coordinate", 0.0) for text in fields(card.data[0], 6)], (2, 3))
    z = np.cross(a, b) if kind == "R" else b - a
    if not z.any():
        raise CardError("its two points give no axes; move one")
    x = a if kind == "R" else np.cross(z, np.eye(3)[np.abs(z).argmin()])
    axes = np.array([x, np.cross(z, x), z])
    frames, on_axis = local_axes(kind, a, axes / norms(axes)[:, None], places)
    if on_axis.any():
        raise CardError("a node lies on its axis, and has no radial direction; take it out of the set")
    return frames[:, [0, 2, 1]] * [[1], [1], [-1]] if kind == "S" else frames  # around, and then towards the pole


class Equations:
    """`found` holds those of *EQUATION and *MPC; `kept` has for each node the one that stands for it."""

    def __init__(self, mesh: Mesh, dim: int, frames: Floats, notes: Notes) -> None:
        self.mesh = mesh
        self.dim = dim
        self.frames = frames
        self.found: list[Equation] = []
        self.links: list[Line] = []
        for scope, card in mesh.cards("EQUATION", "MPC"):
            lines = iter(card.data)  # an equation takes its further lines itself
            read = partial(self._mpc, scope) if card.name == "MPC" else partial(self._equation, scope, lines)
            mesh.deck.read_each(lines, f"*{card.name}", read)
        numbers = [one.name for one in self.found]
        self.kept = np.arange(len(mesh.coordinates))
        if notes.present:
            self._merge_twins([one for one in self.found if not notes.has("tie", one.name)])
        self.found = [
            one._replace(name=name)
            for one, name in zip(self.found, notes.names("tie", numbers), strict=True)
            if not self._joins_twins(one)
        ]

    def _equation(self, scope: Scope, lines: Iterator[Line], line: Line) -> None:
        count = parse_integer(line.text.strip(" \t,"), "the number of terms")
        texts = list[str]()
        while len(texts) < 3 * count and (more := next(lines, None)):
            texts += fields(more)
        if not count or len(texts) != 3 * count:
            raise CardError(f"it needs {count} terms, each a node, an axis and a factor")
        axes = [parse_integer(text, "the axis") - 1 for text in texts[1::3]]
        factors = np.array([parse_real(text, "the factor") for text in texts[2::3]])
        if min(axes) < 0 or max(axes) >= self.dim:
            raise CardError(f"this truss moves along axes 1 to {self.dim} only; remove the other terms")
        if (scope.turn != np.eye(3)).any():
            raise CardError("it stands in an instance that is turned; move it to the assembly")
        for nodes in self._matched(texts[::3], scope, line):
            self.found.append(Equation(self._number(), line, nodes, factors[:, None] * self.frames[nodes, axes]))

    def _mpc(self, scope: Scope, line: Line) -> None:
        kind, *texts = fields(line)
        if kind.upper() not in ("PIN", "TIE", "LINK") or len(texts) != 2:
            raise CardError(f"{quote_cell(kind)} is not supported here; only PIN, TIE and LINK between two nodes are")
        self.links += [line] * (kind.upper() == "LINK")
        for nodes in self._matched(texts, scope, line):
            ways = np.diff(self.mesh.coordinates[nodes], axis=0) if kind.upper() == "LINK" else np.eye(3)[: self.dim]
            for way in ways:
                self.found.append(equal_motion(self._number(), line, nodes, way))

    def _number(self) -> str:
        return str(len(self.found) + 1)

    def _matched(self, texts: list[str], scope: Scope, line: Line) -> list[list[int]]:
        """The nodes of each equation that a line stands for: sets go in step, in the order of their numbers."""
        sets = [self.mesh.find("node", text, scope, line) for text in texts]
        if all(len(rows) == 1 for rows in sets):
            return [[int(rows[0]) for rows in sets]]
        if {len(rows) for rows in sets} - {1, len(sets[0])}:
            raise CardError("each of its sets needs one node, or as many as the first; correct them")
        large = [text for text, rows in zip(texts, sets, strict=True) if len(rows) > 1]
        if len(large) > 1 and any(text.upper().rpartition(".")[2] in self.mesh.unsorted for text in large):
            raise CardError("it matches UNSORTED sets, which is not supported; write one for each node")
        self.mesh.deck.count_work(line, 10 * len(sets) * len(sets[0]))
        return list(np.stack(np.broadcast_arrays(*map(self._by_number, sets)), axis=1).tolist())

    def _by_number(self, rows: Ints) -> Ints:
        labels = self.mesh.labels["node"]
        return np.array(sorted(rows.tolist(), key=lambda row: (labels[row][0].name, labels[row][1])), np.intp)

    def _merge_twins(self, equations: list[Equation]) -> None:
        """Our writer doubles a node to heat its bars apart, and ties the twin to it along every axis."""
        axes: dict[tuple[int, int], set[int]] = {}
        for one in filter(_is_equality, equations):
            axes.setdefault((one.nodes[0], one.nodes[1]), set()).add(int(np.abs(one.coefficients[0]).argmax()))
        places = self.mesh.coordinates
        leaders = {leader for _, leader in axes}
        for (node, leader), tied in axes.items():
            if len(tied) == self.dim and (places[node] == places[leader]).all() and node not in leaders:
                self.kept[node] = leader

    def _joins_twins(self, one: Equation) -> bool:
        return _is_equality(one) and self.kept[one.nodes[0]] == self.kept[one.nodes[1]]


def _is_equality(one: Equation) -> bool:
    terms = one.coefficients
    return len(terms) == 2 == np.count_nonzero(terms) and not terms.sum(axis=0).any()
