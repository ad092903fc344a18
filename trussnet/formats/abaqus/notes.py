"""Comments in which a deck that we wrote keeps names, groups, combinations and requests. None can change the truss."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from normal.common.arrays import Floats
from normal.common.checks import MAX_MODES
from normal.common.options import option
from trussnet.formats.abaqus.cards import NOTE
from trussnet.formats.common.deck import Deck, Line
from trussnet.formats.common.numerals import tidy

_PROPERTIES = ("inertia", "strength", "compressive_strength", "buckling_factor")  # of bars
_TYPES: dict[str, type] = {"deck": int, **dict.fromkeys(_PROPERTIES, float)}
_TYPES |= dict.fromkeys(("node", "bar", "step", "group", "tie"), str)
_TYPES |= {"combination": list}  # a factor for each case
_TYPES |= {"prestress": float}  # with the digits that its stresses lose
_TYPES |= {"request": float}  # one for which no step could be written
_TYPES |= {"stand-in": str}  # which of E and area only serve to give a bar its stiffness


def note(subject: str, number: int | str, value: object) -> str:
    return f"{NOTE}{subject} {number} {json.dumps(value)}"


class Notes:
    def __init__(self, lines: list[Line], deck: Deck) -> None:
        self._context = deck.context
        self._values: dict[str, dict[str, Any]] = {subject: {} for subject in _TYPES}
        for line in lines:
            subject, number, text = [*line.text.strip().removeprefix(NOTE).split(" ", 2), "", ""][:3]
            if subject not in _TYPES:
                continue
            try:
                value = json.loads(text, parse_int=int if subject == "deck" else float)
                factors = value if isinstance(value, list) else []
                if not isinstance(value, _TYPES[subject]) or set(map(type, factors)) - {float}:
                    raise ValueError(text)
                str(value).encode()  # half a surrogate pair could not be written anywhere
            except (ValueError, RecursionError):
                deck.context.warn(
                    "damaged-comment",
                    line,
                    "this comment looks like one of trussnet's own, but is damaged and not used",
                )
            else:
                self._values[subject][number] = value
        self.present = bool(self._values["deck"])

    def names(self, subject: str, numbers: Sequence[str]) -> list[str]:
        return list(map(self._values[subject].get, numbers, numbers))

    def has(self, subject: str, number: str) -> bool:
        return number in self._values[subject]

    def extras(self, bars: Sequence[str]) -> dict[str, object]:
        """The fields of the truss for which there are notes."""
        fields = [("groups", "group", ""), *((name, name, np.nan) for name in _PROPERTIES)]
        return {
            field: [self._values[subject].get(bar, default) for bar in bars]
            for field, subject, default in fields
            if self._values[subject]
        }

    def requests(self) -> dict[str, int]:
        noted = self._values["request"]
        found = dict[str, int]()
        for name, kind in (("large", bool), ("limit", bool), ("buckling", int), ("modes", int)):
            if 1 <= noted.get(name, 0) <= MAX_MODES:
                found[name] = kind(noted[name])
                self._context.note(
                    "request-from-comment", f"A comment of trussnet's in the deck asks for {option(name, found[name])}."
                )
        return found

    def exact_prestress(self, forces: Floats, bars: Sequence[str]) -> Floats:
        """The noted values, unless the stresses were edited."""
        if not (values := self._values["prestress"]):
            return forces
        noted = np.array([values.get(bar, 0.0) for bar in bars])
        return np.where(np.abs(noted - forces) <= 1e-11 * np.abs(forces), noted, forces)

    def with_stiffness(self, fields: dict[str, Floats], bars: Sequence[str], lengths: Floats) -> dict[str, Floats]:
        """Turn the E and area that stand in for a stiffness back into it."""
        noted = np.array([self._values["stand-in"].get(bar, "") for bar in bars], object)
        chosen = (noted != "") & (fields["modulus"] > 0) & (fields["area"] > 0)
        return fields | {
            "stiffness": np.where(chosen, tidy(fields["modulus"] * fields["area"] / lengths), fields["stiffness"]),
            "modulus": np.where(chosen, np.nan, fields["modulus"]),
            "area": np.where(chosen & (noted == "E and area"), np.nan, fields["area"]),
        }

    def factors(self, steps: int, loads: Iterable[Floats]) -> Floats:
        """(combinations, cases). The last steps are combinations if their loads still are the sums once written."""
        if noted := self._values["combination"]:
            cases = steps - len(noted)
            rows = [noted.get(str(step + 1), []) for step in range(cases, steps)]
            fit = cases > 0 and all(len(row) == cases for row in rows)
            if fit and all(_sums_agree(np.array(rows), values.reshape(steps, -1)) for values in loads):
                return np.array(rows)
            text = "steps were edited, so those noted as combinations are read as cases"
            self._context.warn("combinations-read-as-cases", self._context.path, text)
        return np.empty((0, steps))


def _sums_agree(factors: Floats, values: Floats) -> bool:
    cases = values[: factors.shape[1]]
    sums = values[factors.shape[1] :]
    return bool((np.abs(factors @ cases - sums) <= 1e-11 * (np.abs(factors) @ np.abs(cases)).max(initial=0)).all())
