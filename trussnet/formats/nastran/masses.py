"""The masses of a Nastran deck beside the rods' own: at grid points, and along rods."""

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


class PointMasses:
    """`values` (nodes,). `held` (nodes, 6) is in each point's own axes."""

    def __init__(self, structure: Structure, cards: list[Card], held: Bools, weighed: bool, vibrating: bool) -> None:
        self.structure = structure
        self.context = structure.deck.context
        self.held = held
        self.needed = weighed or vibrating
        self.vibrating = vibrating
        self.values = np.zeros(len(held))
        self._scalars = np.zeros((len(held), 3))
        self._properties = [card for card in cards if card.name == "PMASS"]
        self._first: dict[int, Card] = {}  # scalar mass at each point
        for card in cards:
            if card.name in MASSES:
                try:
                    (self._concentrated if card.name == "CONM2" else self._scalar)(card)
                except CardError as fault:
                    self._decline(card, str(fault))
        for node, card in self._first.items():
            moving = self._scalars[node, ~held[node, :3] | weighed]  # along a held axis a mass only weighs
            if (moving != moving[:1]).any():
                self._decline(card, "a mass must be the same along all three axes of its point; use a CONM2")
            else:
                self.values[node] += moving[:1].sum()

    def _decline(self, card: Card, why: str) -> None:
        if self.needed:
            self.context.error(card.line, f"{card.name}: {why}")
        else:
            self.context.warn(
                "mass-left-out",
                card.line,
                f"this {card.name} is left out, which matters only to {option('modes', None)}: {why}",
            )

    def _concentrated(self, card: Card) -> None:
        node = self.structure.node(card, 1)
        offset = np.array(card.vector(4, "the offset"))
        if card.text(2) == "-1":  # these are the coordinates of its centre
            place = self.structure.coordinates[node]
            offset = (offset - place) * (norms(offset - place) > 1e-7 * norms(place))
        if offset.any() and not self.held[node, 3:].all():
            raise CardError("its offset would turn the joint; remove the offset, or hold components 456 of its point")
        if any(card.real(at, "the inertia", 0.0) for at in range(8, 14)):
            self._rotary(card, self.held[node, 3:].all())
        self.values[node] += card.real(3, "the mass", 0.0)

    def _rotary(self, card: Card, held: np.bool_) -> None:
        if self.vibrating and not held:
            text = "rotary inertia is left out, and with it any modes in which joints turn and rods twist"
            self.context.warn(
                "rotary-inertia-left-out",
                card.line,
                f"{card.name}: {text}; hold components 456 to have none in Nastran either",
            )
            self.context.note("rotary-inertia-left-out", f"{text.capitalize()}.")

    def _scalar(self, card: Card) -> None:
        ends = [at for at in (2, 4) if card.text(at) not in ("", "0")]
        if card.name not in ("CMASS1", "CMASS2") or len(ends) != 1:
            raise CardError(
                "only a CONM2, or a CMASS1 or CMASS2 on a single grid point, is supported; use one of those"
            )
        node = self.structure.node(card, ends[0])
        axis = card.whole(ends[0] + 1, "the component") - 1
        if not 0 <= axis < 6:
            raise CardError(f"the component is {axis + 1}; give one from 1 to 6")
        mass = card.real(1, "the mass", 0.0) if card.name == "CMASS2" else self._property(card)
        if axis < 3:
            self._scalars[node, axis] += mass
            self._first.setdefault(node, card)
        else:
            self._rotary(card, self.held[node, axis])

    def _property(self, card: Card) -> float:
        number = card.whole(1, "the property", card.whole(0, "the id"))
        self.structure.deck.count_work(card.line, len(self._properties))
        for listed in self._properties:
            for at in (0, 2, 4, 6):
                if listed.whole(at, "the id", -1) == number:
                    return listed.real(at + 1, "the mass", 0.0)
        raise CardError(f"there is no PMASS {number}; define it")


class SpreadMasses:
    """`values` (rods,) is the mass per length in the set that `NSM =` selects."""

    def __init__(self, structure: Structure, cards: list[Card], number: int, line: Line) -> None:
        self.deck = structure.deck
        self.values = np.zeros(len(structure.bars))
        self._lengths = norms(np.diff(structure.coordinates[structure.ends], axis=1)[:, 0])
        self._cards = [card for card in cards if card.name in _SPREAD]
        self._rods: dict[str, dict[int, list[int]]] = {kind: {} for kind in ("ELEMENT", "CONROD", "PROD", "PTUBE")}
        for rod, card in {card.whole(0, "the id"): card for card in cards if card.name in RODS}.items():
            own = ("CONROD", rod) if card.name == "CONROD" else (f"P{card.name[1:]}", card.whole(1, "the id", rod))
            for kind, key in (own, ("ELEMENT", rod)):
                self._rods[kind].setdefault(key, []).append(structure.bars[rod])
        self._add(number, line, nested=False)

    def _add(self, number: int, line: Line, nested: bool) -> None:
        self.deck.count_work(line, len(self._cards))
        members = [card for card in self._cards if card.text(0).lstrip("+0") == str(number)]
        if not members:
            self.deck.context.error(line, f"the bulk data hold no NSM set {number}; correct the number")
        for card in members:
            with self.deck.reading_card(card.line, card.name):
                if card.name != "NSMADD":
                    self._spread(card)
                elif nested or len(members) > 1:
                    raise CardError("it cannot be part of another NSMADD, or share its id; give it an id of its own")
                else:
                    for at in range(1, len(card.fields)):
                        if card.text(at):
                            self._add(card.whole(at, "a set"), card.line, nested=True)

    def _spread(self, card: Card) -> None:
        if card.text(1) not in self._rods:
            raise CardError(f"the type {quote_cell(card.text(1))} is no rod's; give one of {', '.join(self._rods)}")
        rods = self._rods[card.text(1)]
        if card.name.endswith("1"):
            shares = [(list(self._listed(card, rods)), 2)]
        else:
            shares = [([card.whole(at, "the id")], at + 1) for at in range(2, len(card.fields), 2) if card.text(at)]
        for numbers, at in shares:
            if missing := set(numbers) - rods.keys():
                raise CardError(f"no rod is or has {card.text(1)} {min(missing)}; correct the number")
            rows = [row for number in numbers for row in rods[number]]
            self.deck.count_work(card.line, len(rows))
            length = self._lengths[rows].sum() if card.name.startswith("NSML") else 1.0  # those give the whole mass
            np.add.at(self.values, rows, np.divide(card.real(at, "the mass"), length))

    def _listed(self, card: Card, rods: dict[int, list[int]]) -> Iterator[int]:
        known = {number: number for number in rods}
        self.deck.count_work(card.line, len(known))
        filled = [at for at in range(3, len(card.fields)) if card.text(at)][::-1]

        def after(word: str, default: int) -> int:
            if len(filled) < 2 or card.text(filled[-1]) != word:
                return default
            filled.pop()
            return card.whole(filled.pop(), f"the number after {word}")

        while filled:
            if card.text(at := filled.pop()) == "ALL":
                yield from known
            elif last := after("THRU", 0):
                yield from self.deck.rows_between(known, card.line, card.whole(at, "the id"), last, after("BY", 1))
            else:
                yield card.whole(at, "the id")


def rod_density(structure: Structure, cards: list[Card], selected: tuple[int, Line] | None) -> Floats:
    """(rods,) with the selected non-structural mass; NaN where there is no mass at all."""
    if selected is None:
        return np.asarray(structure.density)
    added = SpreadMasses(structure, cards, *selected).values
    density = np.nan_to_num(structure.density) + added / structure.area
    return np.asarray(np.where(added != 0, density, structure.density))
