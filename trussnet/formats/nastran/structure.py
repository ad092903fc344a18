"""The grid points, rods and materials of a Nastran deck."""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from normal.common.arrays import Bools, Floats
from trussnet.formats.common import limits
from trussnet.formats.common.deck import CardError, Deck
from trussnet.formats.common.deck_supports import local_axes
from trussnet.formats.common.places import quote_cell
from trussnet.formats.nastran.cards import Card

T = TypeVar("T")

RODS = ("CROD", "CONROD", "CTUBE")
SYSTEMS = ("CORD2R", "CORD2C", "CORD2S")
STRUCTURE = ("GRID", "GRDSET", "PROD", "PTUBE", "MAT1", *RODS, *SYSTEMS)


def components(text: str) -> list[bool]:
    """From digits such as 123456."""
    if set(text) - set("0123456"):
        raise CardError(f"the components are {quote_cell(text)}; give digits from 1 to 6")
    return [digit in text for digit in "123456"]


class Structure:
    def __init__(self, cards: list[Card], deck: Deck) -> None:
        self.deck = deck
        self._cards = cards
        self._systems = self._numbered(*SYSTEMS)
        self._frames = dict[int, tuple[Floats, Floats]]()
        defaults = [card for card in cards if card.name == "GRDSET"]
        self._defaults = defaults[0] if defaults else None
        for card in defaults[1:]:
            deck.context.error(card.line, "GRDSET: a deck has only one; remove the others")
        grids = self._numbered("GRID")
        rods = self._numbered(*RODS)
        self.nodes = {number: row for row, number in enumerate(grids)}
        self.names = tuple(map(str, grids))
        self.bars = {number: row for row, number in enumerate(rods)}
        self._materials = dict(self._read(self._numbered("MAT1"), _material))
        deck.context.check()
        properties = self._numbered("PROD", "PTUBE")
        self._sections = dict(self._read(properties, lambda card: (card.name, self._section(card, 1))))
        points = [point for _, point in self._read(grids, self._grid)]
        deck.context.check()
        values = np.array([rod for _, rod in self._read(rods, self._rod)]).reshape(-1, 9)
        deck.context.check()
        self.coordinates = np.array([place for place, _, _ in points]).reshape(-1, 3)
        self.fixed: Bools = np.array([held for _, held, _ in points], bool).reshape(-1, 6)
        self.ends = values[:, :2].astype(np.intp)
        self.area, self.modulus, self.density, self.alpha, self.reference = values[:, 2:7].T
        self.strength, self.compressive_strength = values[:, 7:].T
        for table, found in (("nodes", grids), ("bars", rods)):
            deck.context.places[table] = deck.place([card.line for card in found.values()])
        self.frames = np.tile(np.eye(3), (len(points), 1, 1))  # each point's axes of displacement, one a row
        turned: dict[int, list[int]] = {}
        for row, (_, _, system) in enumerate(points):
            turned.setdefault(system, []).append(row)
        for system in filter(None, turned):
            self.frames[turned[system]] = self._axes(system, turned[system])

    def node(self, card: Card, at: int) -> int:
        number = card.whole(at, "the grid point")
        if number not in self.nodes:
            raise CardError(f"there is no GRID {number}; define it")
        return self.nodes[number]

    def listed(self, card: Card, start: int, stop: int) -> list[int]:
        """The grid points in these fields. A range with THRU may name points that do not exist."""
        filled = [at for at in range(start, stop) if card.fields[at]]
        rows = list[int]()
        ranges = [place for place, at in enumerate(filled[1:-1], 1) if card.fields[at] == "THRU"]
        for place in ranges:
            first, last = (card.whole(filled[place + side], "an end of THRU") for side in (-1, 1))
            rows += self.deck.rows_between(self.nodes, card.line, first, last)
        in_ranges = {place + side for place in ranges for side in (-1, 0, 1)}
        return rows + [self.node(card, at) for place, at in enumerate(filled) if place not in in_ranges]

    def vector(self, card: Card, system_at: int, at: int, node: int | None = None) -> Floats:
        """A direction's components in the basic system. In a curved system it depends on the grid point."""
        system = card.whole(system_at, "the coordinate system", 0)
        axes = self._frame(system)[1]
        if system and self._systems[system].name != "CORD2R":
            if node is None:
                raise CardError(
                    f"a direction in the curved system {system} is not supported; give it in a rectangular one"
                )
            axes = self._axes(system, [node])[0]
        return np.asarray(card.vector(at, "the direction") @ axes)

    def _axes(self, system: int, nodes: list[int]) -> Floats:
        frames, on_axis = local_axes(self._systems[system].name[-1], *self._frame(system), self.coordinates[nodes])
        if on_axis.any():
            node = nodes[on_axis.argmax()]
            self.deck.context.warn(
                "grid-on-axis",
                self.deck.context.places["nodes"](node),
                f"GRID {self.names[node]} lies on the axis of system {system}, so its directions are those at angle 0",
            )
        return frames

    def _numbered(self, *names: str) -> dict[int, Card]:
        found: dict[int, Card] = {}
        for card in self._cards:
            if card.name in names:
                try:
                    first = found.setdefault(card.whole(0, "the id"), card)
                    if first is not card and (first.name, first.fields) != (card.name, card.fields):
                        raise CardError(f"{card.fields[0]} is defined twice, with other values; renumber or remove one")
                except CardError as fault:
                    self.deck.context.error(card.line, f"{card.name}: {fault}")
        return found

    def _read(self, cards: dict[int, Card], read: Callable[[Card], T]) -> Iterator[tuple[int, T]]:
        for number, card in cards.items():
            try:
                yield number, read(card)
            except CardError as fault:
                self.deck.context.error(card.line, f"{card.name} {number}: {fault}")

    def _frame(self, system: int, depth: int = 0) -> tuple[Floats, Floats]:
        """The origin, and the axes as rows."""
        if system not in self._frames:
            if not system:
                return np.zeros(3), np.eye(3)
            if system not in self._systems:
                raise CardError(f"there is no coordinate system {system}; define it by CORD2R, CORD2C or CORD2S")
            if depth >= limits.NESTING:
                raise CardError(f"coordinate systems refer to themselves, or pass the limit of {limits.NESTING} deep")
            card = self._systems[system]
            parent = card.whole(1, "the reference system", 0)
            a, b, c = (np.array(self._basic(card.vector(at, "a point"), parent, depth + 1)) for at in (2, 5, 8))
            y = np.cross(b - a, c - a)
            if not y.any():
                raise CardError(f"the three points of coordinate system {system} lie on one line; move one")
            axes = np.array([np.cross(y, b - a), y, b - a])
            self._frames[system] = a, axes / np.linalg.norm(axes, axis=1, keepdims=True)
        return self._frames[system]

    def _basic(self, place: list[float], system: int, depth: int = 0) -> list[float]:
        if not system:
            return place
        origin, axes = self._frame(system, depth)
        radius = place[0]
        first = math.radians(place[1])
        second = math.radians(place[2])
        if self._systems[system].name == "CORD2C":
            place = [radius * math.cos(first), radius * math.sin(first), place[2]]
        elif self._systems[system].name == "CORD2S":
            across = radius * math.sin(first)
            place = [across * math.cos(second), across * math.sin(second), radius * math.cos(first)]
        return list(origin + place @ axes)

    def _grid(self, card: Card) -> tuple[list[float], list[bool], int]:
        if self._defaults:
            filled = [card.text(at) or (self._defaults.text(at) if at in (1, 5, 6) else "") for at in range(7)]
            card = Card(card.name, filled, card.line)
        system = card.whole(5, "CD", 0)
        self._frame(system)  # a fault in it is reported at this card
        return self._basic(card.vector(2, "a coordinate"), card.whole(1, "CP", 0)), components(card.text(6)), system

    def _section(self, card: Card, at: int) -> list[float]:
        """The area and what `_material` gives, from the fields that start with the material's id."""
        material = card.whole(at, "the material")
        if material not in self._materials:
            raise CardError(f"there is no MAT1 {material}; define it")
        modulus, density, *others = self._materials[material]
        if card.name == "PTUBE":
            diameter = card.real(2, "the diameter")
            wall = card.real(3, "the wall", 0.0) or diameter / 2
            if card.real(5, "OD2", diameter) not in (0.0, diameter) or not 0 < wall <= diameter / 2:
                raise CardError("a tube needs one diameter above zero, and a wall of at most half of it")
            area = math.pi * wall * (diameter - wall)
            added = card.real(4, "NSM", 0.0)
        else:
            area = card.real(at + 1, "the area")
            added = card.real(at + 4, "NSM", 0.0)
        if added and area:  # mass per length that carries nothing
            density = (0.0 if math.isnan(density) else density) + added / area
        return [area, modulus, density, *others]

    def _rod(self, card: Card) -> list[float]:
        if card.name == "CONROD":
            return [self.node(card, 1), self.node(card, 2), *self._section(card, 3)]
        number = card.whole(1, "the property", card.whole(0, "the id"))
        wanted = "P" + card.name[1:]
        name, section = self._sections.get(number, ("", []))
        if name != wanted:
            raise CardError(f"there is no {wanted} {number}; define it")
        if any(card.fields[4:]):
            raise CardError("a second element on one card is not supported; give it a card of its own")
        return [self.node(card, 2), self.node(card, 3), *section]


def _material(card: Card) -> list[float]:
    """E, density, alpha, reference temperature, and the limits of stress in tension and compression."""
    if not card.text(1) and card.text(2) and card.text(3):
        modulus = 2 * card.real(2, "G") * (1 + card.real(3, "NU"))
    else:
        modulus = card.real(1, "E")
    allowed = [abs(card.real(at, name, 0.0)) or math.nan for at, name in ((8, "ST"), (9, "SC"))]
    return [modulus, card.real(4, "RHO", math.nan), card.real(5, "A", math.nan), card.real(6, "TREF", 0.0), *allowed]
