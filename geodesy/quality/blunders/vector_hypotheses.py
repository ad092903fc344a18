"""The mistakes of GNSS work, as hypotheses: one wrong vector, or the antenna height or the mark of a whole session.

A session is the vectors that one antenna served while it stood on a point. Files seldom name their sessions, so every
column that could tell one is tried, and the residuals suggest further ones.

The points *in focus* are those at which blunders are sought: all, unless the network is large.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from geodesy.model.kinds import POSITIONS
from geodesy.model.observations import Observations
from geodesy.quality.blunders.families import Evidence, Family, combine_labels
from geodesy.quality.vector_residuals import derivatives_by_shift, far_ends, find_vectors
from normal.common.arrays import Bools, Floats, Ints
from normal.common.graphs import component_labels
from normal.common.groupby import number_names

WORST_VECTORS = 3  # at whose ends the residuals are searched for a session
MAX_SESSION_PARTNERS = 8  # further vectors from one antenna
MIN_SESSION_ENTRIES = 6  # the components of two vectors; one vector has its own hypothesis


class _Ends(NamedTuple):
    """The ends of the vectors: first all far ends, then the starts of the baselines. A position has only one."""

    vectors: Ints  # (ends,) the vector that each belongs to
    points: Ints  # (ends,)
    heights: Floats  # (ends,) of the antenna
    rows: Ints  # (ends, 3) of the vector's components
    derivatives: Floats  # (ends, 3, 3) of the components by a shift of that end to the east, north and up


def wrong_vectors(evidence: Evidence) -> Iterator[Family]:
    """The error is a shift east, north and up, or by how much the antenna height that was booked is too large."""
    observations = evidence.network.observations
    vectors = find_vectors(observations)
    vectors = vectors[observations.touching(evidence.focus)[vectors[:, 0]]]
    if not len(vectors):
        return
    ends = _find_ends(evidence, vectors)
    count = len(vectors)
    singles = Family("vector", vectors.ravel(), np.arange(count).repeat(3), ends.derivatives[:count].reshape(-1, 3))
    yield singles

    in_focus = np.flatnonzero(evidence.focus[ends.points])
    for session_keys in _stated_sessions(observations, ends, count):
        if np.ptp(session_keys):
            labels = combine_labels(ends.points, session_keys, ends.heights)
            yield from _session_families(ends, in_focus, labels[in_focus])

    worst = np.argsort(-singles.rough_gains(evidence), kind="stable")[:WORST_VECTORS]
    seeds = np.isin(ends.vectors, worst) & evidence.focus[ends.points]
    pulls = (ends.derivatives * evidence.weighted_residuals[ends.rows, None]).sum(axis=1)
    yield from _session_families(ends, *_suggest_sessions(ends.points, seeds, pulls))


def _find_ends(evidence: Evidence, vectors: Ints) -> _Ends:
    """`vectors` (vectors, 3) are the rows of each one's components."""
    observations, first = evidence.network.observations, vectors[:, 0]
    is_baseline = ~observations.of(*POSITIONS)[first]
    far_heights = np.where(is_baseline, observations.to_height[first], observations.from_height[first])
    points = np.r_[far_ends(observations, first), observations.start[first[is_baseline]]]
    rows = np.r_[vectors, vectors[is_baseline]]
    return _Ends(
        vectors=np.r_[np.arange(len(vectors)), np.flatnonzero(is_baseline)],
        points=points,
        heights=np.r_[far_heights, observations.from_height[first[is_baseline]]],
        rows=rows,
        derivatives=derivatives_by_shift(evidence.solution, rows.ravel(), points.repeat(3)).reshape(-1, 3, 3),
    )


def _stated_sessions(observations: Observations, ends: _Ends, vector_count: int) -> Iterator[Ints | Floats]:
    """Each way in which the input may tell a point's sessions apart, as a key (ends,)."""
    yield np.arange(len(ends.points)) // vector_count  # 0 for a rover and 1 for a base, since far ends come first
    yield ends.heights
    for names in (observations.setups, observations.sets, observations.groups):
        if names:
            yield number_names(names, len(observations))[ends.rows[:, 0]]
    pairs = observations.covariances
    if len(pairs) > len(observations):  # more than within each vector, so several were processed together
        yield component_labels(pairs.first, pairs.second, len(observations))[ends.rows[:, 0]]


def _session_families(ends: _Ends, members: Ints, sessions: Ints) -> Iterator[Family]:
    """A wrong antenna height and a wrong mark for each session. `members` are ends, and `sessions` their labels."""
    rows = ends.rows[members].ravel()
    points = ends.points[members].repeat(3)
    labels = sessions.repeat(3)
    derivatives = ends.derivatives[members].reshape(-1, 3)
    yield Family.by_labels("antenna-height", rows, labels, -derivatives[:, 2:], points, MIN_SESSION_ENTRIES)
    yield Family.by_labels("wrong-mark", rows, labels, derivatives, points, MIN_SESSION_ENTRIES)


def _suggest_sessions(points: Ints, seeds: Bools, pulls: Floats) -> tuple[Ints, Ints]:
    """Sets of ends that the residuals suggest: the members of all sets, and each member's number of its set.

    A set is one of the `seeds`, with one or more of the ends at its point that pull it the same way. `pulls` (ends, 3)
    are the weighted residuals as forces on the point.
    """
    sessions: set[tuple[int, ...]] = set()
    for seed in np.flatnonzero(seeds).tolist():
        others = np.flatnonzero((points == points[seed]) & (np.arange(len(points)) != seed))
        # The rest of a point's vectors would explain the same misfit, so the smaller part stands for both.
        max_partners = min(max((len(others) - 1) // 2, 0), MAX_SESSION_PARTNERS)
        partners = others[np.argsort(-pulls[others] @ pulls[seed], kind="stable")][:max_partners].tolist()
        for rank, partner in enumerate(partners):
            sessions.add(tuple(sorted([seed, partner])))
            sessions.add(tuple(sorted([seed, *partners[: rank + 1]])))
    ordered = sorted(sessions)
    sizes = np.array(list(map(len, ordered)), np.intp)
    return np.fromiter(chain(*ordered), np.intp), np.repeat(np.arange(len(ordered)), sizes)
