"""A network whose points are not determined."""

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
    def __init__(self, network: Network, error: MechanismError) -> None:
        super().__init__(error)
        self.network = network

    def at_rest(self, mode: Floats) -> tuple[Scene, Floats]:
        network, chart = self.network, chart_of(self.network, self.network.coordinates, False)
        scene, rise = chart.scene, mode[:, chart.scene.dim :].sum(axis=1)
        scene.title = "Undetermined points"
        chart.add_note("This motion changes no observation; its size is arbitrary")
        add_points(scene, network, (network.observed & ~network.fixed).any(axis=1), "new point")
        if np.abs(rise).max() <= norms(mode @ chart.turn).max():
            return scene, mode @ chart.turn
        scene.note += "; heights go up the page"
        return scene, rise[:, None] * [0.0, 1.0]

    def with_points(self, arrays: Arrays) -> Mesh:
        return bare_mesh(self.network, self.network.coordinates, arrays, {})
