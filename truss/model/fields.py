"""The fields of a truss, and what follows from them at once: lengths, directions and stiffnesses.

They stand apart from `Truss`, whose docstring describes them, so that the modules that coerce and check them need not
import it. NaN marks a bar property that is not given.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.checks import (
    optional_array,
)
from normal.common.copy_on_read import copy_on_read
from normal.common.names import Names
from truss.model.restraints import Constraints, Supports

# Few models give these. While one holds only NaN, its length need not match the number of bars.
RARE_PROPERTIES = ("compressive_strength", "buckling_factor")
BAR_PROPERTIES: Names = ("modulus", "area", "stiffness", "density", "alpha", "inertia", "strength", *RARE_PROPERTIES)
CASE_ACTIONS = ("loads", "settlements", "temperatures", "misfits", "gravity")  # the fields with one row a load case
# for each behaviour, the sign of the only force that the bar takes; 0 for both
SIGNS = {"": 0.0, "tension": 1.0, "compression": -1.0}


@copy_on_read
@dataclass(frozen=True, eq=False, repr=False)
class TrussFields:
    """A truss whose fields have not been checked. Only `Truss` derives from it."""

    nodes: Names
    coordinates: Floats  # (nodes, dim)
    ends: Ints  # (bars, 2) rows of `nodes`
    fixed: Bools = optional_array()  # (nodes, dim)
    bars: Names = ()  # "1", "2", ... if not given
    modulus: Floats = optional_array()  # (bars,) E
    area: Floats = optional_array()  # (bars,)
    stiffness: Floats = optional_array()  # (bars,) where given, it stands in for E·area/length
    density: Floats = optional_array()  # (bars,) mass per volume
    alpha: Floats = optional_array()  # (bars,) thermal expansion
    inertia: Floats = optional_array()  # (bars,) least second moment of area
    strength: Floats = optional_array()  # (bars,) allowed stress
    groups: Names = ()  # (bars,) a layer or element set for each bar, or nothing
    supports: Supports = field(default_factory=Supports)
    datum: Bools = optional_array()  # (nodes, dim) if any is set the truss floats, and these axes move least
    cases: Names = ()
    loads: Floats = optional_array()  # (cases, nodes, dim)
    settlements: Floats = optional_array()  # (cases, nodes, dim) of fixed axes
    temperatures: Floats = optional_array()  # (cases, bars) rise
    misfits: Floats = optional_array()  # (cases, bars) how much too long the bar was made
    gravity: Floats = optional_array()  # (cases, dim)
    combinations: Names = ()
    factors: Floats = optional_array()  # (combinations, cases)
    compressive_strength: Floats = optional_array()  # (bars,)
    ties: Constraints = field(default_factory=Constraints)
    takes: Names = ()  # (bars,) "tension", "compression", or "" for both; or nothing
    prestress: Floats = optional_array()  # (bars,) the force while the ends are held where they are drawn
    mass: Floats = optional_array()  # (nodes,) beside the bars' own
    # The defaults of `solve`'s keywords. Only `AnalysisOptions.resolve` reads them for the analysis.
    large: bool = False  # equilibrium in the displaced shape
    limit: bool = False
    buckling: int = 0  # the number of buckling factors for each case
    modes: int = 0  # the number of natural frequencies
    buckling_factor: Floats = optional_array()  # (bars,) effective length over length, where it is not 1
    length_unit: str = ""  # such as "mm"; the units only name the numbers, which are consistent in any case
    force_unit: str = ""  # such as "kN"
    _caveats: Names = field(default=(), repr=False)  # on input that its reader could not use

    @property
    def dim(self) -> int:
        """2 for a plane truss, and 3 for a spatial one."""
        return int(self.coordinates.shape[1])

    @cached_property
    def lengths(self) -> Floats:
        """(bars,) the length of each bar as drawn."""
        return norms(self.coordinates[self.ends[:, 1]] - self.coordinates[self.ends[:, 0]])

    @cached_property
    def directions(self) -> Floats:
        """(bars, dim) unit vectors from each bar's first node to its second."""
        return (self.coordinates[self.ends[:, 1]] - self.coordinates[self.ends[:, 0]]) / self.lengths[:, None]

    @cached_property
    def weights(self) -> Floats:
        """(bars,) axial stiffness: the given one, else E·area/length, else NaN."""
        return axial_stiffness(self, self.lengths)

    @property
    def all_cases(self) -> Names:
        """The load cases, then the combinations. A truss with prestress alone has the one case "prestress"."""
        if self.cases or self.combinations:
            return self.cases + self.combinations
        return ("prestress",) if self.prestress.any() else ()

    @property
    def effective_length_factor(self) -> Floats:
        """(bars,) the buckling length over the length, or NaN for 1. It is the field `buckling_factor`."""
        return self.buckling_factor

    @property
    def constraints(self) -> Constraints:
        """The exact constraints between nodes. It is the field `ties`."""
        return self.ties

    @property
    def behaviour(self) -> Names:
        """(bars,) "tension", "compression" or ""; empty if all bars take both signs. It is the field `takes`."""
        return self.takes

    @property
    def nodal_mass(self) -> Floats:
        """(nodes,) the masses at the nodes, beside the bars' own. It is the field `mass`."""
        return self.mass

    @property
    def caveats(self) -> Names:
        """Messages on input that the file's reader could not use. No summary approves a truss that has any."""
        return self._caveats

    @cached_property
    def _signs(self) -> Floats:
        """(bars,) 1 for a tension-only bar, −1 for a compression-only bar, and 0 for the others."""
        return np.array(list(map(SIGNS.get, self.takes)), float) if self.takes else np.zeros(len(self.bars))


def axial_stiffness(truss: TrussFields, lengths: Floats) -> Floats:
    """Return `Truss.weights` (bars,) from lengths that are already known."""
    return np.where(np.isnan(truss.stiffness), truss.modulus * truss.area / lengths, truss.stiffness)
