"""Where a scene falls on the page of a still picture.

A scene in space is projected in parallel from a fixed direction. That keeps one scale for the whole picture, and
makes the outline of every ellipsoid an ellipse.
"""

import numpy as np

from normal.common.arrays import Floats, norms
from trussnet.render import shapes
from trussnet.render.scene import Scene

# The direction of view lies off the diagonals, along which the nodes of a lattice would coincide.
AZIMUTH = np.radians(27)
ELEVATION = np.radians(21)
FLAT = 0.25  # a model whose height is below this share of its width is seen from higher up


def basis_of(scene: Scene) -> Floats:
    """The page's axes as columns (dim, dim): to the right, up the page, and in space towards the eye."""
    if scene.dim == 2:
        return np.eye(2)
    spans = np.ptp(scene.places, axis=0)
    elevation = 1.7 * ELEVATION if spans[2] < FLAT * spans[:2].min() else ELEVATION
    right = np.array([np.cos(AZIMUTH), np.sin(AZIMUTH), 0])
    eye = np.array([np.sin(AZIMUTH) * np.cos(elevation), -np.cos(AZIMUTH) * np.cos(elevation), np.sin(elevation)])
    return np.stack([right, np.cross(eye, right), eye], axis=1)


def bounds_of(scene: Scene) -> Floats:
    """The lower left and upper right corners (2, 2) of all that is drawn, with the scene's margin."""
    plane = basis_of(scene)[:, :2]
    extremes = [scene.places @ plane]
    extremes += [(arrows.starts + arrows.vectors) @ plane for arrows in scene.arrows]
    # The lines of members end at the places, so only the other lines can reach farther.
    extremes += [lines.segments.reshape(-1, scene.dim) @ plane for lines in scene.lines if lines.rows is None]
    for ovals in scene.ovals:
        half_sizes = norms((ovals.roots @ plane).mT)
        extremes += [ovals.centres @ plane + half_sizes, ovals.centres @ plane - half_sizes]
    lower_left = np.min([points.min(axis=0) for points in extremes], axis=0)
    upper_right = np.max([points.max(axis=0) for points in extremes], axis=0)
    margin = scene.margin * shapes.extent(np.array([lower_left, upper_right]))
    return np.array([lower_left - margin, upper_right + margin])
