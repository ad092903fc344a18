"""The exceptions that every package raises."""

from collections.abc import Sequence
from typing import NamedTuple

from normal.common.arrays import Floats
from normal.common.names import Names


class TrussnetError(Exception):
    """The base of every error that trussnet raises on purpose."""


class Problem(NamedTuple):
    """One fault in the input. A reader turns `table` and `row` (from 0) into a file and a line."""

    text: str
    table: str = ""
    row: int = -1


class InputError(TrussnetError, ValueError):
    """The input or the request is wrong. The command exits with 2."""

    def __init__(self, problems: str | Sequence[Problem], more: int = 0) -> None:
        self.problems = (Problem(problems),) if isinstance(problems, str) else tuple(problems)
        self.more = more
        super().__init__(self.problems, more)

    def with_place(self, place: object) -> "InputError":
        """The same error, with a file's name before each problem."""
        return InputError([Problem(f"{place}: {problem.text}") for problem in self.problems], self.more)

    def __str__(self) -> str:
        lines = [problem.text for problem in self.problems]
        return "\n".join([*lines, f"... and {self.more} more"] if self.more else lines)


class UnsolvableError(TrussnetError):
    """The model has no unique solution, or the iteration does not converge. The command exits with 3."""

    def __init__(self, message: str, points: Names = ()) -> None:
        super().__init__(message)
        self.points = points


class WeightRangeError(UnsolvableError):
    """The weights lie too far apart for the digits that a number has. `rows` are the heaviest and the lightest."""

    rows: tuple[int, ...] = ()


class MechanismError(UnsolvableError):
    """Some points can move without changing any bar or observation.

    `modes` holds such motions: (modes, points, dim) over all the points of a model, or (modes, unknowns) for
    bare equations. `count` is the number of independent ones, of which `modes` may be a sample.
    """

    def __init__(self, message: str, points: Names, modes: Floats, count: int) -> None:
        super().__init__(message, points)
        self.modes = modes
        self.count = count

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.points, self.modes, self.count)


class OverloadError(MechanismError):
    """A case cannot be carried. `factor` is the share of it that was, and `modes` holds the way in which it gives."""

    def __init__(self, message: str, points: Names, modes: Floats, case: str, factor: float) -> None:
        super().__init__(message, points, modes, 1)
        self.case, self.factor = case, factor

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.points, self.modes, self.case, self.factor)
