"""Split a Nastran deck into its control lines, and the cards of its bulk data.

A card is a name and its fields, and may go on over continuation lines. A line has fields of 8 characters, or of 16 if
its name ends in *, or commas between them. A $ opens a comment.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from trussnet.formats.common.deck import Deck, Line, parse_integer, parse_real

_LONGEST_NAME = 1000  # characters of an included file's name, after which its quote is taken to be unclosed


@dataclass
class Card:
    """One entry of the bulk data. Its methods take the index of a field, from 0, and its name for a CardError."""

    name: str
    fields: list[str]  # without the name and the marks of continuation
    line: Line

    def text(self, at: int) -> str:
        """A field, or "" beyond the last."""
        return self.fields[at] if at < len(self.fields) else ""

    def integer(self, at: int, what: str, default: int | None = None) -> int:
        """A field as a whole number; `default` if it is blank."""
        return parse_integer(self.text(at), what, default)

    def real(self, at: int, what: str, default: float | None = None) -> float:
        """A field as a number; `default` if it is blank."""
        return parse_real(self.text(at), what, default)

    def vector(self, at: int, what: str) -> list[float]:
        """Three fields from this one on, with 0 for a blank."""
        return [self.real(at + axis, what, 0.0) for axis in range(3)]


def read_cards(deck: Deck) -> tuple[list[Line], list[Card]]:
    """The lines before BEGIN BULK, and the cards after it. Both are in capitals and without comments."""
    lines = _significant_lines(deck)
    start = next((at for at, line in enumerate(lines) if re.fullmatch(r"\s*BEGIN\s*BULK", line.text)), None)
    if start is not None:
        return lines[:start], _join_cards(lines[start + 1 :], deck)
    for line in lines:
        if line.text.strip() == "CEND":
            deck.context.stop(line, "no BEGIN BULK follows the case control; add it before the first card")
    return [], _join_cards(lines, deck)


def _significant_lines(deck: Deck) -> list[Line]:
    """The lines up to ENDDATA that hold more than a comment."""
    lines: list[Line] = []
    for line in deck.lines(_included_file):
        text = line.text.partition("$")[0].rstrip().upper()
        if text.lstrip().startswith("ENDDATA"):
            return lines
        if text:
            lines.append(Line(line.file, line.number, text))
    deck.context.warn("no-enddata", deck.context.path, "there is no ENDDATA; is the file complete?")
    return lines


def _join_cards(lines: list[Line], deck: Deck) -> list[Card]:
    """The cards in the lines of bulk data.

    A continuation must follow its card, and if both have a mark, these must agree.
    """
    cards: list[Card] = []
    expected_mark = ""
    for line in lines:
        name, fields, mark = _split_line(line.text)
        if name[:1] not in ("", "+", "*"):
            cards.append(Card(name.rstrip("* "), fields, line))
        elif cards and (not expected_mark or name[1:] in ("", expected_mark)):
            cards[-1].fields += fields
        else:
            deck.context.error(line, "this continuation does not follow its card; move it there")
        expected_mark = mark[1:]
    return cards


def _split_line(text: str) -> tuple[str, list[str], str]:
    """A line's first field, its data fields, and its mark for the next line.

    In fixed format, the first field takes columns 1 to 8, the data 9 to 72, and the mark 73 to 80.
    """
    is_free_format = "," in text[:72]
    text = text if is_free_format else text.expandtabs(8)
    name = (text.partition(",")[0] if is_free_format else text[:8]).strip()
    # The number of data fields in a line.
    count = 4 if name.endswith("*") or name.startswith("*") else 8
    if not is_free_format:
        width = 64 // count
        return name, [text[at : at + width].strip() for at in range(8, 72, width)], text[72:80].strip()
    fields = [field.strip() for field in text.split(",")[1:]]
    # One field more than a line holds is the mark of continuation, unless it is a number.
    if len(fields) == count + 1 and not re.match(r"[-.\d]", fields[-1]):
        return name, fields[:-1], fields[-1]
    if fields[-1] in ("+", "*"):
        fields.pop()
    # Pad to whole lines, so that the fields of a continuation land at their proper indices.
    return name, fields + [""] * (-len(fields) % count), ""


def _included_file(line: Line, following: Iterator[Line]) -> str | None:
    """The name of the file that an INCLUDE names; None for any other line.

    A name in quotes may run over the following lines.
    """
    if line.text.lstrip()[:7].upper() != "INCLUDE":
        return None
    name = line.text.lstrip()[7:].strip()
    if name[:1] not in ("'", '"'):
        return name.partition("$")[0].strip()
    while name.count(name[0]) < 2 and len(name) < _LONGEST_NAME:
        more = next(following, None)
        if more is None:
            break
        name += more.text.strip()
    return name[1:].partition(name[0])[0]
