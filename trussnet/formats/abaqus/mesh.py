"""Read the nodes, elements and sets of an Abaqus or CalculiX deck, with its instances moved into place.

An Abaqus deck may define *parts*, and place copies of them as *instances*. Each instance is a `Scope` with numbers and
set names of its own, and so is the deck outside them. All nodes get one running *row*, and so do all elements. `item`
is "node" or "element" throughout.

A *card* is a keyword line, such as `*NODE`, with its data lines.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, sorted_unique
from normal.common.wording import did_you_mean
from trussnet.formats.abaqus.cards import Card, fields
from trussnet.formats.common.deck import CardError, Deck, Line, parse_integer, parse_real
from trussnet.formats.common.places import quote_cell

NODES_OF = {"T2D2": 2, "T3D2": 2, "SPRINGA": 2, "SPRING1": 1, "MASS": 1}  # by type of element: its number of nodes
_MOST_DIGITS = 18  # of a number that fits a 64-bit integer
_LINE_COST = 10  # a copied line takes about as much time and memory as ten members of a set


_OUTSIDE_PARTS = "STEP", "BOUNDARY", "CLOAD", "DLOAD", "TEMPERATURE", "MATERIAL"  # keywords that no part may hold


@dataclass
class Items:
    """Nodes or elements within one scope."""

    rows: dict[int, int] = field(default_factory=dict)  # by number
    # By name: the rows in the set, in the pieces in which they were added.
    sets: dict[str, list[Ints]] = field(default_factory=dict)


@dataclass
class Scope:
    """An instance, or the deck outside all instances: each has numbers and set names of its own."""

    name: str
    cards: list[Card] = field(default_factory=list)
    items: dict[str, Items] = field(default_factory=lambda: {"node": Items(), "element": Items()})
    # (3, 3) with `shift`, it takes a part's coordinates to the deck's
    turn: Floats = field(default_factory=lambda: np.eye(3))
    shift: Floats = field(default_factory=lambda: np.zeros(3))


class Mesh:
    """The nodes and elements of a deck.

    `coordinates` is (nodes, 3). `ends` (elements, 2) holds rows of nodes, and the same one twice for a spring to the
    ground or a mass. `types` has each element's type. `labels` and `lines` give, by item, each row's scope and number,
    and its line.
    """

    def __init__(self, cards: list[Card], deck: Deck) -> None:
        self.deck = deck
        self.top = Scope("")
        self.instances: dict[str, Scope] = {}
        self.labels: dict[str, list[tuple[Scope, int]]] = {"node": [], "element": []}
        self.lines: dict[str, list[Line]] = {"node": [], "element": []}
        self.types: list[str] = []
        self.has_z = False  # whether any node's line has a third coordinate
        # The names of the node sets that keep the order in which they were typed.
        self.unsorted = {card.options.get("NSET", "").upper() for card in cards if "UNSORTED" in card.options}
        self._places: list[list[float]] = []
        self._ends: list[tuple[int, int]] = []
        self._divide_into_scopes(cards)
        for name, read in (("NODE", self._read_nodes), ("ELEMENT", self._read_elements)):
            self.read_cards(read, name)
            deck.context.check()
        self.ends: Ints = np.array(self._ends, np.intp).reshape(-1, 2)
        self.coordinates: Floats = np.array(self._places).reshape(-1, 3)
        for scope in self.instances.values():
            rows = list(scope.items["node"].rows.values())
            self.coordinates[rows] = self.coordinates[rows] @ scope.turn.T + scope.shift
        self.read_cards(self._read_set, "NSET", "ELSET")

    def cards(self, *names: str) -> Iterator[tuple[Scope, Card]]:
        """The cards with these keywords, each with its scope."""
        for scope in (*self.instances.values(), self.top):
            yield from ((scope, card) for card in scope.cards if card.name in names)

    def read_cards(self, read: Callable[[Scope, Card], None], *names: str) -> None:
        """Call `read` for each card with one of these keywords, and record its CardError."""
        for scope, card in self.cards(*names):
            with self.deck.reading_card(card.line, f"*{card.name}"):
                read(scope, card)

    def flag(self, elements: Bools, text: str) -> None:
        """Record an error for each marked element. The text continues "element 7 ..."."""
        place = self.deck.place(self.lines["element"])
        labels = self.labels["element"]
        self.deck.context.flag(elements, place, lambda i: f"element {labels[i][1]} {text}")

    def names(self, item: str) -> list[str]:
        """The id of each node or element: its number, or `instance.number` where several scopes could use the same."""
        # The scope whose numbers need no prefix: the only instance, or else the deck itself.
        plain = next(iter(self.instances.values())) if len(self.instances) == 1 else self.top
        return [str(n) if scope is plain else f"{scope.name or 'assembly'}.{n}" for scope, n in self.labels[item]]

    def find(self, item: str, text: str, scope: Scope, line: Line) -> Ints:
        """The rows that a number or a set's name stands for, either perhaps behind an instance's name.

        Else CardError.
        """
        for inside, key in self._candidates(text.upper(), scope):
            items = inside.items[item]
            if key.isdecimal() and len(key) <= _MOST_DIGITS and int(key) in items.rows:
                return np.array([items.rows[int(key)]])
            if key in items.sets:
                self.deck.count_work(line, sum(map(len, items.sets[key])))
                if len(items.sets[key]) != 1:
                    items.sets[key] = [sorted_unique(np.concatenate([np.empty(0, np.intp), *items.sets[key]]))]
                return items.sets[key][0]
        # No similar name is searched for a number, or once the list of errors is full.
        if text.isdecimal() or self.deck.context.full:
            raise CardError(f"there is no {item} {quote_cell(text)}; define it")
        hint = did_you_mean(text.upper(), list(scope.items[item].sets))
        raise CardError(f"there is no {item} or {item} set {quote_cell(text)}{hint or '; define it'}")

    def _candidates(self, name: str, scope: Scope) -> list[tuple[Scope, str]]:
        """The scopes to look in, each with the name there.

        From outside, that includes the instance named, or the only one.
        """
        candidates = [(scope, name)]
        if scope is self.top:
            prefix, _, rest = name.rpartition(".")
            if prefix in self.instances:
                candidates.append((self.instances[prefix], rest))
            elif len(self.instances) == 1:
                candidates.append((next(iter(self.instances.values())), name))
        return candidates

    def _divide_into_scopes(self, cards: list[Card]) -> None:
        """Give each card to the scope in which it stands. An instance gets those of its part too."""
        parts: dict[str, list[Card]] = {}
        current = self.top.cards
        opened = None  # the *PART or *INSTANCE that has not ended
        for card in cards:
            with self.deck.reading_card(card.line, f"*{card.name}"):
                if card.name in ("PART", "INSTANCE"):
                    if opened:
                        raise CardError(f"the *{opened.name} of line {opened.line.number} is still open; end it first")
                    opened = card
                    current = []  # if the card is faulty, its content is dropped
                    current = self._open_scope(card, parts)
                elif card.name in ("END PART", "END INSTANCE"):
                    current = self.top.cards
                    opened = None
                elif opened and card.name in _OUTSIDE_PARTS:
                    raise CardError(f"it cannot stand inside a *{opened.name}; add *END {opened.name} before it")
                else:
                    current.append(card)
        if parts and not self.instances:
            self.deck.context.error(self.deck.context.path, "no *INSTANCE places the deck's parts; add one")
        self.deck.context.check()

    def _open_scope(self, card: Card, parts: dict[str, list[Card]]) -> list[Card]:
        """Begin a part or an instance, and return the list for its cards."""
        name = card.option("NAME")
        if name in (parts if card.name == "PART" else self.instances):
            raise CardError(f"the name {quote_cell(name)} stands twice; rename one")
        if card.name == "PART":
            return parts.setdefault(name, [])
        self.instances[name] = self._make_instance(card, parts)
        return self.instances[name].cards

    def _make_instance(self, card: Card, parts: dict[str, list[Card]]) -> Scope:
        """The scope of an *INSTANCE. Its data shift the part, and then turn it about an axis through two points."""
        if card.option("PART") not in parts:
            raise CardError(f"there is no part {quote_cell(card.options['PART'])}; define it first")
        scope = Scope(card.options["NAME"], list(parts[card.option("PART")]))
        self.deck.count_work(card.line, _LINE_COST * sum(1 + len(copied.data) for copied in scope.cards))
        if len(card.data) > 2 or (card.data and len(fields(card.data[0])) > 3):
            raise CardError("its data are one line with a shift and one with a rotation; correct them")
        if card.data:
            scope.shift = np.array([parse_real(text, "the shift", 0.0) for text in fields(card.data[0], 3)])
        if len(card.data) == 2:
            values = np.array([parse_real(text, "the rotation", 0.0) for text in fields(card.data[1], 7)])
            origin = values[:3]
            axis = values[3:6] - values[:3]
            angle = np.radians(values[6])
            if not np.linalg.norm(axis):
                raise CardError("the axis of its rotation needs two different points")
            cross = np.cross(np.eye(3), axis / np.linalg.norm(axis))
            # Rodrigues' formula
            scope.turn = np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
            scope.turn[np.abs(scope.turn) < 1e-15] = 0  # so that a quarter turn is exact
            scope.shift = scope.turn @ (scope.shift - origin) + origin
        return scope

    def _add(self, item: str, scope: Scope, number: int, line: Line) -> None:
        """Give a node or an element the next row."""
        scope.items[item].rows[number] = len(self.lines[item])
        self.labels[item].append((scope, number))
        self.lines[item].append(line)

    def _read_nodes(self, scope: Scope, card: Card) -> None:
        """Add the nodes of a *NODE card."""
        card.choice("SYSTEM", "R")
        known = scope.items["node"].rows
        rows = []

        def read(line: Line) -> None:
            """Add the node of one line. It may repeat an earlier one exactly."""
            texts = fields(line, 4)
            number = parse_integer(texts[0], "the node's number")
            place = [parse_real(text, f"a coordinate of node {number}", 0.0) for text in texts[1:4]]
            if len(texts) > 4 and len(texts) != 7:  # seven fields end with a normal, which a bar does not use
                raise CardError(f"node {number} has more than three coordinates; write numbers with a decimal point")
            self.has_z |= bool(texts[3])
            if number not in known:
                self._add("node", scope, number, line)
                self._places.append(place)
            elif self._places[known[number]] != place:
                raise CardError(f"node {number} is defined twice, with other coordinates; renumber or remove one")
            rows.append(known[number])

        self.deck.read_each(card.data, "*NODE", read)
        if "NSET" in card.options:
            scope.items["node"].sets.setdefault(card.option("NSET"), []).append(sorted_unique(np.array(rows, np.intp)))

    def _read_elements(self, scope: Scope, card: Card) -> None:
        """Add the elements of an *ELEMENT card."""
        kind = card.option("TYPE")
        start = len(self.types)
        if kind in ("T2D2H", "T3D2H"):  # a hybrid bar only solves for its force in another way
            kind = kind[:-1]
        if kind not in NODES_OF:
            raise CardError(
                f"TYPE={quote_cell(kind)} is not a pin-jointed bar; only {', '.join(NODES_OF)} are supported"
            )
        nodes = scope.items["node"].rows

        def read(line: Line) -> None:
            """Add the element of one line. Its nodes are mostly numbers, but may be sets of one."""
            first, *texts = fields(line)
            number = parse_integer(first, "the element's number")
            if len(texts) != NODES_OF[kind]:
                raise CardError(f"element {number} has {len(texts)} nodes, but a {kind} has {NODES_OF[kind]}")
            if number in scope.items["element"].rows:
                raise CardError(f"element {number} is defined twice; renumber or remove one")
            try:
                ends = nodes[int(texts[0])], nodes[int(texts[-1])]
            except (KeyError, ValueError):
                ends = self.node(texts[0], scope, line), self.node(texts[-1], scope, line)
            self._add("element", scope, number, line)
            self._ends.append(ends)
            self.types.append(kind)

        self.deck.read_each(card.data, "*ELEMENT", read)
        if "ELSET" in card.options:
            scope.items["element"].sets.setdefault(card.option("ELSET"), []).append(np.arange(start, len(self.types)))

    def node(self, text: str, scope: Scope, line: Line) -> int:
        """The row of the one node that a number or a set stands for."""
        rows = self.find("node", text, scope, line)
        if len(rows) != 1:
            raise CardError(f"the set {quote_cell(text)} has {len(rows)} nodes; name a single node here")
        return int(rows[0])

    def _read_set(self, scope: Scope, card: Card) -> None:
        """Add the members of an *NSET or *ELSET card to its set."""
        item = "node" if card.name == "NSET" else "element"
        inside = scope
        if "INSTANCE" in card.options:
            if card.option("INSTANCE") not in self.instances:
                raise CardError(f"there is no instance {quote_cell(card.options['INSTANCE'])}; correct the name")
            inside = self.instances[card.option("INSTANCE")]
        elif (
            scope is self.top and len(self.instances) == 1 and not scope.items[item].rows and "GENERATE" in card.options
        ):
            inside = next(iter(self.instances.values()))  # the range can only mean the numbers of the only instance
        parts = [np.empty(0, np.intp)]
        if item == "node" and "ELSET" in card.options:
            parts.append(self.ends[self.find("element", card.option("ELSET"), inside, card.line)].ravel())
        read = self._add_range if "GENERATE" in card.options else self._add_listed
        self.deck.read_each(card.data, f"*{card.name}", partial(read, item, inside, parts))
        scope.items[item].sets.setdefault(card.option(card.name), []).append(sorted_unique(np.concatenate(parts)))

    def _add_listed(self, item: str, scope: Scope, parts: list[Ints], line: Line) -> None:
        """Add to `parts` the rows of the numbers and sets in a line."""
        try:
            parts.append(np.array([scope.items[item].rows[int(text)] for text in fields(line)]))
        except (KeyError, ValueError):
            parts += [self.find(item, text, scope, line) for text in fields(line) if text]

    def _add_range(self, item: str, scope: Scope, parts: list[Ints], line: Line) -> None:
        """Add to `parts` the rows of a line of GENERATE: first, last, step."""
        first, last, step = fields(line, 3)[:3]
        span = parse_integer(first, "the start"), parse_integer(last, "the end"), parse_integer(step, "the step", 1)
        parts.append(np.fromiter(self.deck.rows_between(scope.items[item].rows, line, *span), np.intp))
