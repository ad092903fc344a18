"""The factor at which a case loses stability, and the curve of its load against a displacement."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import OverloadError
from truss.nonlinear.corotational import Law, Load, State
from truss.nonlinear.load_cases import why_stuck
from truss.nonlinear.path_following import Station, Stuck, follow, strain_of

MOST_STRAIN = 0.5  # no path is followed further
STEPS = 12  # of a curve, at the least


@copy_on_read
@dataclass(frozen=True, eq=False)
class Curve:
    """States of equilibrium under multiples of a case."""

    node: str  # the one that moves most
    direction: Floats  # (dim,) in which it ends up
    factors: Floats
    displacements: Floats  # of that node along that direction, from where the prestress leaves it


class Limit(NamedTuple):
    factor: float  # NaN if there is none
    shape: Floats  # (nodes, dim) in which the truss gives way
    curve: Curve


def limit_of(start: Station, load: Load, case: str) -> Limit:
    law, path = start.state.law, [(0.0, start.state.x)]
    shape, size = np.full(law.frame.shape, np.nan), strain_of(start.state, load)
    try:
        for station in follow(start, load, np.inf) if size > 1e-100 else ():
            path.append((station.factor, station.state.x))
            if _is_spent(station.state) or station.factor * size > 1e6:
                break
    except Stuck as stuck:
        error = why_stuck(stuck, load, case)
        if not isinstance(error, OverloadError):
            raise error from None
        return Limit(error.factor, error.modes[0], _curve(law, path))
    return Limit(np.nan, shape, _curve(law, path))


def _is_spent(state: State) -> bool:
    law, lengths = state.law, state.law.model.lengths
    strains = np.abs(state.elongations[law.bars]), np.abs(state.lengths - lengths) * ~state.slack
    far = np.abs(state.x).max() > 10 * np.ptp(law.model.coordinates, axis=0).max()
    return bool(far or (np.maximum(*strains) > MOST_STRAIN * lengths).any())


def curve_of(start: Station, load: Load, case: str) -> Curve:
    """Up to the case itself."""
    try:
        path = [(station.factor, station.state.x) for station in follow(start, load, 1.0, 1 / STEPS)]
    except Stuck as stuck:
        raise why_stuck(stuck, load, case) from None
    return _curve(start.state.law, [(0.0, start.state.x), *path])


def _curve(law: Law, path: list[tuple[float, Floats]]) -> Curve:
    def moved(x: Floats) -> Floats:
        return np.asarray(law.frame.as_vectors((x - path[0][1])[:, None])[0])

    last = moved(path[-1][1])
    node = int(norms(last).argmax())
    direction = last[node] / norms(last[node]) if last[node].any() else np.eye(law.model.dim)[0]
    along = np.array([moved(x)[node] @ direction for _, x in path])
    return Curve(law.model.nodes[node], direction, np.array([factor for factor, _ in path]), along)
