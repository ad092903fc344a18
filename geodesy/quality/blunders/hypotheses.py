"""The blunders that spoil several observations at once, each as columns that would extend the model."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import scipy.sparse

from geodesy.estimation.additional_parameters import slopes as parameter_slopes
from geodesy.estimation.gauss_newton import Iterated
from geodesy.instrument.collimation import face_errors
from geodesy.model.network import Network
from geodesy.model.observations import ANGULAR, COORDINATES, LENGTHS, POSITIONS, Kind
from geodesy.model.setups import setups_of
from geodesy.quality.vector_residuals import by_shift, far_ends, vectors_of
from normal.common.arrays import Bools, Floats, Ints, Sparse, any_axis, concatenated_ranges, offsets
from normal.common.graphs import component_labels
from normal.common.groupby import number_names

WORST_VECTORS = 3  # at whose ends a session is looked for
LARGEST_SESSION = 8  # further vectors from one antenna
MOST_CUT_ENTRIES = 1_000_000  # directions in all the resets of circles that are tested
LARGEST_ERRORS = {  # an estimate beyond these mimics some other fault, as a scale of 100 % does in any free network
    "scale": 0.01,  # weather, height and map projection together stay far below; another unit is a misreading
    "offset": 2.0,  # metres; prism constants are centimetres, and a prism beside its mark is within an arm's reach
    "prism-constant": 2.0,
    "refraction": 10.0,  # as for the setting; even sights that graze hot ground seldom reach it
}


@dataclass(frozen=True, eq=False)
class Family:
    """Hypotheses of one kind. An entry says what one of them does to one observation."""

    kind: str
    rows: Ints  # (entries,)
    tests: Ints  # (entries,) the hypothesis, numbered from 0
    slopes: Floats  # (entries, width) by the error
    points: Ints | None = None  # (entries,) the point at which the error is made, if there is one

    def promise(self, pulls: Floats, spreads: Floats) -> Floats:
        """(tests,) roughly what each would take from [pvv]: as if the residuals were not correlated."""
        pulls, spreads = pulls[self.rows], spreads[self.rows]
        total = np.zeros(self.tests.max() + 1)
        for slope in self.slopes.T:
            weight = np.bincount(self.tests, slope**2 * spreads)
            total += np.bincount(self.tests, slope * pulls) ** 2 / np.where(weight > 0, weight, np.inf)
        return total

    def only(self, wanted: Bools) -> "Family":
        kept = wanted[self.tests]
        points = None if self.points is None else self.points[kept]
        return Family(self.kind, self.rows[kept], (np.cumsum(wanted) - 1)[self.tests[kept]], self.slopes[kept], points)

    def columns(self, count: int, width: int) -> Sparse:
        """(count, tests · width), filled up with columns of zeros."""
        own = self.slopes.shape[1]
        places = np.repeat(self.rows, own), (width * self.tests[:, None] + np.arange(own)).ravel()
        return scipy.sparse.csc_array((self.slopes.ravel(), places), (count, width * (self.tests.max() + 1)))


def families(
    network: Network, solution: Iterated, pulls: Floats, spreads: Floats, focus: Bools, most: int
) -> Iterator[Family]:
    """All that may be wrong in the whole network, or at the points in `focus`.

    Of the places where a circle may have been reset, only the `most` likeliest are taken.
    """
    table = network.observations
    setups = setups_of(table) if table.setups or table.from_height.any() else table.start
    from_focus, to_focus = focus[table.start], focus[table.end]
    for family in (
        *_heights(network, solution, setups, from_focus, to_focus),
        *_of_vectors(network, solution, pulls, spreads, focus),
        *_prism_constants(network, setups, from_focus, to_focus),
        *_circle_resets(network, solution, pulls, spreads, from_focus, most),
        *_wrong_places(network, solution, setups, from_focus, to_focus),
        *_control(network, solution),
        *_parameters(network, solution),
    ):
        if len(family.rows):
            yield family


def _labels(first: Ints, *others: Ints | Floats) -> Ints:
    """One number for the entries that agree in all columns; not all numbers need occur."""
    for other in others:
        if len(other) and np.ptp(other):
            own = np.unique(other, return_inverse=True)[1]
            first = np.unique(first * (own.max() + 1) + own, return_inverse=True)[1]
    return first


def _family(kind: str, rows: Ints, labels: Ints, slopes: Floats, points: Ints | None = None, least: int = 2) -> Family:
    """A hypothesis for each label with at least so many entries: one observation alone has its own test."""
    family, enough = Family(kind, rows, labels, slopes, points), np.bincount(labels) >= least
    return family if enough.all() else family.only(enough)


def _least_shared(network: Network, unknowns: int) -> int:
    """The fewest observations that a station or a target must have for a hypothesis.

    A bare list of distances may name either end first, so there two observations to spare must bear a pattern out.
    """
    table = network.observations
    return 2 if table.setups or table.of(*ANGULAR).any() else unknowns + 2


def _raised(network: Network) -> Bools:
    """(observations,) the height differences that a total station measured, as their heights show."""
    table = network.observations
    return np.asarray(table.of(Kind.HEIGHT_DIFF) & ((table.from_height != 0) | (table.to_height != 0)))


def _heights(
    network: Network, solution: Iterated, setups: Ints, from_focus: Bools, to_focus: Bools
) -> Iterator[Family]:
    """The error is by how much the height that was booked is too large."""
    table = network.observations
    sighted = table.of(Kind.SLOPE_DISTANCE, Kind.ZENITH_ANGLE) | _raised(network)
    if not sighted.any():
        return

    def of_targets(rows: Ints, labels: Ints) -> Family:
        return _family("target-height", rows, labels, -by_shift(solution, rows, table.end[rows])[:, 2:])

    rows = np.flatnonzero(sighted & from_focus)
    stations = table.start[rows]
    yield _family("instrument-height", rows, setups[rows], -by_shift(solution, rows, stations)[:, 2:], stations)
    rows = np.flatnonzero(sighted & (from_focus | to_focus))
    yield of_targets(rows, _labels(setups[rows], table.end[rows], table.to_height[rows]))
    rows = np.flatnonzero(sighted & to_focus)  # a tripod that several setups saw
    yield of_targets(rows, _labels(table.end[rows], table.to_height[rows]))
    # One pole on many points. If it served a whole setup, that is the instrument's height over again.
    for rows, shared in ((np.flatnonzero(sighted & from_focus), setups), (np.flatnonzero(sighted), 0 * setups)):
        poles = _labels(shared[rows], table.to_height[rows])
        part = np.bincount(poles)[poles] != np.bincount(setups[rows])[setups[rows]]
        if table.to_height.any():
            yield of_targets(rows[part], poles[part])


def _prism_constants(network: Network, setups: Ints, from_focus: Bools, to_focus: Bools) -> Iterator[Family]:
    """The error is by how much the distances are too long."""
    table = network.observations
    lengths = table.of(*LENGTHS)

    def sharing(kind: str, among: Bools, *keys: Ints | Floats, least: int = 2) -> Family:
        rows = np.flatnonzero(among)
        return _family(
            kind, rows, _labels(0 * rows, *(key[rows] for key in keys)), np.ones((len(rows), 1)), None, least
        )

    yield sharing("offset", lengths)
    yield sharing("prism-constant", lengths & from_focus, setups, least=_least_shared(network, 1))
    yield sharing("prism-constant", lengths & to_focus, table.end, least=_least_shared(network, 1))
    yield sharing("prism-constant", lengths & (from_focus | to_focus), setups, table.end)
    if table.to_height.any():  # each pole has its prism
        yield sharing("prism-constant", lengths, table.to_height)
    if table.groups:
        yield sharing("prism-constant", lengths, number_names(table.groups, len(table)))


def _wrong_places(
    network: Network, solution: Iterated, setups: Ints, from_focus: Bools, to_focus: Bools
) -> Iterator[Family]:
    """The error is where the instrument or the target really stood, from the point that is named."""
    table = network.observations
    sighted = table.of(*LENGTHS, *ANGULAR) | _raised(network)
    rows = np.flatnonzero(sighted & from_focus)
    stations = table.start[rows]
    least = _least_shared(network, network.dim)
    yield _family("wrong-mark", rows, setups[rows], by_shift(solution, rows, stations), stations, least)
    if table.of(*ANGULAR).any():
        rows = np.flatnonzero(sighted & (from_focus | to_focus))
        targets = table.end[rows]
        yield _family("wrong-point", rows, _labels(setups[rows], targets), by_shift(solution, rows, targets), targets)


def _circle_resets(
    network: Network, solution: Iterated, pulls: Floats, spreads: Floats, from_focus: Bools, most: int
) -> Iterator[Family]:
    """The error is by how much the directions of a set read too large from some row on."""
    rows = np.flatnonzero((network.orientations >= 0) & from_focus)
    if not len(rows):
        return
    rows = rows[np.argsort(network.orientations[rows], kind="stable")]
    sets = network.orientations[rows]
    bounds = offsets(np.bincount(sets))
    starts, stops, at = bounds[sets], bounds[sets + 1], np.arange(len(rows))
    summed_pulls, summed_spreads = (np.r_[0.0, np.cumsum(values[rows])] for values in (pulls, spreads))
    controlled = offsets(spreads[rows] > 0)
    # Where nothing checks the directions, all cuts among them are alike, and the earliest stands for them.
    follows_check = (at > starts) & (spreads[rows[at - 1]] > 0)
    # One checked direction alone on either side is a blunder in that direction.
    several = (stops - at > 1) & ((at - starts > 1) | (spreads[rows] == 0))
    cuts = np.flatnonzero(follows_check & several & (controlled[stops] > controlled[at]))
    before, after = (
        summed_spreads[cuts] - summed_spreads[starts[cuts]],
        summed_spreads[stops[cuts]] - summed_spreads[cuts],
    )
    weights = (before * after).clip(min=1e-300) / (before + after).clip(min=1e-300)
    cuts = cuts[np.argsort(-((summed_pulls[stops[cuts]] - summed_pulls[cuts]) ** 2) / weights, kind="stable")[:most]]
    sizes = (stops - starts)[cuts]
    cuts = cuts[np.cumsum(sizes) - sizes < MOST_CUT_ENTRIES]
    tests, entries = (
        np.repeat(np.arange(len(cuts)), sizes[: len(cuts)]),
        concatenated_ranges(starts[cuts], sizes[: len(cuts)]),
    )
    slopes = [1.0 * (entries >= cuts[tests])]
    # A reset between the faces of some targets looks like a collimation, which was then taken out of all of them.
    both_faces = any(network.observations.faces) or solution.equations.second_face.any()
    if both_faces and len(cuts) and (collimation := face_errors(network).get(Kind.DIRECTION)):
        shares = np.zeros(len(pulls))
        shares[collimation.rows] = collimation.shares * ~collimation.common(network)
        slopes.append(shares[rows[entries]])
    yield Family("circle-reset", rows[entries], tests, np.stack(slopes, axis=1))


def _of_vectors(network: Network, solution: Iterated, pulls: Floats, spreads: Floats, focus: Bools) -> Iterator[Family]:
    """A vector alone, and the antenna or the mark that several share in one session."""
    table = network.observations
    vectors = vectors_of(table)
    vectors = vectors[table.touching(focus)[vectors[:, 0]]]
    if not len(vectors):
        return
    rows, numbers = vectors.ravel(), np.arange(len(vectors))
    at_end = by_shift(solution, rows, far_ends(table, rows))
    alone = Family("vector", rows, numbers.repeat(3), at_end)
    yield alone

    # From here on there is one item for each end of a vector: first the far ends, then the starts of the baselines.
    lead = vectors[:, 0]
    lines = ~table.of(*POSITIONS)[lead]
    own = vectors[lines].ravel()
    rows, slopes = np.r_[rows, own], np.vstack([at_end, by_shift(solution, own, table.start[own])])
    numbers, points = np.r_[numbers, numbers[lines]], np.r_[far_ends(table, lead), table.start[lead[lines]]]
    heights = np.r_[np.where(lines, table.to_height[lead], table.from_height[lead]), table.from_height[lead[lines]]]
    pairs = table.covariances
    sessions = [np.arange(len(points)) // len(vectors), heights]  # as base or as rover; at one height
    sessions += [
        number_names(names, len(table))[lead[numbers]] for names in (table.setups, table.sets, table.groups) if names
    ]
    if len(pairs) > len(table):  # vectors that were processed together
        sessions.append(component_labels(pairs.first, pairs.second, len(table))[lead[numbers]])
    own = np.flatnonzero(focus[points].repeat(3))
    for session in sessions:
        if np.ptp(session):
            labels, where = _labels(points, session, heights).repeat(3)[own], points.repeat(3)[own]
            yield _family("antenna-height", rows[own], labels, -slopes[own, 2:], where, 6)
            yield _family("wrong-mark", rows[own], labels, slopes[own], where, 6)
    worst = np.argsort(-alone.promise(pulls, spreads), kind="stable")[:WORST_VECTORS]
    ends, tests = _unnamed_sessions(
        points, np.isin(numbers, worst) & focus[points], (slopes * pulls[rows, None]).reshape(-1, 3, 3).sum(axis=1)
    )
    entries, tests, where = (3 * ends[:, None] + np.arange(3)).ravel(), tests.repeat(3), points[ends].repeat(3)
    yield Family("antenna-height", rows[entries], tests, -slopes[entries, 2:], where)
    yield Family("wrong-mark", rows[entries], tests, slopes[entries], where)


def _unnamed_sessions(points: Ints, worst: Bools, pulls: Floats) -> tuple[Ints, Ints]:
    """Files seldom name their sessions, so the residuals suggest some: the ends of vectors, and a number for each set.

    A set is an end of one of the `worst` vectors, with one or more of those at its point whose `pulls` (ends, 3) are
    most like its own.
    """
    found: set[tuple[int, ...]] = set()
    for end in np.flatnonzero(worst).tolist():
        others = np.flatnonzero((points == points[end]) & (np.arange(len(points)) != end))
        # The rest of a point's vectors would explain the same, so the smaller part stands for both.
        most = min(max((len(others) - 1) // 2, 0), LARGEST_SESSION)
        alike = others[np.argsort(-pulls[others] @ pulls[end], kind="stable")][:most].tolist()
        found |= {
            tuple(sorted([end, *some])) for at in range(len(alike)) for some in (alike[at : at + 1], alike[: at + 1])
        }
    sets = sorted(found)
    return np.fromiter(chain(*sets), np.intp), np.repeat(np.arange(len(sets)), np.array(list(map(len, sets)), np.intp))


def _control(network: Network, solution: Iterated) -> Iterator[Family]:
    """The error is by how much the given coordinates are too large."""
    table = network.observations
    held = np.append(any_axis(network.fixed), False)
    ends = table.start, table.end, table.back
    found = [np.flatnonzero(held[end]) for end in ends]
    rows, points = np.concatenate(found), np.concatenate([end[own] for end, own in zip(ends, found, strict=True)])
    fixed = 1.0 * network.fixed[points]
    fixed[:, :2] = fixed[:, :2] @ np.abs(network.to_east_north)
    yield _family("fixed-point", rows, points, -by_shift(solution, rows, points) * fixed, points)
    rows = np.flatnonzero(table.of(*COORDINATES[:3]))
    yield _family(
        "control-point", rows, table.start[rows], by_shift(solution, rows, table.start[rows]), table.start[rows]
    )


def _parameters(network: Network, solution: Iterated) -> Iterator[Family]:
    """No blunders of a crew, but they must not be taken for one."""
    table, equations = network.observations, solution.equations
    rows = np.flatnonzero(table.of(*LENGTHS))
    yield _family("scale", rows, 0 * rows, table.value[rows, None])
    if len(rows := np.flatnonzero(table.of(Kind.ZENITH_ANGLE))):
        slopes = parameter_slopes("refraction", network, table.value[rows], equations.lengths(solution.x)[rows])
        yield _family("refraction", rows, 0 * rows, np.where(equations.second_face[rows], -slopes, slopes)[:, None])
