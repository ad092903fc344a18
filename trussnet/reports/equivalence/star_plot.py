"""The picture of stars, which the reports of substitutes and of a point's design share.

A *star* is a point with the bars or distances that meet in it. Only their directions and weights matter, so they are
drawn as rays of one length, each with a label at its tip.
"""

from typing import NamedTuple

import numpy as np

from geodesy import Network
from normal.common.arrays import Floats, Ints
from normal.common.checks import rows_of
from normal.common.names import Names
from truss import Truss
from trussnet.render.scene import Scene


class StarLayout(NamedTuple):
    """How a model's stars are laid out on the page. A network is drawn with north up, and a truss in its own axes."""

    points: Names
    centres: Floats  # (stars, dim) in the picture's axes
    turn: Floats  # (dim, dim) from the model's axes to the picture's; multiplies row vectors from the right
    unit: str  # of the ellipsoids: "m" for a network, and "" for a truss
    m0: float  # the factor from cofactors' roots to the ellipsoids drawn: a network's a priori m0, or 1

    @classmethod
    def of(cls, model: Truss | Network, points: Names, dim: int) -> "StarLayout":
        """Lay out the stars at these points of a model, in `dim` dimensions."""
        turn = np.eye(dim)
        if isinstance(model, Truss):
            centres = model.coordinates[rows_of(points, model.nodes, "point"), :dim]
            return cls(points=points, centres=centres, turn=turn, unit="", m0=1.0)
        turn[:2, :2] = model.to_east_north
        centres = np.nan_to_num(model.coordinates[rows_of(points, model.points, "point"), :dim])
        return cls(points=points, centres=centres @ turn, turn=turn, unit="m", m0=model.sigma0)

    def make_scene(self, title: str, stars: Ints, rays: Floats, labels: Names) -> Scene:
        """Start a scene whose places are the centres and then the rays' tips, and whose members are the rays.

        `rays` (rays, dim) are vectors in the model's axes, and `stars` (rays,) the row of each one's centre. Only the
        centres are marked; the caller draws the rays.
        """
        count = len(self.centres)
        tips = self.centres[stars] + rays @ self.turn
        scene = Scene(
            title=title,
            names=self.points + labels,
            places=np.r_[self.centres, tips],
            ends=np.stack([stars, count + np.arange(len(stars))], axis=1),
            north=bool(self.unit),
            margin=0.2,
        )
        scene.add_marks(np.arange(len(scene.places)) < count, size=1.2)
        return scene
