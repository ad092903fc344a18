"""The picture and the ParaView mesh of a network that could not be adjusted, since some points are not determined."""

import numpy as np

from geodesy import Network
from normal.common.arrays import Floats, norms
from normal.common.errors import MechanismError
from trussnet.render.mesh import Arrays, Mesh
from trussnet.render.scene import Scene
from trussnet.reports.adjustment.paraview import bare_mesh
from trussnet.reports.adjustment.plots import add_points, chart_of
from trussnet.reports.common.mechanism import Mechanism


class NetworkMechanism(Mechanism):
    """A network with the motions of its points that change no observation."""

    def __init__(self, network: Network, error: MechanismError) -> None:
        super().__init__(error)
        self.network = network

    def scene_at_rest(self, mode: Floats) -> tuple[Scene, Floats]:
        """Build the scene of the points. On a plan, a motion that is mostly vertical is drawn up the page."""
        network = self.network
        chart = chart_of(network, network.coordinates, solid=False)
        scene = chart.scene
        scene.title = "Undetermined points"
        chart.add_note("This motion changes no observation; its size is arbitrary")
        add_points(scene, network, (network.observed & ~network.fixed).any(axis=1), "new point")
        in_scene = mode @ chart.turn
        rises = mode[:, scene.dim :].sum(axis=1)  # zero unless the scene lacks the network's heights
        if np.abs(rises).max() <= norms(in_scene).max():
            return scene, in_scene
        scene.note += "; heights go up the page"
        return scene, rises[:, None] * [0.0, 1.0]

    def mesh_with(self, point_arrays: Arrays) -> Mesh:
        """Build the network's mesh with these arrays."""
        return bare_mesh(self.network, self.network.coordinates, point_arrays, {})
