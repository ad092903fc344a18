"""The exceptions that every package raises.

An `InputError` means that the input or the request is wrong, and an `UnsolvableError` that a valid model has no
solution. The command ends with exit status 2 for the first, and 3 for the second.
"""

from collections.abc import Sequence
from typing import NamedTuple

from normal.common.arrays import Floats
from normal.common.names import Names


class TrussnetError(Exception):
    """The base of every error that trussnet raises on purpose.

    Examples
    --------
    >>> import normal
    >>> try:
    ...     normal.adjust([[1.0]], weights=-1)
    ... except normal.TrussnetError as error:
    ...     print(type(error).__name__)
    InputError
    """


class Problem(NamedTuple):
    """One fault in the input. A reader turns `table` and `row` (from 0) into a file and a line."""

    text: str
    table: str = ""
    row: int = -1


class InputError(TrussnetError, ValueError):
    """The input or the request is wrong. It is also a ValueError.

    Parameters
    ----------
    problems : str or sequence of Problem
        One message, or all the faults that were found.
    more : int, default 0
        The number of further faults that are not listed.

    Attributes
    ----------
    problems : tuple of Problem
        Each has a `text`, and where known the `table` and the `row`, from 0, at fault.
    more : int
        As given.

    Examples
    --------
    >>> from normal import InputError
    >>> from truss import Truss
    >>> try:
    ...     Truss.build({"A": (0, 0), "B": (1, 0)}, [("A", "B")], area=-1)
    ... except InputError as error:
    ...     print(error.problems[0].table, error.problems[0].row)
    bars 0
    """

    def __init__(self, problems: str | Sequence[Problem], more: int = 0) -> None:
        self.problems = (Problem(problems),) if isinstance(problems, str) else tuple(problems)
        self.more = more
        super().__init__(self.problems, more)

    def with_place(self, place: object) -> "InputError":
        """Return the same error with a place before each problem.

        Parameters
        ----------
        place : object
            Such as a file's name.

        Returns
        -------
        InputError

        Examples
        --------
        >>> print(InputError("there are no bars").with_place("roof.inp"))
        roof.inp: there are no bars
        """
        return InputError([Problem(f"{place}: {problem.text}") for problem in self.problems], self.more)

    def __str__(self) -> str:
        lines = [problem.text for problem in self.problems]
        return "\n".join([*lines, f"... and {self.more} more"] if self.more else lines)


class UnsolvableError(TrussnetError):
    """The model has no unique solution, or the iteration does not converge.

    Parameters
    ----------
    message : str
        What failed, and the remedy.
    points : tuple of str, optional
        The points or nodes concerned.

    Attributes
    ----------
    points : tuple of str
        As given; empty if no point is to blame.

    Examples
    --------
    >>> import normal
    >>> try:
    ...     normal.adjust_by_conditions([[1, 1], [2, 2]])  # one condition, given twice
    ... except normal.UnsolvableError as error:
    ...     print(error.points)
    ()
    """

    def __init__(self, message: str, points: Names = ()) -> None:
        super().__init__(message)
        self.points = points


class WeightRangeError(UnsolvableError):
    """The weights lie too far apart for floating-point numbers. `rows` are the rows of the equations at fault."""

    rows: tuple[int, ...] = ()


class MechanismError(UnsolvableError):
    """Some points can move without changing any bar or observation. It is an UnsolvableError.

    Attributes
    ----------
    points : tuple of str
        The points or nodes that move.
    modes : ndarray
        The motions: (modes, points, dim) over all the points of a model, or (modes, unknowns) for bare equations.
    count : int
        The number of independent motions, of which `modes` may be a sample.

    Examples
    --------
    >>> from normal import MechanismError
    >>> from truss import Truss, solve
    >>> try:
    ...     solve(Truss.build({"A": (0, 0), "B": (1, 0)}, [("A", "B")], fix={"A": "xy"}, stiffness=1))
    ... except MechanismError as error:
    ...     print(error.points, error.count)
    ('B',) 1
    """

    def __init__(self, message: str, points: Names, modes: Floats, count: int) -> None:
        super().__init__(message, points)
        self.modes = modes
        self.count = count

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.points, self.modes, self.count)


class OverloadError(MechanismError):
    """A nonlinear truss cannot carry a load case. It is a MechanismError.

    Attributes
    ----------
    case : str
        The case or combination, or "prestress".
    factor : float
        The share of the case that was carried.
    points : tuple of str
        The nodes that give way most.
    modes : ndarray, shape (1, nodes, dim)
        The motion in which the truss gives way.

    Examples
    --------
    >>> from normal import OverloadError
    >>> from truss import Truss, solve
    >>> pushed_cable = Truss.build(
    ...     nodes={"A": (0, 0), "B": (1, 0)},
    ...     bars=[("A", "B")],
    ...     fix={"A": "xy", "B": "y"},
    ...     loads={"B": (-1, 0)},
    ...     stiffness=100,
    ...     behaviour="tension",
    ... )
    >>> try:
    ...     solve(pushed_cable)
    ... except OverloadError as error:
    ...     print(error.case, error.factor, error.points)
    1 0.0 ('B',)
    """

    def __init__(self, message: str, points: Names, modes: Floats, case: str, factor: float) -> None:
        super().__init__(message, points, modes, 1)
        self.case = case
        self.factor = factor

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.points, self.modes, self.case, self.factor)
