"""The limit load of a case, and its load–displacement curve.

The limit load is the multiple of a case at which the path of stable equilibria ends, with large displacements. Both
functions follow that path from `start`, the equilibrium under the prestress alone. The name of the `case` serves for
messages.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import OverloadError
from normal.common.wording import count_of
from truss.nonlinear.corotational import CorotationalBars, Load, State
from truss.nonlinear.load_cases import explain_path_end
from truss.nonlinear.path_following import PathEndError, PathPoint, follow_path, typical_strain

# A path is followed no further than any of these; the case then has no limit load.
MAX_STRAIN = 0.5  # of a bar
MAX_TRAVEL = 10  # of a node, in multiples of the truss's size
MAX_NOMINAL_STRAIN = 1e6  # the load factor times the case's typical strain, for a load that strains next to nothing
NO_LOAD = 1e-100  # a typical strain below this is that of a case without load
MIN_STEPS = 12  # of a curve that ends at the case itself


@copy_on_read
@dataclass(frozen=True, eq=False)
class EquilibriumPath:
    """The load–displacement curve of a case, at the node that moves most."""

    node: str
    direction: Floats  # (dim,) the unit vector of the node's last displacement
    factors: Floats  # (points,) multiples of the case
    displacements: Floats  # (points,) of the node along the direction, from where the prestress leaves it

    def __repr__(self) -> str:
        points = count_of(len(self.factors), "point")
        return f"EquilibriumPath(node {self.node!r}, {points}, up to load factor {self.factors[-1]:.4g})"


class LimitLoad(NamedTuple):
    """Where and how a case loses stability. The factor and the shape are NaN if it does not."""

    factor: float
    shape: Floats  # (nodes, dim) in which the truss gives way
    path: EquilibriumPath


def find_limit_load(start: PathPoint, load: Load, case: str) -> LimitLoad:
    """Increase the load until the truss loses stability, or is deformed beyond any use."""
    elements = start.state.elements
    points = [(0.0, start.state.x)]
    strain = typical_strain(start.state, load)
    path = follow_path(start, load, goal=np.inf) if strain > NO_LOAD else ()
    try:
        for point in path:
            points.append((point.load_factor, point.state.x))
            if _is_grossly_deformed(point.state) or point.load_factor * strain > MAX_NOMINAL_STRAIN:
                break
    except PathEndError as path_end:
        error = explain_path_end(path_end, load, case)
        if not isinstance(error, OverloadError):
            raise error from None
        return LimitLoad(error.factor, error.modes[0], _reduce_to_curve(elements, points))
    return LimitLoad(np.nan, np.full(elements.system.shape, np.nan), _reduce_to_curve(elements, points))


def _is_grossly_deformed(state: State) -> bool:
    """Tell whether a bar's strain or a node's displacement is beyond what a path is followed to."""
    model = state.elements.model
    elongations = np.abs(state.elongations[state.elements.bar_rows])
    length_changes = np.abs(state.lengths - model.lengths) * ~state.slack
    too_far = np.abs(state.x).max() > MAX_TRAVEL * np.ptp(model.coordinates, axis=0).max()
    return bool(too_far or (np.maximum(elongations, length_changes) > MAX_STRAIN * model.lengths).any())


def trace_equilibrium_path(start: PathPoint, load: Load, case: str) -> EquilibriumPath:
    """Return the curve up to the case itself, or raise OverloadError if the truss cannot carry that much."""
    try:
        path = follow_path(start, load, goal=1.0, max_step=1 / MIN_STEPS)
        points = [(point.load_factor, point.state.x) for point in path]
    except PathEndError as path_end:
        raise explain_path_end(path_end, load, case) from None
    return _reduce_to_curve(start.state.elements, [(0.0, start.state.x), *points])


def _reduce_to_curve(elements: CorotationalBars, points: list[tuple[float, Floats]]) -> EquilibriumPath:
    """Reduce pairs of a load factor and displacements (unknowns,) to the curve of the node that ends furthest off."""
    origin = points[0][1]

    def nodal_motion(x: Floats) -> Floats:
        return np.asarray(elements.system.as_vectors((x - origin)[:, None])[0])

    last = nodal_motion(points[-1][1])
    node = int(norms(last).argmax())
    direction = last[node] / norms(last[node]) if last[node].any() else np.eye(elements.model.dim)[0]
    return EquilibriumPath(
        node=elements.model.nodes[node],
        direction=direction,
        factors=np.array([factor for factor, _ in points]),
        displacements=np.array([nodal_motion(x)[node] @ direction for _, x in points]),
    )
