"""A Nastran deck's bulk data as cards of fields, and the control lines before them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from trussnet.formats.common.deck import Deck, Line, parse_integer, parse_real


@dataclass
class Card:
    name: str
    fields: list[str]  # without the name and the marks of continuation
    line: Line

    def text(self, at: int) -> str:
        return self.fields[at] if at < len(self.fields) else ""

    def whole(self, at: int, what: str, default: int | None = None) -> int:
        return parse_integer(self.text(at), what, default)

    def real(self, at: int, what: str, default: float | None = None) -> float:
        return parse_real(self.text(at), what, default)

    def vector(self, at: int, what: str) -> list[float]:
        return [self.real(at + axis, what, 0.0) for axis in range(3)]


def read_cards(deck: Deck) -> tuple[list[Line], list[Card]]:
    """Both in capitals and without comments."""
    lines = []
    for line in deck.lines(_included):
        text = line.text.partition("$")[0].rstrip().upper()
        if text.lstrip().startswith("ENDDATA"):
            break
        if text:
            lines.append(Line(line.file, line.number, text))
    else:
        deck.context.warn("no-enddata", deck.context.path, "there is no ENDDATA; is the file complete?")
    start = next((at for at, line in enumerate(lines) if re.fullmatch(r"\s*BEGIN\s*BULK", line.text)), -1)
    if start < 0 and (end := next((line for line in lines if line.text.strip() == "CEND"), None)):
        deck.context.stop(end, "no BEGIN BULK follows the case control; add it before the first card")
    cards: list[Card] = []
    promised = ""
    for line in lines[start + 1 :]:
        name, fields, mark = _split(line.text)
        if name[:1] not in ("", "+", "*"):
            cards.append(Card(name.rstrip("* "), fields, line))
        elif cards and (name[1:] == promised or not name[1:] or not promised):
            cards[-1].fields += fields
        else:
            deck.context.error(line, "this continuation does not follow its card; move it there")
        promised = mark[1:]
    return lines[: max(start, 0)], cards


def _split(text: str) -> tuple[str, list[str], str]:
    """A line's first field, its data fields, and its mark for the next line."""
    free = "," in text[:72]
    text = text if free else text.expandtabs(8)
    name = (text.partition(",")[0] if free else text[:8]).strip()
    count = 4 if name.endswith("*") or name.startswith("*") else 8
    if not free:
        width = 64 // count
        return name, [text[at : at + width].strip() for at in range(8, 72, width)], text[72:80].strip()
    fields = [field.strip() for field in text.split(",")[1:]]
    if len(fields) == count + 1 and not re.match(r"[-.\d]", fields[-1]):
        return name, fields[:-1], fields[-1]
    if fields[-1] in ("+", "*"):
        fields.pop()
    return name, fields + [""] * (-len(fields) % count), ""


def _included(line: Line, following: Iterator[Line]) -> str | None:
    if line.text.lstrip()[:7].upper() != "INCLUDE":
        return None
    name = line.text.lstrip()[7:].strip()
    if name[:1] not in ("'", '"'):
        return name.partition("$")[0].strip()
    while name.count(name[0]) < 2 and len(name) < 1000 and (more := next(following, None)):
        name += more.text.strip()
    return name[1:].partition(name[0])[0]
