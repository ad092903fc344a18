"""The multipoint constraints and rigid elements of a Nastran deck, as equations among translations."""

import numpy as np

from normal.common.arrays import Bools, Floats, norms
from trussnet.formats.common.deck import CardError
from trussnet.formats.common.deck_supports import Equation, equal_motion
from trussnet.formats.nastran.cards import Card
from trussnet.formats.nastran.structure import Structure, components

RIGID = ("RBE2", "RROD")


class Constraints:
    def __init__(self, structure: Structure, still: Bools, heated: bool, large: bool) -> None:
        """`still` (nodes, 3) marks the rotations that every subcase holds at zero."""
        self.structure = structure
        self.still = still
        self.heated = heated
        self.large = large
        self.found: list[Equation] = []

    def add(self, card: Card) -> None:
        with self.structure.deck.reading_card(card.line, card.name):
            {"MPC": self._mpc, "RBE2": self._rbe2, "RROD": self._rrod}[card.name](card)

    def _mpc(self, card: Card) -> None:
        terms: dict[int, Floats] = {}
        turns = False
        for at in range(len(card.fields)):
            if at % 8 in (1, 4) and any(card.fields[at : at + 3]):
                node = self.structure.node(card, at)
                axis = card.whole(at + 1, "the component") - 1
                factor = card.real(at + 2, "the coefficient", 0.0)
                if not 0 <= axis < 6:
                    raise CardError(f"the component is {axis + 1}; give one from 1 to 6")
                if axis < 3:
                    terms[node] = terms.get(node, 0.0) + factor * self.structure.frames[node, axis]
                else:
                    turns |= bool(factor) and not self.still[node, axis - 3]
        if any(card.fields[7::8]) or any(card.fields[8::8]):
            raise CardError("a line holds two terms, in its fields 3 to 8; move the others to a continuation")
        if terms and turns:
            raise CardError(
                "it ties translations to a rotation, which a pin joint lacks; hold that rotation, or use rods"
            )
        if terms:  # rotations alone move no joint
            name = f"MPC {card.text(0)}: {card.text(1)}.{card.text(2)}"
            self.found.append(Equation(name, card.line, list(terms), np.array(list(terms.values()))))

    def _rbe2(self, card: Card) -> None:
        structure = self.structure
        leader = self.structure.node(card, 1)
        stop = next((at for at in range(3, len(card.fields)) if "." in card.fields[at]), len(card.fields))
        self._check_heat(card, stop)
        axes = np.flatnonzero(components(card.text(2))[:3]).tolist()
        for node in structure.listed(card, 3, stop):
            arm = structure.coordinates[node] - structure.coordinates[leader]
            noise = 1e-7 * norms(arm) + 1e-12 * norms(structure.coordinates[node])
            if self.large and axes and norms(arm) > noise and not self.still[leader].all():
                raise CardError("it cannot turn with large displacements here; hold its rotations, or use stiff rods")
            for axis in axes:
                way = structure.frames[node, axis]
                if (np.abs(structure.frames[leader] @ np.cross(arm, way))[~self.still[leader]] > noise).any():
                    raise CardError(
                        f"component {axis + 1} of GRID {structure.names[node]} follows the rotation of GRID "
                        f"{card.text(1)}, which a pin joint lacks; hold that rotation, or use rods"
                    )
                name = f"RBE2 {card.text(0)}: {structure.names[node]}.{axis + 1}"
                self.found.append(equal_motion(name, card.line, [node, leader], way))

    def _rrod(self, card: Card) -> None:
        nodes = [self.structure.node(card, at) for at in (1, 2)]
        self._check_heat(card, 5)
        if self.large:
            raise CardError("it cannot turn with large displacements here; use a stiff CROD")
        way = np.diff(self.structure.coordinates[nodes], axis=0)[0]
        self.found.append(equal_motion(f"RROD {card.text(0)}", card.line, nodes, way))

    def _check_heat(self, card: Card, at: int) -> None:
        if card.real(at, "ALPHA", 0.0) and self.heated:
            raise CardError("a rigid element that expands is not supported; clear its ALPHA, or use rods")
