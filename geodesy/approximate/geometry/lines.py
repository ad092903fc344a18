"""All points that oriented lines determine, at one stroke: step 5 of Chevallier (1978), doi:10.5169/seals-229228.

A bearing says that a line has no component across itself, and a length gives the component along it. Both are
linear in the coordinates, so polar points, traverses and intersections are one adjustment.
"""

import numpy as np

import normal
from geodesy.approximate.graph.differences import carry_places, design_matrix, reached
from geodesy.approximate.graph.edges import Edges, Rays, totals
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.points import Complexes, as_complex, as_pairs, complete
from normal.common.arrays import Bools, Floats

GRAZING = 1e-3  # radians; lines that meet at less fix no point


def at_one_stroke(figure: Figure, lines: Rays, places: Floats) -> Floats:
    """`places` with the points that the lines of bundle 0 and the shifts determine."""
    placed, shifts = complete(places), figure.shifts
    useful = (lines.bundle == 0) & lines.touch(~placed)
    lines, length, length_sigma = lines[useful], figure.line_lengths.value[useful], figure.line_lengths.sigma[useful]
    measured = ~np.isnan(length)
    if not len(lines) and not len(shifts):
        return places
    lever = np.where(measured, length, _typical_length(figure, places))
    across = Edges(lines.start, lines.end, np.zeros(len(lines)), lines.sigma * lever)
    # A length laid along a doubtful bearing is as doubtful as the bearing.
    along = Edges(lines.start, lines.end, length, np.maximum(length_sigma, across.sigma))[measured]
    rows = across + along + Edges(shifts.start, shifts.end, shifts.value, shifts.sigma)
    heading = np.exp(1j * lines.value)
    units = np.r_[1j * heading, heading[measured], 1j**shifts.axis]

    sure = reached(along, placed)
    found = _well_crossed(rows, units, sure, places)
    if not (found & ~sure).any():
        # Where lines with lengths reach every point, the two axes separate and share one matrix of half the size.
        return carry_places(along, as_pairs(along.value * heading[measured]), places, sure)
    # Noise hides a free scale, which would then shrink to nothing. Bearings of random points have no noise.
    random = as_complex(np.random.default_rng(0).random(places.shape))
    chord = np.exp(1j * np.angle(lines.chords(random)))
    generic = np.r_[1j * chord, chord[measured], 1j**shifts.axis]
    found = _solve(rows, generic, np.where(sure[:, None], 0.0, places), found)[1]
    return _solve(rows, units, places, found)[0]


def _typical_length(figure: Figure, places: Floats) -> float:
    if len(figure.lengths):
        return float(np.median(figure.lengths.value))
    placed = places[complete(places)]
    return (float(np.ptp(placed, axis=0).max()) if len(placed) else 0.0) or 100.0


def _well_crossed(rows: Edges, units: Complexes, sure: Bools, places: Floats) -> Bools:
    """The sure points, and those whose rows to other such points run in two directions."""
    found = np.ones(len(places), bool)
    given = ~np.isnan(places)
    while not sure.all():
        kept = found[rows.start] & found[rows.end]
        ends, doubled = np.r_[rows.start[kept], rows.end[kept]], np.tile(units[kept] ** 2, 2)
        count = np.bincount(ends, minlength=len(places)) + given.sum(axis=1)
        alike = np.abs(totals(ends, doubled, len(places)) + given[:, 0] - 1.0 * given[:, 1])
        weak = found & ~sure & (count - alike < GRAZING**2)
        if not weak.any():
            break
        found &= ~weak
    return found


def _solve(rows: Edges, units: Complexes, places: Floats, found: Bools) -> tuple[Floats, Bools]:
    """The places, and which points are left of `found` when those that can still move are taken out."""
    given, start = ~np.isnan(places), np.nan_to_num(places)
    while (wanted := found[:, None] & ~given).any():
        new = wanted[:, 0] | wanted[:, 1]
        kept = found[rows.start] & found[rows.end] & rows.touch(new)
        if not kept.any():
            break
        design = design_matrix(rows[kept], as_pairs(-units[kept]), as_pairs(units[kept]), len(places))
        try:
            solution = normal.adjust(
                design,
                rows.sigma[kept] ** -2.0,
                rows.value[kept] - design @ start.ravel(),
                points=np.arange(len(places)).repeat(2),
                fixed=~wanted.ravel(),
            )
        except normal.MechanismError as error:
            motion = np.abs(error.modes)
            moving = (motion > 1e-7 * motion.max(axis=1, keepdims=True)).any(axis=0)
            found = found & ~moving.reshape(-1, 2).any(axis=1)
        else:
            return np.where(wanted, solution.unknowns.reshape(-1, 2), places), found
    return places, found & complete(places)
