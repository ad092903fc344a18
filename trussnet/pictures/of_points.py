"""Scenes of points that moved: a transformation's discrepancies, and the shifts between two solutions."""

from typing import Any

import numpy as np

from geodesy.model import east_north
from normal.arrays import Floats, norms
from normal.checks import rows_of
from trussnet import shapes
from trussnet.pictures.of_network import Chart
from trussnet.pictures.scene import BLUE, GREY, INK, ORANGE, PALE, PURPLE, RED, SKY, Scene, View
from trussnet.results.outcome import counted, figure

NO_LINES = np.empty((0, 2), np.intp)


def transformation_scene(result: Any, view: View, solid: bool = False) -> Scene:
    coordinates = result.coordinates[:, : result.dim]
    known, common = ~np.isnan(coordinates).any(axis=1), rows_of(result.common, result.points, "point")
    coordinates = np.where(known[:, None], coordinates, coordinates[common[0]])  # neither marked nor labelled
    chart = Chart.of(result.points, coordinates, NO_LINES, east_north(view.axes) if view.axes else None, solid)
    scene, gaps = chart.scene, np.zeros_like(coordinates)
    gaps[common] = np.nan_to_num(result.discrepancies)
    gaps[norms(gaps) < 1e3 * np.spacing(np.abs(coordinates).max())] = 0  # rounding is not worth magnifying
    room = 0.4 * shapes.extent(scene.places) / max(len(common), 9) ** 0.5
    factor = scene.magnified("discrepancies", norms(gaps), room, view, RED, "m" if view.axes else "")
    scene.title = "Discrepancies, target minus transformed"
    chart.add_note(f"{counted(len(common), 'common point')}; largest {figure(norms(gaps).max(), 3)}")
    _add_shifts(chart, factor * gaps, "discrepancy", RED)
    shared = np.isin(np.arange(len(known)), common)
    scene.add_marks(known & ~shared, "other point", colour=GREY, fill=PALE, size=0.8)
    scene.add_marks(shared, "common point", size=1.1)
    scene.ranks = np.where(known, np.where(shared, norms(gaps), -1.0), np.nan)
    return scene


def contrast_scene(result: Any, view: View, solid: bool = False) -> Scene:
    chart = Chart.of(result.points, result.coordinates, NO_LINES, result.first.to_east_north, solid)
    scene, shifts = chart.scene, np.nan_to_num(result.shifts)
    majors = np.maximum(*(np.nan_to_num(one.semi_axes[:, 0]) for one in result.ellipsoids))
    sizes, room = np.maximum(majors, norms(shifts)), scene.room_for(majors)
    if view.magnify or sizes.max() < 8 * majors.max():
        factor = stretch = scene.magnified("ellipses and shifts", sizes, room, view, INK, "m")
    else:  # at one scale the ellipses would vanish
        factor = scene.magnified("ellipses", majors, room, view, ORANGE, "m")
        stretch = scene.magnified("shifts", sizes, 2 * room, view, RED, "m")
    scene.title, scene.ranks = "Two solutions: standard ellipses and shifts", sizes
    significant = result.significant[:, None]
    chart.add_note(f"{counted(int(significant.sum()), 'shift')} significant at {100 * result.confidence:g} %")
    scene.add_ovals(factor * chart.roots(result.ellipsoids[0]), "first", ORANGE)
    scene.add_ovals(factor * chart.roots(result.ellipsoids[1]), "second", BLUE, filled=False)
    _add_shifts(chart, stretch * shifts * ~significant, "shift", GREY, SKY)
    _add_shifts(chart, stretch * shifts * significant, "significant shift", RED)
    scene.add_marks(np.ones(len(shifts), bool), size=0.7)
    return scene


def _add_shifts(chart: Chart, shifts: Floats, label: str, colour: str, upward: str = PURPLE) -> None:
    scene = chart.scene
    scene.add_arrows(scene.places, shifts @ chart.turn, label, colour)
    if shifts.shape[1] > scene.dim:
        scene.add_arrows(scene.places, shifts[:, 2:] * [0, 1], f"{label} in height", upward)
