"""All points that oriented lines determine, at one stroke: step 5 of Chevallier (1978), doi:10.5169/seals-229228.

A bearing says that a line has no component across itself, and a length gives the component along it. Both are
linear in the coordinates, so polar points, traverses and intersections are one adjustment.
"""

import numpy as np
from scipy import sparse

import normal
from geodesy.provisional.figure import Edges, Figure, Rays
from geodesy.provisional.graphs import Complexes, adjust_differences, as_complex, as_pairs, complete, totals
from normal.arrays import Bools, Floats, Sparse
from normal.dissection import components

GRAZING = 1e-3  # radians; lines that meet at less fix no point


def at_one_stroke(figure: Figure, lines: Rays, places: Floats) -> Floats:
    """`places` with the points that the lines of bundle 0 and the shifts determine."""
    placed, (length, length_sigma) = complete(places), figure.line_lengths
    useful = (lines.bundle == 0) & ~(placed[lines.start] & placed[lines.end])
    lines, length, length_sigma = lines[useful], length[useful], length_sigma[useful]
    measured, shifts = ~np.isnan(length), figure.shifts
    if not len(lines) and not len(shifts):
        return places
    lever = np.where(measured, length, _typical_length(figure, places))
    across = Edges(lines.start, lines.end, np.zeros(len(lines)), lines.sigma * lever)
    # A length laid along a doubtful bearing is as doubtful as the bearing.
    along = Edges(lines.start, lines.end, length, np.maximum(length_sigma, across.sigma))[measured]
    rows = across + along + Edges(shifts.start, shifts.end, shifts.value, shifts.sigma)
    heading = np.exp(1j * lines.value)
    units = np.r_[1j * heading, heading[measured], 1j**shifts.axis]

    labels = components(along.start, along.end, len(places))
    sure = np.isin(labels, labels[placed])
    found = _well_crossed(rows, units, sure, places)
    if not (found & ~sure).any():
        return _by_vectors(along, along.value * heading[measured], places, sure)
    # Noise hides a free scale, which would then shrink to nothing. Bearings of random points have no noise.
    random = as_complex(np.random.default_rng(0).random(places.shape))
    chord = np.exp(1j * np.angle(random[lines.end] - random[lines.start]))
    generic = np.r_[1j * chord, chord[measured], 1j**shifts.axis]
    found = _solve(rows, generic, np.where(sure[:, None], 0.0, places), found)[1]
    return _solve(rows, units, places, found)[0]


def _by_vectors(lines: Edges, vectors: Complexes, places: Floats, reached: Bools) -> Floats:
    """Where lines with lengths reach every point, the two axes separate and share one matrix of half the size."""
    new = reached & ~complete(places)
    if not new.any():
        return places
    kept, start = reached[lines.start], np.where(new[:, None], 0.0, np.nan_to_num(places))
    lines = lines[kept]
    misclosures = as_pairs(vectors[kept]) - start[lines.end] + start[lines.start]
    solution = adjust_differences(lines.start, lines.end, misclosures, lines.sigma**-2.0, ~new)
    return np.where(new[:, None] & np.isnan(places), solution.unknowns, places)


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


def _design(rows: Edges, units: Complexes, count: int) -> Sparse:
    columns = np.c_[2 * rows.start, 2 * rows.start + 1, 2 * rows.end, 2 * rows.end + 1]
    entries = np.c_[as_pairs(-units), as_pairs(units)]
    return sparse.csr_array((entries.ravel(), columns.ravel(), 4 * np.arange(len(rows) + 1)), (len(rows), 2 * count))


def _solve(rows: Edges, units: Complexes, places: Floats, found: Bools) -> tuple[Floats, Bools]:
    """The places, and which points are left of `found` when those that can still move are taken out."""
    given, start = ~np.isnan(places), np.nan_to_num(places)
    while (wanted := found[:, None] & ~given).any():
        new = wanted[:, 0] | wanted[:, 1]
        kept = found[rows.start] & found[rows.end] & (new[rows.start] | new[rows.end])
        if not kept.any():
            break
        design = _design(rows[kept], units[kept], len(places))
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
