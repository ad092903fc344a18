"""Translate the solution of a Nastran deck into requests for large displacements, buckling factors or frequencies.

In SOL 103 and 105, some subcases carry loads and others ask for modes by METHOD, about the static subcase that STATSUB
names. The first sort become the truss's load cases.
"""

from dataclasses import replace

from normal.common.options import option
from trussnet.formats.common.deck import CardError, parse_integer, parse_real
from trussnet.formats.common.deck_modes import choose_mode_count
from trussnet.formats.nastran.cards import Card
from trussnet.formats.nastran.control import Control, Subcase

_LOADS = ("LOAD", "TEMP", "DEFORM")  # the commands that select loads
# By card: the fields of the number of modes, and of the two ends of their range.
_METHODS = {"EIGRL": (3, 1, 2), "EIGR": (5, 2, 3), "EIGB": (5, 2, 3)}


class Requests:
    """What the solution asks for: `large`, `buckling` and `modes`, as a Truss has them.

    `cases` are the subcases that carry loads. `others` ask for modes, and keep only their supports.
    """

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
            self._read_mode_requests()
        elif control.solution == "nonlinear":
            self._check_nonlinear()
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

    def _check_nonlinear(self) -> None:
        """Refuse plasticity in SOL 106 or 400, and warn that its METHOD is not applied."""
        for card in self._cards:
            if card.name == "MATS1":
                self._context.error(card.line, f"{card.name}: only linear elastic rods are supported; remove it")
        for _, line in {case.selected["METHOD"] for case in self.cases if "METHOD" in case.selected}:
            self._context.warn(
                "method-left-out",
                line,
                f"METHOD is left out in this solution; ask with {option('modes', None)} or {option('buckling', None)}",
            )

    def _read_mode_requests(self) -> None:
        """Sort the subcases of SOL 103 or 105, and set `modes` or `buckling` to the largest number
        that one asks for.
        """
        control = self._control
        static = self._static_subcases()
        self.cases = [case for case in control.cases if case.name in static]
        others = [case for case in control.cases if case.name not in static]
        self.others = list(map(_without_loads, others))
        asking = _with_method(others) or _with_method(self.cases)
        if not asking:
            self._context.error(control.solution_line, "no subcase has a METHOD; add one, and the EIGRL that it names")
        for case in asking:
            # The solution is "modes" or "buckling", which is also the name of the attribute.
            setattr(self, control.solution, max(getattr(self, control.solution), self._mode_count(case)))
            self._check_base(case)
        if control.solution == "buckling":
            self._context.note(
                "positive-buckling-factors", "Only positive buckling factors are sought, for each static subcase."
            )
        else:
            self._note_lumped_masses()

    def _static_subcases(self) -> set[str]:
        """The names of the subcases that carry loads."""
        cases = self._control.cases
        bases = {str(case.selected["STATSUB"][0]) for case in cases if "STATSUB" in case.selected}
        return bases | {case.name for case in cases if self._is_static(case)}

    def _is_static(self, case: Subcase) -> bool:
        """Whether a subcase carries loads, even if no STATSUB names it."""
        control = self._control
        is_buckling = control.solution == "buckling"
        is_loaded = any(key in case.selected for key in _LOADS)
        if "METHOD" not in case.selected:
            return is_loaded or is_buckling
        if not (is_buckling and is_loaded) or "STATSUB" in case.selected:
            return False
        # A METHOD above all subcases reaches the static ones too.
        inherits_method = case.selected["METHOD"] == control.defaults.get("METHOD")
        has_own_load = any(case.selected.get(key) != control.defaults.get(key) for key in _LOADS)
        return case is control.cases[0] or (inherits_method and has_own_load)

    def _check_base(self, case: Subcase) -> None:
        """Check and report the static subcase about which a subcase seeks its modes.

        Frequencies under a load need `large`.
        """
        context = self._context
        loaded = [static.name for static in self.cases if static.selected.keys() & set(_LOADS)]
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

    def _mode_count(self, case: Subcase) -> int:
        """The number of modes that a subcase's METHOD asks for; 1 after an error."""
        number, line = case.selected["METHOD"]
        methods = [card for card in self._cards if card.name in _METHODS and card.text(0).lstrip("+0") == str(number)]
        if not methods:
            self._context.error(line, f"METHOD: there is no EIGRL, EIGR or EIGB {number}; define it")
            return 1
        card = min(methods, key=lambda card: card.name != "EIGRL")  # the first EIGRL, or else the first card
        with self._control.deck.reading_card(card.line, card.name):
            count, low, high = _read_method(card)
            return choose_mode_count(count, low, high, self._control.solution, card.line, self._context)
        return 1  # reached if `reading_card` recorded a CardError

    def _note_lumped_masses(self) -> None:
        """Note that masses are lumped, and warn of the options that would make Nastran's frequencies differ."""
        context = self._context
        context.note(
            "lumped-masses", "Half of each rod's mass is lumped at either end, as in Nastran without COUPMASS."
        )
        if self._control.coupled:
            text = "COUPMASS is not applied: Nastran's frequencies with it are mostly higher"
            context.warn("coupled-mass-not-applied", self._control.coupled, f"{text}; remove it to compare")
            context.note("coupled-mass-not-applied", f"{text}.")
        card = next((card for card in self._cards if card.name in ("ASET", "ASET1", "OMIT", "OMIT1")), None)
        if card is not None:
            text = "the model is not condensed, so Nastran's frequencies, which approximate these, are higher"
            context.warn("not-condensed", card.line, f"{card.name}: {text}")
            context.note("not-condensed", f"In spite of {card.name} {text}.")


def _with_method(cases: list[Subcase]) -> list[Subcase]:
    """The subcases that ask for modes."""
    return [case for case in cases if "METHOD" in case.selected]


def _without_loads(case: Subcase) -> Subcase:
    """A copy of a subcase that selects no loads."""
    return replace(case, selected={key: value for key, value in case.selected.items() if key not in _LOADS})


def _read_method(card: Card) -> tuple[int, float, float]:
    """The number of modes and the two ends of their range on an EIGRL, EIGR or EIGB; 0 for each that is not given.

    They stand in their fields, or as ND=, V1= and V2=.
    """
    named = dict(text.replace(" ", "").partition("=")[::2] for text in card.fields[1:] if "=" in text)
    texts = ("" if "=" in card.text(at) else card.text(at) for at in _METHODS[card.name])
    count, low, high = (text or named.get(name, "") for text, name in zip(texts, ("ND", "V1", "V2"), strict=True))
    bounds = parse_real(low, "the range", 0.0), parse_real(high, "the range", 0.0)
    if high and bounds[1] < 0:
        raise CardError("only positive eigenvalues are sought; reverse the load, and the range")
    default = 1 if card.name == "EIGRL" and not high else 0  # as in Nastran
    return parse_integer(count, "the number of modes", default), *bounds
