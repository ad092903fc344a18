"""Work out what acts in each step of a deck, once the share of the earlier steps is added.

A step of a deck states only changes: loads and supports carry over until they are restated, or cleared by OP=NEW.
CalculiX and Abaqus differ in the details. So the history is followed by the rules of both; those of the program that
the deck is meant for count, and any difference draws a warning. There is one exception: the supports and temperatures
of a static perturbation always follow Abaqus, since CalculiX lets neither settlements nor heat strain the bars there.

A *general* step is a static one that builds on the state before it. A *perturbation* is linear about that state, and
leaves it unchanged. A *renewal* is a card with OP=NEW.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints
from trussnet.formats.common.deck import Deck, Line

# What acts, by keyword, with NaN where nothing is given: BOUNDARY and CLOAD (nodes, 3), DLOAD (elements, 3) as an
# acceleration, and TEMPERATURE (nodes,) as a rise.
Values = dict[str, Floats]

# The rules in which the programs differ, as the warnings quote them.
_GRAVITY = (
    "in CalculiX gravity on another set or in another direction adds to an earlier step's, and Abaqus replaces it"
)
_RENEWAL = "in CalculiX OP=NEW counts on a step's first such card only, and in Abaqus on any"
_PERTURBATION = (
    "CalculiX carries values into a PERTURBATION or a step of modes, or out of it; in Abaqus it stands alone"
)
_IGNORED = "in a PERTURBATION step CalculiX 2.20 lets neither heat nor settlements strain the bars"
_STIFFENED = "CalculiX 2.20 stiffens a PERTURBATION step by the forces of the one before it"
_LOST = "after the first step CalculiX 2.20 can lose the settlement of a bar's node"


_PARALLEL = 1 - 1e-10  # the cosine above which two directions are one


class GravityLoad(NamedTuple):
    """One line of *DLOAD with GRAV."""

    target: str  # the set or the element, as typed
    elements: Ints
    direction: Floats  # (3,) of length one
    size: float  # the acceleration


@dataclass
class DeckStep:
    """One step as the deck states it, without what it inherits."""

    name: str
    line: Line
    values: Values
    gravity_loads: list[GravityLoad] = field(default_factory=list)
    renewals: dict[str, list[bool]] = field(default_factory=dict)  # by keyword, whether each card has OP=NEW
    procedure: str = ""  # STATIC, BUCKLE or FREQUENCY
    perturbation: bool = False  # as the deck says it; to Abaqus every step of modes is one
    nlgeom: bool | None = None  # None if the step does not say
    riks: bool = False  # whether it follows the load path by arc length
    mode_request: tuple[int, float, float] = (0, 0.0, 0.0)  # how many modes, and their range
    # The axes that are held in the buckling modes, if the step sets them apart with *BOUNDARY, LOAD CASE=2.
    for_modes: Bools | None = None  # (nodes, 3)

    @property
    def static(self) -> bool:
        """Whether the step is one of *STATIC."""
        return self.procedure == "STATIC"


def has_load(values: Values) -> bool:
    """Whether any force, settlement, gravity or heat is other than zero."""
    return any(np.nan_to_num(array).any() for array in values.values())


def accumulate_steps(
    initial: Values, start: Floats, steps: list[DeckStep], for_abaqus: bool, deck: Deck
) -> list[Values]:
    """What acts in each step, by the rules of the program that the deck is for.

    `initial` holds what precedes the first step, and `start` (nodes,) the initial temperatures.
    """
    comparison = _Comparison(initial, for_abaqus, deck)
    histories = zip(
        steps, _history_in_calculix(initial, steps, deck), _history_in_abaqus(initial, start, steps), strict=True
    )
    return [comparison.choose(step, in_calculix, in_abaqus) for step, in_calculix, in_abaqus in histories]


class _Comparison:
    """Goes through the steps in order, chooses between the two programs' values, and warns once of each difference."""

    def __init__(self, initial: Values, for_abaqus: bool, deck: Deck) -> None:
        self._for_abaqus = for_abaqus
        self._context = deck.context
        # By keyword, the rule that a warning blames: the last one that can have set the two programs apart. Until a
        # perturbation or a renewal brings in another rule, only gravity can differ, so every keyword starts with that.
        self._rules = dict.fromkeys(initial, _GRAVITY)
        self._reported: set[tuple[str, str]] = set()  # keywords with rules
        self._step_count = 0
        self._is_linear = True  # whether NLGEOM is off
        self._is_preloaded = False  # whether a general static step has had a load
        self._last_had_load = False  # whether the last static step had one

    def choose(self, step: DeckStep, in_calculix: Values, in_abaqus: Values) -> Values:
        """What acts in the next step."""
        self._advance(step)
        chosen = dict(in_abaqus if self._for_abaqus else in_calculix)
        if step.procedure == "FREQUENCY":  # no load acts in it
            return chosen
        for keyword in in_calculix:
            if step.static and step.perturbation and keyword in ("BOUNDARY", "TEMPERATURE"):
                chosen[keyword] = in_abaqus[keyword]
                if np.nan_to_num(chosen[keyword]).any():
                    self._report(step, keyword, _IGNORED, as_abaqus=True)
            else:
                self._compare(step, keyword, in_calculix[keyword], in_abaqus[keyword])
        if step.static:
            self._check_perturbation(step)
            self._record_load(step, chosen)
        return chosen

    def _advance(self, step: DeckStep) -> None:
        """Take note of what a step's keyword lines change."""
        self._step_count += 1
        if step.perturbation or not step.static:
            self._rules = dict.fromkeys(self._rules, _PERTURBATION)
        for keyword, is_new in step.renewals.items():
            if any(is_new) and not is_new[0]:
                self._rules[keyword] = _RENEWAL
        if step.static and step.nlgeom is not None:
            self._is_linear = not step.nlgeom

    def _compare(self, step: DeckStep, keyword: str, in_calculix: Floats, in_abaqus: Floats) -> None:
        """Warn if the programs differ in one keyword's values, or if CalculiX may lose a settlement."""
        rule = self._rules[keyword]
        differs = not np.allclose(np.nan_to_num(in_calculix), np.nan_to_num(in_abaqus), rtol=1e-9, atol=0)
        if keyword == "BOUNDARY" and rule == _PERTURBATION:
            differs |= bool((np.isnan(in_calculix) != np.isnan(in_abaqus)).any())  # in the axes that are held
        if differs:
            self._report(step, keyword, rule, as_abaqus=self._for_abaqus)
        elif keyword == "BOUNDARY" and self._is_linear and self._step_count > 1 and not self._for_abaqus:
            is_restated = step.renewals.get(keyword, [False])[0]
            if not is_restated and np.nan_to_num(in_calculix).any():
                self._report(step, keyword, _LOST, as_abaqus=True)

    def _check_perturbation(self, step: DeckStep) -> None:
        """Refuse a static PERTURBATION after a loaded general step, and warn of one after a loaded PERTURBATION."""
        if step.perturbation and self._is_preloaded:
            self._context.error(
                step.line,
                "*STEP: a PERTURBATION after a loaded step is not supported, for that load may stiffen the truss; "
                "remove the option, or put this step first",
            )
        elif step.perturbation and self._last_had_load and not self._for_abaqus:
            self._report(step, "STEP", _STIFFENED, as_abaqus=True)

    def _record_load(self, step: DeckStep, values: Values) -> None:
        """Remember for the later steps whether this static step had a load."""
        self._last_had_load = has_load(values)
        self._is_preloaded |= self._last_had_load and not step.perturbation

    def _report(self, step: DeckStep, keyword: str, rule: str, as_abaqus: bool) -> None:
        """Warn of a difference, and note it for the summary, unless that was done for this keyword and rule."""
        if (keyword, rule) in self._reported:
            return
        self._reported.add((keyword, rule))
        followed, other = ("Abaqus", "CalculiX") if as_abaqus else ("CalculiX", "Abaqus")
        remedy = (
            "remove PERTURBATION"
            if rule in (_IGNORED, _STIFFENED)
            else f"state all that acts under one *{keyword}, OP=NEW"
        )
        text = f"*{keyword} in this step is read as {followed} does: {rule}. To suit both, {remedy}"
        self._context.warn("dialects-differ", step.line, text)
        text = f"*{keyword} in step {step.name!r} is read as {followed} does; {other} may differ."
        self._context.note("dialects-differ", text)


def _overlay(stated: Floats, inherited: Floats) -> Floats:
    """The stated values, with the inherited ones where none is stated."""
    return np.where(np.isnan(stated), inherited, stated)


def _history_in_calculix(before: Values, steps: list[DeckStep], deck: Deck) -> Iterator[Values]:
    """What acts in each step by CalculiX's rules, starting from the values `before` the first."""
    by_target: dict[str, list[GravityLoad]] = {}  # the gravity loads in force
    for step in steps:
        cleared = {keyword for keyword, is_new in step.renewals.items() if is_new[0]}
        if step.perturbation:
            cleared |= {"CLOAD", "TEMPERATURE"}
        if step.procedure == "BUCKLE":
            cleared |= {"CLOAD", "TEMPERATURE", "DLOAD"}
        before = {
            key: stated if key in cleared else _overlay(stated, before[key]) for key, stated in step.values.items()
        }
        if "DLOAD" in cleared:
            by_target = {}
        _add_gravity_loads(by_target, step.gravity_loads)
        before["DLOAD"] = np.zeros(step.values["DLOAD"].shape)
        for load in chain.from_iterable(by_target.values()):
            deck.count_work(step.line, len(load.elements))
            before["DLOAD"][load.elements] += load.size * load.direction
        yield before


def _add_gravity_loads(by_target: dict[str, list[GravityLoad]], loads: list[GravityLoad]) -> None:
    """Add a step's gravity to that in force.

    As in CalculiX, it replaces only that on the same set in the same direction.
    """
    added: dict[str, list[GravityLoad]] = {}
    for load in loads:
        added.setdefault(load.target, []).append(load)
    for target, new in added.items():
        directions = np.array([load.direction for load in new])
        by_target[target] = [
            old for old in by_target.get(target, []) if (directions @ old.direction).max() < _PARALLEL
        ] + new


def _history_in_abaqus(before: Values, start: Floats, steps: list[DeckStep]) -> Iterator[Values]:
    """What acts in each step by Abaqus's rules.

    A perturbation inherits the held axes but no values, and passes nothing on.
    """
    for step in steps:
        stands_alone = step.perturbation or not step.static
        share = 0.0 if stands_alone else 1.0  # times 0, a held axis stays held at zero and NaN stays NaN
        now = {
            key: stated if any(step.renewals.get(key, [])) else _overlay(stated, share * before[key])
            for key, stated in step.values.items()
        }
        if stands_alone:
            # The reader has subtracted the initial temperatures from the typed ones. But Abaqus takes the typed values
            # of a perturbation as rises already, so the initial ones are added back.
            now["TEMPERATURE"] = step.values["TEMPERATURE"] + start
        else:
            before = now
        yield now
