"""What a format offers, what its reader gathers, and the model with where each of its rows came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, NoReturn, Self, TypeAlias

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, replace_unvalidated
from normal.common.checks import MAX_PROBLEMS, ProblemList
from normal.common.errors import InputError, Problem
from normal.common.names import Names
from normal.common.wording import did_you_mean
from trussnet.formats.common.length_units import LengthUnits

if TYPE_CHECKING:
    from geodesy.model.network import Network
    from truss.model import Truss

Model: TypeAlias = "Truss | Network"
Place: TypeAlias = Callable[[int], str]  # a row's file and line; the file alone for row −1
Sections: TypeAlias = dict[str, list[float]]  # by name: the area, and the inertia if there is one

TEXT_TABLES, WORKBOOKS = (".csv", ".tsv", ".txt"), (".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True)
class Lines:
    """The place of rows that come from one file."""

    file: str
    numbers: Ints | Sequence[int]
    word: str = "line"

    def __call__(self, row: int) -> str:
        return f"{self.file}, {self.word} {self.numbers[row]}" if 0 <= row < len(self.numbers) else self.file


@dataclass(frozen=True)
class Source:
    """A model as it was read."""

    model: Model
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()  # every file that was read
    path: Path = Path()
    places: Mapping[str, Place] = field(default_factory=dict, repr=False)  # by the model's name for a table
    notes: tuple[str, ...] = ()  # how the file was read, where that took a choice
    metres: float | None = None  # in a truss's unit of length, if it names one

    def locate(self, error: InputError) -> InputError:
        """The same error, with the file and the line before each problem."""
        located = [Problem(f"{_place(self, problem)}: {problem.text}") for problem in error.problems]
        return InputError(located, error.more)


class Transcript(NamedTuple):
    """A table that an instrument's file was copied into."""

    table: str
    file: str
    columns: Mapping[str, Sequence[str]]  # cells by header
    lines: Ints  # of each row in the file


class ReadContext:
    """What a reader gathers on its way to a model. As a context, it turns the system's errors into InputError."""

    def __init__(self, path: Path, merge: float | None = None, skip: bool = False, layers: Sequence[str] = ()) -> None:
        self.path = path
        self.merge = merge
        self.skip = skip  # a point that is not declared is marked so, and is no error
        self.layers = layers  # of a drawing, those that hold the bars; none means all
        self.notes: list[str] = []  # sentences for the summary
        self.files: list[Path] = []
        self.metres: float | None = None
        self.length_units = LengthUnits()  # of a network
        self.transcripts: list[Transcript] = []  # to be read with the tables beside them
        self.places: dict[str, Place] = {}
        self.warnings: list[str] = []
        self.caveats: list[str] = []
        self._findings = ProblemList()
        self._faulty: set[str] = set()
        self._unsaid = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, OSError):
            raise InputError(f"{error.filename or self.path}: cannot read ({error.strerror or error})") from None

    def warn(self, place: object, text: str) -> None:
        if len(self.warnings) < 2 * MAX_PROBLEMS:
            self.warnings.append(f"{place}: {text}")
        else:
            self._unsaid += 1

    def caveat(self, place: object, text: str) -> None:
        """A warning of input that could change the result and was not used: no summary approves of such a model."""
        self.warnings.append(f"{place}: {text}")
        self.caveats.append(text)

    def error(self, place: object, text: str) -> None:
        self._findings.add(f"{place}: {text}")
        if not self._findings.more:
            self._faulty.add(str(place))

    def flag(self, wrong: Bools | np.bool_, place: Place, describe: str | Callable[[int], str]) -> None:
        """An error for each row where `wrong` is true."""
        rows = np.flatnonzero(wrong)
        room = MAX_PROBLEMS - len(self._findings.problems)
        for row in rows[:room].tolist():
            self.error(place(row), describe if isinstance(describe, str) else describe(row))
        self._findings.more += max(len(rows) - room, 0)

    @property
    def full(self) -> bool:
        """Whether further errors are only counted, so that costly hints can be spared."""
        return len(self._findings.problems) >= MAX_PROBLEMS

    def hint(self, name: str, known: Sequence[str], remedy: str) -> str:
        """The end of a message about an unknown name: the one that may be meant, or else the remedy."""
        return ("" if self.full else did_you_mean(name, known)) or f"; {remedy}"

    def stop(self, place: object, text: str) -> NoReturn:
        """An error after which nothing more can be read; it is shown even behind twenty others."""
        raise InputError([*self._findings.problems, Problem(f"{place}: {text}")], self._findings.more)

    def absorb(self, other: "ReadContext") -> None:
        """Take over what was gathered on trial."""
        self.files += other.files
        self.notes += other.notes
        self.warnings += other.warnings
        self.caveats += other.caveats
        for problem in other._findings.problems:
            self._findings.add(problem.text)
        self._findings.more += other._findings.more

    def check(self) -> None:
        self._findings.raise_any()

    def finish(self, build: Callable[[], Model]) -> Source:
        """Build the model, and report its own faults together with the reader's."""
        if self.full:
            self.check()
        try:
            with np.errstate(all="ignore"):
                model = build()
        except InputError as error:
            known = set(self._faulty)  # a fault on one of these lines only follows from the one reported
            for problem in error.problems:
                if not known or (problem.row >= 0 and _place(self, problem) not in known):
                    self.error(_place(self, problem), problem.text)
            raise InputError(self._findings.problems, self._findings.more + error.more) from None
        self.check()
        if self.caveats:
            model = replace_unvalidated(model, _caveats=tuple(dict.fromkeys(self.caveats)))
        if "observations" in self.places:
            _note_origin(model, self.places)
        unsaid = [f"{self.path}: {self._unsaid} more warnings are not shown"] if self._unsaid else []
        warnings, files = (*dict.fromkeys(self.warnings), *unsaid), tuple(dict.fromkeys(self.files))
        return Source(model, warnings, files, self.path, self.places, tuple(dict.fromkeys(self.notes)), self.metres)


class Format(NamedTuple):
    """What the folder of a format offers, under the name FORMAT."""

    read: Callable[[ReadContext], Source]
    write: Callable[[Model, Path], list[str]] | None = None  # returns warnings
    read_points: Callable[[ReadContext], tuple[Names, Floats]] | None = None  # where points can stand without a model
    read_catalogue: Callable[[ReadContext, float | None], Sections] | None = None  # in this unit of length


def quote_cell(text: str) -> str:
    """A user's text for a message, quoted and of bounded length."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def given_axes(coordinates: Floats, place: object) -> Floats:
    """The coordinates of a list of points, without z if none has one."""
    if np.isnan(coordinates).all():
        raise InputError(f"{place}: no point has coordinates; give them as x, y and z")
    return coordinates[:, : 2 if np.isnan(coordinates[:, 2]).all() else 3]


def _note_origin(model: Model, places: Mapping[str, Place]) -> None:
    """So that a network can name the lines of its suspects."""
    from geodesy.model.network import Network  # the trade, which a truss's reader does not need
    from geodesy.model.origin import Origin

    assert isinstance(model, Network)
    Origin(places["observations"], places.get("points")).attach(model.observations)


def _place(source: Source | ReadContext, problem: Problem) -> str:
    place = source.places.get(problem.table)
    return place(problem.row) if place else str(source.path)
