"""Solve one model both as a truss and as a network, and measure how far apart the two answers are.

The model's analogue is built by `bridge.analogue`, and each of the two is solved by its own package. The differences
should be at the level of rounding, which demonstrates the analogy and checks both packages.
"""

from dataclasses import dataclass

import numpy as np

import geodesy
import truss
from bridge.analogue import (
    TrussAnalogue,
    adjust_in_one_step,
    adjust_or_plan,
    build_truss,
    case_row,
    flatten_network,
    linearise_case,
    require_bars,
    with_combinations,
)
from geodesy import Adjustment, Network
from normal.common.arrays import Floats
from normal.common.copy_on_read import sharing_arrays
from normal.common.errors import InputError
from truss import Truss, TrussResult

SMALL_STRAIN = 1e-5  # misclosures below this share of their distance would lose digits when added to it
LEAST_MOTION = 1e-3  # of the misclosures; smaller displacements are compared against this instead of themselves
# The terms of the two disciplines that mean the same: the truss's first, and the network's second.
VOCABULARY = (
    ("node", "point"),
    ("bar", "measured distance"),
    ("stiffness ES/L", "weight"),
    ("displacement", "coordinate correction"),
    ("lack of fit, load", "misclosure"),
    ("elastic elongation", "residual"),
    ("bar force", "weighted residual"),
    ("twice the strain energy", "sum of squares [pvv]"),
    ("flexibility", "cofactor"),
    ("degree of indeterminacy", "degrees of freedom"),
    ("state of self-stress", "condition equation"),
    ("mechanism", "undetermined point"),
    ("deformation ellipsoid", "error ellipsoid"),
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """One model solved as a truss and as a network, as `compare` returns it.

    Attributes
    ----------
    truss : TrussResult
        The solved truss.
    network : Adjustment
        The adjusted network.
    case : str or None
        The truss's case that `network` stands for; None if there is no case.
    magnification : float
        The factor on that case's loads in `network`. It is a power of ten above 1 for very small loads.
    differences : dict
        For "displacements", "forces", "redundancy" and "ellipsoids": the largest difference in any case, relative to
        the largest value of its kind.

    Examples
    --------
    >>> import bridge, trussnet
    >>> sorted(bridge.compare(trussnet.example("pyramid")).differences)
    ['displacements', 'ellipsoids', 'forces', 'redundancy']
    """

    truss: TrussResult
    network: Adjustment
    case: str | None  # the one that `network` shows
    magnification: float  # of that case's loads in `network`
    differences: dict[str, float]  # displacements, forces, redundancy, ellipsoids

    @property
    def max_relative_difference(self) -> float:
        """The largest of the `differences`."""
        return max(self.differences.values())

    def __repr__(self) -> str:
        return f"Comparison({self.truss.model!r}, largest relative difference {self.max_relative_difference:.1e})"


@sharing_arrays()
def compare(model: Truss | Network, case: str | None = None) -> Comparison:
    """Solve a truss or a network together with its analogue, and measure the differences.

    Parameters
    ----------
    model : Truss or Network
        A truss, or a network of distances.
    case : str, optional
        For a truss, the case whose network is returned; by default the first. All cases of a linear truss are compared.

    Returns
    -------
    Comparison
        Both results, and their relative differences.

    Raises
    ------
    InputError
        If the model has no analogue; see `to_network` and `to_truss`.
    UnsolvableError
        If the model cannot be solved.

    Examples
    --------
    >>> import bridge, trussnet
    >>> bridge.compare(trussnet.example("tower")).max_relative_difference < 1e-9
    True
    """
    if isinstance(model, Truss):
        return _compare_truss(model, case)
    if not isinstance(model, Network) or case is not None:
        raise InputError("compare takes a Truss, with a case if you wish, or a Network, which has no cases")
    return _compare_network(model)


def _compare_network(model: Network) -> Comparison:
    """Compare a network of distances with its truss."""
    model = flatten_network(model)
    require_bars(model)
    network = adjust_in_one_step(adjust_or_plan(model))
    statics = truss.solve(build_truss(network))
    observed = model.observed.any(axis=1)
    dim = statics.model.dim
    misfits = statics.model.misfits[0]
    forces = network.weights * np.nan_to_num(network.residuals)
    differences = {
        "displacements": relative_difference(statics.displacements[0], network.corrections[observed, :dim], misfits),
        "forces": relative_difference(statics.forces[0], forces, network.weights * misfits),
        "redundancy": relative_difference(statics.redundancy, network.redundancy, np.ones(1)),
        "ellipsoids": relative_difference(statics.cofactors, network.cofactors[observed, :dim, :dim]),
    }
    return Comparison(truss=statics, network=network, case="1", magnification=1.0, differences=differences)


def _compare_truss(model: Truss, case: str | None) -> Comparison:
    """Compare a truss with the network of each of its cases, and keep the network of the chosen case."""
    model = linearise_case(model, case)
    shown = case_row(model, case)
    statics = truss.solve(model)
    analogue = TrussAnalogue.from_truss(model)
    nodes = np.flatnonzero(statics.used)
    bars = len(model.bars)
    settlements = with_combinations(model, model.settlements)
    misclosures = analogue.misclosures
    differences = {"displacements": 0.0, "forces": 0.0}
    network = None
    magnification = 1.0
    for row in range(len(statics.cases)):
        # A tiny misclosure would lose its digits when added to its distance. The problem is linear, so the case is
        # magnified by a power of ten that brings its largest strain near 1e-3, and the results are scaled back.
        strain = float(np.abs(misclosures[row] / analogue.unloaded.observations.value).max())
        scale = 10.0 ** -np.ceil(np.log10(strain) + 3) if 0 < strain < SMALL_STRAIN else 1.0
        adjustment = geodesy.adjust(analogue.network(row, scale))
        displacements = adjustment.corrections[nodes] / scale + settlements[row, nodes]
        forces = analogue.balancing[row] + adjustment.weights * adjustment.residuals / scale
        # The forces and displacements may rightly be zero, so the misclosures give them a least scale.
        restrained = adjustment.weights * misclosures[row] - analogue.balancing[row]
        least_motion = LEAST_MOTION * misclosures[row]
        of_displacements = relative_difference(statics.displacements[row, nodes], displacements, least_motion)
        of_forces = relative_difference(statics.forces[row], forces[:bars], restrained)
        differences["displacements"] = max(differences["displacements"], of_displacements)
        differences["forces"] = max(differences["forces"], of_forces)
        if row == shown:
            network = adjustment
            magnification = float(scale)
    network = network or geodesy.adjust(analogue.unloaded)
    differences["redundancy"] = relative_difference(statics.redundancy, network.redundancy[:bars], np.ones(1))
    differences["ellipsoids"] = relative_difference(statics.cofactors[nodes], network.cofactors[nodes])
    return Comparison(
        truss=statics,
        network=network,
        case=statics.cases[shown] if statics.cases else None,
        magnification=magnification,
        differences=differences,
    )


def relative_difference(first: Floats, second: Floats, least_scale: Floats | None = None) -> float:
    """Return the largest difference over the largest value.

    `least_scale` counts as a value too, in case all are zero.
    """
    scale = max(float(np.abs(values).max(initial=0)) for values in (first, second, least_scale) if values is not None)
    return float(np.abs(first - second).max() / scale) if scale else 0.0
