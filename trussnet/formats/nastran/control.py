"""The executive and case control of a Nastran deck: its solution, and which sets each subcase selects."""

import re
from dataclasses import dataclass, field

from trussnet.formats.common.deck import CardError, Deck, Line, parse_integer, parse_real
from trussnet.formats.common.places import quote_cell
from trussnet.formats.nastran import harmless

_SWITCH = dict.fromkeys(("YES", "Y", "ON", "1", ""), 1.0) | dict.fromkeys(("NO", "N", "OFF", "0", "-1"), 0.0)
_WEIGHTY = ("K2GG", "M2GG", "P2G", "NSM", "SUPORT1", "STATSUB", "BCSET", "BGSET")  # not taken for orders to a plotter
_SOLUTIONS = {
    "statics": "101 SESTATIC SESTATICS STATICS 1 24",
    "modes": "103 SEMODES MODES MODAL NORMAL 3",
    "buckling": "105 SEBUCKL SEBUCKLING BUCKLING 5",
    "nonlinear": "106 NLSTATIC NLSTATICS 400 NONLIN",
}
_ANALYSES = {"modes": "MODE", "buckling": "BUCK", "nonlinear": "NLST"}
_HEAT = {"": "TEMP", "LOAD": "TEMP", "BOTH": "TEMP", "INIT": "INITIAL", "MAT": "MATERIAL", "MATE": "MATERIAL"}


@dataclass
class Subcase:
    name: str
    line: Line
    selected: dict[str, tuple[int, Line]] = field(default_factory=dict)  # by command, or as in _HEAT
    factors: list[float] | None = None  # of a SUBCOM, one for each subcase before it


class Control:
    def __init__(self, lines: list[Line], deck: Deck) -> None:
        self.deck = deck
        self.cases: list[Subcase] = []
        self.combinations: list[Subcase] = []
        self._parameters: dict[str, float] = {}
        self._defaults = self._current = Subcase("1", lines[0] if lines else Line(str(deck.context.path), 1, ""))
        self.solution = "statics"
        self.solution_line = self._defaults.line
        self.coupled: Line | None = None  # where COUPMASS is turned on
        end = next((at for at, line in enumerate(lines) if line.text.strip() == "CEND"), -1)
        deck.read_each(_joined(lines[: max(end, 0)]), "executive control", self._executive)
        self._plotting = False
        deck.read_each(_joined(lines[end + 1 :]), "case control", self._command)
        self.cases = self.cases or [self._defaults]
        for combination in self.combinations:
            if not combination.factors:
                deck.context.error(combination.line, "SUBCOM: it has no SUBSEQ; add the factors of its subcases")

    @property
    def mass_factor(self) -> float:
        return self._parameters.get("WTMASS", 1.0)

    @property
    def defaults(self) -> dict[str, tuple[int, Line]]:
        """What is selected above all subcases."""
        return self._defaults.selected

    @property
    def large(self) -> bool:
        return self._parameters.get("LGDISP", 0) > 0

    @property
    def following(self) -> bool:
        """Whether a FORCE1 turns with its grid points."""
        return self._parameters.get("LGDISP") == 1

    @property
    def autospc(self) -> bool:
        """Every dialect has it on in a linear solution. It would hold a cable where its force is to stiffen it."""
        return bool(self._parameters.get("AUTOSPC", True)) and not self.large

    def parameter(self, name: str, value: str, line: Line) -> None:
        """The first value counts, so the case control outranks the bulk data."""
        if name == "WTMASS":
            self._parameters.setdefault(name, parse_real(value, name))
        elif name == "COUPMASS":
            self.coupled = None if re.fullmatch(r"-\d+|0|N|NO|OFF|", value) else line
        elif name == "LGDISP" and self.solution == "nonlinear":
            if value not in ("-1", "0", "1", "2"):
                raise CardError(f"LGDISP is {quote_cell(value)}; give 1, 2 or -1")
            self._parameters.setdefault(name, float(value))
        elif name == "AUTOSPC":
            if value not in _SWITCH:
                raise CardError(f"AUTOSPC is {quote_cell(value)}; give YES or NO")
            self._parameters.setdefault(name, _SWITCH[value])
        elif not (name in harmless.PARAMETERS or name.startswith("PRT") or value in harmless.OFF.get(name, ())):
            raise CardError(f"the parameter {quote_cell(name)} is not supported and could change the answer; remove it")

    def _command(self, line: Line) -> None:
        found = re.match(r"\s*([A-Z0-9]*)\s*(?:\(([^)]*)\))?\s*=?(.*)", line.text)
        assert found  # every part is optional
        word = found[1]
        variant = (found[2] or "").strip()[:4]
        rest = found[3].strip()
        if word in ("SUBCASE", "SUBCOM", "SUBC", "SUBCA", "SUBCAS"):
            self._plotting = False
            self._current = Subcase(str(parse_integer(rest, "the number")), line, dict(self._defaults.selected))
            if word == "SUBCOM":
                self._current.factors = []
            (self.combinations if word == "SUBCOM" else self.cases).append(self._current)
        elif word[:4] == "SUBS":
            factors = [parse_real(text, "a factor") for text in rest.replace(",", " ").split()]
            if self._current.factors is None or len(factors) > len(self.cases):
                raise CardError("SUBSEQ belongs in a SUBCOM, with at most one factor for each subcase before it")
            self._current.factors = [0.0] * (len(self.cases) - len(factors)) + factors
        elif word in ("LOAD", "SPC", "MPC") or word[:4] in ("DEFO", "TEMP"):
            key = {"DEFO": "DEFORM", "TEMP": _HEAT.get(variant, "")}.get(word[:4], word)
            if variant not in _HEAT:
                raise CardError(f"{quote_cell(line.text.strip())} is not supported; remove it")
            if self._current.factors is None:
                self._current.selected[key] = parse_integer(rest, f"the set of {word}"), line
            elif key in ("LOAD", "SPC", "MPC"):
                raise CardError(f"a SUBCOM takes its {word} from its subcases; remove this line")
        elif word == "PARAM":
            name, value = [*rest.replace(",", " ").split(), "", ""][:2]
            if name == "WTMASS" and self._current is not self._defaults:
                raise CardError("all subcases share their masses; move WTMASS above the first")
            if name == "LGDISP" and self.solution == "nonlinear" and self._current is not self._defaults:
                raise CardError("large displacements hold for all subcases or none; move LGDISP above the first")
            self.parameter(name, value, line)
        elif word == "NSM":
            if self._current is not self._defaults:
                raise CardError("all subcases share their masses; move NSM above the first")
            self._current.selected[word] = parse_integer(rest, "the set of NSM"), line
        elif word[:4] == "METH" and self.solution != "statics":
            if variant != "FLUI":
                self._current.selected["METHOD"] = parse_integer(rest, "the set of METHOD"), line
        elif word[:5] == "STATS" and self.solution in ("modes", "buckling"):
            if variant not in ("", "BUCK" if self.solution == "buckling" else "PREL"):
                raise CardError(
                    f"{quote_cell(line.text.strip())} is not supported, for a buckling factor multiplies a whole case; "
                    "put all loads into one subcase, if they may grow together"
                )
            self._current.selected["STATSUB"] = parse_integer(rest, "the subcase of STATSUB"), line
        elif word == "AUTOSPC":
            self.parameter(word, rest, line)
        elif word[:4] == "OUTP":
            self._plotting = bool(variant)
        elif word[:4] == "ANAL" and rest[:4] == "STAT" and self.solution == "nonlinear":
            raise CardError("a linear subcase in a nonlinear solution is not supported; give it a deck of SOL 101")
        elif word[:4] in harmless.COMMANDS or (
            word[:4] == "ANAL" and rest[:4] in ("STAT", _ANALYSES.get(self.solution))
        ):
            return
        elif not self._plotting or word in _WEIGHTY:
            raise CardError(
                f"the command {quote_cell(word or line.text.strip())} is not supported in an elastic truss; remove it"
            )

    def _executive(self, line: Line) -> None:
        word, name = [*re.findall(r"\w+", line.text), "", ""][:2]
        if word == "SOL":
            found = [solution for solution, names in _SOLUTIONS.items() if name in names.split()]
            if not found:
                raise CardError(
                    f"{quote_cell(line.text.strip())} is not supported; only SOL 101, 103, 105, 106 and 400 are"
                )
            self.solution = found[0]
            self.solution_line = line
        elif word in ("APP", "NASTRAN") and re.search(r"HEAT|DMAP|SYSTEM *\( *56 *\)", line.text):
            raise CardError(
                f"{quote_cell(line.text.strip())} asks for another analysis; only that of a structure is supported"
            )
        elif word != "APP" and not word.startswith(harmless.STATEMENTS):
            raise CardError(f"the statement {quote_cell(word)} is not supported and could change the answer; remove it")


def _joined(lines: list[Line]) -> list[Line]:
    """A line that ends with a comma goes on in the next, unless it is a title."""
    runs: list[list[Line]] = []
    for line in lines:
        if runs and runs[-1][-1].text.endswith(",") and not re.match(r"\s*(TITL|SUBT|LABE|ID\b)", runs[-1][0].text):
            runs[-1].append(line)
        else:
            runs.append([line])
    return [run[0]._replace(text=" ".join(line.text for line in run)) for run in runs]
