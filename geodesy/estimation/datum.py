"""The datum of a free network: the motions as a whole that neither the observations nor the fixed points prevent.

The candidates are the shifts, rotations and changes of scale of each connected part. `normal.datum` keeps those that
change no observation, and removes them by making the corrections of the marked points least.
"""

import numpy as np

from geodesy.estimation.equations import Equations
from normal.common.arrays import Floats, any_axis
from normal.datum import Datum, floating_points, rigid_motions
from normal.equations import DesignMatrix

# The least ratio of eigenvalues with which fixed points surely hold every motion. Weaker cases get the full test.
_FIRMLY_HELD = 1e-3


def find_datum(equations: Equations, design: DesignMatrix, x: Floats) -> Datum | None:
    """The datum for the design matrix at the unknowns x; None if the network needs none."""
    network, parts = equations.network, equations.parts
    marked = network.datum & ~network.fixed & network.observed
    may_float = floating_points(parts, any_axis(network.observed), any_axis(network.fixed), any_axis(marked))
    if not may_float.any() or _is_held_by_fixed_points(equations):
        return None
    coordinates = np.where(network.observed, equations.cartesian + x[equations.point_unknowns], np.nan)
    point_motions, radii = rigid_motions(coordinates, parts, stretch=True)
    point_motions *= (network.observed & may_float[:, None])[:, :, None]

    # The rotation about z, which follows the shifts among the motions, turns every set of directions too.
    other_count = len(equations.other_stations)
    other_motions = np.zeros((other_count, point_motions.shape[2]))
    # `rigid_motions` scales a rotation to 1/radius, and the determinant is the sense in which angles count. An
    # orientation unknown is an arc at its set's mean length of sight.
    angles = -np.linalg.det(network.compass) * (may_float / radii)[equations.set_stations]
    other_motions[: len(angles), network.dim] = angles * equations.mean_sight_lengths

    # The earth's curvature takes up some of the defect, but far too weakly to rely on. So the flat network decides.
    datum = Datum.find(
        equations.linearise(x, flat=True)[0] if equations.earth else design,
        np.concatenate([point_motions.reshape(equations.point_unknowns.size, -1), other_motions]),
        equations.fixed,
        np.r_[(marked if marked.any() else network.observed).ravel(), np.zeros(other_count, bool)],
        np.r_[np.repeat(parts, network.dim), parts[equations.other_stations]],
    )
    if datum and equations.earth:  # turn the flat network's motions into each point's own horizon
        to_local = (equations.earth.geodetic_frames @ equations.tangent_frames.mT)[:, : network.dim, : network.dim]
        datum.motions[equations.point_unknowns] = to_local @ datum.motions[equations.point_unknowns]
        datum.motions[equations.fixed] = 0
    return datum


def _is_held_by_fixed_points(equations: Equations) -> bool:
    """Whether the fixed points alone stop every motion of a network in one piece. They mostly do, which saves time."""
    network = equations.network
    fixed = network.fixed & network.observed
    points = np.flatnonzero(any_axis(fixed))
    if len(points) < 2 or equations.parts.any():
        return False
    coordinates = np.where(network.observed[points], equations.cartesian[points], np.nan)
    motions = rigid_motions(coordinates, equations.parts[points], stretch=True)[0][fixed[points]]
    eigenvalues = np.linalg.eigvalsh(np.einsum("ik,il", motions, motions))
    return bool(eigenvalues[0] > _FIRMLY_HELD * eigenvalues[-1])
