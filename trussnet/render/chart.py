"""The scene of survey points: a map with north up, or a view in space if the ground is steep.

A network's x and y may point in any compass direction. The reports of networks start their pictures with `Chart.of`,
and use the chart to turn ellipsoids and shifts from the network's axes into the picture's.
"""

from dataclasses import dataclass

import numpy as np

from normal.common.arrays import Floats, Ints
from normal.common.names import Names
from normal.common.units import METRES
from normal.ellipsoids import Ellipsoids
from trussnet.render import shapes
from trussnet.render.scene import PURPLE, Scene

STEEP = 0.25  # heights that span more than this share of the ground are shown in space, not on a map
_DIRECTIONS = (("east", "west"), ("north", "south"), ("up", "down"))  # along and against each axis of the picture


@dataclass(frozen=True, eq=False)
class Chart:
    """A scene of points, with the rotation from the model's axes to the scene's."""

    scene: Scene
    turn: Floats  # (the model's dim, the scene's dim); multiplies row vectors from the right

    @classmethod
    def of(
        cls, names: Names, coordinates: Floats, ends: Ints, compass: Floats | None, solid: bool, unit: str = "m"
    ) -> "Chart":
        """Lay out points (points, dim), NaN where unknown, that are joined by lines with these `ends` (lines, 2).

        `compass` (2, 2) turns x and y into east and north, or is None if their directions are not known. With a
        compass the coordinates are metres, and the axes show them in `unit`. `solid` asks for a view in space
        wherever there are heights.
        """
        places = shapes.place_points(coordinates, ends)
        schematic = np.isnan(coordinates[:, :2]).any(axis=1)
        turn = np.eye(places.shape[1])
        north = False
        if compass is not None and not schematic.all():
            turn[:2, :2] = compass
            north = True
        rise = np.ptp(places[:, 2:], axis=0).sum()
        is_steep = rise > STEEP * np.ptp(places[:, :2], axis=0).max()
        in_space = rise and (solid or is_steep) and not schematic.any()
        if not in_space:
            turn = turn[:, :2]

        scene = Scene("", names, places @ turn, ends, north=north)
        if schematic.all():
            scene.note = "Schematic: no point has x and y"
            return cls(scene, turn)
        if schematic.any():
            scene.note = "Points without x and y lie schematically"
        scene.axes = _title_axes(turn, north, unit)
        if in_space:
            scene.add_length_ruler("m" if north else "")
        return cls(scene, turn)

    def roots(self, ellipsoids: Ellipsoids) -> Floats:
        """The matrices (points, dim, dim) that `Scene.add_ovals` takes. A map shows each ellipsoid's plan view."""
        projection = np.nan_to_num(ellipsoids.roots()) @ self.turn
        return Ellipsoids.from_cofactors(projection.mT @ projection).roots()

    def add_note(self, text: str) -> None:
        """Put a sentence, without its full stop, at the start of the line under the title."""
        self.scene.note = ". ".join(filter(None, (text, self.scene.note)))

    def add_shifts(self, shifts: Floats, label: str, colour: str, upward: str = PURPLE) -> None:
        """Add arrows for magnified shifts (points, the model's dim).

        On a map, a shift in height gets a second arrow, up the page and in the colour `upward`.
        """
        scene = self.scene
        scene.add_arrows(scene.places, shifts @ self.turn, label, colour)
        if shifts.shape[1] > scene.dim:
            scene.add_arrows(scene.places, shifts[:, 2:] * [0, 1], f"{label} in height", upward)


def _title_axes(turn: Floats, north: bool, unit: str) -> tuple[tuple[str, float], ...]:
    """For each axis of the picture: a title such as "y (west) [m]", and the factor to that coordinate of the model."""
    axes = []
    for column, (along, against) in zip(turn.T, _DIRECTIONS, strict=False):
        title = "xyz"[np.abs(column).argmax()]
        sign = float(column.sum())
        if north:
            title += f" ({against if sign < 0 else along}) [{unit}]"
        axes.append((title, sign / METRES[unit]))
    return tuple(axes)
