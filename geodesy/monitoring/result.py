"""The result of `monitor`. The strains are computed when they are first asked for.

The `campaign` is the adjusted epochs, with one list of all their points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodesy.adjustment.result import Adjustment
from geodesy.monitoring.congruence import Congruence
from geodesy.monitoring.displacements import Displacements
from geodesy.monitoring.strain import CellStrains, LineStrains, compute_strains
from geodesy.monitoring.variance_test import HypothesisTest
from normal.common.arrays import Bools, Floats
from normal.common.copy_on_read import copy_on_read, sharing_arrays
from normal.common.diagnostics import Diagnostic
from normal.common.names import Names
from normal.ellipsoids import Ellipsoids


@copy_on_read
@dataclass(frozen=True, eq=False, repr=False)
class Monitoring:
    """A deformation analysis, as `monitor` returns it.

    Arrays follow `points`, in metres along the axes of the first epoch. NaN marks what is undefined. A point's
    displacement runs from the first epoch that has it to the last.

    Attributes
    ----------
    epochs : tuple of Adjustment
        Each epoch, adjusted as a free network.
    names : tuple of str
        Of the epochs.
    confidence : float
    points : tuple of str
        Those that two epochs or more have.
    coordinates : array of float, shape (points, dim)
        In the first epoch that has each point.
    stable, moved : tuple of str
        The points that passed all their tests, and the others.
    reference : tuple of str
        The stable candidates, which hold the datum; none if no group is stable.
    shifts : array of float, shape (points, dim)
        The displacements in the datum of the reference.
    ellipsoids : Ellipsoids
        Each holds the true displacement with the `confidence`.
    relative : Displacements
        The `shifts`, `ellipsoids` and `displacement_history` against the stable neighbours, as they were tested. A
        point has moved if its relative shift reaches outside its ellipsoid.
    statistics : array of float, shape (points,)
        The worst of each point's tests, over its critical value.
    detectable_shifts : array of float, shape (points,)
        The minimal detectable displacement at a power of 80 %, in the worst direction.
    congruence : tuple
        The global congruence test from the first epoch to each later one: `statistic`, `critical_value`, `dof`,
        `passed`.
    diagnostics : tuple of Diagnostic
        A caveat among them puts the verdict in question.
    warnings : tuple of str
        The messages of the diagnostics.
    course, course_sigmas, precision
        The same as `displacement_history`, `displacement_history_sigmas` and `variance_test`.

    Examples
    --------
    >>> import geodesy, trussnet
    >>> result = geodesy.monitor(*trussnet.example("dam").values())
    >>> result.congruence[-1].passed
    False
    >>> result.displacement_history.shape == (3, len(result.points), 2)
    True
    """

    epochs: tuple[Adjustment, ...]
    names: Names
    confidence: float
    points: Names
    coordinates: Floats
    stable: Names
    moved: Names
    reference: Names
    course: Floats
    course_sigmas: Floats
    shifts: Floats
    ellipsoids: Ellipsoids
    relative: Displacements
    statistics: Floats
    detectable_shifts: Floats
    precision: HypothesisTest | None
    congruence: tuple[HypothesisTest, ...]
    warnings: tuple[str, ...]
    diagnostics: tuple[Diagnostic, ...]
    _analysis: Congruence

    def __repr__(self) -> str:
        return f"Monitoring({len(self.epochs)} epochs, {len(self.stable):,} points stable, {len(self.moved):,} moved)"

    @property
    def displacement_history(self) -> Floats:
        """(epochs, points, dim) each point's displacement up to each epoch, in the datum of the reference."""
        return self.course

    @property
    def displacement_history_sigmas(self) -> Floats:
        """(epochs, points, dim) the standard deviations of that."""
        return self.course_sigmas

    @property
    def variance_test(self) -> HypothesisTest | None:
        """The test that the epochs were measured equally well; None without redundancy."""
        return self.precision

    @property
    def marked(self) -> Bools:
        """(points,) those that some epoch fixes, weights as control, or marks as its datum."""
        comparison = self._analysis.comparison
        return np.asarray(comparison.campaign.marked[comparison.compared])

    @property
    def map_coordinates(self) -> Floats:
        """(points, dim) the `coordinates` in metres on one plane, on which the strains are measured."""
        comparison = self._analysis.comparison
        return comparison.campaign.places[comparison.compared, : self.coordinates.shape[1]]

    @property
    def map_rotations(self) -> Floats:
        """(points, dim, dim): ``shift @ rotation`` is a point's shift along the axes of `map_coordinates`."""
        comparison, dim = self._analysis.comparison, self.coordinates.shape[1]
        return comparison.campaign.to_map[comparison.compared, :dim, :dim]

    @cached_property
    @sharing_arrays()
    def _strains(self) -> tuple[LineStrains, CellStrains]:
        return compute_strains(self._analysis)

    @property
    def line_strains(self) -> LineStrains:
        """From the first epoch to the last: `ends`, `lengths`, `strains`, `sigmas`, `significant`.

        `lines` is the same.
        """
        return self._strains[0]

    @property
    def cell_strains(self) -> CellStrains:
        """The same for triangles or tetrahedra: `corners`, `principal`, `dilatation`, `shear`. `cells` is the same."""
        return self._strains[1]

    lines = line_strains
    cells = cell_strains
