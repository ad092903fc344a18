"""The strategies for heights: adjust levelling, vectors and zenith angles together, and choose a missing origin.

Both take and return places (points, 3), with NaN for what is not known.

The `task` holds the observations, and the points placed so far.
"""

import numpy as np

from geodesy import messages
from geodesy.approximate.graph.differences import connected_to, place_by_differences
from geodesy.approximate.graph.working_frame import HEIGHT, PLANE, is_placed
from geodesy.approximate.strategy import Task
from normal.common.arrays import Floats
from normal.common.graphs import component_labels


def carry_heights(task: Task) -> Floats:
    """Add all heights that height differences connect to a known one."""
    places = task.places
    known = is_placed(places[:, HEIGHT])
    if known[task.survey.frame.wanted[:, 2]].all():
        return places
    differences = task.survey.height_differences(places)
    reachable = connected_to(differences, known)
    heights = place_by_differences(differences, differences.value[:, None], places[:, HEIGHT], reachable)
    return np.hstack([places[:, PLANE], heights])


def choose_height_origin(task: Task) -> Floats:
    """Where no height is known, give 0 to the first point of the largest part that height differences connect."""
    places = task.places.copy()
    differences = task.survey.height_differences(places)
    if len(differences) and np.isnan(places[:, 2]).all():
        parts = component_labels(differences.start, differences.end, len(places))
        origin = (parts == np.bincount(parts).argmax()).argmax()
        places[origin, 2] = 0
        task.diagnostics.append(messages.LOCAL_HEIGHTS(points=[task.survey.network.points[origin]]))
    return places
