"""Place all points that oriented lines determine, in one linear adjustment.

This is step 5 of Chevallier (1978), doi:10.5169/seals-229228. A bearing says that a line has no component across
itself, and a length gives its component along itself. Both are linear in the coordinates, so polar points, traverses
and intersections need no separate formulas. Each row here says: the chord's component along a unit vector is a value.

*Places* are coordinates in the search's own frame, with NaN for those not found yet. A *figure* is the observations
reduced to the lengths and bearings that fix the network's shape. A *line* is the mean of the directions between two
points.
"""

import numpy as np

import normal
from geodesy.approximate.graph.differences import connected_to, design_matrix, place_by_differences
from geodesy.approximate.graph.edges import Edges, Rays, complex_sums
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.survey import NOMINAL_LENGTH
from geodesy.approximate.graph.working_frame import Complexes, as_complex, as_pairs, is_placed
from normal.common.arrays import Bools, Floats

GRAZING = 1e-3  # radians; lines that meet at less fix no point
MOVING = 1e-7  # of the largest motion in a mechanism; a point that moves less shows only rounding


def intersect_simultaneously(figure: Figure, lines: Rays, places: Floats) -> Floats:
    """Add to the places (points, 2) all that the lines of bundle 0 and the coordinate differences determine."""
    placed = is_placed(places)
    differences = figure.differences
    useful = (lines.bundle == 0) & lines.touching(~placed)
    lines, lengths = lines[useful], figure.line_lengths[useful]
    if not len(lines) and not len(differences):
        return places
    measured = ~np.isnan(lengths.value)
    sight_lengths = np.where(measured, lengths.value, _typical_length(figure, places))
    across = Edges(lines.start, lines.end, np.zeros(len(lines)), lines.sigma * sight_lengths)
    # A length laid along a doubtful bearing is as doubtful as the bearing.
    along = Edges(lines.start, lines.end, lengths.value, np.maximum(lengths.sigma, across.sigma))[measured]
    rows = across + along + Edges(differences.start, differences.end, differences.value, differences.sigma)

    def unit_vectors(headings: Complexes) -> Complexes:
        """The direction of each row as a complex number: across a line, along it, or along axis 0 (1) or 1 (i)."""
        return np.asarray(np.r_[1j * headings, headings[measured], 1j**differences.axis])

    headings = np.exp(1j * lines.value)
    polar = connected_to(along, placed)  # reached by lines that have both a bearing and a length
    candidates = _crossed_points(rows, unit_vectors(headings), polar, places)
    if not (candidates & ~polar).any():  # then the two axes separate, and share one matrix of half the size
        return place_by_differences(along, as_pairs(along.value * headings[measured]), places, polar)
    # Noise in the bearings hides a free scale, which would then shrink to nothing. So the determined points are found
    # first, with the error-free bearings between random places.
    random_places = as_complex(np.random.default_rng(0).random(places.shape))
    exact_units = unit_vectors(np.exp(1j * np.angle(lines.chords(random_places))))
    held_places = np.where(polar[:, None], 0.0, places)  # polar points count as known; their values do not matter
    _, determined = _solve(rows, exact_units, held_places, candidates)
    return _solve(rows, unit_vectors(headings), places, determined)[0]


def _typical_length(figure: Figure, places: Floats) -> float:
    """A length for weighting the lines that have none."""
    if len(figure.lengths):
        return float(np.median(figure.lengths.value))
    known = places[is_placed(places)]
    extent = float(np.ptp(known, axis=0).max()) if len(known) else 0.0
    return extent or NOMINAL_LENGTH


def _crossed_points(rows: Edges, units: Complexes, certain: Bools, places: Floats) -> Bools:
    """The `certain` points, and those whose rows to other such points run in two directions."""
    kept = np.ones(len(places), bool)
    given = ~np.isnan(places)
    while not certain.all():
        usable = kept[rows.start] & kept[rows.end]
        ends = np.r_[rows.start[usable], rows.end[usable]]
        counts = np.bincount(ends, minlength=len(places)) + given.sum(axis=1)
        # Squared unit vectors add up to their count only if all are parallel. A given coordinate counts as a row.
        sums = complex_sums(ends, np.tile(units[usable] ** 2, 2), len(places)) + given[:, 0] - 1.0 * given[:, 1]
        grazing = kept & ~certain & (counts - np.abs(sums) < GRAZING**2)
        if not grazing.any():
            break
        kept &= ~grazing
    return kept


def _solve(rows: Edges, units: Complexes, places: Floats, candidates: Bools) -> tuple[Floats, Bools]:
    """Adjust the candidates, taking out those that can still move. Gives the places, and the points that are left."""
    start = np.nan_to_num(places)
    while (wanted := candidates[:, None] & np.isnan(places)).any():
        used = candidates[rows.start] & candidates[rows.end] & rows.touching(wanted[:, 0] | wanted[:, 1])
        if not used.any():
            break
        design = design_matrix(rows[used], as_pairs(-units[used]), as_pairs(units[used]), len(places))
        try:
            solution = normal.adjust(
                design,
                rows.sigma[used] ** -2.0,
                rows.value[used] - design @ start.ravel(),
                points=np.arange(len(places)).repeat(2),
                fixed=~wanted.ravel(),
            )
        except normal.MechanismError as error:
            motions = np.abs(error.modes)
            moving = (motions > MOVING * motions.max(axis=1, keepdims=True)).any(axis=0)
            candidates = candidates & ~moving.reshape(-1, 2).any(axis=1)
        else:
            return np.where(wanted, solution.unknowns.reshape(-1, 2), places), candidates
    return places, candidates & is_placed(places)
