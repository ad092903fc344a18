"""What every reader returns: the model, together with where its rows came from.

The commands keep the `Source` while they work. If a solver later complains of bar 12, `Source.locate` turns that into
the file and line where the user can mend it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from normal.common.diagnostics import Diagnostic, Severity, warnings_of
from normal.common.errors import InputError, Problem
from trussnet.formats.common.places import Place

if TYPE_CHECKING:
    from geodesy.model.network import Network
    from truss.model import Truss

Model: TypeAlias = "Truss | Network"


@dataclass(frozen=True)
class Source:
    """A model, with the files and lines that it was read from and the reader's diagnostics."""

    model: Model
    diagnostics: tuple[Diagnostic, ...] = ()
    files: tuple[Path, ...] = ()  # every file that was read
    path: Path = Path()  # the file or folder that the user named
    # By the model's name for a table, such as "bars": the file and line of each of its rows.
    places: Mapping[str, Place] = field(default_factory=dict, repr=False)
    metres: float | None = None  # the size of a truss's unit of length, if the input names one

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the warnings and caveats, each opening with its place."""
        return warnings_of(self.diagnostics)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the summary, on the choices that the reader made."""
        return notes_of(self.diagnostics)

    @property
    def caveats(self) -> tuple[str, ...]:
        """The caveats without their places, as the head of a summary shows them."""
        return caveats_of(self.diagnostics)

    def locate(self, error: InputError) -> InputError:
        """Copy an error about the model, with the file and line put before each of its problems."""
        problems = [
            Problem(f"{place_of_problem(problem, self.places, self.path)}: {problem.text}")
            for problem in error.problems
        ]
        return InputError(problems, error.more)


def place_of_problem(problem: Problem, places: Mapping[str, Place], path: Path) -> str:
    """The file and line of the row that a model complains of, or `path` if they are not known."""
    place = places.get(problem.table)
    return place(problem.row) if place else str(path)


def placed_diagnostic(code: str, severity: Severity, place: object, text: str) -> Diagnostic:
    """A diagnostic whose message is "place: text". Its `values` keep the two parts, under those names."""
    return Diagnostic(code, severity, f"{place}: {text}", values={"place": str(place), "text": text})


def notes_of(diagnostics: Iterable[Diagnostic]) -> tuple[str, ...]:
    """The messages of the notes, each once."""
    return tuple(dict.fromkeys(note.message for note in diagnostics if note.severity == Severity.NOTE))


def caveats_of(diagnostics: Iterable[Diagnostic]) -> tuple[str, ...]:
    """The texts of a reader's caveats without their places, each once."""
    caveats = (diagnostic for diagnostic in diagnostics if diagnostic.severity == Severity.CAVEAT)
    return tuple(dict.fromkeys(str(caveat.values["text"]) for caveat in caveats))
