"""A network for ParaView."""

import numpy as np

from geodesy import Adjustment, Network
from geodesy.earth.positions import in_metres, local_to_plane
from normal.common.arrays import Floats, Ints
from normal.ellipsoids import Ellipsoids
from trussnet.render import shapes
from trussnet.render.mesh import Arrays, Mesh, ellipsoid_arrays, wire_mesh
from trussnet.render.shapes import spatial
from trussnet.reports.adjustment import forms


def sights(network: Network) -> tuple[Ints, Ints]:
    """The ends (lines, 2) and the observation of each line: an angle has two lines, and a coordinate none."""
    table = network.observations
    fore, back = np.flatnonzero(table.end >= 0), np.flatnonzero(table.back >= 0)
    rows = np.r_[fore, back]
    return np.stack([table.start[rows], np.r_[table.end[fore], table.back[back]]], axis=1), rows


def drawn_ellipsoids(result: Adjustment) -> Ellipsoids:
    """On a curved earth, turned from the true north to that of the grid or chart."""
    own = result.ellipsoids
    return (
        Ellipsoids(own.semi_axes, own.axes @ local_to_plane(result.network, result.coordinates))
        if result.network.curved
        else own
    )


def network_mesh(result: Adjustment) -> Mesh:
    tests = result.reliability
    corrections = np.nan_to_num(result.corrections)
    if result.network.curved:
        corrections = np.einsum("pi,pij->pj", corrections, local_to_plane(result.network, result.coordinates))
    points: Arrays = {"correction": spatial(corrections)} | ellipsoid_arrays(drawn_ellipsoids(result))
    points |= forms.arrays(result)
    suspect = np.zeros(len(result.redundancy), np.uint8)
    suspect[tests.suspects] = 1
    rows: Arrays = {"residual": result.residuals, "statistic": tests.statistics, "redundancy": result.redundancy}
    rows["suspect"] = suspect
    return bare_mesh(result.network, result.coordinates, points, rows)


def bare_mesh(network: Network, coordinates: Floats, points: Arrays, observations: Arrays) -> Mesh:
    table, (ends, rows) = network.observations, sights(network)
    alone = np.flatnonzero(table.end < 0)
    blocks = [("line", ends, rows), ("vertex", table.start[alone, None], alone)]
    if (schematic := np.asarray(np.isnan(coordinates[:, :2]).any(axis=1))).any():
        points["schematic"] = schematic.astype(np.uint8)
    observations["kind"] = table.kind.astype(np.uint8)
    return wire_mesh(shapes.placed(in_metres(network, coordinates), ends), network.fixed, blocks, points, observations)
