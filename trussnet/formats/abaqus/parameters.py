"""Substitute the values of *PARAMETER into the data lines of an Abaqus deck, where they stand as `<name>`.

Abaqus evaluates each definition as Python. Here only plain numbers are accepted, so that a deck can never run code.
"""

import re

from trussnet.formats.abaqus.cards import Card
from trussnet.formats.common.deck import CardError, Deck, Line, parse_real
from trussnet.formats.common.places import quote_cell


def substitute_parameters(cards: list[Card], deck: Deck) -> None:
    """Replace each `<name>` in the data lines of these cards, in place."""
    values: dict[str, str] = {}

    def define(line: Line) -> None:
        """Record one definition, `name = number`."""
        if text := line.text.partition("#")[0].strip():
            name, _, value = map(str.strip, text.partition("="))
            values[name] = "1"  # a stand-in, so that a faulty definition draws no further errors
            # A sign after a digit, as in 1+2, would otherwise be read as a Fortran exponent.
            if len(value) > 40 or re.search(r"[\d.][+-]", value):
                raise CardError(f"{quote_cell(name)} is an expression, which is not evaluated; give a plain number")
            parse_real(value, quote_cell(name))
            values[name] = value

    def value_of(reference: re.Match[str]) -> str:
        """The value for one `<name>`."""
        if reference[1] not in values:
            raise CardError(f"the parameter {quote_cell(reference[1])} is not defined; add it under *PARAMETER")
        return values[reference[1]]

    for card in cards:
        if card.name == "PARAMETER":
            deck.read_each(card.data, "*PARAMETER", define)
    for card in cards:
        for at, line in enumerate(card.data if card.name not in ("PARAMETER", "STEP") else ()):
            if "<" in line.text:
                with deck.reading_card(line, f"*{card.name}"):
                    card.data[at] = line._replace(text=re.sub(r"<(\w+)>", value_of, line.text))
