"""The comments in which a deck that trussnet wrote keeps what the format has no words for.

Each reads `** trussnet SUBJECT NUMBER VALUE`, with the value in JSON, as in `** trussnet node 3 "apex"`. They restore
ids, groups, strengths, combinations and requests. None can change the stiffness or the loads: a comment that no longer
fits the edited deck is not used.

A *request* asks for an analysis beyond the linear one, such as buckling.
"""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from normal.common.arrays import Floats
from normal.common.checks import MAX_MODES
from normal.common.options import option
from trussnet.formats.abaqus.cards import OWN_COMMENT
from trussnet.formats.common.deck import Deck, Line
from trussnet.formats.common.numerals import tidy

_PROPERTIES = ("inertia", "strength", "compressive_strength", "buckling_factor")  # of bars
# By subject: the type of its value. The subject deck only marks the deck as ours.
_TYPES: dict[str, type] = {"deck": int, **dict.fromkeys(_PROPERTIES, float)}
_TYPES |= dict.fromkeys(("node", "bar", "step", "group", "tie"), str)
_TYPES |= {"combination": list}  # a factor for each case
_TYPES |= {"prestress": float}  # with the digits that its stresses lose
_TYPES |= {"request": float}  # one for which no step could be written
_TYPES |= {"stand-in": str}  # which of E and area only serve to give a bar its stiffness


_SAME_VALUE = 1e-11  # relative; a deck's 20 characters keep a number to within this


def format_comment(subject: str, number: int | str, value: object) -> str:
    """The comment that keeps one value."""
    return f"{OWN_COMMENT}{subject} {number} {json.dumps(value)}"


class OwnComments:
    """The values in our comments of one deck. `present` says whether trussnet wrote the deck."""

    def __init__(self, lines: list[Line], deck: Deck) -> None:
        self._context = deck.context
        self._values: dict[str, dict[str, Any]] = {subject: {} for subject in _TYPES}
        for line in lines:
            # Padded, so that a comment that is cut short counts as damaged.
            subject, number, text = [*line.text.strip().removeprefix(OWN_COMMENT).split(" ", 2), "", ""][:3]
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
        """The ids of the nodes, bars, steps or ties with these numbers; the number itself where none is noted."""
        return list(map(self._values[subject].get, numbers, numbers))

    def has(self, subject: str, number: str) -> bool:
        """Whether there is a comment on this subject and number."""
        return number in self._values[subject]

    def extras(self, bars: Sequence[str]) -> dict[str, object]:
        """The groups, inertias and other fields of the truss that are noted for the bars with these numbers."""
        fields = [("groups", "group", ""), *((name, name, np.nan) for name in _PROPERTIES)]
        return {
            field: [self._values[subject].get(bar, default) for bar in bars]
            for field, subject, default in fields
            if self._values[subject]
        }

    def requests(self) -> dict[str, int]:
        """The requests, such as `limit`, for which no step could be written."""
        noted = self._values["request"]
        requests = dict[str, int]()
        for name, kind in (("large", bool), ("limit", bool), ("buckling", int), ("modes", int)):
            if 1 <= noted.get(name, 0) <= MAX_MODES:
                requests[name] = kind(noted[name])
                self._context.note(
                    "request-from-comment",
                    f"A comment of trussnet's in the deck asks for {option(name, requests[name])}.",
                )
        return requests

    def exact_prestress(self, forces: Floats, bars: Sequence[str]) -> Floats:
        """The `forces` (bars,) with the noted digits, except where the initial stresses were edited."""
        values = self._values["prestress"]
        if not values:
            return forces
        noted = np.array([values.get(bar, 0.0) for bar in bars])
        return np.where(np.abs(noted - forces) <= _SAME_VALUE * np.abs(forces), noted, forces)

    def with_stiffness(self, fields: dict[str, Floats], bars: Sequence[str], lengths: Floats) -> dict[str, Floats]:
        """The bars' `fields`, with each E and area that only stand in for a stiffness turned back into it."""
        noted = np.array([self._values["stand-in"].get(bar, "") for bar in bars], object)
        chosen = (noted != "") & (fields["modulus"] > 0) & (fields["area"] > 0)
        return fields | {
            "stiffness": np.where(chosen, tidy(fields["modulus"] * fields["area"] / lengths), fields["stiffness"]),
            "modulus": np.where(chosen, np.nan, fields["modulus"]),
            "area": np.where(chosen & (noted == "E and area"), np.nan, fields["area"]),
        }

    def factors(self, steps: int, loads: Iterable[Floats]) -> Floats:
        """The factors (combinations, cases), if the last of so many steps are noted as combinations and are still those
        sums.

        Each of the `loads` has a row for each step.
        """
        if noted := self._values["combination"]:
            cases = steps - len(noted)
            rows = [noted.get(str(step + 1), []) for step in range(cases, steps)]
            fits = cases > 0 and all(len(row) == cases for row in rows)
            if fits and all(_sums_agree(np.array(rows), values.reshape(steps, -1)) for values in loads):
                return np.array(rows)
            text = "steps were edited, so those noted as combinations are read as cases"
            self._context.warn("combinations-read-as-cases", self._context.path, text)
        return np.empty((0, steps))


def _sums_agree(factors: Floats, values: Floats) -> bool:
    """Whether the last rows of `values` (steps, n) are the first rows combined by these factors."""
    cases = values[: factors.shape[1]]
    sums = values[factors.shape[1] :]
    return bool(
        (np.abs(factors @ cases - sums) <= _SAME_VALUE * (np.abs(factors) @ np.abs(cases)).max(initial=0)).all()
    )
