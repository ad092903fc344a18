"""Read the supports and loads of an Abaqus or CalculiX deck, step by step.

Each step between *STEP and *END STEP becomes a `DeckStep` with what it states itself. `history` then adds what it
inherits from the earlier ones.

A *card* is a keyword line, such as `*NODE`, with its data lines. A step is *dispensable* if it only seeks modes, so
that leaving it out changes no static answer. In the arrays of a step, NaN marks what it does not state.
"""

from collections.abc import Callable, Iterator

import numpy as np

from normal.common.arrays import Ints
from trussnet.formats.abaqus.cards import EIGEN, Card, fields, leave_out
from trussnet.formats.abaqus.history import DeckStep, GravityLoad, accumulate_steps
from trussnet.formats.abaqus.mesh import Mesh
from trussnet.formats.common.deck import CardError, Line, parse_integer, parse_real
from trussnet.formats.common.places import quote_cell

# The translations that each named type of *BOUNDARY holds.
_HELD = {"PINNED": [0, 1, 2], "ENCASTRE": [0, 1, 2], "XSYMM": [0], "YSYMM": [1], "ZSYMM": [2]}
_HELD |= {"XASYMM": [1, 2], "YASYMM": [0, 2], "ZASYMM": [0, 1]}


class Steps:
    """The `steps` of a deck.

    `initial` holds what precedes them, and `acting` all that acts in each, with its inheritance.
    """

    def __init__(self, mesh: Mesh, dim: int) -> None:
        self.mesh = mesh
        self.deck = mesh.deck
        self.dim = dim
        self.steps: list[DeckStep] = []
        self.initial = self._blank_step("", Line("", 0, ""))
        self._step = self.initial  # the one being read
        self._start = np.zeros(len(mesh.coordinates))  # the initial temperatures
        self._readers: dict[str, Callable[[Line], None]] = {"BOUNDARY": self._read_boundary, "CLOAD": self._read_force}
        self._readers |= {"DLOAD": self._read_gravity, "TEMPERATURE": self._read_temperature}
        self._readers |= {"INITIAL CONDITIONS": self._read_temperature}
        self._for_modes = False  # whether the card being read has LOAD CASE=2, and so holds only the buckling modes
        cards = iter(mesh.top.cards)
        for card in cards:
            if card.dispensable and self._step is self.initial:
                self._read_dispensable_step(_cards_of_step(card, cards))
            else:
                with self.deck.reading_card(card.line, f"*{card.name}"):
                    if read := self._open_card(card):
                        self.deck.read_each(card.data, f"*{card.name}", read)
        if self._step is not self.initial:
            self.deck.context.error(self._step.line, "*STEP: it has no *END STEP; is the file complete?")
        # CalculiX knows no instances, so a deck that has some is meant for Abaqus.
        self.acting = accumulate_steps(self.initial.values, self._start, self.steps, bool(mesh.instances), self.deck)

    def _read_dispensable_step(self, cards: list[Card]) -> None:
        """Read the cards of a step of modes. A fault in it costs only that step."""
        for card in cards:
            line = card.line
            try:
                if read := self._open_card(card):
                    for line in card.data:
                        read(line)
            except CardError as fault:
                self._step = self.initial
                return leave_out(cards[0], f"*{card.name} on line {line.number}: {fault}", self.deck)
        return None

    def _open_card(self, card: Card) -> Callable[[Line], None] | None:
        """Take in a card's keyword line, and return the reader of its data lines, if they matter here."""
        if card.name in ("STEP", "STATIC", *EIGEN, "END STEP"):
            self._open_or_close_step(card)
        elif card.name in self._readers:
            self._check_place(card)
            if card.name != "INITIAL CONDITIONS" or card.option("TYPE") == "TEMPERATURE":
                return self._readers[card.name]
        return None

    def _blank_step(self, name: str, line: Line) -> DeckStep:
        """A step in which nothing is stated yet."""
        nodes = len(self.mesh.coordinates)
        elements = len(self.mesh.types)
        shapes = {"BOUNDARY": (nodes, 3), "CLOAD": (nodes, 3), "DLOAD": (elements, 3), "TEMPERATURE": (nodes,)}
        return DeckStep(name, line, {keyword: np.full(shape, np.nan) for keyword, shape in shapes.items()})

    def _open_or_close_step(self, card: Card) -> None:
        """Take in *STEP, *END STEP, or the procedure between them."""
        step = self._step
        inside = self._step is not self.initial
        if inside and card.name == "STEP":
            raise CardError("the step before it has no *END STEP; add it")
        if not inside and card.name != "STEP":
            raise CardError("it needs a *STEP before it")
        if card.name == "STEP":
            self._step = self._blank_step(card.options.get("NAME", ""), card.line)
            self._step.perturbation = "PERTURBATION" in card.options
            if "NLGEOM" in card.options:
                self._step.nlgeom = not card.options["NLGEOM"] or card.choice("NLGEOM", "YES", "NO") == "YES"
        elif card.name != "END STEP":
            if step.procedure not in ("", card.name):
                raise CardError(f"the step has a *{step.procedure} already; give each a step of its own")
            step.procedure = card.name
            step.riks = "RIKS" in card.options
            if card.name in EIGEN:
                step.mode_request = _read_mode_request(card)
        else:
            self._step = self.initial
            if not step.procedure:
                self.deck.context.error(step.line, "*STEP: it has no *STATIC, *BUCKLE or *FREQUENCY; add one")
                step.procedure = "STATIC"
            self.steps.append(step)

    def _check_place(self, card: Card) -> None:
        """Check where a card of supports, loads or initial conditions stands, and record its OP and LOAD CASE."""
        inside = self._step is not self.initial
        if card.name == "INITIAL CONDITIONS":
            card.option("TYPE")  # raises if it is missing
            card.choice("TYPE", "TEMPERATURE", "STRESS", "PLASTIC STRAIN")
        else:
            card.choice("TYPE", "DISPLACEMENT")
        if not inside and card.name in ("CLOAD", "DLOAD", "TEMPERATURE"):
            raise CardError("it stands outside a step; move it between *STEP and *END STEP")
        if (inside or self.steps) and card.name == "INITIAL CONDITIONS":
            raise CardError("it must stand before the first step; move it there")
        if not inside and self.steps:
            raise CardError("it stands after a step has ended; move it into a step or before the first")
        is_new = card.choice("OP", "MOD", "NEW") == "NEW"
        self._for_modes = card.choice("LOADCASE", "1", "2") == "2"
        if "LOADCASE" in card.options and self._step.procedure != "BUCKLE":
            raise CardError("the option 'LOADCASE' belongs in a step of *BUCKLE; remove it")
        if not self._for_modes:
            self._step.renewals.setdefault(card.name, []).append(is_new)
        elif self._step.for_modes is None:
            # The modes start from the supports before the first step, or from none under OP=NEW.
            self._step.for_modes = ~np.isnan(self.initial.values["BOUNDARY"]) & (not is_new)

    def _targets(self, item: str, line: Line, most: int) -> tuple[Ints, list[str]]:
        """The rows of the nodes or elements in a line's first field, and the other fields; in all,
        at `most` so many.
        """
        target, *texts = fields(line, most)
        if len(texts) >= most:
            raise CardError(f"the line has more than {most} fields; write numbers with a decimal point")
        return self.mesh.find(item, target, self.mesh.top, line), texts

    def _read_boundary(self, line: Line) -> None:
        """Take in a line of *BOUNDARY: nodes, first axis or type, last axis, displacement.

        Rotations are passed over.
        """
        nodes, (first, last, text) = self._targets("node", line, 4)
        axes = _HELD.get(first.upper())
        if axes is None:
            low = parse_integer(first, "the first axis")
            high = parse_integer(last, "the last axis", low)
            if not 1 <= low <= high <= 6:
                raise CardError(f"the axes {low} to {high} are not supported; use 1 to 6, rising")
            axes = list(range(low - 1, min(high, 3)))
        value = parse_real(text, "the displacement", 0.0)
        if value and 2 in axes and self.dim == 2:
            raise CardError("a plane truss cannot move along axis 3; use T3D2 elements")
        if self._for_modes and self._step.for_modes is not None:
            self._step.for_modes[nodes[:, None], axes] = True
        else:
            self._step.values["BOUNDARY"][nodes[:, None], axes] = value

    def _read_force(self, line: Line) -> None:
        """Take in a line of *CLOAD: nodes, axis, force. Forces within a step add up."""
        nodes, texts = self._targets("node", line, 3)
        axis = parse_integer(texts[0], "the axis")
        value = parse_real(texts[1], "the force")
        if not 1 <= axis <= 6 or (value and axis > self.dim):
            raise CardError(f"this truss takes no load on axis {axis}, only forces on axes 1 to {self.dim}; remove it")
        if axis <= self.dim:
            forces = self._step.values["CLOAD"]
            forces[nodes, axis - 1] = np.nan_to_num(forces[nodes, axis - 1]) + value

    def _read_gravity(self, line: Line) -> None:
        """Take in a line of *DLOAD: elements (all if blank), GRAV, acceleration, direction."""
        target, kind, *texts = fields(line, 6)
        if kind.upper() != "GRAV":
            raise CardError(f"the load type {quote_cell(kind)} is not supported; only GRAV is")
        if target:
            elements = self._targets("element", line, 6)[0]
        else:
            elements = np.arange(len(self.mesh.types))
            self.deck.count_work(line, len(elements))
        direction = np.array([parse_real(text, "the direction", 0.0) for text in texts[1:4]])
        if not direction.any() or direction[self.dim :].any():
            raise CardError(f"GRAV needs a direction within axes 1 to {self.dim}; correct it")
        direction /= np.abs(direction).max()  # so that its norm can neither overflow nor underflow
        load = GravityLoad(
            target.upper(), elements, direction / np.linalg.norm(direction), parse_real(texts[0], "the acceleration")
        )
        self._step.gravity_loads.append(load)
        gravity = self._step.values["DLOAD"]
        gravity[elements] = np.nan_to_num(gravity[elements]) + load.size * load.direction

    def _read_temperature(self, line: Line) -> None:
        """Take in a line of nodes and their temperature: the initial one, or a step's, which is kept as a rise."""
        nodes, (text,) = self._targets("node", line, 2)
        value = parse_real(text, "the temperature", 0.0)
        if self._step is self.initial:
            self._start[nodes] = value
        else:
            self._step.values["TEMPERATURE"][nodes] = value - self._start[nodes]


def _cards_of_step(step: Card, following: Iterator[Card]) -> list[Card]:
    """The card of a *STEP and those that follow it, up to its *END STEP."""
    cards = [step]
    for card in following:
        cards.append(card)
        if card.name == "END STEP":
            break
    return cards


def _read_mode_request(card: Card) -> tuple[int, float, float]:
    """The number of modes, and the bounds of their range. The fields of those depend on the solver."""
    count, second, third = fields(card.data[0], 3)[:3] if card.data else ("", "", "")
    solver = card.options.get("EIGENSOLVER", "LANCZOS" if card.name == "FREQUENCY" else "").upper()
    # Without a solver named, the second field of *BUCKLE may be CalculiX's accuracy.
    low, high = {"": ("", ""), "SUBSPACE": ("", second)}.get(solver, (second, third))
    return (
        parse_integer(count, "the number of modes", 0),
        parse_real(low, "the range", 0.0),
        parse_real(high, "the range", 0.0),
    )
