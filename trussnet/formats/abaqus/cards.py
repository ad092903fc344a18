"""The keywords of an Abaqus or CalculiX deck, each with its options and data lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from trussnet.formats.common.deck import CardError, Deck, Line, parse_real
from trussnet.formats.common.places import quote_cell

NOTE = "** trussnet "  # opens a comment in which our writer keeps what a deck has no words for

# The keywords that are understood, with their options.
_KEYWORDS = {
    "NODE": "NSET SYSTEM",
    "ELEMENT": "TYPE ELSET",
    "NSET": "NSET GENERATE INSTANCE INTERNAL UNSORTED ELSET",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "MATERIAL": "NAME",
    "ELASTIC": "TYPE",
    "DENSITY": "",
    "EXPANSION": "TYPE ZERO",
    "NO COMPRESSION": "",
    "NO TENSION": "",
    "USER MATERIAL": "CONSTANTS",
    "MASS": "ELSET TYPE ALPHA COMPOSITE",
    "SOLID SECTION": "ELSET MATERIAL ORIENTATION CONTROLS",
    "SPRING": "ELSET ORIENTATION",
    "ORIENTATION": "NAME SYSTEM DEFINITION",
    "EQUATION": "",
    "MPC": "",
    "TRANSFORM": "NSET TYPE",
    "SYSTEM": "",
    "PART": "NAME",
    "END PART": "",
    "INSTANCE": "NAME PART",
    "END INSTANCE": "",
    "ASSEMBLY": "NAME",
    "END ASSEMBLY": "",
    "PARAMETER": "",
    "INITIAL CONDITIONS": "TYPE",
    "BOUNDARY": "OP TYPE LOADCASE",
    "STEP": "NAME NLGEOM PERTURBATION INC INCF UNSYMM AMPLITUDE EXTRAPOLATION SOLVER CONVERTSDI",
    "STATIC": "SOLVER DIRECT TIMERESET TOTALTIMEATSTART RIKS",
    "BUCKLE": "SOLVER EIGENSOLVER",
    "FREQUENCY": "SOLVER EIGENSOLVER NORMALIZATION ACOUSTICCOUPLING DAMPINGPROJECTION SIM STORAGE GLOBAL ALPHA",
    "CLOAD": "OP",
    "DLOAD": "OP",
    "TEMPERATURE": "OP",
    "END STEP": "",
}
# Output requests, solver hints, and definitions that act only through a keyword or an option that is refused.
_HARMLESS = (
    "HEADING,PREPRINT,RESTART,OUTPUT,NODE OUTPUT,ELEMENT OUTPUT,ENERGY OUTPUT,CONTACT OUTPUT,NODE PRINT,EL PRINT,"
    "ENERGY PRINT,SECTION PRINT,NODE FILE,EL FILE,ENERGY FILE,FILE FORMAT,PRINT,MONITOR,CONTROLS,SOLVER CONTROLS,"
    "TIME POINTS,CONDUCTIVITY,SPECIFIC HEAT,DAMPING,PHYSICAL CONSTANTS,SURFACE,AMPLITUDE,"
    "CONTACT PRINT,CONTACT FILE,SECTION FILE,MODAL PRINT,MODAL FILE,MODAL OUTPUT,INTEGRATED OUTPUT,"
    "INTEGRATED OUTPUT SECTION,INCREMENTATION OUTPUT,ELEMENT MATRIX OUTPUT,FILE OUTPUT,FILTER,POST OUTPUT,DIAGNOSTICS,"
    "SECTION CONTROLS,CONSTRAINT CONTROLS,SURFACE INTERACTION,SURFACE BEHAVIOR,FRICTION,GAP CONDUCTANCE,NORMAL,"
    "LATENT HEAT,ELECTRICAL CONDUCTIVITY,MAGNETIC PERMEABILITY,FAIL STRESS,FAIL STRAIN,UNIT SYSTEM,DEPVAR"
)
EIGEN = ("BUCKLE", "FREQUENCY")
_PERTURBATIONS = {*EIGEN, "COMPLEXFREQUENCY", "MODALDYNAMIC", "STEADYSTATEDYNAMICS", "MATRIXGENERATE"}
_IN_EIGEN_STEPS = {"STEP", *EIGEN, "BOUNDARY", "CLOAD", "DLOAD", "TEMPERATURE", "END STEP"}
_NAMES = {name.replace(" ", ""): name for name in _KEYWORDS}
_SKIPPED = frozenset(_HARMLESS.replace(" ", "").split(","))


@dataclass
class Card:
    name: str
    options: dict[str, str]
    line: Line
    data: list[Line] = field(default_factory=list)
    dispensable: bool = False  # a step without which the static answers are the same

    def option(self, name: str) -> str:
        """An option that must be given, in capitals."""
        if not self.options.get(name):
            raise CardError(f"{name}= is missing; add it")
        return self.options[name].upper()

    def choice(self, name: str, *allowed: str) -> str:
        """One of the allowed values; the first if the option is absent."""
        value = self.options.get(name, allowed[0]).upper()
        if value not in allowed:
            raise CardError(f"{name}={quote_cell(value)} is not supported; only {' or '.join(allowed)} is")
        return value


def fields(line: Line, least: int = 0) -> list[str]:
    """A data line's fields, without the empty ones at its end, but padded to `least`."""
    found = list(map(str.strip, line.text.rstrip(", \t").replace('"', "").split(",")))
    return found + [""] * (least - len(found))


def read_cards(deck: Deck) -> tuple[list[Card], list[Line]]:
    """The cards that matter, and our writer's notes."""
    cards: list[Card] = []
    notes = []
    goes_on = False
    for line in deck.lines(_included):
        text = line.text.strip()
        if text.startswith("**"):
            if text.startswith(NOTE):
                notes.append(line)
        elif text.startswith("*"):
            typed, _, rest = text[1:].partition(",")
            key = "".join(typed.upper().split())
            cards.append(Card(_NAMES.get(key, key), _options(rest), line))
            goes_on = text.endswith(",")
        elif not cards:
            if text:
                deck.context.stop(line, "a deck opens with a keyword such as *NODE; start a comment with **")
        elif goes_on and _continues(cards[-1], text):
            cards[-1].options |= _options(text)
            goes_on = text.endswith(",")
        elif text.strip(", \t"):
            cards[-1].data.append(line)
            goes_on = False
    for card in cards:
        stray = _options(",".join(line.text for line in card.data)) if card.name in ("STEP", "STATIC") else {}
        misplaced = [stray] if card.name == "STEP" else [stray, card.options]
        if any(options.get("NLGEOM", "NO").upper() != "NO" for options in misplaced):
            deck.context.error(
                card.line, f"*{card.name}: NLGEOM is out of place; put it on the line of *STEP, or end that in a comma"
            )
    cards = [card for card in _solved_only(cards, deck) if card.name not in _SKIPPED]
    for card in cards:
        _check(card, deck)
    cards = [card for card in cards if card.name in _KEYWORDS]
    _substitute(cards, deck)
    return cards, notes


def _included(line: Line, _: Iterator[Line]) -> str | None:
    found = "*" in line.text and re.match(r"\s*\*\s*include\s*,\s*input\s*=(.*)", line.text, re.IGNORECASE)
    return found[1].strip(" \t,\"'") if found else None


def _continues(card: Card, text: str) -> bool:
    """Whether the line after a keyword line that ends in a comma holds options; many such commas are only stray."""
    if card.name in ("PARAMETER", "HEADING"):
        return False
    known = _KEYWORDS.get(card.name, "").split()
    return "=" in text or (card.name == "STATIC" and text[:1].isalpha()) or next(iter(_options(text)), "") in known


def _solved_only(cards: list[Card], deck: Deck) -> list[Card]:
    """Without the steps that are not solved and can change no static answer. The others keep their numbers."""
    starts = [at for at, card in enumerate(cards) if card.name == "STEP"]
    static = [at for at, card in enumerate(cards) if card.name == "STATIC"]
    if not starts or not (static or any(card.name in EIGEN for card in cards)):
        return cards
    kept = cards[: starts[0]]
    for number, (start, stop) in enumerate(pairwise([*starts, len(cards)]), 1):
        step = cards[start]
        names = {card.name for card in cards[start:stop]}
        # CalculiX passes on the supports and loads of such a step, but only Abaqus has steps of matrices.
        bare = names.isdisjoint(("BOUNDARY", "CLOAD", "DLOAD", "TEMPERATURE"))
        apart = not static or start > static[-1] or bare or "MATRIXGENERATE" in names
        linear = "STATIC" not in names and bool(names & _PERTURBATIONS) and cards[stop - 1].name == "END STEP"
        step.dispensable = apart and linear and (bool(static) or names.isdisjoint(EIGEN))
        step.options["NAME"] = step.options.get("NAME") or str(number)
        if step.dispensable and (obstacle := _obstacle(cards[start:stop])):
            leave_out(step, f"{obstacle} is not supported", deck)
        else:
            kept += cards[start:stop]
    return kept


def leave_out(step: Card, why: str, deck: Deck) -> None:
    deck.context.warn("step-left-out", step.line, f"this step is left out: {why}")
    deck.context.note("step-left-out", f"Step {step.options['NAME']!r} is left out.")


def _obstacle(step: list[Card]) -> str:
    """The first keyword or option that keeps a step of modes from being solved."""
    for card in step:
        if card.name not in _IN_EIGEN_STEPS and card.name not in _SKIPPED:
            return quote_cell(card.line.text.strip().partition(",")[0])
        if card.name in _KEYWORDS and (extra := _unknown_options(card)):
            return f"the option {quote_cell(min(extra))} of *{card.name}"
    return ""


def _unknown_options(card: Card) -> set[str]:
    return card.options.keys() - {*_KEYWORDS[card.name].split(), "NLGEOM"}


def _check(card: Card, deck: Deck) -> None:
    if card.name not in _KEYWORDS:
        typed = card.line.text.strip().partition(",")[0].strip()
        hint = deck.context.hint(typed[1:].strip().upper(), list(_KEYWORDS), "remove it")
        deck.context.error(card.line, f"the keyword {quote_cell(typed)} is not supported in an elastic truss{hint}")
    elif extra := _unknown_options(card):
        deck.context.error(card.line, f"*{card.name}: the option {quote_cell(min(extra))} is not supported; remove it")
    elif card.name == "SYSTEM" and card.data:
        deck.context.error(card.line, "*SYSTEM: it is not supported; give the nodes in the basic axes")


def _options(text: str) -> dict[str, str]:
    pairs = (part.partition("=") for part in re.findall(r'(?:"[^"]*"|[^,"])+', text) if part.strip())
    return {"".join(name.upper().split()): value.strip().strip('"') for name, _, value in pairs}


def _substitute(cards: list[Card], deck: Deck) -> None:
    """Put in the values of *PARAMETER, which are plain numbers: nothing is evaluated."""
    values: dict[str, str] = {}

    def define(line: Line) -> None:
        if text := line.text.partition("#")[0].strip():
            name, _, value = map(str.strip, text.partition("="))
            values[name] = "1"
            if len(value) > 40 or re.search(r"[\d.][+-]", value):
                raise CardError(f"{quote_cell(name)} is an expression, which is not evaluated; give a plain number")
            parse_real(value, quote_cell(name))
            values[name] = value

    def value_of(found: re.Match[str]) -> str:
        if found[1] not in values:
            raise CardError(f"the parameter {quote_cell(found[1])} is not defined; add it under *PARAMETER")
        return values[found[1]]

    for card in cards:
        if card.name == "PARAMETER":
            deck.read_each(card.data, "*PARAMETER", define)
    for card in cards:
        for at, line in enumerate(card.data if card.name not in ("PARAMETER", "STEP") else ()):
            if "<" in line.text:
                with deck.reading_card(line, f"*{card.name}"):
                    card.data[at] = line._replace(text=re.sub(r"<(\w+)>", value_of, line.text))
