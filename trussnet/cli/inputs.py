"""The input of one command: which files it read, what their readers had to say, and where an error lies in them.

`run` gives each command an `Inputs`. The command loads its models through that, and calls the solver within
`locate_errors`, so that every message names the file and line that the user must mend.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from normal.common.diagnostics import Diagnostic
from normal.common.errors import InputError, MechanismError, UnsolvableError
from normal.common.progress import progress
from trussnet import formats
from trussnet.files.staging import refuse_inputs
from trussnet.formats import Source
from trussnet.render.report import Plottable


class LocatedUnsolvableError(UnsolvableError):
    """An UnsolvableError whose message names the input. For a mechanism, it also carries a picture."""

    mechanism: Plottable | None = None


class Inputs:
    """A record of what a command has read. `outputs` are the paths that the command is going to write."""

    def __init__(self, outputs: Iterable[Path]) -> None:
        self._outputs = list(outputs)
        self.named: list[Path] = []  # the files and folders that the user named
        self.files: list[Path] = []  # those, and every file that was read with them
        self.diagnostics: list[Diagnostic] = []  # of the readers; a command adds its own

    def record(self, path: Path, *files: Path) -> None:
        """Note an input and the files read with it. Raises InputError at once if an output would replace one."""
        self.named.append(path)
        self.files += [path, *files]
        refuse_inputs(self._outputs, self.files)

    def load(
        self, path: Path, merge: float | None = None, skip: bool = False, layers: Iterable[str] | None = None
    ) -> Source:
        """Read a model as `trussnet.formats.load` does, and record its files and diagnostics."""
        progress("Reading", 0)
        source = formats.load(path, merge=merge, skip=skip, layers=layers)
        self.record(path, *source.files)
        self.diagnostics += source.diagnostics
        return source


def wrong_discipline(source: Source, wanted: Literal["truss", "network"]) -> InputError:
    """The error for a network that was given where a truss is `wanted`, or the other way round."""
    actual, command = ("network", "adjust") if wanted == "truss" else ("truss", "solve")
    remedy = f"use `trussnet {command}`, or `trussnet convert --to {wanted}`"
    return InputError(f"{source.path}: this is a {actual}; {remedy}")


@contextmanager
def locate_errors(
    source: Source | str, picture_of: Callable[[MechanismError], Plottable] | None = None
) -> Iterator[None]:
    """Put the file's name, and the line where there is one, before any error that this block raises.

    `source` is the model's source, or a text that names the input. `picture_of` makes the picture of a mechanism, which
    is then written in place of the result's.
    """
    try:
        yield
    except InputError as error:
        raise (error.with_place(source) if isinstance(source, str) else source.locate(error)) from None
    except UnsolvableError as error:
        # The reader's notes say how it understood the input, which may be the cause.
        lines = [f"{source}: {error}"] if isinstance(source, str) else [f"{source.path}: {error}", *source.notes]
        located = LocatedUnsolvableError("\n".join(lines), error.points)
        if picture_of and isinstance(error, MechanismError):
            located.mechanism = picture_of(error)
        raise located from None
