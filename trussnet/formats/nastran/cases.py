"""Read the sets of supports, loads and constraints in a Nastran deck, and work out what they come to in each subcase.

Each such card has the id of a *set*. A subcase selects sets by commands such as `LOAD = 2`, and a card such as LOAD or
SPCADD combines further sets. Sets that no subcase selects do not act.

SPC holds components of grid points, SPCD prescribes their displacements, MPC ties them to each other, and DEFORM gives
rods a misfit. The *basic* axes are the global ones.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from normal.common.arrays import Floats, norms
from trussnet.formats.common.deck import CardError, Deck, Line
from trussnet.formats.nastran.cards import Card
from trussnet.formats.nastran.control import Subcase
from trussnet.formats.nastran.structure import Structure, components

Sets = dict[tuple[str, int], list[Card]]  # by the command that selects them, and their id

# Loads that a truss cannot take. They do no harm in a set that no subcase selects.
_FOREIGN = {
    "LOAD": "FORCE2 MOMENT MOMENT1 MOMENT2 PLOAD PLOAD1 PLOAD2 PLOAD4 RFORCE RFORCE1 ACCEL ACCEL1 SLOAD DAREA",
    "TEMP": "TEMPRB TEMPP1",
}
# By command: the cards of the sets that it selects.
_CARDS = {"LOAD": "FORCE FORCE1 GRAV SPCD LOAD", "SPC": "SPC SPC1 SPCADD", "MPC": "MPC MPCADD"}
_CARDS |= {"TEMP": "TEMP TEMPD", "DEFORM": "DEFORM"}
# the command for each card
SELECTED_BY = {name: key for table in (_CARDS, _FOREIGN) for key, names in table.items() for name in names.split()}
_CARD_COST = 20  # items that each reading of a card counts for, against the limit on a deck's expansion


def read_sets(cards: list[Card], deck: Deck) -> Sets:
    """Sort the cards of supports, loads and constraints into their sets."""
    sets: Sets = {}
    for card in cards:
        if card.name in SELECTED_BY:
            with deck.reading_card(card.line, card.name):
                for member in _split_tempd(card) if card.name == "TEMPD" else [card]:
                    sets.setdefault((SELECTED_BY[card.name], member.integer(0, "the set's id")), []).append(member)
    return {key: _resolve_shared_id(*key, members, deck) for key, members in sets.items()}


def _split_tempd(card: Card) -> list[Card]:
    """A TEMPD holds up to four pairs of a set and its default temperature. Each becomes a card of its own."""
    starts = [at for at in range(0, len(card.fields), 2) if card.text(at) or not at]
    return [Card(card.name, card.fields[at : at + 2], card.line) for at in starts]


def _resolve_shared_id(command: str, number: int, members: list[Card], deck: Deck) -> list[Card]:
    """The cards of a set that count. If a combining card shares its id with others, the dialects of Nastran differ."""
    unions = [card for card in members if card.name in ("SPCADD", "MPCADD")]
    if unions and len(unions) < len(members):
        text = f"only the {unions[0].name} counts, as in MSC Nastran, not the rest of {command} set {number}"
        deck.context.warn("shared-set-id", unions[0].line, f"{text}; give it an id of its own")
        deck.context.note("shared-set-id", f"Of a shared id {text}.")
        return unions
    names = {card.name for card in members} - {"SPCD"}
    if "LOAD" in names and len(names) > 1:
        text = f"the LOAD card {number} and the other cards of that id are added, where dialects of Nastran differ"
        deck.context.warn("shared-set-id", members[0].line, f"{text}; give it an id of its own")
    return members


class Case:
    """What the sets of one subcase come to.

    `fixed` and `settlements` (nodes, 6) are in each point's own axes. `loads` (nodes, 3) and `gravity` are in the basic
    ones. `temperatures` and `misfits` are (rods,).
    """

    def __init__(self, structure: Structure, sets: Sets, subcase: Subcase) -> None:
        self.structure = structure
        self.deck = structure.deck
        self.sets = sets
        self.fixed = structure.fixed.copy()
        self.loads = np.zeros(structure.coordinates.shape)
        self.settlements = np.zeros(self.fixed.shape)
        self.constraints: list[Card] = []
        self.followers: list[Card] = []  # forces whose direction turns with the truss
        self.temperatures, self.misfits = np.zeros((2, len(structure.bars)))
        self.gravity = np.zeros(3)
        self._enforced = np.full(self.fixed.shape, np.nan)  # by SPCD, which outranks the values of SPC
        selected = subcase.selected
        readers = {"SPC": self._hold, "MPC": self._constrain, "LOAD": self._load, "DEFORM": self._deform}
        for command, apply in readers.items():
            if command in selected:
                self._apply_set(command, *selected[command], apply)
        np.copyto(self.settlements, self._enforced, where=~np.isnan(self._enforced))
        if "TEMP" in selected and "MATERIAL" in selected:
            self.deck.context.error(
                selected["MATERIAL"][1],
                "dialects differ on whether TEMPERATURE(MATERIAL) is where a thermal load starts; use INITIAL, or TREF",
            )
        if "TEMP" in selected:
            start = self._rod_temperatures(*selected["INITIAL"]) if "INITIAL" in selected else structure.reference
            self.temperatures = self._rod_temperatures(*selected["TEMP"]) - start

    def _apply_set(self, command: str, number: int, line: Line, apply: Callable[[Card], None]) -> None:
        """Call `apply` for each card of the set that this line selects."""
        if (command, number) not in self.sets:
            # Without its supports a truss shows itself as a mechanism, but without its loads it would look sound.
            text = f"the bulk data hold no {command} set {number}; correct the number"
            if command == "SPC":
                self.deck.context.warn("missing-spc-set", line, text)
            else:
                self.deck.context.error(line, text)
        for card in self.sets.get((command, number), ()):
            self.deck.count_work(line, _CARD_COST + len(card.fields))
            with self.deck.reading_card(card.line, card.name):
                if card.name not in _CARDS[command].split():
                    raise CardError(
                        "a truss cannot take this load, and a subcase selects it; remove it, or give forces"
                    )
                apply(card)

    def _apply_union(self, card: Card, nested: bool, apply: Callable[[Card], None]) -> None:
        """Apply each set that an SPCADD or MPCADD lists."""
        if nested:
            raise CardError(f"it cannot be part of another {card.name}; list its sets there")
        for number in dict.fromkeys(card.integer(at, "a set") for at in range(1, len(card.fields)) if card.fields[at]):
            self._apply_set(card.name.removesuffix("ADD"), number, card.line, apply)

    def _constrain(self, card: Card, nested: bool = False) -> None:
        """Take in a card of an MPC set."""
        if card.name == "MPCADD":
            self._apply_union(card, nested, partial(self._constrain, nested=True))
        else:
            self.constraints.append(card)

    def _hold(self, card: Card, nested: bool = False) -> None:
        """Take in a card of an SPC set."""
        if card.name == "SPCADD":
            self._apply_union(card, nested, partial(self._hold, nested=True))
        elif card.name == "SPC":
            for node, axes, value in self._triples(card):
                self.fixed[node] |= axes
                self.settlements[node, axes] = value or self.settlements[node, axes]
        else:
            self.fixed[self.structure.listed_nodes(card, 2, len(card.fields))] |= components(card.text(1))

    def _triples(self, card: Card) -> list[tuple[int, list[bool], float]]:
        """The grid point, the components and the displacement of each of the two entries on an SPC or SPCD."""
        return [
            (self.structure.node(card, at), components(card.text(at + 1)), card.real(at + 2, "the displacement", 0.0))
            for at in (1, 4)
            if at == 1 or card.text(at)
        ]

    def _load(self, card: Card, factor: float | None = None) -> None:
        """Take in a card of a LOAD set. `factor` is that of the LOAD card that lists the set, if one does."""
        structure = self.structure
        scale = 1.0 if factor is None else factor
        if card.name == "LOAD":
            if factor is not None:
                raise CardError("it cannot be part of another LOAD; list its sets there")
            self._combine_loads(card)
        elif card.name == "FORCE":
            node = structure.node(card, 1)
            self.loads[node] += scale * card.real(3, "the force") * structure.vector(card, 2, 4, node)
        elif card.name == "FORCE1":
            direction = structure.coordinates[structure.node(card, 4)] - structure.coordinates[structure.node(card, 3)]
            self.followers.append(card)
            if not direction.any():
                raise CardError("the two grid points of its direction lie at one place; choose others")
            self.loads[structure.node(card, 1)] += scale * card.real(2, "the force") * direction / norms(direction)
        elif card.name == "GRAV":
            self.gravity += scale * card.real(2, "the acceleration") * structure.vector(card, 1, 3)
        else:
            if factor is not None:
                text = "an SPCD within a LOAD card is scaled and applied, though some dialects of Nastran leave it out"
                remedy = "to suit all, give it the id that the subcase selects"
                self.deck.context.warn("spcd-in-load-card", card.line, f"{text}; {remedy}")
            self._enforce(card, scale)

    def _combine_loads(self, card: Card) -> None:
        """Apply each set that a LOAD card lists, times its own factor and the card's scale."""
        for at in range(2, len(card.fields), 2):
            if card.text(at) or card.text(at + 1):
                factor = card.real(1, "the scale") * card.real(at, "a factor")
                self._apply_set("LOAD", card.integer(at + 1, "a set"), card.line, partial(self._load, factor=factor))

    def _enforce(self, card: Card, scale: float) -> None:
        """Add the displacements of an SPCD."""
        for node, axes, value in self._triples(card):
            if (axes & ~self.fixed[node])[:3].any():
                raise CardError("it moves an axis that no SPC holds; hold that axis")
            self._enforced[node, axes] = np.nan_to_num(self._enforced[node, axes]) + scale * value

    def _deform(self, card: Card) -> None:
        """Take in a DEFORM: how much too long up to three rods are."""
        for at in (1, 3, 5):
            if card.text(at):
                bar = card.integer(at, "the element")
                if bar not in self.structure.bars:
                    raise CardError(f"there is no rod {bar}; define it")
                self.misfits[self.structure.bars[bar]] += card.real(at + 1, "the deformation")

    def _rod_temperatures(self, number: int, line: Line) -> Floats:
        """The temperature (rods,) of each rod in a TEMP set: the mean of those of its grid points."""
        at_nodes = np.full(len(self.fixed), np.nan)
        defaults = [np.nan]

        def apply(card: Card) -> None:
            """Take in a TEMP or a TEMPD."""
            if card.name == "TEMPD":
                defaults.append(card.real(1, "the temperature"))
            for at in (1, 3, 5) if card.name == "TEMP" else ():
                if card.text(at):
                    at_nodes[self.structure.node(card, at)] = card.real(at + 1, "the temperature")

        self._apply_set("TEMP", number, line, apply)
        means = np.where(np.isnan(at_nodes), defaults[-1], at_nodes)[self.structure.ends].mean(axis=1)
        if np.isnan(means).any() and ("TEMP", number) in self.sets:
            self.deck.context.error(line, f"the TEMP set {number} leaves some grid points out; add a TEMPD")
        return np.asarray(means)
