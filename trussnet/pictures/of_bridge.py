"""Scenes of the analogy, of substitutes, and of a designed point."""

from dataclasses import replace
from typing import Any

import numpy as np

from normal.arrays import Floats, Ints, Names, norms, pick
from normal.checks import listing, rows_of
from normal.ellipsoids import Ellipsoids
from trussnet import shapes
from trussnet.pictures import of_network, of_truss
from trussnet.pictures.scene import BLUE, GREY, INK, ORANGE, PALE, Lines, Scene, View
from trussnet.results.outcome import figure

NETWORK_SHOWS = {"ellipsoids": "ellipses", "ellipses": "ellipses", "pedal": "pedal", "redundancy": "redundancy"}
SHOWS = (*of_truss.SHOWS, "ellipses", "pedal")


def comparison_scenes(result: Any, view: View, solid: bool = False) -> list[Scene]:
    """By default, each trade's ellipsoids at the same size: the one picture that both have."""
    frame, network = result.truss, result.network
    show = {"ellipses": "ellipsoids", "pedal": "ellipsoids"}.get(view.show or "", view.show)
    left = of_truss.truss_scene(frame, View(show or "ellipsoids", view.case or result.case, view.magnify))
    magnify = view.magnify if show in (None, "ellipsoids") else None  # else it is that of the displacements
    if show in (None, "ellipsoids") and left.ovals and network.m0 > 1e-12 * network.network.sigma0:
        # The network's ellipsoids are the truss's times m0.
        majors = frame.ellipsoids.semi_axes[:, 0]
        factor = view.magnify or shapes.magnification(majors, left.room_for(majors))
        magnify = float(f"{factor / network.m0:.3g}")
    right = of_network.network_scene(network, View(NETWORK_SHOWS.get(view.show or ""), None, magnify), left.dim == 3)
    if right.dim == 2:
        right.axes = ()
        right.measure_lengths("m")
    if show is None and frame.cases:
        forces = of_truss.truss_scene(frame, View("forces", view.case or result.case))
        left = replace(left, lines=forces.lines, scale=forces.scale, arrows=forces.arrows, note=forces.title)
    if network.network.axes != "en":
        turn = np.eye(left.dim)
        turn[:2, :2] = network.network.to_east_north
        left = _turned(left, turn)
    for scene, trade in ((left, "truss"), (right, "network")):
        scene.title = f"As a {trade}: {scene.title[0].lower()}{scene.title[1:]}"
    return [left, right]


def _turned(scene: Scene, turn: Floats) -> Scene:
    return replace(
        scene,
        north=True,
        places=scene.places @ turn,
        lines=[replace(one, segments=one.segments @ turn) for one in scene.lines],
        arrows=[replace(one, starts=one.starts @ turn, vectors=one.vectors @ turn) for one in scene.arrows],
        ovals=[replace(one, centres=one.centres @ turn, roots=turn.T @ one.roots @ turn) for one in scene.ovals],
    )


def substitution_scene(result: Any, view: View, solid: bool = False) -> Scene:
    stars = result.stars
    names, dim = tuple(star.point for star in stars), len(stars[0].normal)
    centres, turn, unit, m0 = _setting(result.model, names, dim)
    reach = float(np.mean([star.lengths.mean() for star in stars]))
    if len(stars) > 1:
        apart = norms(centres[:, None] - centres)
        reach = min(reach, 0.35 * apart[apart > 0].min(initial=np.inf))
    groups = [
        [np.concatenate([getattr(star, prefix + name) for star in stars]) for name in ("directions", "weights")]
        for prefix in ("original_", "")
    ]
    (old_ways, old_weights), (ways, weights) = groups
    owners = np.repeat(
        np.tile(np.arange(len(stars)), 2),
        [len(star.original_weights) for star in stars] + [len(star.weights) for star in stars],
    )
    both, old = np.r_[old_weights, weights], np.arange(len(owners)) < len(old_weights)
    rays = reach * np.r_[old_ways, 0.72 * ways] @ turn
    scene = _star_scene(names, centres, owners, rays, tuple(f"p = {figure(weight)}" for weight in both))
    scene.title, scene.north = f"Equivalent stars at {listing(names)}", bool(unit)
    scene.note = "Directions are true, lengths are not; widths go with the weights p"
    segments, widths = scene.places[scene.ends], 0.7 + 2.0 * both / both.max()
    scene.lines += [
        Lines(segments[old], "original", PALE, 1.5 * widths[old]),
        Lines(segments[~old], "substitute", BLUE, widths[~old]),
    ]
    scene.add_marks(np.r_[np.zeros(len(stars)), old], "", "triangle", GREY, PALE, 1.7)
    scene.add_marks(np.r_[np.zeros(len(stars)), ~old], "", "triangle", BLUE, BLUE, 1.7)
    cofactors = np.linalg.pinv(np.array([star.normal for star in stars]), hermitian=True, rcond=1e-12)
    ellipsoids, word = Ellipsoids.from_cofactors(turn.T @ cofactors @ turn, m0), "ellipse" if dim == 2 else "ellipsoid"
    factor = scene.magnified(word, ellipsoids.semi_axes[:, 0], 0.5 * reach, view, ORANGE, unit)
    scene.add_ovals(factor * ellipsoids.roots(), f"their common {word}", ORANGE, slice(len(stars)))
    return scene


def shaping_scene(result: Any, view: View, solid: bool = False) -> Scene:
    model, dim, rows = result.model, result.directions.shape[1], result.rows
    centres, turn, unit, m0 = _setting(model, (result.point,), dim)
    if unit:
        names, ends = model.points, np.stack([model.observations.start[rows], model.observations.end[rows]], axis=1)
    else:
        names, ends = model.nodes, model.ends[rows]
    others = ends.sum(axis=1) - rows_of([result.point], names, "point")
    changes = zip(pick(names, others), result.original_weights, result.weights, strict=True)
    labels = tuple(f"{name}: {figure(old, 3)} → {figure(new, 3)}" for name, old, new in changes)
    lengths = norms(model.coordinates[ends[:, 1], :dim] - model.coordinates[ends[:, 0], :dim])
    reach = float(np.nan_to_num(lengths).max()) or 1.0
    owners = np.zeros(len(rows), np.intp)
    scene = _star_scene((result.point,), centres, owners, reach * result.directions @ turn, labels)
    scene.title, scene.north = f"New weights at {listing([result.point])}", bool(unit)
    scene.note = "Weights before and after. Directions are true, lengths are not"
    widths = 0.5 + 2.5 * result.weights / result.weights.max()
    scene.lines.append(Lines(scene.places[scene.ends], "", GREY, widths))
    scene.add_marks(np.arange(len(scene.places)) > 0, fill=INK, size=0.9)
    sizes = m0 * np.r_[result.before.semi_axes[:, 0], result.after.semi_axes[:, 0]]
    factor = scene.magnified("ellipses" if dim == 2 else "ellipsoids", sizes, 0.5 * reach, view, ORANGE, unit)
    for ellipsoids, label, colour in ((result.before, "before", BLUE), (result.after, "after", ORANGE)):
        roots = factor * m0 * turn.T @ ellipsoids.roots() @ turn
        scene.add_ovals(roots, label, colour, slice(1), filled=label == "after")
    return scene


def _setting(model: Any, points: Names, dim: int) -> tuple[Floats, Floats, str, float]:
    """Where the points are drawn, the turn to north up, the unit of length, and the a priori m0."""
    turn, surveyed = np.eye(dim), hasattr(model, "observations")
    if surveyed:
        turn[:2, :2] = model.to_east_north
    rows = rows_of(points, model.points if surveyed else model.nodes, "point")
    centres = np.nan_to_num(model.coordinates[rows, :dim]) @ turn
    return (centres, turn, "m", model.sigma0) if surveyed else (centres, turn, "", 1.0)


def _star_scene(names: Names, centres: Floats, owners: Ints, rays: Floats, labels: Names) -> Scene:
    ends = np.stack([owners, len(centres) + np.arange(len(owners))], axis=1)
    scene = Scene("", names + labels, np.r_[centres, centres[owners] + rays], ends, margin=0.2)
    scene.add_marks(np.arange(len(scene.places)) < len(centres), size=1.2)
    return scene
