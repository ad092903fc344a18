"""A `Cause` is one mistake that would explain a misfit, as the result reports it. Its text is made in `wording`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from normal.common.arrays import Floats, Ints
from normal.common.options import option

MAX_DESCRIBED = 3  # causes in a message, and alternatives of each; the result lists them all
CENTRING = 0.1  # metres; two marks are seldom closer, so a smaller shift is one of the centring or of the mark itself
CLEAR = 10.0  # the statistic below which a cause is faint: even good work has such errors of centring and height

SINGLE = ("observation", "vector")  # one measurement, which data snooping may drop on a guess
SYSTEMATIC = ("offset", "scale", "refraction", "fixed-point")  # the observations are sound, and the model is not
WRONG_PLACES = ("wrong-mark", "wrong-point")  # of the instrument, and of a target
EVERYDAY = (*SINGLE, *WRONG_PLACES, "instrument-height", "target-height", "antenna-height", "prism-constant")

# By the kind of cause. For an additional parameter, {estimate} becomes the option that estimates it.
REMEDIES = {
    "observation": "check the reading",
    "vector": "check its antenna heights and marks, or process it again",
    "instrument-height": "correct that height",
    "target-height": "correct that height",
    "antenna-height": "correct that height",
    "prism-constant": "correct these distances",
    "offset": "correct the prism constant, or add {estimate}",
    "scale": "check the weather, the reductions and the control, or add {estimate}",
    "refraction": "set crs or radius if neither is set, or add {estimate}",
    "circle-reset": "give the later directions a set of their own",
    "wrong-mark": "correct the station's name, or give it one of its own",
    "wrong-point": "correct the target's name, or give it one of its own",
    "reused-name": "give each point a name of its own, and leave out a dummy backsight",
    "fixed-point": "correct its coordinates, or free it",
    "control-point": "correct its coordinates, or leave them out",
}
CENTRING_REMEDY = "check the plummet and the mark, or allow for centring in the sigmas"


@dataclass(frozen=True, eq=False)
class Cause:
    """One blunder that would explain a misfit, in one observation or in several at once.

    Attributes
    ----------
    kind : str
        Such as "observation", "vector", "instrument-height" or "circle-reset"; the guide for geodesists lists them.
    text : str
        What is wrong, in words.
    rows : array of int
        The observations that it spoils, as rows of the result's `network`.
    error, sigma : array of float
        Its estimated size in metres or radians, and the standard deviation of that: one number for how much too large
        a value is, or a shift east, north and up. Both are empty where it has no size.
    statistic : float
        √([pvv] − [pvv] with this cause in the model), over σ₀ of what then remains. For one number, that is the error
        over its sigma.
    alternatives : tuple of Cause
        The other causes that explain the same misfit as well, so that the network cannot tell them from this one.
    row_errors : array of float
        By how much it makes each of `rows` too large; NaN where that is not known.
    located : bool
        Whether `rows` are surely the spoilt observations, since under no alternative is any other observation
        wrong by three sigmas or more.

    Examples
    --------
    >>> import geodesy, trussnet
    >>> cause = geodesy.adjust(trussnet.example("survey")).causes[0]
    >>> cause.kind, cause.remedy
    ('observation', 'check the reading')
    """

    kind: str
    text: str
    rows: Ints = field(repr=False)
    error: Floats = field(repr=False)
    sigma: Floats = field(repr=False)
    statistic: float
    alternatives: tuple["Cause", ...] = field(default=(), repr=False)
    row_errors: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    located: bool = field(default=True, repr=False)

    @property
    def remedy(self) -> str:
        """What to do if this is the cause."""
        if self.error.size and is_off_centre(self.kind, self.error):
            return CENTRING_REMEDY
        return REMEDIES[self.kind].format(estimate=option("estimate", self.kind))


def cause_without_size(kind: str, text: str, rows: Ints) -> Cause:
    """A cause that was found from the readings, and not estimated."""
    return Cause(kind, text, rows, np.empty(0), np.empty(0), np.nan, row_errors=np.full(len(rows), np.nan))


def with_alternatives(cause: Cause) -> tuple[Cause, ...]:
    """The cause, followed by its alternatives."""
    return cause, *cause.alternatives


def is_grouped(cause: Cause) -> bool:
    """Whether more than one observation is in question, under the cause or any alternative.

    The three components of one GNSS vector are such a group.
    """
    return any(candidate.kind != "observation" for candidate in with_alternatives(cause))


def shared_causes(causes: Sequence[Cause]) -> tuple[Cause, ...]:
    """Those that are, or may as well be, a mistake that several measurements share. One wrong vector is none."""
    return tuple(cause for cause in causes if any(one.kind not in SINGLE for one in with_alternatives(cause)))


def is_faint(cause: Cause) -> bool:
    """Whether it is little more than the usual scatter of a crew's work, whichever alternative is true."""
    return cause.statistic < CLEAR and all(candidate.kind in EVERYDAY for candidate in with_alternatives(cause))


def is_off_centre(kind: str, error: Floats) -> bool:
    """Whether a wrong place is too near the right one to be another mark."""
    return kind in WRONG_PLACES and bool(np.linalg.norm(error) < CENTRING)


def describe_causes(causes: Sequence[Cause]) -> str:
    """The first few causes in one text, each with its first few alternatives."""
    texts = [_describe_with_alternatives(cause) for cause in causes[:MAX_DESCRIBED]]
    if len(causes) > MAX_DESCRIBED:
        texts.append(f"{len(causes) - MAX_DESCRIBED} more")
    return "; and besides, ".join(texts)


def _describe_with_alternatives(cause: Cause) -> str:
    """One cause in words, with those that explain the misfit equally well."""
    if not cause.alternatives:
        return cause.text
    texts = [candidate.text for candidate in with_alternatives(cause)]
    if len(texts) > MAX_DESCRIBED:
        texts[MAX_DESCRIBED:] = [f"one of {len(texts) - MAX_DESCRIBED} more"]
    return "causes that cannot be told apart: " + "; or ".join(texts)
