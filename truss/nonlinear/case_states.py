"""The state of a solved truss in each load case, rebuilt on demand from its displacements.

A result keeps only displacements and elongations. The stability analyses and the tangent of a case need a full `State`,
and get it from here. A linear solution that nobody asks about its stability never builds the bar elements.

The *rows* of the assembled system are its bars, springs and auxiliary rows of constraints, and a row's *weight* is its
stiffness. A `State` is the truss at some displacements under one load, with its forces and tangent stiffness.
"""

from functools import cached_property

from normal.common.arrays import Floats
from truss.assembly.system import AssembledSystem
from truss.model import Truss
from truss.nonlinear.corotational import CorotationalBars, State
from truss.nonlinear.load_cases import apply_prestress
from truss.nonlinear.path_following import PathPoint


class CaseStates:
    """The states of a truss at the displacements x (unknowns, cases). `large` says that the bars turn with them.

    `weights` (rows,) belong to the rows of `system`. If bars were removed by an update of the factor, the system still
    has their rows, with the weight zero, while `model` lacks them.
    """

    def __init__(self, model: Truss, system: AssembledSystem, weights: Floats, x: Floats, large: bool) -> None:
        self.model = model
        self.system = system
        self.weights = weights
        self.x = x
        self.large = large

    def _build_elements(self, large: bool) -> CorotationalBars:
        """Return the bar elements, with large or small displacements."""
        # Dropping the zeros lines the weights up with the bars of `model`, though no longer with the rows of `system`.
        # After a removal the elements thus serve only the estimate of the limit load, which reads none of those rows;
        # `TrussResult` assembles a new system for everything else.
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
        """Return the state under the prestress and one load. `case` counts the cases, then the combinations."""
        elements = self.elements
        return State(elements, self.x[:, case], elements.prestress.plus(elements.loads[case]))
