"""What one run of a job reads, and what there is to say of that."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from normal.common.errors import InputError, MechanismError, UnsolvableError
from normal.common.progress import progress
from trussnet import formats
from trussnet.files.staging import refuse_inputs
from trussnet.formats import Source
from trussnet.render.report import Plottable


class Unsolved(UnsolvableError):
    """A failure that has a picture."""

    shown: Plottable | None = None


class Inputs:
    def __init__(self, outputs: Iterable[Path]) -> None:
        self._outputs = list(outputs)
        self.named: list[Path] = []  # by the user
        self.files: list[Path] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.caveats: list[str] = []

    def reads(self, path: Path, *files: Path) -> None:
        """Note an input with its files, and refuse at once an output that would replace one."""
        self.named.append(path)
        self.files += [path, *files]
        refuse_inputs(self._outputs, self.files)

    def load(
        self, path: Path, merge: float | None = None, skip: bool = False, layers: Iterable[str] | None = None
    ) -> Source:
        progress("Reading", 0)
        source = formats.load(path, merge=merge, skip=skip, layers=layers)
        self.reads(path, *source.files)
        self.warnings += source.warnings
        self.notes += source.notes
        self.caveats += source.model._caveats
        return source


def wrong_trade(source: Source, wanted: str) -> InputError:
    found, other = ("network", "adjust") if wanted == "truss" else ("truss", "solve")
    return InputError(f"{source.path}: this is a {found}; use `trussnet {other}`, or `trussnet convert --to {wanted}`")


@contextmanager
def about(source: Source | str, show: Callable[[MechanismError], Plottable] | None = None) -> Iterator[None]:
    """Put the file's name, and the line where there is one, before whatever goes wrong in this block."""
    try:
        yield
    except InputError as error:
        raise (error.with_place(source) if isinstance(source, str) else source.locate(error)) from None
    except UnsolvableError as error:
        lines = [f"{source}: {error}"] if isinstance(source, str) else [f"{source.path}: {error}", *source.notes]
        unsolved = Unsolved("\n".join(lines), error.points)
        unsolved.shown = show(error) if show and isinstance(error, MechanismError) else None
        raise unsolved from None
