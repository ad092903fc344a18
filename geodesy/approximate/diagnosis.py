"""Why points could not be placed, in words."""

from collections import Counter

import numpy as np

from geodesy.approximate.geometry.mirrors import Mirrors
from geodesy.approximate.geometry.spheres import meet
from geodesy.approximate.graph.points import PLANE, SPACE, complete
from geodesy.approximate.graph.survey import Survey
from geodesy.model.errors import UnplacedError
from geodesy.model.network import AXES_SEEN, Network
from geodesy.model.observations import Kind
from normal.common.arrays import AXES, Bools, Floats
from normal.common.names import pick

MOST_NAMED = 10
MOST_EXPLAINED = 100  # each costs a pass over the observations


def unplaced(survey: Survey, places: Floats, mirrors: Mirrors) -> UnplacedError:
    """The error for the points that lack coordinates. `places` (points, 3) and `mirrors` are in the working axes."""
    network = survey.network
    missing = np.isnan(survey.points.coordinates(places)) & network.observed
    points = np.flatnonzero(missing.any(axis=1))

    def position(place: Floats) -> str:
        values = survey.points.coordinates(place)
        return "(" + ", ".join(f"{round(v, 3) + 0.0:.12g}" for v in values[~np.isnan(values)].tolist()) + ")"

    def reason(point: int) -> str:
        if point in mirrors:
            first, second = sorted(map(position, mirrors[point]), reverse=True)
            return (
                f"it fits two mirror positions, {first} and {second}; "
                "give it approximate coordinates, or add an observation that tells them apart"
            )
        for axes in (PLANE, SPACE):
            if np.isnan(places[point, axes]).any() and (text := _miss(survey, axes, places, point)):
                return text
        return _lack(network, missing, point)

    # The points at the edge of the placed part come first: the others may only be waiting for them.
    table, lost = network.observations, np.r_[missing.any(axis=1), True]
    edge = np.zeros(len(lost), bool)
    edge[np.r_[table.start[~lost[table.end]], table.end[~lost[table.start]]]] = True
    shown = points[np.lexsort((~edge[points], ~np.isin(points, list(mirrors))))][:MOST_EXPLAINED]
    reasons, shown = {point: reason(point) for point in shown.tolist()}, shown[:MOST_NAMED]
    lines = [f"no provisional coordinates for {len(points)} point{'s' * (len(points) > 1)}:"]
    lines += [f"  {network.points[point]!r}: {reasons[point]}" for point in shown.tolist()]
    if len(points) > len(shown):
        lines.append(f"  ... and {len(points) - len(shown)} more")
    error = UnplacedError("\n".join(lines), pick(network.points, points))
    error.missing = missing
    error.reasons = tuple(
        reasons.get(point, "too few observations tie it to placed points") for point in points.tolist()
    )
    return error


def _miss(survey: Survey, axes: slice, places: Floats, point: int) -> str:
    """The words for circles or spheres that do not meet, or nothing."""
    rows, dim = survey.figure(axes, places).neighbours.of(np.array([point]), complete(places[:, axes])), axes.stop
    if len(rows) < dim:
        return ""
    centres = places[rows.end, axes]
    centres[:, -1] += rows.lift
    meeting = meet(centres, rows.value, rows.sigma**-2.0)
    if meeting.strength < 0 or meeting.squares[0] < 25:
        return ""
    around = " and ".join(map(repr, pick(survey.network.points, rows.end[:MOST_NAMED])))
    return f"the {'circles' if dim == 2 else 'spheres'} around {around} do not meet; check these distances and points"


def _lack(network: Network, missing: Bools, point: int) -> str:
    table = network.observations
    ends = np.c_[table.start, table.end, table.back]
    rows = np.flatnonzero((ends == point).any(axis=1) & ~np.isnan(table.value))
    lost = (
        np.r_[missing, np.zeros((1, network.dim), bool)][ends[rows]] & AXES_SEEN[table.kind[rows], None, : network.dim]
    )
    tied = rows[~(lost.any(axis=2) & (ends[rows] != point)).any(axis=1)]
    kinds = Counter(Kind(kind).label for kind in table.kind[tied].tolist())
    has = ", ".join(f"{count} {label}{'s' * (count > 1)}" for label, count in kinds.items())
    if not len(rows):
        state = "none of its observations has a value"
    elif has:
        state = f"it is tied to placed points by {has}, which is too little or cuts at too flat an angle"
    else:
        state = "no observation ties it to a placed point"
    needs = []
    if missing[point, :2].any():
        needs.append("a further distance, direction or angle from another side")
    if missing[point, 2:].any():
        needs.append("a height difference or a zenith angle")
    axes = ", ".join(pick(AXES, missing[point]))
    return f"lacks {axes}: {state}; add {' and '.join(needs)}, or give approximate coordinates"
