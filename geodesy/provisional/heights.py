"""Heights from levelling, vectors and zenith angles, adjusted together."""

import numpy as np

from geodesy.provisional.figure import Edges
from geodesy.provisional.graphs import adjust_differences
from normal.arrays import Floats
from normal.dissection import components


def level(rises: Edges, heights: Floats) -> Floats:
    """`heights` with all that the rises connect to a known one."""
    known = ~np.isnan(heights)
    rises = rises[~(known[rises.start] & known[rises.end])]
    if not len(rises):
        return heights
    labels = components(rises.start, rises.end, len(heights))
    new = np.isin(labels, labels[known]) & ~known
    if not new.any():
        return heights
    rises, start = rises[new[rises.start] | new[rises.end]], np.nan_to_num(heights)
    misclosures = rises.value - start[rises.end] + start[rises.start]
    solution = adjust_differences(rises.start, rises.end, misclosures, rises.sigma**-2.0, ~new)
    return np.where(new, solution.unknowns, heights)


def local_origin(rises: Edges, count: int) -> int:
    """The first point of the largest part that the rises connect."""
    labels = components(rises.start, rises.end, count)
    return int((labels == np.bincount(labels).argmax()).argmax())
