"""A network as observation equations, which can be linearised anywhere near its provisional coordinates.

The vector of unknowns, called `x` throughout, holds in this order

1. the shift of every point along every axis, from its provisional coordinates. On a curved earth the shifts are
   local: east, north and up at each point. They are kept apart from the coordinates, which on a national grid would
   swallow their last digits. Fixed and unobserved coordinates have a place too, and stay zero;
2. the change of orientation of each set of directions, as an arc at the set's mean length of sight;
3. the additional parameters, each as its effect on a typical observation.

So all unknowns are in metres, and the test of rank can compare them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from geodesy.earth.observation_models import Linearisation, linearise_on_ellipsoid, metres_per_unit
from geodesy.earth.positions import GeodeticPositions
from geodesy.estimation.additional_parameters import EARTH_RADIUS, PARAMETERS, parameter_derivatives
from geodesy.estimation.weights import weight_matrix
from geodesy.instrument.faces import second_face
from geodesy.model.kinds import ANGULAR, KINDS, Kind, Quantity
from geodesy.model.network import Network
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Floats, Ints, Sparse, any_axis, norms, offsets
from normal.common.graphs import component_labels
from normal.common.names import Names
from normal.equations import DesignMatrix
from normal.kernel.layout import Layout

SHORTEST_SIGHT = 1e-9  # metres; points closer than this lie at one place
_RADIANS_PER_METRE = 1e-7  # by which a horizon turns when its point moves on the earth, roughly


@dataclass(frozen=True)
class _KindBlock:
    """The observations of one kind, which are evaluated together."""

    kind: Kind
    rows: Ints
    axes: Ints  # on which this kind depends
    station: Ints | None  # (rows, 1, axes) places in x; None for an observed coordinate, a sight from the origin
    targets: Ints  # (rows, targets, axes) places in x
    provisional_sights: Floats  # (rows, targets, axes) from the instrument to the targets

    def sights(self, x: Floats) -> Floats:
        return self.provisional_sights + self.sight_changes(x) if x.any() else self.provisional_sights

    def sight_changes(self, x: Floats) -> Floats:
        return x[self.targets] if self.station is None else x[self.targets] - x[self.station]


class Equations:
    """The unknowns and the sparse pattern of a network whose observed points all have coordinates.

    `parameters` names the additional unknowns. With `single_step`, or for a network that is itself `linear`, the
    first linearisation is the solution.
    """

    def __init__(self, network: Network, parameters: Names, single_step: bool = False) -> None:
        observations = network.observations
        self.network = network
        self.parameters = parameters
        self.single_step = single_step or network.linear
        self.weights = weight_matrix(network)
        self.angular = observations.of(*ANGULAR)
        self.second_face = second_face(network)
        self.parts = self._find_parts()  # (points,) the connected part of the network that each belongs to

        # On a curved earth, `cartesian` lies in the horizon at the middle of each part. It serves where a flat earth is
        # near enough: for the lengths of sights, the ordering of the unknowns, and the kind of datum.
        self.earth = GeodeticPositions.of(network) if network.curved else None
        self.cartesian = network.coordinates
        self.metres_per_unit: Floats | float = 1.0  # of each observed value
        if self.earth:
            cartesian, self.tangent_frames = self.earth.to_tangent_frames(self.parts)
            self.cartesian = cartesian[:, : network.dim]
            self.metres_per_unit = metres_per_unit(self.earth)

        self.point_unknowns = np.arange(network.coordinates.size).reshape(network.coordinates.shape)
        self._compass = network.compass
        self._blocks = [
            self._make_block(Kind(kind)) for kind in np.flatnonzero(np.bincount(observations.kind)).tolist()
        ]
        self.set_stations, self.mean_sight_lengths, self._provisional_orientations = self._orient_sets()
        self.orientation_unknowns = slice(self.point_unknowns.size, self.point_unknowns.size + len(self.set_stations))
        self.parameter_unknowns = slice(
            self.orientation_unknowns.stop, self.orientation_unknowns.stop + len(parameters)
        )
        self.size = self.parameter_unknowns.stop
        self._lay_out_rows()
        self._order_unknowns()

    def _find_parts(self) -> Ints:
        """Points are joined by an observation between them, or by correlated observations from them."""
        observations = self.network.observations
        links = [(observations.start[ends >= 0], ends[ends >= 0]) for ends in (observations.end, observations.back)]
        links.append((observations.start[self.weights.first], observations.start[self.weights.second]))
        first, second = np.concatenate(links, axis=1)
        return component_labels(first, second, len(self.network.points))

    def _make_block(self, kind: Kind) -> _KindBlock:
        """Gather the rows of one kind, with their unknowns and their sights."""
        observations = self.network.observations
        coordinates = self.cartesian.ravel()
        rows = np.flatnonzero(observations.kind == kind)
        axes = np.flatnonzero(self.network.seen_axes[kind])
        unknowns = self.point_unknowns[:, axes]
        at_start = unknowns.take(observations.start[rows, None], axis=0)
        sights: Floats
        rises: Floats
        if target_count := KINDS[kind].targets:
            ends = np.stack([column[rows] for column in (observations.end, observations.back)[:target_count]], axis=1)
            station = at_start
            targets = unknowns.take(ends, axis=0)
            sights = coordinates[targets] - coordinates[at_start]
            rises = observations.to_height[rows] - observations.from_height[rows]
        else:
            station, targets = None, at_start
            sights = coordinates[targets]
            rises = observations.from_height[rows]
        if axes[-1] == 2:
            sights[:, 0, -1] += rises
        return _KindBlock(kind, rows, axes, station, targets, sights)

    def _orient_sets(self) -> tuple[Ints, Floats, Floats]:
        """Each set's station, mean length of sight and provisional orientation, in which long sights count most."""
        block = next((block for block in self._blocks if block.kind == Kind.DIRECTION), None)
        if block is None:
            return np.empty(0, np.intp), np.empty(0), np.empty(0)
        observations, sets = self.network.observations, self.network.orientations[block.rows]
        stations = np.empty(sets.max() + 1, np.intp)
        stations[sets] = observations.start[block.rows]
        lengths = norms(block.provisional_sights[:, 0])
        mean_lengths = np.bincount(sets, lengths) / np.bincount(sets)
        mean_lengths[mean_lengths == 0] = 1
        bearings = self._evaluate(block, np.zeros(self.point_unknowns.size), self.earth).values
        orientations = np.nan_to_num(bearings - observations.value[block.rows]) + np.pi * self.second_face[block.rows]
        sines = np.bincount(sets, lengths * np.sin(orientations))
        cosines = np.bincount(sets, lengths * np.cos(orientations))
        return stations, mean_lengths, np.arctan2(sines, cosines)

    def _parameters_of(self, block: _KindBlock) -> list[int]:
        """The numbers of the additional parameters on which a block depends."""
        return [number for number, name in enumerate(self.parameters) if block.kind in PARAMETERS[name].kinds]

    def _other_unknowns(self, block: _KindBlock) -> list[Ints]:
        """The places in x of a block's orientation or parameters, each as (rows,)."""
        if block.kind == Kind.DIRECTION:
            return [self.orientation_unknowns.start + self.network.orientations[block.rows]]
        first = self.parameter_unknowns.start
        return [np.full(len(block.rows), first + number) for number in self._parameters_of(block)]

    def _lay_out_rows(self) -> None:
        """Make the pattern of A in CSR form. A row lists its station, its targets, then its other unknowns."""
        other_unknowns = [self._other_unknowns(block) for block in self._blocks]
        widths = np.zeros(len(self.network.observations), np.intp)
        for block, others in zip(self._blocks, other_unknowns, strict=True):
            _, target_count, axis_count = block.targets.shape
            widths[block.rows] = (target_count + (block.station is not None)) * axis_count + len(others)
        self._row_starts = offsets(widths)
        self._columns = np.empty(self._row_starts[-1], np.intp)
        for block, others in zip(self._blocks, other_unknowns, strict=True):
            self._fill_rows(self._columns, block, block.station, block.targets, *others)

    def _fill_rows(self, entries: Ints | Floats, block: _KindBlock, *parts: Ints | Floats | None) -> None:
        """Write the parts (rows, ...) side by side into a block's rows of the CSR array `entries`."""
        columns = [column for part in parts if part is not None for column in part.reshape(len(block.rows), -1).T]
        if len(self._blocks) == 1:  # then all rows are equally wide, and a stride is faster than an index
            for position, column in enumerate(columns):
                entries[position :: len(columns)] = column
            return
        row_starts = self._row_starts[block.rows]
        for position, column in enumerate(columns):
            entries[row_starts + position] = column

    def _matrix(self, entries: Floats) -> Sparse:
        return scipy.sparse.csr_array((entries, self._columns, self._row_starts), (len(self.angular), self.size))

    def _order_unknowns(self) -> None:
        """Find the order of elimination. An orientation or a parameter counts as a point of its own at a station."""
        network = self.network
        point_count = len(self.network.points)
        first_station = network.observations.start[0]
        self.other_stations = np.r_[self.set_stations, np.full(len(self.parameters), first_station)]
        other_count = len(self.other_stations)
        self.fixed = np.r_[(network.fixed | ~network.observed).ravel(), np.zeros(other_count, bool)]
        owners = np.r_[np.repeat(np.arange(point_count), network.dim), point_count + np.arange(other_count)]
        self.ordering_coordinates: Floats | None = None  # heights alone say nothing about who is near whom
        if not (any_axis(np.isnan(network.coordinates[:, :2])) & any_axis(network.observed)).any():
            self.ordering_coordinates = np.nan_to_num(
                self.cartesian[np.r_[np.arange(point_count), self.other_stations]]
            )
        pattern = self._matrix(np.ones(len(self._columns)))
        self.layout = Layout(pattern, self.weights.pairs, owners, self.fixed, self.ordering_coordinates)

    @cached_property
    def parameter_units(self) -> Floats:
        """(parameters,) the value of each that changes a typical observation by a metre."""
        if not self.parameters:
            return np.empty(0)
        lengths = self.sight_lengths(np.zeros(self.size))
        typical = max(float(np.median(lengths[np.isfinite(lengths)])), 1e-3)
        units = {"scale": 1 / typical, "offset": 1.0, "refraction": 2 * EARTH_RADIUS / typical**2}
        return np.array([units[name] for name in self.parameters])

    def by_parameter(self, name: str, x: Floats) -> Floats:
        """(observations,) the derivatives by an additional parameter, whether it is among the unknowns or not."""
        rows = self.network.observations.of(*PARAMETERS[name].kinds)
        in_first_face = parameter_derivatives(
            name, self.network, self.linearise(x)[1][rows], self.sight_lengths(x)[rows]
        )
        derivatives = np.zeros(len(rows))
        derivatives[rows] = np.where(self.second_face[rows], -in_first_face, in_first_face)
        return derivatives

    def orientations(self, x: Floats) -> Floats:
        """(sets,) the bearing of each set's zero."""
        return self._provisional_orientations + x[self.orientation_unknowns] / self.mean_sight_lengths

    def coordinates(self, x: Floats) -> Floats:
        """(points, dim) in the network's own system."""
        shifts = x[self.point_unknowns]
        return self.earth.coordinates_after(shifts) if self.earth else self.network.coordinates + shifts

    def offset_from(self, given: Network) -> Floats:
        """(unknowns,) the provisional coordinates minus those that `given` has, and zero where it has none."""
        shifts = np.nan_to_num(self.network.coordinates - given.coordinates)
        if self.earth and shifts.any():
            to_given = self.earth.shifts_to(GeodeticPositions.of(self.network, given.coordinates))
            shifts = np.where(np.isnan(given.coordinates), 0.0, -to_given[:, : given.dim])
        return np.asarray(np.r_[shifts.ravel(), np.zeros(self.size - shifts.size)])

    def _evaluate(self, block: _KindBlock, x: Floats, earth: GeodeticPositions | None) -> Linearisation:
        """A block's geometry: at these positions on the earth, or without them on a flat earth after the shifts x."""
        if earth:
            values, by_station, by_targets = linearise_on_ellipsoid(earth, block.kind, block.rows)
            by_station = None if by_station is None else by_station[..., block.axes]
            return Linearisation(values, by_station, by_targets[..., block.axes])
        values, by_sights = KINDS[block.kind].formula(block.sights(x), self._compass)
        return Linearisation(values, None if block.station is None else -by_sights.sum(axis=1), by_sights)

    def _linearise_block(
        self, block: _KindBlock, x: Floats, earth: GeodeticPositions | None, entries: Floats
    ) -> Floats:
        """Write a block's rows of A into `entries`, and return its computed values as the instrument reads them."""
        values, by_station, by_targets = self._evaluate(block, x, earth)
        by_others: list[Floats] = []
        if numbers := self._parameters_of(block):
            lengths = norms(block.sights(x))[:, 0]
            for number in numbers:
                derivatives = parameter_derivatives(self.parameters[number], self.network, values, lengths)
                by_others.append(self.parameter_units[number] * derivatives)
            values = values + x[self.parameter_unknowns][numbers] @ np.array(by_others)
        if block.kind == Kind.DIRECTION:
            sets = self.network.orientations[block.rows]
            values = values - self.orientations(x)[sets] + np.pi * self.second_face[block.rows]
            by_others = [-1 / self.mean_sight_lengths[sets]]
        elif block.kind == Kind.ZENITH_ANGLE:  # the vertical circle runs backwards in the second face
            assert by_station is not None
            signs = np.where(self.second_face[block.rows], -1.0, 1.0)
            values = signs * values
            by_station = signs[:, None] * by_station.reshape(len(signs), -1)
            by_targets = signs[:, None, None] * by_targets
            by_others = [signs * derivatives for derivatives in by_others]
        self._fill_rows(entries, block, by_station, by_targets, *by_others)
        return values

    def linearise(self, x: Floats, flat: bool = False) -> tuple[DesignMatrix, Floats, Floats]:
        """A, the computed values, and the misclosures (observed minus computed) at x.

        With `flat`, a curved network is taken as the flat one of its `cartesian` coordinates.
        """
        earth = self.earth.shift(x[self.point_unknowns]) if self.earth and not flat else None
        computed = np.empty(len(self.angular))
        entries = np.empty(len(self._columns))
        for block in self._blocks:
            computed[block.rows] = self._linearise_block(block, x, earth, entries)
        misclosures = self.network.observations.value - computed
        if earth:
            misclosures *= self.metres_per_unit
            entries *= np.repeat(self.metres_per_unit, np.diff(self._row_starts))
        misclosures[self.angular] = wrap_angle(misclosures[self.angular])
        computed[self.angular] %= 2 * np.pi
        return DesignMatrix(self._matrix(entries)), computed, misclosures

    def sight_lengths(self, x: Floats) -> Floats:
        """(observations,) the length of each one's shortest sight at x; infinite for the kinds that are linear."""
        lengths = np.full(len(self.angular), np.inf)
        for block in self._blocks:
            if KINDS[block.kind].quantity is not Quantity.COMPONENT:
                lengths[block.rows] = norms(block.sights(x)).min(axis=1)
        return lengths

    def relative_step_size(self, step: Floats, sight_lengths: Floats) -> float:
        """The largest change that a step makes to a sight, over its length: about the relative change of A."""
        largest = 0.0
        if self.earth:  # there even a baseline's derivatives change, as the horizons of its ends turn
            largest = _RADIANS_PER_METRE * float(np.abs(step[self.point_unknowns]).max())
        for block in self._blocks:
            changes = norms(block.sight_changes(step)).max(axis=1)
            largest = max(largest, float((changes / sight_lengths[block.rows].clip(min=SHORTEST_SIGHT)).max()))
        return largest
