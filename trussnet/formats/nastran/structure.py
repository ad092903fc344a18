"""Read the grid points, rods and materials of a Nastran deck.

A grid point has six components: three translations and three rotations. Its coordinates may be given in one coordinate
system (CP), and its displacements in another (CD). A system is rectangular, cylindrical or spherical, and is defined by
three points in a further system. System 0 is the *basic* one, in which the truss is built.
"""

import math
from collections.abc import Callable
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
    """Which of the six components a text such as 123 names."""
    if set(text) - set("0123456"):
        raise CardError(f"the components are {quote_cell(text)}; give digits from 1 to 6")
    return [digit in text for digit in "123456"]


class Structure:
    """The grid points and rods of a deck.

    `nodes` and `bars` give the row of each id. By node there are `coordinates` (basic), `fixed` (nodes, 6) as the GRID
    itself holds it, and `frames` (nodes, 3, 3), the axes of its displacements. By rod there are `ends`, `area`, the
    properties of its material with NaN for a blank, and `reference`, the temperature without strain.
    """

    def __init__(self, cards: list[Card], deck: Deck) -> None:
        self.deck = deck
        self._cards = cards
        self._systems = self._cards_by_id(*SYSTEMS)
        self._frames: dict[int, tuple[Floats, Floats]] = {}  # by system: its origin and axes, once they are known
        self._defaults = self._grid_defaults()
        grids = self._cards_by_id("GRID")
        rods = self._cards_by_id(*RODS)
        self.nodes = {number: row for row, number in enumerate(grids)}
        self.names = tuple(map(str, grids))
        self.bars = {number: row for row, number in enumerate(rods)}
        self._materials = self._read_each(self._cards_by_id("MAT1"), _read_material)
        deck.context.check()
        self._sections = self._read_each(
            self._cards_by_id("PROD", "PTUBE"), lambda card: (card.name, self._read_section(card, 1))
        )
        points = self._read_each(grids, self._read_grid).values()
        deck.context.check()
        # A row for each rod: its two ends, its area, and the six values of its material.
        values = np.array(list(self._read_each(rods, self._read_rod).values())).reshape(-1, 9)
        deck.context.check()
        self.coordinates = np.array([place for place, _, _ in points]).reshape(-1, 3)
        self.fixed: Bools = np.array([held for _, held, _ in points], bool).reshape(-1, 6)
        self.ends = values[:, :2].astype(np.intp)
        self.area, self.modulus, self.density, self.alpha, self.reference = values[:, 2:7].T
        self.strength, self.compressive_strength = values[:, 7:].T
        deck.context.places["nodes"] = deck.place([card.line for card in grids.values()])
        deck.context.places["bars"] = deck.place([card.line for card in rods.values()])
        self.frames = self._displacement_axes([system for _, _, system in points])

    def _grid_defaults(self) -> Card | None:
        """The deck's GRDSET, which fills the blank fields CP, CD and PS of every GRID."""
        cards = [card for card in self._cards if card.name == "GRDSET"]
        for card in cards[1:]:
            self.deck.context.error(card.line, "GRDSET: a deck has only one; remove the others")
        return cards[0] if cards else None

    def _displacement_axes(self, systems: list[int]) -> Floats:
        """The axes (nodes, 3, 3) of each grid point, one a row, given the system CD of each."""
        frames = np.tile(np.eye(3), (len(systems), 1, 1))
        by_system: dict[int, list[int]] = {}
        for row, system in enumerate(systems):
            by_system.setdefault(system, []).append(row)
        # System 0 keeps the basic axes.
        for system in filter(None, by_system):
            frames[by_system[system]] = self._local_axes(system, by_system[system])
        return frames

    def node(self, card: Card, at: int) -> int:
        """The row of the grid point that a field names."""
        number = card.integer(at, "the grid point")
        if number not in self.nodes:
            raise CardError(f"there is no GRID {number}; define it")
        return self.nodes[number]

    def listed_nodes(self, card: Card, start: int, stop: int) -> list[int]:
        """The rows of the grid points in these fields. A range with THRU may name points that do not exist."""
        filled = [at for at in range(start, stop) if card.fields[at]]
        rows = list[int]()
        ranges = [place for place, at in enumerate(filled[1:-1], 1) if card.fields[at] == "THRU"]
        for place in ranges:
            first, last = (card.integer(filled[place + side], "an end of THRU") for side in (-1, 1))
            rows += self.deck.rows_between(self.nodes, card.line, first, last)
        in_ranges = {place + side for place in ranges for side in (-1, 0, 1)}
        return rows + [self.node(card, at) for place, at in enumerate(filled) if place not in in_ranges]

    def vector(self, card: Card, system_at: int, at: int, node: int | None = None) -> Floats:
        """The vector in the fields from `at` on, in the basic system. The field `system_at` names its own system.

        In a curved system, the result depends on the `node` at which it acts.
        """
        system = card.integer(system_at, "the coordinate system", 0)
        axes = self._origin_and_axes(system)[1]
        if system and self._systems[system].name != "CORD2R":
            if node is None:
                raise CardError(
                    f"a direction in the curved system {system} is not supported; give it in a rectangular one"
                )
            axes = self._local_axes(system, [node])[0]
        return np.asarray(card.vector(at, "the direction") @ axes)

    def _local_axes(self, system: int, nodes: list[int]) -> Floats:
        """The directions (nodes, 3, 3) of a system at these grid points."""
        frames, on_axis = local_axes(
            self._systems[system].name[-1], *self._origin_and_axes(system), self.coordinates[nodes]
        )
        if on_axis.any():
            node = nodes[on_axis.argmax()]
            self.deck.context.warn(
                "grid-on-axis",
                self.deck.context.places["nodes"](node),
                f"GRID {self.names[node]} lies on the axis of system {system}, so its directions are those at angle 0",
            )
        return frames

    def _cards_by_id(self, *names: str) -> dict[int, Card]:
        """The cards of these names, by their ids. An id may stand twice only on equal cards."""
        by_id: dict[int, Card] = {}
        for card in self._cards:
            if card.name in names:
                try:
                    first = by_id.setdefault(card.integer(0, "the id"), card)
                    if first is not card and (first.name, first.fields) != (card.name, card.fields):
                        raise CardError(f"{card.fields[0]} is defined twice, with other values; renumber or remove one")
                except CardError as fault:
                    self.deck.context.error(card.line, f"{card.name}: {fault}")
        return by_id

    def _read_each(self, cards: dict[int, Card], read: Callable[[Card], T]) -> dict[int, T]:
        """What `read` gives for each card, by its id. A card that raises CardError is recorded and left out."""
        results = {}
        for number, card in cards.items():
            try:
                results[number] = read(card)
            except CardError as fault:
                self.deck.context.error(card.line, f"{card.name} {number}: {fault}")
        return results

    def _origin_and_axes(self, system: int, depth: int = 0) -> tuple[Floats, Floats]:
        """A system's origin (3,) and its axes (3, 3) as rows, in the basic system.

        Its points a, b and c are the origin, one on the z axis, and one in the xz plane. `depth` counts the systems
        that led here.
        """
        if system not in self._frames:
            if not system:
                return np.zeros(3), np.eye(3)
            if system not in self._systems:
                raise CardError(f"there is no coordinate system {system}; define it by CORD2R, CORD2C or CORD2S")
            if depth >= limits.NESTING:
                raise CardError(f"coordinate systems refer to themselves, or pass the limit of {limits.NESTING} deep")
            card = self._systems[system]
            parent = card.integer(1, "the reference system", 0)
            a, b, c = (np.array(self._to_basic(card.vector(at, "a point"), parent, depth + 1)) for at in (2, 5, 8))
            y = np.cross(b - a, c - a)
            if not y.any():
                raise CardError(f"the three points of coordinate system {system} lie on one line; move one")
            axes = np.array([np.cross(y, b - a), y, b - a])
            self._frames[system] = a, axes / np.linalg.norm(axes, axis=1, keepdims=True)
        return self._frames[system]

    def _to_basic(self, place: list[float], system: int, depth: int = 0) -> list[float]:
        """A point's coordinates in the basic system, from those in this one, whose angles are in degrees."""
        if not system:
            return place
        origin, axes = self._origin_and_axes(system, depth)
        radius = place[0]
        first = math.radians(place[1])
        second = math.radians(place[2])
        if self._systems[system].name == "CORD2C":
            place = [radius * math.cos(first), radius * math.sin(first), place[2]]
        elif self._systems[system].name == "CORD2S":
            across = radius * math.sin(first)
            place = [across * math.cos(second), across * math.sin(second), radius * math.cos(first)]
        return list(origin + place @ axes)

    def _read_grid(self, card: Card) -> tuple[list[float], list[bool], int]:
        """A GRID's basic coordinates, the components that it holds, and its system CD."""
        if self._defaults:
            # The fields 1, 5 and 6 are CP, CD and PS.
            filled = [card.text(at) or (self._defaults.text(at) if at in (1, 5, 6) else "") for at in range(7)]
            card = Card(card.name, filled, card.line)
        system = card.integer(5, "CD", 0)
        self._origin_and_axes(system)  # a fault in it is reported at this card
        return (
            self._to_basic(card.vector(2, "a coordinate"), card.integer(1, "CP", 0)),
            components(card.text(6)),
            system,
        )

    def _read_section(self, card: Card, at: int) -> list[float]:
        """The area, followed by the values of `_read_material`, from the fields of a card that start with the
        material's id.
        """
        material = card.integer(at, "the material")
        if material not in self._materials:
            raise CardError(f"there is no MAT1 {material}; define it")
        modulus, density, *others = self._materials[material]
        if card.name == "PTUBE":
            diameter = card.real(2, "the diameter")
            wall = card.real(3, "the wall", 0.0) or diameter / 2  # without a wall, it is a solid bar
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

    def _read_rod(self, card: Card) -> list[float]:
        """The rows of a rod's two grid points, followed by the values of `_read_section`."""
        if card.name == "CONROD":
            return [self.node(card, 1), self.node(card, 2), *self._read_section(card, 3)]
        number = card.integer(1, "the property", card.integer(0, "the id"))
        wanted = "P" + card.name[1:]
        name, section = self._sections.get(number, ("", []))
        if name != wanted:
            raise CardError(f"there is no {wanted} {number}; define it")
        if any(card.fields[4:]):
            raise CardError("a second element on one card is not supported; give it a card of its own")
        return [self.node(card, 2), self.node(card, 3), *section]


def _read_material(card: Card) -> list[float]:
    """E, density, alpha, reference temperature, and the limits of stress in tension and compression."""
    # A blank E follows from the shear modulus G and Poisson's ratio NU.
    if not card.text(1) and card.text(2) and card.text(3):
        modulus = 2 * card.real(2, "G") * (1 + card.real(3, "NU"))
    else:
        modulus = card.real(1, "E")
    allowed = [abs(card.real(at, name, 0.0)) or math.nan for at, name in ((8, "ST"), (9, "SC"))]
    return [modulus, card.real(4, "RHO", math.nan), card.real(5, "A", math.nan), card.real(6, "TREF", 0.0), *allowed]
