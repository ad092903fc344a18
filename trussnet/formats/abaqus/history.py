"""What acts in each step of a deck, once the earlier steps' share is added. CalculiX and Abaqus differ in that."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints
from trussnet.formats.common.deck import Deck, Line

Values = dict[str, Floats]  # by keyword, NaN where none is given: (nodes, 3), (elements, 3) or the rise (nodes,)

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


class Pull(NamedTuple):
    """One line of GRAV."""

    target: str
    elements: Ints
    direction: Floats
    size: float


@dataclass
class Step:
    name: str
    line: Line
    values: Values
    pulls: list[Pull] = field(default_factory=list)
    renewals: dict[str, list[bool]] = field(default_factory=dict)  # by keyword, whether each card has OP=NEW
    procedure: str = ""  # STATIC, BUCKLE or FREQUENCY
    perturbation: bool = False  # as the deck says it; to Abaqus every step of modes is one
    nlgeom: bool | None = None
    riks: bool = False
    wanted: tuple[int, float, float] = (0, 0.0, 0.0)  # how many modes, and their range
    for_modes: Bools | None = None  # (nodes, 3) held under LOAD CASE=2

    @property
    def static(self) -> bool:
        return self.procedure == "STATIC"


def acts(values: Values) -> bool:
    return any(np.nan_to_num(some).any() for some in values.values())


def acting(initial: Values, start: Floats, steps: list[Step], for_abaqus: bool, deck: Deck) -> list[Values]:
    """The reading of the program that the deck is for, with a warning wherever the other would differ.

    `start` holds the nodes' initial temperatures.
    """
    found: list[Values] = []
    loaded = False
    perturbed = False
    linear = True
    told = set()
    rules = dict.fromkeys(initial, _GRAVITY)  # for each keyword, the last that can have set the two readings apart
    readings = zip(steps, _calculix(initial, steps, deck), _abaqus(initial, start, steps), strict=True)
    for step, of_calculix, of_abaqus in readings:
        found.append(dict(of_abaqus if for_abaqus else of_calculix))
        rules |= dict.fromkeys(rules if step.perturbation or not step.static else (), _PERTURBATION)
        rules |= {keyword: _RENEWAL for keyword, new in step.renewals.items() if any(new) and not new[0]}
        linear = linear if step.nlgeom is None or not step.static else not step.nlgeom
        if step.procedure == "FREQUENCY":  # no load acts in it
            continue
        for keyword, values in of_calculix.items():
            rule = rules[keyword]
            by_abaqus = for_abaqus
            anew = step.renewals.get(keyword, [False])[0]
            if step.static and step.perturbation and keyword in ("BOUNDARY", "TEMPERATURE"):
                found[-1][keyword] = of_abaqus[keyword]
                rule = _IGNORED
                by_abaqus = True
                values = np.zeros(1)
            differs = not np.allclose(np.nan_to_num(values), np.nan_to_num(of_abaqus[keyword]), 1e-9, 0)
            if keyword == "BOUNDARY" and rule == _PERTURBATION:
                differs |= bool((np.isnan(values) != np.isnan(of_abaqus[keyword])).any())
            if (
                keyword == "BOUNDARY"
                and linear
                and not (differs or anew)
                and len(found) > 1
                and np.nan_to_num(values).any()
            ):
                rule = _LOST
                by_abaqus = True
                differs = not for_abaqus
            if differs and (keyword, rule) not in told:
                told.add((keyword, rule))
                _tell(step, keyword, rule, by_abaqus, deck)
        if not step.static:
            continue
        if step.perturbation and loaded:
            deck.context.error(
                step.line,
                "*STEP: a PERTURBATION after a loaded step is not supported, for that load may stiffen the truss; "
                "remove the option, or put this step first",
            )
        elif step.perturbation and perturbed and not for_abaqus and ("STEP", _STIFFENED) not in told:
            told.add(("STEP", _STIFFENED))
            _tell(step, "STEP", _STIFFENED, True, deck)
        perturbed = acts(found[-1])
        loaded |= perturbed and not step.perturbation
    return found


def _tell(step: Step, keyword: str, rule: str, by_abaqus: bool, deck: Deck) -> None:
    taken, other = ("Abaqus", "CalculiX") if by_abaqus else ("CalculiX", "Abaqus")
    remedy = (
        "remove PERTURBATION" if rule in (_IGNORED, _STIFFENED) else f"state all that acts under one *{keyword}, OP=NEW"
    )
    deck.context.warn(
        "dialects-differ", step.line, f"*{keyword} in this step is read as {taken} does: {rule}. To suit both, {remedy}"
    )
    deck.context.note(
        "dialects-differ", f"*{keyword} in step {step.name!r} is read as {taken} does; {other} may differ."
    )


def _over(given: Floats, before: Floats) -> Floats:
    return np.where(np.isnan(given), before, given)


def _calculix(before: Values, steps: list[Step], deck: Deck) -> Iterator[Values]:
    pulls: dict[str, list[Pull]] = {}
    for step in steps:
        cleared = {keyword for keyword, new in step.renewals.items() if new[0]}
        cleared |= {"CLOAD", "TEMPERATURE"} if step.perturbation else set()
        cleared |= {"CLOAD", "TEMPERATURE", "DLOAD"} if step.procedure == "BUCKLE" else set()
        before = {key: given if key in cleared else _over(given, before[key]) for key, given in step.values.items()}
        fresh: dict[str, list[Pull]] = {}
        for pull in step.pulls:
            fresh.setdefault(pull.target, []).append(pull)
        pulls = {} if "DLOAD" in cleared else pulls
        for target, new in fresh.items():  # gravity replaces that on the same set and in the same direction
            directions = np.array([pull.direction for pull in new])
            pulls[target] = [
                old for old in pulls.get(target, []) if (directions @ old.direction).max() < 1 - 1e-10
            ] + new
        before["DLOAD"] = gravity = np.zeros(step.values["DLOAD"].shape)
        for pull in (pull for same in pulls.values() for pull in same):
            deck.count_work(step.line, len(pull.elements))
            gravity[pull.elements] += pull.size * pull.direction
        yield before


def _abaqus(before: Values, start: Floats, steps: list[Step]) -> Iterator[Values]:
    for step in steps:
        alone = step.perturbation or not step.static
        share = 0.0 if alone else 1.0
        now = {
            key: given if any(step.renewals.get(key, [])) else _over(given, share * before[key])
            for key, given in step.values.items()
        }
        if alone:  # its temperatures are changes already
            now["TEMPERATURE"] = step.values["TEMPERATURE"] + start
        else:
            before = now
        yield now
