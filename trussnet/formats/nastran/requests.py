"""What the solution of a Nastran deck asks for, and which of its subcases are load cases."""

from dataclasses import replace

from normal.common.options import option
from trussnet.formats.common.deck import CardError, parse_integer, parse_real
from trussnet.formats.common.deck_modes import choose_mode_count
from trussnet.formats.nastran.cards import Card
from trussnet.formats.nastran.control import Control, Subcase

_LOADS = ("LOAD", "TEMP", "DEFORM")
# The fields of the number of modes, and of the two ends of their range.
_METHODS = {"EIGRL": (3, 1, 2), "EIGR": (5, 2, 3), "EIGB": (5, 2, 3)}


class Requests:
    """`cases` carry loads. `others` ask for modes, and keep only their supports."""

    def __init__(self, control: Control, cards: list[Card]) -> None:
        self._control = control
        self._cards = cards
        self._context = control.deck.context
        self.cases = control.cases
        self.others = list[Subcase]()
        self.large = control.large
        self.buckling = 0
        self.modes = 0
        if control.solution in ("modes", "buckling"):
            self._eigen()
        elif control.solution == "nonlinear":
            self._nonlinear()
        if control.combinations and (self.large or control.solution == "modes"):
            self._context.error(
                control.combinations[0].line, "SUBCOM: only the results of linear statics add up; use a LOAD card"
            )
        if self.large:
            self._context.note(
                "engineering-strain",
                "A rod's force follows its engineering strain and its original area; "
                "a Nastran that takes another strain differs by a share of the order of the strain.",
            )

    def _nonlinear(self) -> None:
        for card in self._cards:
            if card.name == "MATS1":
                self._context.error(card.line, f"{card.name}: only linear elastic rods are supported; remove it")
        for _, line in {case.selected["METHOD"] for case in self.cases if "METHOD" in case.selected}:
            self._context.warn(
                "method-left-out",
                line,
                f"METHOD is left out in this solution; ask with {option('modes', None)} or {option('buckling', None)}",
            )

    def _eigen(self) -> None:
        control = self._control
        name = self._control.solution
        static = self._static()
        asking = [case for case in control.cases if "METHOD" in case.selected and case.name not in static]
        self.cases = [case for case in control.cases if case.name in static]
        self.others = [
            replace(case, selected={key: value for key, value in case.selected.items() if key not in _LOADS})
            for case in control.cases
            if case.name not in static
        ]
        asking = asking or [case for case in self.cases if "METHOD" in case.selected]
        if not asking:
            self._context.error(control.solution_line, "no subcase has a METHOD; add one, and the EIGRL that it names")
        for case in asking:
            setattr(self, name, max(getattr(self, name), self._count(case)))
            self._base(case)
        if name == "buckling":
            self._context.note(
                "positive-buckling-factors", "Only positive buckling factors are sought, for each static subcase."
            )
        else:
            self._lumped()

    def _static(self) -> set[str]:
        """The names of the subcases that carry loads. A METHOD above all subcases reaches these too."""
        cases = self._control.cases
        buckling = self._control.solution == "buckling"
        static = {str(case.selected["STATSUB"][0]) for case in cases if "STATSUB" in case.selected}
        for case in cases:
            loaded = any(key in case.selected for key in _LOADS)
            if "METHOD" not in case.selected:
                static |= {case.name} if loaded or buckling else set()
            elif buckling and loaded and "STATSUB" not in case.selected:
                shared = case.selected["METHOD"] == self._control.defaults.get("METHOD")
                own = any(case.selected.get(key) != self._control.defaults.get(key) for key in _LOADS)
                static |= {case.name} if case is cases[0] or (shared and own) else set()
        return static

    def _base(self, case: Subcase) -> None:
        """The static subcase about which the modes are sought."""
        context = self._context
        loaded = [one.name for one in self.cases if one.selected.keys() & set(_LOADS)]
        number, line = case.selected.get("STATSUB", (None, case.line))
        if number is not None and str(number) not in loaded:
            context.error(line, f"STATSUB: there is no subcase {number} with a load; correct the number")
        elif self.buckling and not loaded:
            context.error(line, "buckling needs a static subcase with a load before this one; add it")
        elif self.buckling:
            base = self.cases[0].name if number is None else str(number)
            context.note("buckling-of-case", f"The buckling factors of subcase {case.name} are those of case {base!r}.")
        elif number is not None:
            self.large = True
            text = (
                f"frequencies of subcase {case.name} are those of case '{number}', which is solved with large "
                "displacements. Nastran stiffens the shape as drawn, and differs as far as the load changes that shape"
            )
            context.warn("frequencies-of-case", line, f"the {text}")
            context.note("frequencies-of-case", f"The {text}.")
        elif case.selected.keys() & set(_LOADS):
            context.warn(
                "loads-in-mode-subcase",
                line,
                "as in Nastran, loads do not act in a subcase of modes; STATSUB would name a preload",
            )

    def _count(self, case: Subcase) -> int:
        number, line = case.selected["METHOD"]
        found = [card for card in self._cards if card.name in _METHODS and card.text(0).lstrip("+0") == str(number)]
        if not found:
            self._context.error(line, f"METHOD: there is no EIGRL, EIGR or EIGB {number}; define it")
            return 1
        card = min(found, key=lambda card: card.name != "EIGRL")  # it outranks the others
        with self._control.deck.reading_card(card.line, card.name):
            count, low, high = _asked(card)
            return choose_mode_count(count, low, high, self._control.solution, card.line, self._context)
        return 1

    def _lumped(self) -> None:
        context = self._context
        context.note(
            "lumped-masses", "Half of each rod's mass is lumped at either end, as in Nastran without COUPMASS."
        )
        if self._control.coupled:
            text = "COUPMASS is not applied: Nastran's frequencies with it are mostly higher"
            context.warn("coupled-mass-not-applied", self._control.coupled, f"{text}; remove it to compare")
            context.note("coupled-mass-not-applied", f"{text}.")
        for card in [card for card in self._cards if card.name in ("ASET", "ASET1", "OMIT", "OMIT1")][:1]:
            text = "the model is not condensed, so Nastran's frequencies, which approximate these, are higher"
            context.warn("not-condensed", card.line, f"{card.name}: {text}")
            context.note("not-condensed", f"In spite of {card.name} {text}.")


def _asked(card: Card) -> tuple[int, float, float]:
    named = dict(text.replace(" ", "").partition("=")[::2] for text in card.fields[1:] if "=" in text)
    texts = (card.text(at) * ("=" not in card.text(at)) for at in _METHODS[card.name])
    count, low, high = (text or named.get(name, "") for text, name in zip(texts, ("ND", "V1", "V2"), strict=True))
    bounds = parse_real(low, "the range", 0.0), parse_real(high, "the range", 0.0)
    if high and bounds[1] < 0:
        raise CardError("only positive eigenvalues are sought; reverse the load, and the range")
    return parse_integer(count, "the number of modes", int(card.name == "EIGRL" and not high)), *bounds
