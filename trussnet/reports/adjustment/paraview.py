"""A network as a ParaView mesh: a point for each point, a line for each sight, and a vertex for an observed coordinate.

The arrays are the columns that `columns.py` declares for ParaView, the ellipsoids and the weak forms. Lengths are in
metres. The pictures and the map layers take their lines and ellipsoids from here too.
"""

import numpy as np

from geodesy import Adjustment, Network
from geodesy.earth.positions import in_metres, local_to_plane
from normal.common.arrays import Floats, Ints
from normal.ellipsoids import Ellipsoids
from trussnet.render import shapes
from trussnet.render.columns import in_order, paraview_arrays
from trussnet.render.mesh import Arrays, Mesh, ellipsoid_arrays, wire_mesh
from trussnet.reports.adjustment import columns, weak_forms
from trussnet.reports.adjustment.columns import AdjustmentSubject


def sights(network: Network) -> tuple[Ints, Ints]:
    """Return the ends (lines, 2) and the observation (lines,) of each line. An angle has two, and a coordinate none."""
    table = network.observations
    foresights = np.flatnonzero(table.end >= 0)
    backsights = np.flatnonzero(table.back >= 0)
    rows = np.r_[foresights, backsights]
    targets = np.r_[table.end[foresights], table.back[backsights]]
    return np.stack([table.start[rows], targets], axis=1), rows


def drawn_ellipsoids(result: Adjustment) -> Ellipsoids:
    """Return the error ellipsoids. On a curved earth they are turned from true north to that of the grid or chart."""
    ellipsoids = result.ellipsoids
    if not result.network.curved:
        return ellipsoids
    return Ellipsoids(ellipsoids.semi_axes, ellipsoids.axes @ local_to_plane(result.network, result.coordinates))


def network_mesh(subject: AdjustmentSubject) -> Mesh:
    """Build the mesh of an adjusted network."""
    result = subject.result
    points = paraview_arrays(columns.POINT_COLUMNS, subject)
    points |= ellipsoid_arrays(drawn_ellipsoids(result)) | weak_forms.point_arrays(result)
    observations = in_order(paraview_arrays(columns.OBSERVATION_COLUMNS, subject), columns.MAP_ORDER)
    return bare_mesh(result.network, result.coordinates, points, observations)


def bare_mesh(network: Network, coordinates: Floats, point_arrays: Arrays, observation_arrays: Arrays) -> Mesh:
    """Build the mesh of a network, which need not be solvable, with these arrays.

    A point without x and y, as in levelling, gets a made-up place, and is marked as "schematic".
    """
    table = network.observations
    ends, rows = sights(network)
    without_target = np.flatnonzero(table.end < 0)
    blocks = [("line", ends, rows), ("vertex", table.start[without_target, None], without_target)]
    schematic = np.asarray(np.isnan(coordinates[:, :2]).any(axis=1))
    if schematic.any():
        point_arrays = {**point_arrays, "schematic": schematic.astype(np.uint8)}
    observation_arrays = {**observation_arrays, "kind": table.kind.astype(np.uint8)}
    places = shapes.place_points(in_metres(network, coordinates), ends)
    return wire_mesh(places, network.fixed, blocks, point_arrays, observation_arrays)
