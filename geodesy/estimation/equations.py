"""A network as rows and unknowns, linearised anywhere near its provisional coordinates."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy.sparse

from geodesy.earth.observation_models import Linearisation, linearise_on_ellipsoid, metres_per_unit
from geodesy.earth.positions import GeodeticPositions
from geodesy.estimation.additional_parameters import EFFECTS, RADIUS, slopes
from geodesy.instrument.faces import second_face
from geodesy.model.formulas import FORMULAS, along, component
from geodesy.model.network import Network
from geodesy.model.observations import ANGULAR, COORDINATES, LENGTHS, Kind, wrap_angle
from normal.common.arrays import Bools, Floats, Ints, any_axis, norms, offsets
from normal.common.graphs import component_labels
from normal.datum import Datum, floating_points, rigid_motions
from normal.equations import DesignMatrix
from normal.kernel.layout import Layout
from normal.weights import Weights


def weights_of(network: Network, rejected: Bools | None = None) -> Weights:
    """`rejected` rows keep their place in the pattern, but get no weight."""
    table, pairs = network.observations, network.observations.covariances
    variances = np.nan_to_num(table.sigma / network.sigma0, nan=1.0) ** 2
    covariances = pairs.value / network.sigma0**2
    if rejected is None:
        return Weights.from_covariances(variances, pairs.first, pairs.second, covariances)
    covariances = covariances * np.where(rejected[pairs.first] | rejected[pairs.second], 1e-100, 1.0)
    weights = Weights.from_covariances(variances, pairs.first, pairs.second, covariances)
    weights.terms[np.r_[rejected, rejected[weights.first] | rejected[weights.second]]] = 0
    return weights


@dataclass(frozen=True)
class _Group:
    """The observations of one kind."""

    kind: Kind
    rows: Ints
    axes: Ints
    station: Ints | None  # (rows, 1, axes) unknowns; an observed coordinate is a sight from the origin
    targets: Ints  # (rows, targets, axes) unknowns
    sights: Floats  # at the provisional coordinates

    @property
    def turning(self) -> bool:
        return self.kind == Kind.DIRECTION

    def moved(self, x: Floats) -> Floats:
        return self.sights + self.change(x) if x.any() else self.sights

    def change(self, x: Floats) -> Floats:
        return x[self.targets] if self.station is None else x[self.targets] - x[self.station]


class Equations:
    """The unknowns are the shifts of all points along all axes, then the turn of each set of directions, then any
    parameters.

    On a curved earth the shifts are local, and the groups lie in the horizon at the middle of the network. They serve
    where a flat earth is near enough: for the lengths of sights, the ordering, and the kind of datum.

    Shifts are kept apart from coordinates, which on a national grid would swallow their last digits. A turn is measured
    as an arc at the set's mean length of sight, and a parameter as what it does to a typical observation, so that
    all unknowns are in metres.
    """

    def __init__(self, network: Network, weights: Weights) -> None:
        self.network, table = network, network.observations
        self.unknowns = np.arange(network.coordinates.size).reshape(network.coordinates.shape)
        self.compass, count = network.compass, len(network.points)
        linked = [(table.start[column >= 0], column[column >= 0]) for column in (table.end, table.back)]
        linked.append((table.start[weights.first], table.start[weights.second]))
        first, second = np.concatenate(linked, axis=1)
        self.parts = component_labels(first, second, count)
        self.marks, self.places = GeodeticPositions.of(network) if network.curved else None, network.coordinates
        self.units: Floats | float = 1.0  # metres in one unit of each value
        if self.marks:
            places, self._tangents = self.marks.tangent(self.parts)
            self.places, self.units = places[:, : network.dim], metres_per_unit(self.marks)
        self.groups = [self._group(Kind(kind)) for kind in np.flatnonzero(np.bincount(table.kind)).tolist()]
        self.angular = table.of(*ANGULAR)
        self.second_face = second_face(network)

        self.stations, self.arms, self.zeros = np.empty(0, np.intp), np.empty(0), np.empty(0)
        widths = np.zeros(len(table), np.intp)
        for group in self.groups:
            _, targets, axes = group.targets.shape
            widths[group.rows] = (targets + (group.station is not None)) * axes + (group.kind == Kind.DIRECTION)
            widths[group.rows] += len(self._acting(group))
            if group.kind == Kind.DIRECTION:
                self._orient(group)
        self.turns = slice(self.unknowns.size, self.unknowns.size + len(self.arms))
        self.size, others = self.turns.stop + len(network._parameters), len(self.arms) + len(network._parameters)
        self.starts = offsets(widths)
        self.columns = np.empty(self.starts[-1], np.intp)
        for group in self.groups:
            turn = self.unknowns.size + network.orientations[group.rows]
            shared = (np.full(len(turn), self.turns.stop + at) for at in self._acting(group))
            self._put(self.columns, group, group.station, group.targets, *([turn] if group.turning else shared))

        self.fixed = np.r_[(network.fixed | ~network.observed).ravel(), np.zeros(others, bool)]
        points = np.r_[np.repeat(np.arange(count), network.dim), count + np.arange(others)]
        # Heights alone say nothing about who is near whom.
        mapped = not (any_axis(np.isnan(network.coordinates[:, :2])) & any_axis(network.observed)).any()
        self._owners = np.r_[self.stations, np.full(len(network._parameters), table.start[0])]  # of the others
        self.positions = np.nan_to_num(self.places[np.r_[np.arange(count), self._owners]]) if mapped else None
        pattern = self._matrix(np.ones(len(self.columns)))
        self.layout = Layout(pattern, weights.pairs, points, self.fixed, self.positions)

    def _acting(self, group: _Group) -> list[int]:
        return [at for at, name in enumerate(self.network._parameters) if group.kind in EFFECTS[name].kinds]

    @cached_property
    def parameter_units(self) -> Floats:
        """(parameters,) how much of each makes a metre."""
        lengths = self.lengths(np.zeros(self.size))
        usual = max(float(np.median(lengths[np.isfinite(lengths)])), 1e-3) if self.network._parameters else 1.0
        units = {"scale": 1 / usual, "offset": 1.0, "refraction": 2 * RADIUS / usual**2}
        return np.array([units[name] for name in self.network._parameters])

    def by_parameter(self, name: str, x: Floats) -> Floats:
        """(observations,) their derivatives by a parameter, whether it is among the unknowns or not."""
        rows = self.network.observations.of(*EFFECTS[name].kinds)
        found, faces = np.zeros(len(rows)), np.where(self.second_face[rows], -1.0, 1.0)
        found[rows] = faces * slopes(name, self.network, self.linearised(x)[1][rows], self.lengths(x)[rows])
        return found

    def _group(self, kind: Kind) -> _Group:
        table, coordinates = self.network.observations, self.places.ravel()
        rows = np.flatnonzero(table.kind == kind)
        axes = np.flatnonzero(self.network.seen_axes[kind])
        unknowns = self.unknowns[:, axes]
        if kind in COORDINATES:
            station, targets, rise = None, unknowns[table.start[rows, None]], table.from_height[rows]
            sights = coordinates[targets]
        else:
            ends = (
                np.stack([table.end[rows], table.back[rows]], axis=1) if kind == Kind.ANGLE else table.end[rows, None]
            )
            station, targets = unknowns.take(table.start[rows, None], axis=0), unknowns.take(ends, axis=0)
            sights, rise = coordinates[targets] - coordinates[station], table.to_height[rows] - table.from_height[rows]
        if axes[-1] == 2:
            sights[:, 0, -1] += rise
        return _Group(kind, rows, axes, station, targets, sights)

    def _orient(self, group: _Group) -> None:
        """Each set's station, mean length of sight, and provisional bearing of its zero."""
        table, sets = self.network.observations, self.network.orientations[group.rows]
        lengths = norms(group.sights[:, 0])
        self.stations = np.empty(sets.max() + 1, np.intp)
        self.stations[sets] = table.start[group.rows]
        self.arms = np.bincount(sets, lengths) / np.bincount(sets)
        self.arms[self.arms == 0] = 1
        bearings = self._seen(group, np.zeros(self.unknowns.size), self.marks).values
        zeros = np.nan_to_num(bearings - table.value[group.rows])
        zeros += np.pi * self.second_face[group.rows]
        self.zeros = np.arctan2(np.bincount(sets, lengths * np.sin(zeros)), np.bincount(sets, lengths * np.cos(zeros)))

    def _put(self, entries: Ints | Floats, group: _Group, *parts: Ints | Floats | None) -> None:
        """Fill the group's rows with what belongs to the station, the targets, and the turn or the parameters."""
        columns = [column for part in parts if part is not None for column in part.reshape(len(group.rows), -1).T]
        firsts = self.starts[group.rows] if len(self.groups) > 1 else None
        for at, column in enumerate(columns):
            entries[slice(at, None, len(columns)) if firsts is None else firsts + at] = column

    def _matrix(self, entries: Floats) -> "scipy.sparse.csr_array":
        return scipy.sparse.csr_array((entries, self.columns, self.starts), (len(self.starts) - 1, self.size))

    def orientations(self, x: Floats) -> Floats:
        return self.zeros + x[self.turns] / self.arms

    def coordinates(self, x: Floats) -> Floats:
        return self.marks.moved(x[self.unknowns]) if self.marks else self.network.coordinates + x[self.unknowns]

    def _seen(self, group: _Group, x: Floats, marks: GeodeticPositions | None) -> Linearisation:
        if marks:
            values, by_station, by_targets = linearise_on_ellipsoid(marks, group.kind, group.rows)
            return Linearisation(
                values, None if by_station is None else by_station[..., group.axes], by_targets[..., group.axes]
            )
        formula = FORMULAS[group.kind]
        if formula is component and len(group.axes) > 1:
            formula = partial(along, (group.kind - Kind.DX) % 3)
        values, by_sights = formula(group.moved(x), self.compass)
        return Linearisation(values, None if group.station is None else -by_sights.sum(axis=1), by_sights)

    def linearised(self, x: Floats, flat: bool = False) -> tuple[DesignMatrix, Floats, Floats]:
        """A, the computed values and the misclosures (observed minus computed) after the shifts x."""
        table = self.network.observations
        marks = self.marks.shifted(x[self.unknowns]) if self.marks and not flat else None
        computed, entries = np.empty(len(table)), np.empty(len(self.columns))
        for group in self.groups:
            values, by_station, by_targets = self._seen(group, x, marks)
            by_others: list[Floats] = []
            if acting := self._acting(group):
                lengths, units = norms(group.moved(x))[:, 0], self.parameter_units
                by_others = [
                    units[at] * slopes(self.network._parameters[at], self.network, values, lengths) for at in acting
                ]
                values = values + x[self.turns.stop :][acting] @ np.array(by_others)
            if group.turning:
                sets = self.network.orientations[group.rows]
                values = values - self.orientations(x)[sets] + np.pi * self.second_face[group.rows]
                by_others = [-1 / self.arms[sets]]
            elif group.kind == Kind.ZENITH_ANGLE:
                face = np.where(self.second_face[group.rows], -1.0, 1.0)
                assert by_station is not None
                values, by_targets = face * values, face[:, None, None] * by_targets
                by_station = face[:, None] * by_station.reshape(len(face), -1)
                by_others = [face * one for one in by_others]
            computed[group.rows] = values
            self._put(entries, group, by_station, by_targets, *by_others)
        misclosures = table.value - computed
        if marks:
            misclosures *= self.units
            entries *= np.repeat(self.units, np.diff(self.starts))
        misclosures[self.angular] = wrap_angle(misclosures[self.angular])
        computed[self.angular] %= 2 * np.pi
        return DesignMatrix(self._matrix(entries)), computed, misclosures

    def lengths(self, x: Floats) -> Floats:
        """(observations,) the shorter sight after the shifts x; infinite for the kinds that are linear."""
        lengths = np.full(len(self.angular), np.inf)
        for group in self.groups:
            if group.kind in LENGTHS + ANGULAR:
                lengths[group.rows] = norms(group.moved(x)).min(axis=1)
        return lengths

    def bending(self, step: Floats, lengths: Floats) -> float:
        """How much a step changes the rows: the largest change of a sight, relative to its length."""
        changes = (norms(g.change(step)).max(axis=1) / lengths[g.rows].clip(min=1e-9) for g in self.groups)
        # On a curved earth even a baseline bends, as the horizons of its ends turn.
        least = 1e-7 * float(np.abs(step[self.unknowns]).max()) if self.marks else 0.0
        return max(least, *(float(one.max()) for one in changes))

    @cached_property
    def _pinned(self) -> bool:
        """Whether the fixed points alone stop every motion of a network in one piece, as they mostly do."""
        rows = np.flatnonzero(any_axis(held := self.network.fixed & self.network.observed))
        if len(rows) < 2 or self.parts.any():
            return False
        places = np.where(self.network.observed[rows], self.places[rows], np.nan)
        motions = rigid_motions(places, self.parts[rows], stretch=True)[0]
        strengths = np.linalg.eigvalsh(np.einsum("ik,il", motions[held[rows]], motions[held[rows]]))
        return bool(strengths[0] > 1e-3 * strengths[-1])

    def datum(self, design: DesignMatrix, x: Floats) -> Datum | None:
        """The motions as a whole that neither the observations nor the fixed points prevent."""
        network = self.network
        used, held = any_axis(network.observed), any_axis(network.fixed)
        marks = network.datum & ~network.fixed & network.observed
        may_float = floating_points(self.parts, used, held, any_axis(marks))
        if not may_float.any() or self._pinned:
            return None
        coordinates = np.where(network.observed, self.places + x[self.unknowns], np.nan)
        motions, radius = rigid_motions(coordinates, self.parts, stretch=True)
        motions *= (network.observed & may_float[:, None])[:, :, None]
        turns = np.zeros((len(self._owners), motions.shape[2]))
        turns[: len(self.arms), network.dim] = (
            -np.linalg.det(self.compass) * self.arms * (may_float / radius)[self.stations]
        )
        candidates = np.concatenate([motions.reshape(self.unknowns.size, -1), turns])
        marked = np.r_[(marks if marks.any() else network.observed).ravel(), np.zeros(len(self._owners), bool)]
        parts = np.r_[np.repeat(self.parts, network.dim), self.parts[self._owners]]
        datum = Datum.find(self.linearised(x, True)[0] if self.marks else design, candidates, self.fixed, marked, parts)
        if datum and self.marks:  # curvature takes up some of the defect, but far too weakly to rely on
            turns = (self.marks.horizons @ self._tangents.mT)[:, : network.dim, : network.dim]
            datum.motions[self.unknowns] = turns @ datum.motions[self.unknowns]
            datum.motions[self.fixed] = 0
        return datum
