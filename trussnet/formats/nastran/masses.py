"""Read the masses of a Nastran deck beside the rods' own: at grid points, and non-structural mass (NSM) along rods.

A truss's nodal mass is the same along all axes, and has no rotary inertia. A mass that cannot be expressed so is
refused if the deck has gravity or seeks frequencies, and else left out with a warning.
"""

from collections.abc import Iterator

import numpy as np

from normal.common.arrays import Bools, Floats, norms
from normal.common.options import option
from trussnet.formats.common.deck import CardError, Line
from trussnet.formats.common.places import quote_cell
from trussnet.formats.nastran.cards import Card
from trussnet.formats.nastran.structure import RODS, Structure

MASSES = ("CONM1", "CONM2", "CMASS1", "CMASS2", "CMASS3", "CMASS4")
_SPREAD = ("NSM", "NSM1", "NSML", "NSML1", "NSMADD")


_SAME_PLACE = 1e-7  # relative; a field of eight characters keeps a coordinate no better


class PointMasses:
    """The mass at each grid point, as `values` (nodes,).

    `held` (nodes, 6) marks the components that every subcase holds, in each point's own axes. `weighed` says that the
    deck has gravity, and `vibrating` that it seeks frequencies.
    """

    def __init__(self, structure: Structure, cards: list[Card], held: Bools, weighed: bool, vibrating: bool) -> None:
        self.structure = structure
        self.context = structure.deck.context
        self.held = held
        self.needed = weighed or vibrating
        self.vibrating = vibrating
        self.values = np.zeros(len(held))
        self._scalars = np.zeros((len(held), 3))  # masses along one axis
        self._properties = [card for card in cards if card.name == "PMASS"]
        self._first: dict[int, Card] = {}  # by node: the first card of such a mass
        for card in cards:
            if card.name in MASSES:
                try:
                    read = self._read_concentrated if card.name == "CONM2" else self._read_scalar
                    read(card)
                except CardError as fault:
                    self._decline(card, str(fault))
        for node, card in self._first.items():
            moving = self._scalars[node, ~held[node, :3] | weighed]  # without gravity, a held axis does not matter
            if (moving != moving[:1]).any():
                self._decline(card, "a mass must be the same along all three axes of its point; use a CONM2")
            else:
                self.values[node] += moving[:1].sum()  # their common value, or 0 if no axis matters

    def _decline(self, card: Card, reason: str) -> None:
        """Refuse a mass that is needed, and else warn that it is left out."""
        if self.needed:
            self.context.error(card.line, f"{card.name}: {reason}")
        else:
            self.context.warn(
                "mass-left-out",
                card.line,
                f"this {card.name} is left out, which matters only to {option('modes', None)}: {reason}",
            )

    def _read_concentrated(self, card: Card) -> None:
        """Take in a CONM2."""
        node = self.structure.node(card, 1)
        offset = np.array(card.vector(4, "the offset"))
        if card.text(2) == "-1":  # these are the coordinates of its centre
            place = self.structure.coordinates[node]
            offset = offset - place
            if norms(offset) <= _SAME_PLACE * norms(place):
                offset = np.zeros(3)
        if offset.any() and not self.held[node, 3:].all():
            raise CardError("its offset would turn the joint; remove the offset, or hold components 456 of its point")
        if any(card.real(at, "the inertia", 0.0) for at in range(8, 14)):
            self._warn_of_rotary_inertia(card, self.held[node, 3:].all())
        self.values[node] += card.real(3, "the mass", 0.0)

    def _warn_of_rotary_inertia(self, card: Card, held: np.bool_) -> None:
        """Warn that rotary inertia is left out, if frequencies are sought and the rotation is not `held`."""
        if self.vibrating and not held:
            text = "rotary inertia is left out, and with it any modes in which joints turn and rods twist"
            self.context.warn(
                "rotary-inertia-left-out",
                card.line,
                f"{card.name}: {text}; hold components 456 to have none in Nastran either",
            )
            self.context.note("rotary-inertia-left-out", f"{text.capitalize()}.")

    def _read_scalar(self, card: Card) -> None:
        """Take in a mass on one component of a point. Any other card of a mass is a CardError."""
        ends = [at for at in (2, 4) if card.text(at) not in ("", "0")]
        if card.name not in ("CMASS1", "CMASS2") or len(ends) != 1:
            raise CardError(
                "only a CONM2, or a CMASS1 or CMASS2 on a single grid point, is supported; use one of those"
            )
        node = self.structure.node(card, ends[0])
        axis = card.integer(ends[0] + 1, "the component") - 1
        if not 0 <= axis < 6:
            raise CardError(f"the component is {axis + 1}; give one from 1 to 6")
        mass = card.real(1, "the mass", 0.0) if card.name == "CMASS2" else self._mass_of_property(card)
        if axis < 3:
            self._scalars[node, axis] += mass
            self._first.setdefault(node, card)
        else:
            self._warn_of_rotary_inertia(card, self.held[node, axis])

    def _mass_of_property(self, card: Card) -> float:
        """The mass in the PMASS that a CMASS1 names."""
        number = card.integer(1, "the property", card.integer(0, "the id"))
        self.structure.deck.count_work(card.line, len(self._properties))
        for listed in self._properties:
            for at in (0, 2, 4, 6):
                if listed.integer(at, "the id", -1) == number:
                    return listed.real(at + 1, "the mass", 0.0)
        raise CardError(f"there is no PMASS {number}; define it")


class SpreadMasses:
    """The non-structural mass per length, as `values` (rods,), in the set `number`, which this line selects."""

    def __init__(self, structure: Structure, cards: list[Card], number: int, line: Line) -> None:
        self.deck = structure.deck
        self.values = np.zeros(len(structure.bars))
        self._lengths = norms(np.diff(structure.coordinates[structure.ends], axis=1)[:, 0])
        self._cards = [card for card in cards if card.name in _SPREAD]
        # By each type that an NSM card may name, and by its id: the rows of the rods.
        self._rods: dict[str, dict[int, list[int]]] = {kind: {} for kind in ("ELEMENT", "CONROD", "PROD", "PTUBE")}
        for rod, card in {card.integer(0, "the id"): card for card in cards if card.name in RODS}.items():
            by_property = (
                ("CONROD", rod) if card.name == "CONROD" else (f"P{card.name[1:]}", card.integer(1, "the id", rod))
            )
            for kind, key in (by_property, ("ELEMENT", rod)):
                self._rods[kind].setdefault(key, []).append(structure.bars[rod])
        self._add_set(number, line, nested=False)

    def _add_set(self, number: int, line: Line, nested: bool) -> None:
        """Add the masses of one set, or of those that its NSMADD lists."""
        self.deck.count_work(line, len(self._cards))
        members = [card for card in self._cards if card.text(0).lstrip("+0") == str(number)]
        if not members:
            self.deck.context.error(line, f"the bulk data hold no NSM set {number}; correct the number")
        for card in members:
            with self.deck.reading_card(card.line, card.name):
                if card.name != "NSMADD":
                    self._add_card(card)
                elif nested or len(members) > 1:
                    raise CardError("it cannot be part of another NSMADD, or share its id; give it an id of its own")
                else:
                    for at in range(1, len(card.fields)):
                        if card.text(at):
                            self._add_set(card.integer(at, "a set"), card.line, nested=True)

    def _add_card(self, card: Card) -> None:
        """Add the masses of one card: one value for a list of ids (NSM1, NSML1), or pairs of an id and a value."""
        if card.text(1) not in self._rods:
            raise CardError(f"the type {quote_cell(card.text(1))} is no rod's; give one of {', '.join(self._rods)}")
        rods = self._rods[card.text(1)]
        # Each share is a list of ids, and the index of the field that holds their mass.
        if card.name.endswith("1"):
            shares = [(list(self._listed_ids(card, rods)), 2)]
        else:
            shares = [([card.integer(at, "the id")], at + 1) for at in range(2, len(card.fields), 2) if card.text(at)]
        for numbers, at in shares:
            if missing := set(numbers) - rods.keys():
                raise CardError(f"no rod is or has {card.text(1)} {min(missing)}; correct the number")
            rows = [row for number in numbers for row in rods[number]]
            self.deck.count_work(card.line, len(rows))
            length = self._lengths[rows].sum() if card.name.startswith("NSML") else 1.0  # NSML gives a total mass
            np.add.at(self.values, rows, np.divide(card.real(at, "the mass"), length))

    def _listed_ids(self, card: Card, rods: dict[int, list[int]]) -> Iterator[int]:
        """The ids that an NSM1 or NSML1 lists, with ALL, THRU and BY spelt out."""
        known = {number: number for number in rods}
        self.deck.count_work(card.line, len(known))
        # The filled fields as a stack, from which `pop` takes the next.
        filled = [at for at in range(3, len(card.fields)) if card.text(at)][::-1]

        def after(word: str, default: int) -> int:
            """The number after this word, if that is the next field; else the default."""
            if len(filled) < 2 or card.text(filled[-1]) != word:
                return default
            filled.pop()
            return card.integer(filled.pop(), f"the number after {word}")

        while filled:
            at = filled.pop()
            if card.text(at) == "ALL":
                yield from known
            elif last := after("THRU", 0):
                yield from self.deck.rows_between(known, card.line, card.integer(at, "the id"), last, after("BY", 1))
            else:
                yield card.integer(at, "the id")


def rod_density(structure: Structure, cards: list[Card], selected: tuple[int, Line] | None) -> Floats:
    """The density (rods,) with the non-structural mass of the `selected` set included; NaN where there is no mass at
    all.
    """
    if selected is None:
        return np.asarray(structure.density)
    added = SpreadMasses(structure, cards, *selected).values
    density = np.nan_to_num(structure.density) + added / structure.area
    return np.asarray(np.where(added != 0, density, structure.density))
