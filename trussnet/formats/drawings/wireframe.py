"""Turn loose lines into a truss that has geometry and nothing else. The readers of meshes and DXF drawings end here.

Ends that lie within a tolerance of each other become one node. Lines that then have no length, or repeat another, are
left out. The truss is plane if all z are zero.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from normal.common.arrays import Bools, Floats, Ints
from normal.common.checks import MAX_MAGNITUDE
from normal.common.graphs import component_labels
from normal.common.names import default_names, pick
from normal.common.options import for_caller
from truss.model import Truss
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.source import Source

RELATIVE_TOLERANCE = 1e-6  # of the drawing's size: above what single precision loses, far below any bar


_MOST_LAYERS = 100  # that a message lists


def read_lines(points: Floats, lines: Ints, groups: Sequence[str], context: ReadContext) -> Source:
    """Build the truss. `lines` (lines, 2) holds rows of `points` (points, 3), and `groups` the layer of each line."""
    path = context.path
    if not len(lines):
        context.stop(path, "it holds no lines; draw or mesh each bar as one straight line")
    is_taken = _choose_lines(groups, context)
    lines = lines[is_taken]
    groups = pick(groups, is_taken)
    used, lines = np.unique(lines.ravel(), return_inverse=True)
    points = points[used]
    if not (np.abs(points) < MAX_MAGNITUDE).all():
        context.stop(path, "some ends of lines have no finite coordinates; correct them")
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    tolerance = float(f"{RELATIVE_TOLERANCE * size:.1g}") if context.merge is None else context.merge
    if not 0 <= tolerance < MAX_MAGNITUDE:
        context.stop(path, f"the tolerance for merging is {tolerance:g}; give a length of zero or more")
    # `leaders` are the points that remain as nodes, and `nodes` has the node of each point.
    leaders, nodes = np.unique(_merge_points(points, tolerance, context), return_inverse=True)
    ends = nodes[lines].reshape(-1, 2)
    # Keep the first line between each pair of different nodes.
    pair_keys = ends.min(axis=1) * len(leaders) + ends.max(axis=1)
    kept = np.sort(np.unique(pair_keys, return_index=True)[1])
    kept = kept[ends[kept, 0] != ends[kept, 1]]
    context.warn(
        "geometry-only",
        path,
        f"ends within {tolerance:g} of each other were merged, which gives {len(leaders):,} nodes and {len(kept):,} "
        "bars; the file holds geometry only, so E, area, fix and loads remain to be given",
    )
    collapsed = int((ends[:, 0] == ends[:, 1]).sum())
    for count, reason in ((collapsed, "have no length"), (len(ends) - len(kept) - collapsed, "repeat another")):
        if count:
            context.warn("lines-left-out", path, f"{count:,} line(s) {reason} after merging, and are left out")
    dim = 2 if (np.abs(points[:, 2]) <= min(tolerance, RELATIVE_TOLERANCE * size)).all() else 3
    group_names = pick(groups, kept) if any(groups) else ()
    return context.finish(
        lambda: Truss(default_names(len(leaders)), points[leaders, :dim], ends[kept], groups=group_names)
    )


def is_chosen(layer: str, context: ReadContext) -> bool:
    """Whether the lines on this layer are bars. Letter case does not count in the names of layers."""
    return not context.layers or layer.casefold() in map(str.casefold, context.layers)


def _choose_lines(groups: Sequence[str], context: ReadContext) -> Bools:
    """Which lines are on the chosen layers. Stops if one of those has no lines."""
    counts = Counter(groups)
    listed = ", ".join(f"{quote_cell(name)} ({count:,})" for name, count in counts.most_common(_MOST_LAYERS))
    if len(counts) > _MOST_LAYERS:
        listed += f" and {len(counts) - _MOST_LAYERS:,} more"
    for name in context.layers:
        if name.casefold() not in map(str.casefold, counts):
            context.stop(context.path, f"there are no lines on a layer {quote_cell(name)}; choose among {listed}")
    chosen = {name for name in counts if is_chosen(name, context)}
    if len(counts) > 1:
        taken = (
            f"only {', '.join(map(quote_cell, context.layers))}"
            if context.layers
            else for_caller(python="all, since no layers were named", command="all, since no --layer was named")
        )
        context.note("layers-read", f"The lines are on the layers {listed}. Taken were {taken}.")
    return np.fromiter(map(chosen.__contains__, groups), bool, len(groups))


def _merge_points(points: Floats, tolerance: float, context: ReadContext) -> Ints:
    """For each point, the first of those that it is merged with: all that a chain of steps within the tolerance
    reaches.
    """
    # Adding 0.0 turns −0.0 into 0.0, so that the two count as one place.
    places, place_of = np.unique(points + 0.0, axis=0, return_inverse=True)
    tree = KDTree(places)
    if tree.count_neighbors(tree, tolerance) > limits.EXPANSION:
        context.stop(
            context.path,
            f"a tolerance of {tolerance:g} is too large: it merges most of the drawing; give a smaller one",
        )
    pairs = tree.query_pairs(tolerance, output_type="ndarray")
    labels = component_labels(pairs[:, 0], pairs[:, 1], len(places))[place_of.ravel()]
    return np.asarray(np.unique(labels, return_index=True)[1][labels])
