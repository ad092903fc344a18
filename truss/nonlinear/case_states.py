"""The state of a solved truss in each load case, rebuilt on demand from its displacements.

A result keeps only displacements and elongations. The stability analyses and the tangent of a case need a full `State`,
and get it from here. A linear solution that nobody asks about its stability never builds the bar elements.
"""

from functools import cached_property

from normal.common.arrays import Floats
from truss.assembly.system import AssembledSystem
from truss.model import Truss
from truss.nonlinear.corotational import CorotationalBars, State
from truss.nonlinear.load_cases import apply_prestress
from truss.nonlinear.path_following import PathPoint


class CaseStates:
    """The states at the displacements x (unknowns, cases) of a truss whose rows have these weights (rows,)."""

    def __init__(self, model: Truss, system: AssembledSystem, weights: Floats, x: Floats, large: bool) -> None:
        self.model = model
        self.system = system
        self.weights = weights  # zero for a bar that was removed after assembly
        self.x = x
        self.large = large

    def _build_elements(self, large: bool) -> CorotationalBars:
        return CorotationalBars(self.model, self.system, self.weights[self.weights > 0], large)

    @cached_property
    def elements(self) -> CorotationalBars:
        """The bar elements, with large displacements if the truss was solved with them."""
        return self._build_elements(self.large)

    @cached_property
    def path_start(self) -> PathPoint:
        """The equilibrium with large displacements under the prestress alone, where every equilibrium path starts."""
        return apply_prestress(self.elements if self.large else self._build_elements(large=True))

    def state(self, case: int) -> State:
        """Return the state in this row of the cases and combinations."""
        elements = self.elements
        return State(elements, self.x[:, case], elements.prestress.plus(1.0, elements.loads[case]))
