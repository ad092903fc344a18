"""Split an Abaqus or CalculiX deck into cards: each a keyword line such as `*NODE`, with its data lines.

Keywords that cannot change the answer are dropped here, and unknown ones are refused. A step that trussnet cannot
solve, such as one of modal dynamics, is left out with a warning if the static answers do not depend on it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from trussnet.formats.common.deck import CardError, Deck, Line
from trussnet.formats.common.places import quote_cell

OWN_COMMENT = "** trussnet "  # opens a comment in which our writer keeps what a deck has no words for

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
EIGEN = ("BUCKLE", "FREQUENCY")  # the procedures that seek modes
# The procedures that are linear about a base state, and leave that state unchanged.
_PERTURBATIONS = {*EIGEN, "COMPLEXFREQUENCY", "MODALDYNAMIC", "STEADYSTATEDYNAMICS", "MATRIXGENERATE"}
# The keywords that a step of modes may hold.
_IN_EIGEN_STEPS = {"STEP", *EIGEN, "BOUNDARY", "CLOAD", "DLOAD", "TEMPERATURE", "END STEP"}
_NAMES = {name.replace(" ", ""): name for name in _KEYWORDS}
_SKIPPED = frozenset(_HARMLESS.replace(" ", "").split(","))


@dataclass
class Card:
    """A keyword line with its data lines."""

    name: str  # the keyword in capitals, without its star
    options: dict[str, str]  # by name, in capitals and without blanks; "" for an option without a value
    line: Line
    data: list[Line] = field(default_factory=list)
    dispensable: bool = False  # whether it opens a step without which the static answers are the same

    def option(self, name: str) -> str:
        """The value, in capitals, of an option that must be given."""
        if not self.options.get(name):
            raise CardError(f"{name}= is missing; add it")
        return self.options[name].upper()

    def choice(self, name: str, *allowed: str) -> str:
        """The value of an option, which must be one of those allowed; the first of these if it is absent."""
        value = self.options.get(name, allowed[0]).upper()
        if value not in allowed:
            raise CardError(f"{name}={quote_cell(value)} is not supported; only {' or '.join(allowed)} is")
        return value


def fields(line: Line, least: int = 0) -> list[str]:
    """A data line's fields, without the empty ones at its end, but padded to `least`."""
    texts = list(map(str.strip, line.text.rstrip(", \t").replace('"', "").split(",")))
    return texts + [""] * (least - len(texts))


def read_cards(deck: Deck) -> tuple[list[Card], list[Line]]:
    """The cards that matter, and the comments that our own writer left."""
    cards, comments = _split_into_cards(deck)
    for card in cards:
        _refuse_misplaced_nlgeom(card, deck)
    cards = [card for card in _drop_unsolvable_steps(cards, deck) if card.name not in _SKIPPED]
    for card in cards:
        _refuse_if_unsupported(card, deck)
    return [card for card in cards if card.name in _KEYWORDS], comments


def _split_into_cards(deck: Deck) -> tuple[list[Card], list[Line]]:
    """All cards of the deck, and our own comments. Other comments, which open with **, are dropped."""
    cards: list[Card] = []
    comments = []
    ends_in_comma = False  # whether the options of the last keyword may go on in this line
    for line in deck.lines(_included_file):
        text = line.text.strip()
        if text.startswith("**"):
            if text.startswith(OWN_COMMENT):
                comments.append(line)
        elif text.startswith("*"):
            typed, _, rest = text[1:].partition(",")
            key = "".join(typed.upper().split())
            cards.append(Card(_NAMES.get(key, key), _parse_options(rest), line))
            ends_in_comma = text.endswith(",")
        elif not cards:
            if text:
                deck.context.stop(line, "a deck opens with a keyword such as *NODE; start a comment with **")
        elif ends_in_comma and _continues_options(cards[-1], text):
            cards[-1].options |= _parse_options(text)
            ends_in_comma = text.endswith(",")
        elif text.strip(", \t"):
            cards[-1].data.append(line)
            ends_in_comma = False
    return cards, comments


def _refuse_misplaced_nlgeom(card: Card, deck: Deck) -> None:
    """Refuse NLGEOM as an option of any card but *STEP, or among the data of *STEP or *STATIC. It
    has no effect there.
    """
    misplaced = [] if card.name == "STEP" else [card.options]
    if card.name in ("STEP", "STATIC"):
        misplaced.append(_parse_options(",".join(line.text for line in card.data)))
    if any(options.get("NLGEOM", "NO").upper() != "NO" for options in misplaced):
        text = "NLGEOM is out of place; put it on the line of *STEP, or end that in a comma"
        deck.context.error(card.line, f"*{card.name}: {text}")


def _included_file(line: Line, _: Iterator[Line]) -> str | None:
    """The name of the file that a line of *INCLUDE names; None for any other line."""
    match = "*" in line.text and re.match(r"\s*\*\s*include\s*,\s*input\s*=(.*)", line.text, re.IGNORECASE)
    return match[1].strip(" \t,\"'") if match else None


def _continues_options(card: Card, text: str) -> bool:
    """Whether the line after a keyword line that ends in a comma holds options; many such commas are only stray."""
    if card.name in ("PARAMETER", "HEADING"):
        return False
    known = _KEYWORDS.get(card.name, "").split()
    if "=" in text or (card.name == "STATIC" and text[:1].isalpha()):  # the data of *STATIC are numbers
        return True
    first_option = next(iter(_parse_options(text)), "")
    return first_option in known


def _drop_unsolvable_steps(cards: list[Card], deck: Deck) -> list[Card]:
    """Name each step, mark the dispensable ones, and drop those of them that cannot be solved."""
    starts = [at for at, card in enumerate(cards) if card.name == "STEP"]
    last_static = max((at for at, card in enumerate(cards) if card.name == "STATIC"), default=-1)
    if not starts or not any(card.name in ("STATIC", *EIGEN) for card in cards):
        return cards
    kept = cards[: starts[0]]
    for number, (start, stop) in enumerate(pairwise([*starts, len(cards)]), 1):
        step = cards[start]
        step.options["NAME"] = step.options.get("NAME") or str(number)
        step.dispensable = _is_dispensable(cards[start:stop], last_static >= 0, precedes_static=start <= last_static)
        obstacle = _find_obstacle(cards[start:stop]) if step.dispensable else ""
        if obstacle:
            leave_out(step, f"{obstacle} is not supported", deck)
        else:
            kept += cards[start:stop]
    return kept


def _is_dispensable(step: list[Card], has_statics: bool, precedes_static: bool) -> bool:
    """Whether the cards of a step can be left out: it changes no static answer, and the deck has other answers."""
    names = {card.name for card in step}
    if "STATIC" in names or names.isdisjoint(_PERTURBATIONS) or step[-1].name != "END STEP":
        return False
    # CalculiX carries the supports and loads of such a step into later ones. It has no *MATRIX GENERATE, so a deck
    # with that is for Abaqus, which does not.
    has_loads = not names.isdisjoint(("BOUNDARY", "CLOAD", "DLOAD", "TEMPERATURE"))
    if precedes_static and has_loads and "MATRIXGENERATE" not in names:
        return False
    return has_statics or names.isdisjoint(EIGEN)


def leave_out(step: Card, reason: str, deck: Deck) -> None:
    """Warn, and note for the summary, that the step which this card opens is not solved."""
    deck.context.warn("step-left-out", step.line, f"this step is left out: {reason}")
    deck.context.note("step-left-out", f"Step {step.options['NAME']!r} is left out.")


def _find_obstacle(step: list[Card]) -> str:
    """The first keyword or option that keeps a step of modes from being solved, or ""."""
    for card in step:
        if card.name not in _IN_EIGEN_STEPS and card.name not in _SKIPPED:
            return quote_cell(card.line.text.strip().partition(",")[0])
        extra = _unknown_options(card) if card.name in _KEYWORDS else set()
        if extra:
            return f"the option {quote_cell(min(extra))} of *{card.name}"
    return ""


def _unknown_options(card: Card) -> set[str]:
    """The options of a known keyword that it does not support. NLGEOM is checked apart."""
    return card.options.keys() - {*_KEYWORDS[card.name].split(), "NLGEOM"}


def _refuse_if_unsupported(card: Card, deck: Deck) -> None:
    """Record an error for a keyword or an option that is not known."""
    if card.name not in _KEYWORDS:
        typed = card.line.text.strip().partition(",")[0].strip()
        hint = deck.context.hint(typed[1:].strip().upper(), list(_KEYWORDS), "remove it")
        deck.context.error(card.line, f"the keyword {quote_cell(typed)} is not supported in an elastic truss{hint}")
    elif extra := _unknown_options(card):
        deck.context.error(card.line, f"*{card.name}: the option {quote_cell(min(extra))} is not supported; remove it")
    elif card.name == "SYSTEM" and card.data:
        deck.context.error(card.line, "*SYSTEM: it is not supported; give the nodes in the basic axes")


def _parse_options(text: str) -> dict[str, str]:
    """The options in a text such as `NSET=Top, GENERATE`. A value in quotes may hold commas."""
    pairs = (part.partition("=") for part in re.findall(r'(?:"[^"]*"|[^,"])+', text) if part.strip())
    return {"".join(name.upper().split()): value.strip().strip('"') for name, _, value in pairs}
