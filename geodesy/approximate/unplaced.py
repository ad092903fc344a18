"""Explain why points got no provisional coordinates: mirror positions, circles that miss, or too few observations.

*Places* are coordinates in the search's own frame, with NaN for those not found yet.
"""

from collections import Counter

import numpy as np

from geodesy.approximate.geometry.mirrors import DECISIVE, Mirrors
from geodesy.approximate.geometry.spheres import intersect_spheres
from geodesy.approximate.graph.survey import SurveyGraph
from geodesy.approximate.graph.working_frame import PLANE, SPACE, is_placed
from geodesy.model.errors import UnplacedError
from geodesy.model.kinds import AXES_SEEN, Kind
from geodesy.model.network import Network
from normal.common.arrays import AXES, Bools, Floats, Ints
from normal.common.names import pick

MAX_NAMED = 10
MAX_EXPLAINED = 100  # each costs a pass over the observations


def unplaced_error(survey: SurveyGraph, places: Floats, mirrors: Mirrors) -> UnplacedError:
    """The error for the points that lack coordinates. `places` (points, 3) and `mirrors` are in the working frame."""
    network = survey.network
    missing = np.isnan(survey.frame.coordinates(places)) & network.observed
    points = np.flatnonzero(missing.any(axis=1))
    explained = _likeliest_obstacles_first(network, points, mirrors)[:MAX_EXPLAINED].tolist()
    reasons = {point: _find_reason(survey, places, mirrors, missing, point) for point in explained}
    lines = [f"no provisional coordinates for {_count(len(points), 'point')}:"]
    lines += [f"  {network.points[point]!r}: {reasons[point]}" for point in explained[:MAX_NAMED]]
    if len(points) > MAX_NAMED:
        lines.append(f"  ... and {len(points) - MAX_NAMED} more")
    error = UnplacedError("\n".join(lines), pick(network.points, points))
    error.missing = missing
    error.reasons = tuple(
        reasons.get(point, "too few observations tie it to placed points") for point in points.tolist()
    )
    return error


def _likeliest_obstacles_first(network: Network, points: Ints, mirrors: Mirrors) -> Ints:
    """Ambiguous points, then those at the edge of the placed part. The others may only be waiting for them."""
    observations = network.observations
    placed = np.ones(len(network.points) + 1, bool)
    placed[points] = placed[-1] = False  # the spare entry takes the −1 of "no point"
    at_edge = np.zeros(len(placed), bool)
    at_edge[observations.start[placed[observations.end]]] = True
    at_edge[observations.end[placed[observations.start]]] = True
    return points[np.lexsort((~at_edge[points], ~np.isin(points, list(mirrors))))]


def _find_reason(survey: SurveyGraph, places: Floats, mirrors: Mirrors, missing: Bools, point: int) -> str:
    """What keeps one point from being placed, with the remedy."""
    if point in mirrors:
        first, second = sorted((_format_position(survey, place) for place in mirrors[point]), reverse=True)
        remedy = "give it approximate coordinates, or add an observation that tells them apart"
        return f"it fits two mirror positions, {first} and {second}; {remedy}"
    for axes in (PLANE, SPACE):
        if np.isnan(places[point, axes]).any() and (text := _describe_missing_spheres(survey, axes, places, point)):
            return text
    return _describe_lack(survey.network, missing, point)


def _format_position(survey: SurveyGraph, place: Floats) -> str:
    """A place in the user's own axes, to the millimetre, for a message."""
    coordinates = survey.frame.coordinates(place)
    known = coordinates[~np.isnan(coordinates)].tolist()
    texts = [f"{round(value, 3) + 0.0:.12g}" for value in known]  # adding zero turns −0 into 0
    return f"({', '.join(texts)})"


def _describe_missing_spheres(survey: SurveyGraph, axes: slice, places: Floats, point: int) -> str:
    """The words for circles or spheres that do not meet; "" if there are too few, or they do."""
    lengths = survey.figure(axes, places).neighbours.of(np.array([point]), is_placed(places[:, axes]))
    dim = axes.stop
    if len(lengths) < dim:
        return ""
    centres = places[lengths.end, axes]
    centres[:, -1] += lengths.height_offset
    intersection = intersect_spheres(centres, lengths.value, lengths.sigma**-2.0)
    centres_in_line = intersection.strength < 0
    if centres_in_line or intersection.squares[0] < DECISIVE:
        return ""
    around = " and ".join(map(repr, pick(survey.network.points, lengths.end[:MAX_NAMED])))
    return f"the {'circles' if dim == 2 else 'spheres'} around {around} do not meet; check these distances and points"


def _describe_lack(network: Network, missing: Bools, point: int) -> str:
    """List the observations that tie a point to placed ones, and say what to add."""
    observations = network.observations
    ends = np.c_[observations.start, observations.end, observations.back]
    rows = np.flatnonzero((ends == point).any(axis=1) & ~np.isnan(observations.value))
    missing_at_ends = np.r_[missing, np.zeros((1, network.dim), bool)][ends[rows]]  # the spare row takes the −1
    needs_missing = (missing_at_ends & AXES_SEEN[observations.kind[rows], None, : network.dim]).any(axis=2)
    usable = rows[~(needs_missing & (ends[rows] != point)).any(axis=1)]
    counts = Counter(Kind(kind).label for kind in observations.kind[usable].tolist())
    if not len(rows):
        state = "none of its observations has a value"
    elif counts:
        ties = ", ".join(_count(count, label) for label, count in counts.items())
        state = f"it is tied to placed points by {ties}, which is too little or cuts at too flat an angle"
    else:
        state = "no observation ties it to a placed point"
    needs = []
    if missing[point, :2].any():
        needs.append("a further distance, direction or angle from another side")
    if missing[point, 2:].any():
        needs.append("a height difference or a zenith angle")
    axes = ", ".join(pick(AXES, missing[point]))
    return f"lacks {axes}: {state}; add {' and '.join(needs)}, or give approximate coordinates"


def _count(count: int, noun: str) -> str:
    return f"{count} {noun}s" if count > 1 else f"{count} {noun}"
