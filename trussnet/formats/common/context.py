"""The object through which every reader reports: `ReadContext`.

`trussnet.formats.load` makes one and hands it to the format's reader. The reader records errors and reads on, so that
the user sees the first twenty at once, and ends with `finish`, which builds the model or raises them all.

Notes, warnings and caveats each carry a stable kebab-case code. A *place* is the text that opens a message, such as
"points.csv, line 7".
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NoReturn, Self

import numpy as np

from normal.common.arrays import Bools, replace_unvalidated
from normal.common.checks import MAX_PROBLEMS, ProblemList
from normal.common.diagnostics import Diagnostic, Severity
from normal.common.errors import InputError, Problem
from normal.common.wording import did_you_mean
from trussnet.formats.common.instrument_files import Transcript
from trussnet.formats.common.length_units import LengthUnits
from trussnet.formats.common.places import Place
from trussnet.formats.common.source import Model, Source, caveats_of, place_of_problem, placed_diagnostic

_MOST_WARNINGS = 2 * MAX_PROBLEMS  # further ones are only counted, since a long file may draw one on every line


class ReadContext:
    """The options of one reading of an input, and all that the reader gathers on its way to a model.

    Used in a `with` block, it turns an OSError into an InputError that names the file.
    """

    def __init__(self, path: Path, merge: float | None = None, skip: bool = False, layers: Sequence[str] = ()) -> None:
        self.path = path  # the file or folder that the user named
        self.merge = merge  # in a drawing, the distance within which ends of lines are one node
        self.skip = skip  # whether a point that is observed but not declared is marked as such, and is no error
        self.layers = layers  # of a drawing, those that hold the bars; none means all
        self.instrument_suffixes: Sequence[str] = ()  # of the formats that are transcribed into tables
        self.diagnostics: list[Diagnostic] = []
        self.files: list[Path] = []  # every file that was opened
        self.metres: float | None = None  # the size of the input's unit of length, if it names one
        self.length_units = LengthUnits()  # what a network's input says of its units
        self.transcripts: list[Transcript] = []  # of an instrument's file, to be read with the tables beside it
        self.places: dict[str, Place] = {}  # by the model's name for a table, such as "bars"
        self._errors = ProblemList()
        self._places_with_errors: set[str] = set()
        self._warning_count = 0
        self._hidden_warnings = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, OSError):
            raise InputError(f"{error.filename or self.path}: cannot read ({error.strerror or error})") from None

    def note(self, code: str, text: str, *, first: bool = False) -> None:
        """Record a choice that the reader made, as a whole sentence. `first` puts it before the other notes."""
        position = 0 if first else len(self.diagnostics)
        self.diagnostics.insert(position, Diagnostic(code, Severity.NOTE, text))

    def warn(self, code: str, place: object, text: str) -> None:
        """Record something that the user should check."""
        if self._warning_count >= _MOST_WARNINGS:
            self._hidden_warnings += 1
            return
        self._warning_count += 1
        self.diagnostics.append(placed_diagnostic(code, Severity.WARNING, place, text))

    def caveat(self, code: str, place: object, text: str) -> None:
        """Record a doubt that could change the result. No summary approves of a model that has one."""
        self._warning_count += 1
        self.diagnostics.append(placed_diagnostic(code, Severity.CAVEAT, place, text))

    def error(self, place: object, text: str) -> None:
        """Record an error and read on. `check` or `finish` raises it."""
        self._errors.add(f"{place}: {text}")
        if not self._errors.more:
            self._places_with_errors.add(str(place))

    def flag(self, wrong: Bools | np.bool_, place: Place, describe: str | Callable[[int], str]) -> None:
        """Record an error for each row where `wrong` (rows,) is true. `describe` is the text, or gives it for a row."""
        rows = np.flatnonzero(wrong)
        capacity = MAX_PROBLEMS - len(self._errors.problems)
        for row in rows[:capacity].tolist():
            self.error(place(row), describe if isinstance(describe, str) else describe(row))
        self._errors.more += max(len(rows) - capacity, 0)

    @property
    def full(self) -> bool:
        """Whether further errors are only counted, so that expensive hints can be spared."""
        return len(self._errors.problems) >= MAX_PROBLEMS

    def hint(self, name: str, known: Sequence[str], remedy: str) -> str:
        """The end of a message about an unknown name: the known name that may be meant, or else the remedy."""
        suggestion = "" if self.full else did_you_mean(name, known)
        return suggestion or f"; {remedy}"

    def stop(self, place: object, text: str) -> NoReturn:
        """Raise the errors so far, and this one, after which nothing more can be read."""
        raise InputError([*self._errors.problems, Problem(f"{place}: {text}")], self._errors.more)

    def absorb(self, trial: "ReadContext") -> None:
        """Take over the files, diagnostics and errors of a context in which a part of the input was read on trial."""
        self.files += trial.files
        self.diagnostics += trial.diagnostics
        self._warning_count += trial._warning_count
        for problem in trial._errors.problems:
            self._errors.add(problem.text)
        self._errors.more += trial._errors.more

    def check(self) -> None:
        """Raise an InputError with the errors so far, if there are any."""
        self._errors.raise_any()

    def finish(self, build: Callable[[], Model]) -> Source:
        """Build the model and return it as a Source, or raise the reader's errors together with the model's own."""
        if self.full:
            self.check()
        try:
            with np.errstate(all="ignore"):
                model = build()
        except InputError as error:
            self._add_errors_of_model(error)
            raise InputError(self._errors.problems, self._errors.more + error.more) from None
        self.check()
        if caveats := caveats_of(self.diagnostics):
            model = replace_unvalidated(model, _caveats=caveats)
        if "observations" in self.places:
            _attach_origin(model, self.places)
        diagnostics = list(dict.fromkeys(self.diagnostics))
        if self._hidden_warnings:
            text = f"{self._hidden_warnings} more warnings are not shown"
            diagnostics.append(placed_diagnostic("more-warnings", Severity.WARNING, self.path, text))
        return Source(
            model=model,
            diagnostics=tuple(diagnostics),
            files=tuple(dict.fromkeys(self.files)),
            path=self.path,
            places=self.places,
            metres=self.metres,
        )

    def _add_errors_of_model(self, error: InputError) -> None:
        """Record the problems that the model's constructor found, except those that may follow from the reader's."""
        reported = set(self._places_with_errors)
        for problem in error.problems:
            place = place_of_problem(problem, self.places, self.path)
            # After an error of the reader, a problem of the same line or of the whole model may only be its echo.
            if not reported or (problem.row >= 0 and place not in reported):
                self.error(place, problem.text)


def _attach_origin(model: Model, places: Mapping[str, Place]) -> None:
    """Tell a network the lines of its observations and points, so that its diagnostics can name them."""
    # Imported here, since the reader of a truss does not need geodesy.
    from geodesy.model.network import Network
    from geodesy.model.origin import Origin

    assert isinstance(model, Network)
    Origin(places["observations"], places.get("points")).attach(model.observations)
