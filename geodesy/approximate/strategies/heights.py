"""Heights from levelling, vectors and zenith angles, adjusted together; and an origin for them where there is none."""

import numpy as np

from geodesy.approximate.graph.differences import carry_places, reached
from geodesy.approximate.graph.points import HEIGHT, PLANE, complete
from geodesy.approximate.strategy import Task
from normal.common.arrays import Floats
from normal.common.graphs import component_labels


def level(task: Task) -> Floats:
    """The places with all heights that the rises connect to a known one."""
    places, known = task.places, complete(task.places[:, HEIGHT])
    if known[task.survey.points.wanted[:, 2]].all():
        return places
    rises = task.survey.rises(places)
    heights = carry_places(rises, rises.value[:, None], places[:, HEIGHT], reached(rises, known))
    return np.hstack([places[:, PLANE], heights])


def choose_origin(task: Task) -> Floats:
    """Where no height is known, the first point of the largest part that the rises connect gets 0."""
    places, rises = task.places.copy(), task.survey.rises(task.places)
    if len(rises) and np.isnan(places[:, 2]).all():
        labels = component_labels(rises.start, rises.end, len(places))
        point = (labels == np.bincount(labels).argmax()).argmax()
        places[point, 2], name = 0, task.survey.network.points[point]
        task.warnings.append(f"no height is known, so heights are in a local frame with {name!r} at 0")
    return places
