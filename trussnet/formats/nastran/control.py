"""Read the control lines of a Nastran deck: its solution, its parameters, and the sets that each subcase selects.

The *executive control* ends at CEND, and the *case control* follows it. A command above the first subcase holds for
all. Nastran knows a command by its first four letters. Anything unknown is refused, unless `harmless` lists it.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from trussnet.formats.common.deck import CardError, Deck, Line, parse_integer, parse_real
from trussnet.formats.common.places import quote_cell
from trussnet.formats.nastran import harmless

# The values of AUTOSPC.
_SWITCH = dict.fromkeys(("YES", "Y", "ON", "1", ""), 1.0) | dict.fromkeys(("NO", "N", "OFF", "0", "-1"), 0.0)
# Commands that change the answer, and so are refused even among the orders to a plotter.
_NEVER_PLOTTING = ("K2GG", "M2GG", "P2G", "NSM", "SUPORT1", "STATSUB", "BCSET", "BGSET")
# By solution: its numbers and names after SOL.
_SOLUTIONS = {
    "statics": "101 SESTATIC SESTATICS STATICS 1 24",
    "modes": "103 SEMODES MODES MODAL NORMAL 3",
    "buckling": "105 SEBUCKL SEBUCKLING BUCKLING 5",
    "nonlinear": "106 NLSTATIC NLSTATICS 400 NONLIN",
}
_ANALYSES = {"modes": "MODE", "buckling": "BUCK", "nonlinear": "NLST"}  # by solution: how ANALYSIS names it
# By the qualifier of TEMPERATURE: the key under which its set is selected.
_HEAT = {"": "TEMP", "LOAD": "TEMP", "BOTH": "TEMP", "INIT": "INITIAL", "MAT": "MATERIAL", "MATE": "MATERIAL"}


@dataclass
class Subcase:
    """A SUBCASE, or a SUBCOM, which combines those before it."""

    name: str
    line: Line
    # By command, or by a key of _HEAT: the id of the set, and the line that selects it.
    selected: dict[str, tuple[int, Line]] = field(default_factory=dict)
    factors: list[float] | None = None  # of a SUBCOM, one for each subcase before it


class _Command(NamedTuple):
    """A line of the case control, such as `TEMP(INIT) = 3`."""

    word: str
    variant: str  # the first four letters in the brackets
    value: str
    line: Line


class Control:
    """The control lines of a deck. `solution` is a key of _SOLUTIONS. A deck without subcases has one, called 1."""

    def __init__(self, lines: list[Line], deck: Deck) -> None:
        self.deck = deck
        self.cases: list[Subcase] = []
        self.combinations: list[Subcase] = []
        self._parameters: dict[str, float] = {}
        self._defaults = Subcase("1", lines[0] if lines else Line(str(deck.context.path), 1, ""))
        self._current = self._defaults  # the subcase being read
        self.solution = "statics"
        self.solution_line = self._defaults.line
        self.coupled: Line | None = None  # where COUPMASS is turned on
        end = next((at for at, line in enumerate(lines) if line.text.strip() == "CEND"), -1)
        deck.read_each(_join_continued_lines(lines[: max(end, 0)]), "executive control", self._read_statement)
        self._plotting = False  # whether the lines are orders to a plotter, after OUTPUT(PLOT) or the like
        deck.read_each(_join_continued_lines(lines[end + 1 :]), "case control", self._read_command)
        self.cases = self.cases or [self._defaults]
        for combination in self.combinations:
            if not combination.factors:
                deck.context.error(combination.line, "SUBCOM: it has no SUBSEQ; add the factors of its subcases")

    @property
    def mass_factor(self) -> float:
        """The parameter WTMASS, which multiplies all masses."""
        return self._parameters.get("WTMASS", 1.0)

    @property
    def defaults(self) -> dict[str, tuple[int, Line]]:
        """What is selected above all subcases."""
        return self._defaults.selected

    @property
    def large(self) -> bool:
        """Whether the parameter LGDISP asks for large displacements."""
        return self._parameters.get("LGDISP", 0) > 0

    @property
    def forces_follow(self) -> bool:
        """Whether a FORCE1 turns with its grid points."""
        return self._parameters.get("LGDISP") == 1

    @property
    def autospc(self) -> bool:
        """Whether AUTOSPC is on, as in every dialect's linear solution.

        With large displacements it would hold a cable that its force is to stiffen.
        """
        return bool(self._parameters.get("AUTOSPC", True)) and not self.large

    def set_parameter(self, name: str, value: str, line: Line) -> None:
        """Take in a PARAM. The first value counts, so the case control outranks the bulk data."""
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

    def _read_command(self, line: Line) -> None:
        """Take in a line of the case control."""
        match = re.match(r"\s*([A-Z0-9]*)\s*(?:\(([^)]*)\))?\s*=?(.*)", line.text)
        assert match  # every part is optional
        command = _Command(word=match[1], variant=(match[2] or "").strip()[:4], value=match[3].strip(), line=line)
        word = command.word
        if word in ("SUBCASE", "SUBCOM", "SUBC", "SUBCA", "SUBCAS"):
            self._open_subcase(command)
        elif word.startswith("SUBS"):
            self._set_factors(command)
        elif word in ("LOAD", "SPC", "MPC") or word.startswith(("DEFO", "TEMP")):
            self._select_set(command)
        elif word == "PARAM":
            self._read_parameter(command)
        elif word == "NSM":
            self._require_above_subcases("all subcases share their masses; move NSM above the first")
            self._current.selected[word] = parse_integer(command.value, "the set of NSM"), line
        elif word.startswith("METH") and self.solution != "statics":
            if command.variant != "FLUI":
                self._current.selected["METHOD"] = parse_integer(command.value, "the set of METHOD"), line
        elif word.startswith("STATS") and self.solution in ("modes", "buckling"):
            self._select_base(command)
        else:
            self._read_other_command(command)

    def _open_subcase(self, command: _Command) -> None:
        """Begin a SUBCASE or a SUBCOM, which inherits what is selected above all subcases."""
        self._plotting = False
        self._current = Subcase(
            str(parse_integer(command.value, "the number")), command.line, dict(self._defaults.selected)
        )
        if command.word == "SUBCOM":
            self._current.factors = []
            self.combinations.append(self._current)
        else:
            self.cases.append(self._current)

    def _set_factors(self, command: _Command) -> None:
        """Take in a SUBSEQ, whose factors go with the subcases just before its SUBCOM."""
        factors = [parse_real(text, "a factor") for text in command.value.replace(",", " ").split()]
        if self._current.factors is None or len(factors) > len(self.cases):
            raise CardError("SUBSEQ belongs in a SUBCOM, with at most one factor for each subcase before it")
        self._current.factors = [0.0] * (len(self.cases) - len(factors)) + factors

    def _select_set(self, command: _Command) -> None:
        """Take in a LOAD, SPC, MPC, DEFORM or TEMPERATURE."""
        if command.variant not in _HEAT:
            raise CardError(f"{quote_cell(command.line.text.strip())} is not supported; remove it")
        # LOAD, SPC and MPC are their own keys; that of TEMPERATURE depends on its qualifier.
        key = {"DEFO": "DEFORM", "TEMP": _HEAT[command.variant]}.get(command.word[:4], command.word)
        if self._current.factors is None:
            self._current.selected[key] = parse_integer(command.value, f"the set of {command.word}"), command.line
        elif key in ("LOAD", "SPC", "MPC"):
            raise CardError(f"a SUBCOM takes its {command.word} from its subcases; remove this line")

    def _read_parameter(self, command: _Command) -> None:
        """Take in a PARAM of the case control."""
        name, value = [*command.value.replace(",", " ").split(), "", ""][:2]
        if name == "WTMASS":
            self._require_above_subcases("all subcases share their masses; move WTMASS above the first")
        if name == "LGDISP" and self.solution == "nonlinear":
            self._require_above_subcases(
                "large displacements hold for all subcases or none; move LGDISP above the first"
            )
        self.set_parameter(name, value, command.line)

    def _require_above_subcases(self, complaint: str) -> None:
        """Raise a CardError if the line being read stands within a subcase."""
        if self._current is not self._defaults:
            raise CardError(complaint)

    def _select_base(self, command: _Command) -> None:
        """Take in a STATSUB, which names the static subcase about which modes are sought."""
        if command.variant not in ("", "BUCK" if self.solution == "buckling" else "PREL"):
            raise CardError(
                f"{quote_cell(command.line.text.strip())} is not supported, for a buckling factor multiplies "
                "a whole case; "
                "put all loads into one subcase, if they may grow together"
            )
        self._current.selected["STATSUB"] = parse_integer(command.value, "the subcase of STATSUB"), command.line

    def _read_other_command(self, command: _Command) -> None:
        """Take in a command that selects no set, and refuse it unless it is known or harmless."""
        word = command.word
        analysis = command.value[:4] if word.startswith("ANAL") else ""
        if word == "AUTOSPC":
            self.set_parameter(word, command.value, command.line)
        elif word.startswith("OUTP"):
            self._plotting = bool(command.variant)
        elif analysis == "STAT" and self.solution == "nonlinear":
            raise CardError("a linear subcase in a nonlinear solution is not supported; give it a deck of SOL 101")
        elif word[:4] in harmless.COMMANDS or analysis in ("STAT", _ANALYSES.get(self.solution)):
            return
        elif not self._plotting or word in _NEVER_PLOTTING:
            name = quote_cell(word or command.line.text.strip())
            raise CardError(f"the command {name} is not supported in an elastic truss; remove it")

    def _read_statement(self, line: Line) -> None:
        """Take in a line of the executive control."""
        word, name = [*re.findall(r"\w+", line.text), "", ""][:2]
        if word == "SOL":
            solutions = [solution for solution, names in _SOLUTIONS.items() if name in names.split()]
            if not solutions:
                raise CardError(
                    f"{quote_cell(line.text.strip())} is not supported; only SOL 101, 103, 105, 106 and 400 are"
                )
            self.solution = solutions[0]
            self.solution_line = line
        elif word in ("APP", "NASTRAN") and re.search(r"HEAT|DMAP|SYSTEM *\( *56 *\)", line.text):
            raise CardError(
                f"{quote_cell(line.text.strip())} asks for another analysis; only that of a structure is supported"
            )
        elif word != "APP" and not word.startswith(harmless.STATEMENTS):
            raise CardError(f"the statement {quote_cell(word)} is not supported and could change the answer; remove it")


def _join_continued_lines(lines: list[Line]) -> list[Line]:
    """Join each line that ends with a comma to the next, unless it is a title."""
    runs: list[list[Line]] = []
    for line in lines:
        if runs and runs[-1][-1].text.endswith(",") and not re.match(r"\s*(TITL|SUBT|LABE|ID\b)", runs[-1][0].text):
            runs[-1].append(line)
        else:
            runs.append([line])
    return [run[0]._replace(text=" ".join(line.text for line in run)) for run in runs]
