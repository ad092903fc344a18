"""Turn the constraints (MPC) and rigid elements (RBE2, RROD) of a Nastran deck into equations among translations.

A pin joint has no rotations. So a constraint that makes a translation follow a rotation is refused, unless that
rotation is held at zero.
"""

import numpy as np

from normal.common.arrays import Bools, Floats, norms
from trussnet.formats.common.deck import CardError
from trussnet.formats.common.deck_supports import Equation, equal_motion
from trussnet.formats.nastran.cards import Card
from trussnet.formats.nastran.structure import Structure, components

RIGID = ("RBE2", "RROD")


# An offset between grid points counts as none below these shares of its own length and of the coordinates.
_FIELD_PRECISION = 1e-7  # of a number in eight characters
_ROUNDING = 1e-12


class Constraints:
    """Gathers the `equations` of the cards that are added, in the basic axes."""

    def __init__(self, structure: Structure, held_rotations: Bools, heated: bool, large: bool) -> None:
        """`held_rotations` (nodes, 3) are those that every subcase holds at zero.

        `heated` says that some case has temperatures, and `large` that displacements are large.
        """
        self.structure = structure
        self.held_rotations = held_rotations
        self.heated = heated
        self.large = large
        self.equations: list[Equation] = []

    def add(self, card: Card) -> None:
        """Add the equations of an MPC, RBE2 or RROD, or record its error."""
        with self.structure.deck.reading_card(card.line, card.name):
            {"MPC": self._read_mpc, "RBE2": self._read_rbe2, "RROD": self._read_rrod}[card.name](card)

    def _read_mpc(self, card: Card) -> None:
        """Add the equation of an MPC. Each of its lines has two terms: a grid point, a component and a coefficient."""
        terms: dict[int, Floats] = {}
        has_rotation = False
        for at in range(len(card.fields)):
            # A line has eight fields, and its two terms start at the second and the fifth.
            if at % 8 in (1, 4) and any(card.fields[at : at + 3]):
                node = self.structure.node(card, at)
                axis = card.integer(at + 1, "the component") - 1
                factor = card.real(at + 2, "the coefficient", 0.0)
                if not 0 <= axis < 6:
                    raise CardError(f"the component is {axis + 1}; give one from 1 to 6")
                if axis < 3:
                    terms[node] = terms.get(node, 0.0) + factor * self.structure.frames[node, axis]
                else:
                    has_rotation |= bool(factor) and not self.held_rotations[node, axis - 3]
        if any(card.fields[7::8]) or any(card.fields[8::8]):
            raise CardError("a line holds two terms, in its fields 3 to 8; move the others to a continuation")
        if terms and has_rotation:
            raise CardError(
                "it ties translations to a rotation, which a pin joint lacks; hold that rotation, or use rods"
            )
        if terms:  # rotations alone move no joint
            name = f"MPC {card.text(0)}: {card.text(1)}.{card.text(2)}"
            self.equations.append(Equation(name, card.line, list(terms), np.array(list(terms.values()))))

    def _read_rbe2(self, card: Card) -> None:
        """Add an equation for each translation in which a dependent point follows the leading one."""
        structure = self.structure
        leader = self.structure.node(card, 1)
        # The list of grid points ends at the first real number, which is ALPHA.
        stop = next((at for at in range(3, len(card.fields)) if "." in card.fields[at]), len(card.fields))
        self._check_heat(card, stop)
        axes = np.flatnonzero(components(card.text(2))[:3]).tolist()
        for node in structure.listed_nodes(card, 3, stop):
            arm = structure.coordinates[node] - structure.coordinates[leader]
            noise = _FIELD_PRECISION * norms(arm) + _ROUNDING * norms(structure.coordinates[node])
            if self.large and axes and norms(arm) > noise and not self.held_rotations[leader].all():
                raise CardError("it cannot turn with large displacements here; hold its rotations, or use stiff rods")
            for axis in axes:
                direction = structure.frames[node, axis]
                # How far each rotation of the leader moves the point along this direction, per radian.
                levers = np.abs(structure.frames[leader] @ np.cross(arm, direction))
                if (levers[~self.held_rotations[leader]] > noise).any():
                    raise CardError(
                        f"component {axis + 1} of GRID {structure.names[node]} follows the rotation of GRID "
                        f"{card.text(1)}, which a pin joint lacks; hold that rotation, or use rods"
                    )
                name = f"RBE2 {card.text(0)}: {structure.names[node]}.{axis + 1}"
                self.equations.append(equal_motion(name, card.line, [node, leader], direction))

    def _read_rrod(self, card: Card) -> None:
        """Add the equation that keeps the length of a rigid rod."""
        nodes = [self.structure.node(card, at) for at in (1, 2)]
        self._check_heat(card, 5)
        if self.large:
            raise CardError("it cannot turn with large displacements here; use a stiff CROD")
        direction = np.diff(self.structure.coordinates[nodes], axis=0)[0]
        self.equations.append(equal_motion(f"RROD {card.text(0)}", card.line, nodes, direction))

    def _check_heat(self, card: Card, at: int) -> None:
        """Refuse a rigid element whose field `at` makes it expand, if the deck has temperatures."""
        if card.real(at, "ALPHA", 0.0) and self.heated:
            raise CardError("a rigid element that expands is not supported; clear its ALPHA, or use rods")
