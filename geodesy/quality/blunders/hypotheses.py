"""The mistakes that spoil several observations at once, each as a `Family` of hypotheses to be tested.

Most columns are copied from the design matrix: a wrong instrument height, for one, acts on its setup's sights as a
vertical shift of the station would. Those of GNSS sessions are in `vector_hypotheses`.

The points *in focus* are those at which blunders are sought: all, unless the network is large.
"""

from collections.abc import Iterator

import numpy as np

from geodesy.estimation.additional_parameters import parameter_derivatives
from geodesy.instrument.collimation import estimate_face_errors
from geodesy.model.kinds import ANGULAR, HEIGHT_DIFFERENCES, LENGTHS, OWN_COORDINATES, SLOPE_DISTANCES, Kind
from geodesy.model.network import Network
from geodesy.model.setups import setups_of
from geodesy.quality.blunders.families import Evidence, Family, combine_labels
from geodesy.quality.blunders.vector_hypotheses import wrong_vectors
from geodesy.quality.vector_residuals import derivatives_by_shift
from normal.common.arrays import Bools, Floats, Ints, any_axis, concatenated_ranges, offsets
from normal.common.groupby import number_names

MAX_RESET_ENTRIES = 1_000_000  # directions in all the resets of circles that are tested, which bounds the memory
LARGEST_ERRORS = {  # an estimate beyond these mimics some other fault, as a scale of 100 % does in any free network
    "scale": 0.01,  # weather, height and map projection together stay far below; another unit is a wrong convention
    "offset": 2.0,  # metres; prism constants are centimetres, and a prism beside its mark is within an arm's reach
    "prism-constant": 2.0,
    "refraction": 10.0,  # as for the setting; even sights that graze hot ground seldom reach it
}


def all_families(evidence: Evidence, max_resets: int) -> list[Family]:
    """All that may be wrong at the points in focus. Only the `max_resets` likeliest resets of a circle are taken."""
    observations = evidence.network.observations
    has_setups = observations.setups or observations.from_height.any()
    setups = setups_of(observations) if has_setups else observations.start
    families = (
        *_wrong_heights(evidence, setups),
        *wrong_vectors(evidence),
        *_prism_constants(evidence, setups),
        *_circle_resets(evidence, max_resets),
        *_wrong_places(evidence, setups),
        *_wrong_control(evidence),
        *_systematic_errors(evidence),
    )
    return [family for family in families if len(family.rows)]


def _in_focus(evidence: Evidence) -> tuple[Bools, Bools]:
    """(observations,) those whose station is in focus, and those whose target is."""
    observations = evidence.network.observations
    return evidence.focus[observations.start], evidence.focus[observations.end]


def _min_shared(network: Network, unknowns: int) -> int:
    """The fewest observations that a station or a target must have for a hypothesis with so many unknowns.

    A bare list of distances may name either end first, so there two observations to spare must bear a pattern out.
    """
    observations = network.observations
    return 2 if observations.setups or observations.of(*ANGULAR).any() else unknowns + 2


def _trigonometric_heights(network: Network) -> Bools:
    """(observations,) the height differences with an instrument or target height, as a total station gives them."""
    observations = network.observations
    has_heights = (observations.from_height != 0) | (observations.to_height != 0)
    return np.asarray(observations.of(*HEIGHT_DIFFERENCES) & has_heights)


def _wrong_heights(evidence: Evidence, setups: Ints) -> Iterator[Family]:
    """The error is by how much the instrument or target height that was booked is too large."""
    observations, solution = evidence.network.observations, evidence.solution
    from_focus, to_focus = _in_focus(evidence)
    inclined = observations.of(*SLOPE_DISTANCES, Kind.ZENITH_ANGLE) | _trigonometric_heights(evidence.network)
    if not inclined.any():
        return

    def target_heights(rows: Ints, labels: Ints) -> Family:
        derivatives = -derivatives_by_shift(solution, rows, observations.end[rows])[:, 2:]
        return Family.by_labels("target-height", rows, labels, derivatives)

    def poles(rows: Ints, scope: Ints) -> Family:
        """One pole on many points. If it served a whole setup, that is the instrument height over again."""
        labels = combine_labels(scope[rows], observations.to_height[rows])
        part_of_setup = np.bincount(labels)[labels] != np.bincount(setups[rows])[setups[rows]]
        return target_heights(rows[part_of_setup], labels[part_of_setup])

    rows = np.flatnonzero(inclined & from_focus)
    stations = observations.start[rows]
    derivatives = -derivatives_by_shift(solution, rows, stations)[:, 2:]
    yield Family.by_labels("instrument-height", rows, setups[rows], derivatives, stations)
    rows = np.flatnonzero(inclined & (from_focus | to_focus))  # one target, seen from one setup
    yield target_heights(rows, combine_labels(setups[rows], observations.end[rows], observations.to_height[rows]))
    rows = np.flatnonzero(inclined & to_focus)  # a tripod that several setups saw
    yield target_heights(rows, combine_labels(observations.end[rows], observations.to_height[rows]))
    if observations.to_height.any():
        yield poles(np.flatnonzero(inclined & from_focus), setups)  # within one setup
        yield poles(np.flatnonzero(inclined), np.zeros_like(setups))  # throughout the job


def _prism_constants(evidence: Evidence, setups: Ints) -> Iterator[Family]:
    """The error is by how much the distances are too long: all, or those that share a setup, a target or a pole."""
    observations = evidence.network.observations
    from_focus, to_focus = _in_focus(evidence)
    distances = observations.of(*LENGTHS)

    def sharing(kind: str, among: Bools, *keys: Ints | Floats, min_entries: int = 2) -> Family:
        """One constant for the rows that agree in all keys."""
        rows = np.flatnonzero(among)
        labels = combine_labels(np.zeros_like(rows), *(key[rows] for key in keys))
        return Family.by_labels(kind, rows, labels, np.ones((len(rows), 1)), min_entries=min_entries)

    min_shared = _min_shared(evidence.network, 1)
    yield sharing("offset", distances)
    yield sharing("prism-constant", distances & from_focus, setups, min_entries=min_shared)
    yield sharing("prism-constant", distances & to_focus, observations.end, min_entries=min_shared)
    yield sharing("prism-constant", distances & (from_focus | to_focus), setups, observations.end)
    if observations.to_height.any():  # each pole has its prism
        yield sharing("prism-constant", distances, observations.to_height)
    if observations.groups:
        yield sharing("prism-constant", distances, number_names(observations.groups, len(observations)))


def _wrong_places(evidence: Evidence, setups: Ints) -> Iterator[Family]:
    """The error is where the instrument or the target really stood, from the point that is named."""
    network, observations = evidence.network, evidence.network.observations
    from_focus, to_focus = _in_focus(evidence)
    sighted = observations.of(*LENGTHS, *ANGULAR) | _trigonometric_heights(network)
    rows = np.flatnonzero(sighted & from_focus)
    stations = observations.start[rows]
    derivatives = derivatives_by_shift(evidence.solution, rows, stations)
    yield Family.by_labels("wrong-mark", rows, setups[rows], derivatives, stations, _min_shared(network, network.dim))
    if observations.of(*ANGULAR).any():
        rows = np.flatnonzero(sighted & (from_focus | to_focus))
        targets = observations.end[rows]
        derivatives = derivatives_by_shift(evidence.solution, rows, targets)
        yield Family.by_labels("wrong-point", rows, combine_labels(setups[rows], targets), derivatives, targets)


def _circle_resets(evidence: Evidence, max_count: int) -> Iterator[Family]:
    """The error is by how much the directions of a set read too large from some row on."""
    network = evidence.network
    rows = np.flatnonzero((network.orientations >= 0) & _in_focus(evidence)[0])
    if not len(rows):
        return
    rows = rows[np.argsort(network.orientations[rows], kind="stable")]
    sets = network.orientations[rows]
    bounds = offsets(np.bincount(sets))
    starts, stops = bounds[sets], bounds[sets + 1]
    cuts = _likeliest_cuts(evidence.weighted_residuals[rows], evidence.cofactors[rows], starts, stops)[:max_count]
    sizes = (stops - starts)[cuts]
    within_limit = np.cumsum(sizes) - sizes < MAX_RESET_ENTRIES
    cuts, sizes = cuts[within_limit], sizes[within_limit]

    hypotheses = np.repeat(np.arange(len(cuts)), sizes)
    entries = concatenated_ranges(starts[cuts], sizes)  # each hypothesis has an entry for its whole set
    derivatives = [(entries >= cuts[hypotheses]).astype(float)]
    # A reset between the faces looks like a collimation error, which was then taken out of the whole setup. A second
    # column lets the test put that back.
    has_faces = any(network.observations.faces) or evidence.solution.equations.second_face.any()
    if has_faces and len(cuts) and (collimation := estimate_face_errors(network).get(Kind.DIRECTION)):
        taken_out = np.zeros(len(network.observations))
        taken_out[collimation.rows] = collimation.effects * ~collimation.has_majority_error(network)
        derivatives.append(taken_out[rows[entries]])
    yield Family("circle-reset", rows[entries], hypotheses, np.stack(derivatives, axis=1))


def _likeliest_cuts(weighted_residuals: Floats, cofactors: Floats, starts: Ints, stops: Ints) -> Ints:
    """The positions before which a circle may have been reset, by their rough gain, the greatest first.

    The arrays list the directions set by set. `starts` and `stops` bound the set of each.
    """
    positions = np.arange(len(starts))
    controlled = cofactors > 0
    # Where nothing checks the directions, all cuts among them are alike, and the earliest stands for them.
    follows_controlled = (positions > starts) & controlled[positions - 1]
    controlled_before = offsets(controlled)
    precedes_controlled = controlled_before[stops] > controlled_before[positions]
    # One controlled direction alone on either side is a blunder in that direction.
    has_several = (stops - positions > 1) & ((positions - starts > 1) | ~controlled)
    cuts = np.flatnonzero(follows_controlled & precedes_controlled & has_several)

    residual_sums = np.r_[0.0, np.cumsum(weighted_residuals)]
    cofactor_sums = np.r_[0.0, np.cumsum(cofactors)]
    before = cofactor_sums[cuts] - cofactor_sums[starts[cuts]]
    after = cofactor_sums[stops[cuts]] - cofactor_sums[cuts]
    weights = (before * after).clip(min=1e-300) / (before + after).clip(min=1e-300)
    gains = (residual_sums[stops[cuts]] - residual_sums[cuts]) ** 2 / weights
    return cuts[np.argsort(-gains, kind="stable")]


def _wrong_control(evidence: Evidence) -> Iterator[Family]:
    """The error is by how much the given coordinates of a fixed or a weighted control point are too large."""
    network, observations = evidence.network, evidence.network.observations
    is_fixed = np.append(any_axis(network.fixed), False)  # the spare entry takes the −1 of "no point"
    ends = observations.start, observations.end, observations.back
    rows = np.concatenate([np.flatnonzero(is_fixed[end]) for end in ends])
    points = np.concatenate([end[is_fixed[end]] for end in ends])
    fixed_enu = network.fixed[points].astype(float)  # 1 for each of east, north and up that is fixed
    fixed_enu[:, :2] = fixed_enu[:, :2] @ np.abs(network.to_east_north)
    derivatives = -derivatives_by_shift(evidence.solution, rows, points) * fixed_enu
    yield Family.by_labels("fixed-point", rows, points, derivatives, points)

    rows = np.flatnonzero(observations.of(*OWN_COORDINATES))
    points = observations.start[rows]
    yield Family.by_labels("control-point", rows, points, derivatives_by_shift(evidence.solution, rows, points), points)


def _systematic_errors(evidence: Evidence) -> Iterator[Family]:
    """A scale and a refraction. They are no blunders of a crew, but they must not be taken for one."""
    network, observations, equations = evidence.network, evidence.network.observations, evidence.solution.equations
    rows = np.flatnonzero(observations.of(*LENGTHS))
    yield Family.by_labels("scale", rows, np.zeros_like(rows), observations.value[rows, None])
    rows = np.flatnonzero(observations.of(Kind.ZENITH_ANGLE))
    if len(rows):
        lengths = equations.sight_lengths(evidence.solution.x)[rows]
        in_first_face = parameter_derivatives("refraction", network, observations.value[rows], lengths)
        derivatives = np.where(equations.second_face[rows], -in_first_face, in_first_face)
        yield Family.by_labels("refraction", rows, np.zeros_like(rows), derivatives[:, None])
