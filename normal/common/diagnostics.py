"""Diagnostics: what a reader or a solver has to say beside its result, as data.

Each package declares its messages as `Template`s in one module, `messages.py`. Code that needs to know what was
found looks at a diagnostic's code and values, never at its sentence.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Self

from normal.common.names import Names
from normal.common.options import option
from normal.common.wording import quote_names


class Severity(StrEnum):
    """How much a diagnostic matters to the result."""

    NOTE = "note"  # a choice that was made, or a fact worth knowing; the result stands
    WARNING = "warning"  # something to check, which may or may not affect the result
    FAILURE = "failure"  # the result is right, and says that a statistical test or a member check has failed
    CAVEAT = "caveat"  # the result may be wrong, so no summary approves it


# A failure is no warning: it is the answer to the user's question, and the summary leads with it.
WARNED = Severity.WARNING, Severity.CAVEAT


@dataclass(frozen=True)
class Diagnostic:
    """One finding about an input or a result.

    Attributes
    ----------
    code : str
        What was found, such as ``"duplicate-points"``. Codes stay the same from release to release.
    severity : str
        ``"note"`` if the result stands, ``"warning"`` if something should be checked, ``"failure"`` if a
        statistical test or a member check has failed, or ``"caveat"`` if the result may be wrong.
    message : str
        The finding and its remedy, for a person. The wording may change.
    points : tuple of str
        The points or nodes concerned, if any.
    rows : tuple of int
        The observations or bars concerned, if any, as rows of the result's model.
    values : mapping
        What was filled into the message's template. For an explanation of a misfit that is one ``text``, and the
        result's `causes` have the numbers.

    Examples
    --------
    >>> import geodesy
    >>> network = geodesy.Network.build(
    ...     points={"A": None, "B": None, "C": None},
    ...     observations=[("A", "B", 30.0), ("B", "C", 40.0), ("C", "A", 50.0)],
    ...     sigma=0.002,
    ... )
    >>> first = geodesy.provisional(network).diagnostics[0]
    >>> first.code, str(first.severity)
    ('local-frame', 'warning')
    """

    code: str
    severity: Severity
    message: str
    points: Names = ()
    rows: tuple[int, ...] = ()
    values: Mapping[str, object] = field(default_factory=dict, compare=False, repr=False)

    def with_place(self, place: object) -> Self:
        """Put a file, a load case or an epoch before the message.

        Parameters
        ----------
        place : object
            Its text opens the message.

        Returns
        -------
        Diagnostic

        Examples
        --------
        >>> Diagnostic("free-play", Severity.WARNING, "a node is loose").with_place("case 'wind'").message
        "case 'wind': a node is loose"
        """
        return replace(self, message=f"{place}: {self.message}")


@dataclass(frozen=True)
class Template:
    """The code, severity and wording of one kind of diagnostic. Call it with its values to get a `Diagnostic`.

    The text is a format string. `{points}` lists the points, and `{option:skip}` or `{option:estimate=scale}`
    spells an option for the present caller; `{option:min_area=}` names one without a value.

    >>> LOOSE = Template("loose-points", Severity.WARNING, "{points} can move {size:.1f} mm; use {option:skip}")
    >>> LOOSE(points=("A", "B"), size=2.04).message
    "'A', 'B' can move 2.0 mm; use skip=True"
    """

    code: str
    severity: Severity
    text: str

    def __call__(self, *, points: Iterable[str] = (), rows: Iterable[int] = (), **values: object) -> Diagnostic:
        names = tuple(points)
        message = self.text.format(points=quote_names(names), option=_OptionField(), **values)
        return Diagnostic(self.code, self.severity, message, names, tuple(map(int, rows)), values)


class _OptionField:
    """The field `option` of a template, whose format specification is the option's name."""

    def __format__(self, specification: str) -> str:
        keyword, equals, value = specification.partition("=")
        if not equals:
            return option(keyword)
        return option(keyword, value or None)


def warnings_of(diagnostics: Iterable[Diagnostic]) -> tuple[str, ...]:
    """The messages of the warnings and caveats, each once. This is the `warnings` of every result."""
    return tuple(dict.fromkeys(diagnostic.message for diagnostic in diagnostics if diagnostic.severity in WARNED))
