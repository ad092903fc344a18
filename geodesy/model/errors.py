"""The ways in which an adjustment fails, as far as they call for different remedies."""

from normal.common.arrays import Bools
from normal.common.errors import UnsolvableError
from normal.common.names import Names


class ContradictionError(UnsolvableError):
    """The observations of some points cannot be reconciled, so the iteration finds no solution."""


class UnplacedError(UnsolvableError):
    """No provisional coordinates were found for some points."""

    missing: Bools  # (points, dim) the coordinates that are still unknown
    reasons: Names  # what each of `points` lacks, in words
