"""Find one name for points that lie far apart: a dummy backsight, numbers that start again, a setup under a wrong name.

No linear test reaches so far. Instead, each *use* of a name (one name in one setup) that the other setups do not
confirm is *split* off, as a point of its own. If the network then fits, the split points show which uses lie apart, and
why. Sights without a distance cannot be split off, so those of a doubted name are left out, and checked afterwards.

`values` are the observed values, reduced to the first face. The network's `compass` turns x and y into the components
across and along north. `DISTORTED` is the angle in radians beyond which sights clearly miss each other.
"""

from dataclasses import replace

import numpy as np

from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.estimation.restarts import DISTORTED, is_distorted, try_solve
from geodesy.instrument.faces import in_first_face
from geodesy.model.copies import with_columns, with_duplicated_points
from geodesy.model.kinds import LENGTHS, Kind
from geodesy.model.network import Network
from geodesy.model.observations import wrap_angle
from geodesy.quality.blunders.causes import CENTRING, Cause, cause_without_size
from geodesy.quality.blunders.name_uses import NameUses, compare_uses, distance_tolerance, find_uses
from geodesy.quality.blunders.wording import (
    MAX_NAMED,
    describe_cause,
    describe_error,
    describe_reused_names,
    describe_setup,
)
from normal.common.arrays import Bools, Floats, Ints, any_axis, norms
from normal.common.names import Names, pick
from normal.common.wording import quote_names

MAX_EXAMINED = 100  # points that are examined one by one, each for a pass over the observations


def has_polar_observations(network: Network) -> bool:
    """Whether there are directions and distances, without which names cannot be checked."""
    observations = network.observations
    return bool(observations.of(Kind.DIRECTION).any() and observations.of(*LENGTHS).any())


def find_reused_names(network: Network, parameters: Names) -> tuple[Cause, ...]:
    """The names that serve for different points, if the network fits once these are told apart."""
    observations = network.observations
    values = in_first_face(network)
    uses = find_uses(network, values)
    # A point that is fixed, set up on or measured in another way is split only where it is contradicted.
    anchored = any_axis(network.fixed[:, :2])
    others = np.r_[observations.start, observations.end[uses.of_end < 0], observations.back]
    anchored[others[others >= 0]] = True
    # A use can be checked if another setup uses the same name, or if the point is fixed.
    shared = (np.bincount(uses.points)[uses.points] > 1) | network.fixed[uses.points, :2].all(axis=1)
    only_sighted = shared & ~anchored[uses.points]
    has_distance = ~np.isnan(uses.distances)
    confirmed, contradicted = compare_uses(network, uses, values, shared & has_distance)

    doubted = has_distance & ~confirmed & (contradicted | only_sighted)
    # Two setups may agree on each of the two points of a name, so a second trial splits all that are only sighted.
    all_sighted = doubted | (has_distance & only_sighted)
    for split in [doubted] if np.array_equal(doubted, all_sighted) else [doubted, all_sighted]:
        keeps_a_distance = np.bincount(uses.points, has_distance & ~split) > 0
        left_out = only_sighted & ~has_distance & ~keeps_a_distance[uses.points]
        if not (split | left_out).any():
            continue
        solution = try_solve(_split_network(network, uses, split, left_out), parameters)
        if solution and not is_distorted(solution):
            return _SplitSolution(network, uses, split, solution).causes(left_out, values)
    return ()


def _split_network(network: Network, uses: NameUses, split: Bools, left_out: Bools) -> Network:
    """With a new point for each split use, in their order, and without the sights of the uses that are left out."""
    observations = network.observations
    points = _points_after_split(network, uses, split)
    is_sight = uses.of_end >= 0
    start = np.where(is_sight, points[uses.of_start], observations.start)
    end = np.where(is_sight, points[uses.of_end], observations.end)
    enlarged = with_columns(with_duplicated_points(network, uses.points[split]), start=start, end=end)
    return enlarged.without(np.flatnonzero(is_sight & left_out[uses.of_end]))


def _points_after_split(network: Network, uses: NameUses, split: Bools) -> Ints:
    """(uses,) the point of each in the split network."""
    return np.where(split, len(network.points) + np.cumsum(split) - 1, uses.points)


class _SplitSolution:
    """The solved split network, read against the original. A *copy* is the new point of one split use."""

    def __init__(self, network: Network, uses: NameUses, split: Bools, solution: GaussNewtonSolution) -> None:
        equations = solution.equations
        count = len(network.points)
        self._network, self._uses, self._solution = network, uses, solution
        self._copy_uses = np.flatnonzero(split)  # (copies,)
        self._originals = uses.points[split]  # (copies,) the point whose name each has
        self._places = equations.cartesian + solution.x[equations.point_unknowns]  # the originals, then the copies
        self._copy_places = self._places[count:]
        self._use_places = self._places[_points_after_split(network, uses, split)]
        self._is_placed = any_axis((equations.network.observed | equations.network.fixed)[:count, :2])

    def causes(self, left_out: Bools, values: Floats) -> tuple[Cause, ...]:
        """Explain the copies that lie apart from their name's point; nothing if one wrong reading would do as well."""
        originals = self._originals
        shifts = self._shifts()
        apart = norms(shifts[:, :2]) > CENTRING
        if apart.sum() == 1 and self._is_one_wrong_reading(originals == originals[apart], shifts[apart][0]):
            return ()
        turns = self._turns(np.isin(originals, originals[apart]))
        causes = self._circle_resets(turns)
        apart &= ~np.isin(originals, originals[~np.isnan(turns)])
        for copy in np.flatnonzero(apart & self._is_placed[originals]).tolist():
            causes.append(self._wrong_place(copy, shifts[copy]))
        reused = np.r_[
            np.unique(originals[apart & ~self._is_placed[originals]]), self._not_intersected(left_out, values)
        ]
        if len(reused):
            causes.append(self._reused_names(reused))
        return tuple(causes)

    def _shifts(self) -> Floats:
        """(copies, dim) from the name's point. A name that has lost all its uses is represented by its first copy."""
        _, first_copies, names = np.unique(self._originals, return_index=True, return_inverse=True)
        is_placed = self._is_placed[self._originals, None]
        references = np.where(is_placed, self._places[self._originals], self._copy_places[first_copies[names]])
        return np.asarray(np.nan_to_num(self._copy_places - references))

    def _target_copies(self, among: Bools) -> list[int]:
        """Those of these copies that are targets, and not stations."""
        return list(map(int, np.flatnonzero(among & ~self._uses.is_station[self._copy_uses])))

    def _is_one_wrong_reading(self, copies: Bools, shift: Floats) -> bool:
        """Whether one distance or one direction alone would make this shift between the uses of a name."""
        observations = self._network.observations
        step = complex(*shift[:2])
        for copy in self._target_copies(copies):
            rows = np.flatnonzero(self._uses.of_end == self._copy_uses[copy])
            sight = complex(*(self._copy_places[copy] - self._places[observations.start[rows[0]]])[:2])
            # Either use may be the wrong one. Count the readings that would have to be wrong along and across the
            # sight.
            for other_sight in (sight - step, sight + step):
                wrong_readings = 0
                if abs(abs(other_sight) - abs(sight)) > CENTRING / 2:
                    wrong_readings += observations.of(*LENGTHS)[rows].sum()
                if abs(np.angle(other_sight * sight.conjugate()) * sight) > CENTRING / 2:
                    wrong_readings += observations.of(Kind.DIRECTION)[rows].sum()
                if wrong_readings <= 1:
                    return True
        return False

    def _turns(self, doubted: Bools) -> Floats:
        """(copies,) the angle about its station by which each misses another use of its name.

        It is NaN if the distance or the height differs too.

        Another point would seldom lie at the same distance and the same height, so then only the direction is wrong.
        """
        uses = self._uses
        turns = np.full(len(self._originals), np.nan)
        for copy in self._target_copies(doubted)[:MAX_EXAMINED]:
            station = self._use_places[uses.of_start[np.argmax(uses.of_end == self._copy_uses[copy])]]
            original = self._originals[copy]
            namesakes = self._copy_places[self._originals == original]
            if self._is_placed[original]:
                namesakes = np.r_[self._places[[original]], namesakes]
            sight = np.nan_to_num(self._copy_places[copy] - station)
            others = np.nan_to_num(namesakes - station)
            same_distance = np.abs(norms(others[:, :2]) - norms(sight[:2])) < distance_tolerance(norms(sight[:2]))
            same_height = norms(others[:, 2:] - sight[2:]) < CENTRING
            elsewhere = norms(others[:, :2] - sight[:2]) > CENTRING
            matches = others[same_distance & same_height & elsewhere]
            if len(matches):
                across, north = (np.array([sight[:2], matches[0, :2]]) @ self._network.compass).T
                bearings = np.arctan2(across, north)
                turns[copy] = wrap_angle(bearings[:1] - bearings[1:])[0]
        return turns

    def _circle_resets(self, turns: Floats) -> list[Cause]:
        """One cause for each set with turned directions. It spoils all between the nearest confirmed directions."""
        network, uses = self._network, self._uses
        observations, sets = network.observations, network.orientations
        turn_of_use = np.full(len(uses.points) + 1, np.nan)  # the spare entry takes the −1 of "no use"
        turn_of_use[self._copy_uses] = turns
        turned = (sets >= 0) & ~np.isnan(turn_of_use[uses.of_end])
        is_shared = np.bincount(uses.points, minlength=len(network.points)) > 1
        checked = (is_shared | any_axis(network.fixed[:, :2]))[observations.end]
        confirmed = checked & ~turned
        causes = []
        for number in np.unique(sets[turned]).tolist():
            rows = np.flatnonzero(sets == number)
            turned_rows = rows[turned[rows]]
            stretches = np.cumsum(confirmed[rows])  # the directions between two confirmed ones share a number
            spoilt = rows[np.isin(stretches, stretches[turned[rows]]) & ~confirmed[rows]]
            error = float(turn_of_use[uses.of_end[turned_rows[0]]])
            targets = pick(network.points, np.unique(observations.end[turned_rows]))
            text = (
                f"the circle at {describe_setup(network, int(rows[0]))} was reset within its set: the directions to "
                f"{quote_names(targets, MAX_NAMED)} are {describe_error(network, int(rows[0]), error)}, but the "
                "distances and heights fit"
            )
            if len(targets) == 1:
                text += "; or else that target alone was misread"
            cause = _cause_without_sigma("circle-reset", text, spoilt, np.array([error]))
            causes.append(replace(cause, row_errors=np.full(len(spoilt), error), located=False))
        return causes

    def _wrong_place(self, copy: int, shift: Floats) -> Cause:
        """A station or a target that lies apart from the point which the other uses of its name place."""
        network, uses = self._network, self._uses
        use = int(self._copy_uses[copy])
        point = int(self._originals[copy])
        kind = "wrong-mark" if uses.is_station[use] else "wrong-point"
        rows = np.flatnonzero((uses.of_start if uses.is_station[use] else uses.of_end) == use)
        error = np.r_[shift[:2] @ network.to_east_north, shift[2:]]
        text = describe_cause(network, kind, rows, point, error)
        offsets = self._places[: len(network.points), :2] - self._copy_places[copy, :2]
        gaps = np.where(self._is_placed, norms(offsets), np.inf)
        if gaps.min() < CENTRING:
            return _cause_without_sigma(kind, f"{text}, which is {network.points[gaps.argmin()]!r}", rows, error)
        cause = _cause_without_sigma(kind, text, rows, error)
        if self._solution.equations.network.observed[point].any():
            return cause
        # Nothing but its given coordinates speaks against this use, so these may as well be wrong.
        text = describe_cause(network, "fixed-point", rows, point, -error)
        return replace(cause, alternatives=(_cause_without_sigma("fixed-point", text, rows, -error),), located=False)

    def _not_intersected(self, left_out: Bools, values: Floats) -> Ints:
        """Of the targets that were left out for want of a distance, those whose sights do not meet in one point."""
        network, uses, equations = self._network, self._uses, self._solution.equations
        is_left_out = (uses.of_end >= 0) & left_out[uses.of_end]
        orientations = np.full(network.orientations.max() + 2, np.nan)  # the spare entry takes the −1 of "no set"
        kept_sets = network.orientations[~is_left_out]
        solved = equations.orientations(self._solution.x)
        orientations[kept_sets[kept_sets >= 0]] = solved[equations.network.orientations[kept_sets >= 0]]
        bearings = values + orientations[network.orientations]
        missed = []
        for point in np.unique(uses.points[left_out])[:MAX_EXAMINED].tolist():
            if self._sights_miss(is_left_out & (network.observations.end == point), bearings, values):
                missed.append(point)
        return np.array(missed, np.intp)

    def _sights_miss(self, to_target: Bools, bearings: Floats, values: Floats) -> bool:
        """Whether the observations to one target pass far from their best intersection, sideways or in height."""
        observations, compass = self._network.observations, self._network.compass
        rays = np.flatnonzero(to_target & ~np.isnan(bearings))
        if len(np.unique(observations.start[rays])) < 2:
            return False
        stations = self._places[observations.start[rays], :2] @ compass
        normals = np.column_stack([np.cos(bearings[rays]), -np.sin(bearings[rays])])
        intersection, _, _, singular_values = np.linalg.lstsq(normals, (normals * stations).sum(axis=1))
        # The smaller singular value is about the angle at which the sights cut.
        if singular_values[1] < DISTORTED:  # sights along one line leave the point undetermined, but need not miss it
            return False
        misses = wrap_angle(np.arctan2(*(intersection - stations).T) - bearings[rays])
        zeniths = np.flatnonzero(to_target & observations.of(Kind.ZENITH_ANGLE))
        if len(zeniths):
            origins = self._places[observations.start[zeniths]]
            distances = norms(intersection - origins[:, :2] @ compass).clip(min=CENTRING)
            rises = distances * np.tan(np.pi / 2 - values[zeniths])
            heights = origins[:, 2] + observations.from_height[zeniths] - observations.to_height[zeniths] + rises
            misses = np.r_[misses, np.ptp(heights) / distances.sum()]
        return bool(np.abs(misses).max() > DISTORTED)

    def _reused_names(self, points: Ints) -> Cause:
        """One cause for all names of which no use is the right one."""
        network, observations = self._network, self._network.observations
        rows = np.flatnonzero((self._uses.of_end >= 0) & np.isin(observations.end, points))
        stations = quote_names(pick(network.points, np.unique(observations.start[rows])), MAX_NAMED)
        text = f"{describe_reused_names(pick(network.points, points))}, since the sights from {stations} do not meet"
        return cause_without_size("reused-name", text, rows)


def _cause_without_sigma(kind: str, text: str, rows: Ints, error: Floats) -> Cause:
    """A cause with a size, but without a standard deviation."""
    return replace(cause_without_size(kind, text, rows), error=error, sigma=np.full(len(error), np.nan))
