"""Each epoch as a free network, and all in one frame, so that no point is trusted before it is tested."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geodesy.adjustment.pipeline import adjust
from geodesy.adjustment.result import Adjustment
from geodesy.earth.positions import GeodeticPositions, in_metres, to_metres
from geodesy.model.network import Network
from geodesy.model.observations import (
    ANGULAR,
    AZIMUTHS,
    COORDINATES,
    DIFFERENCES,
    GNSS,
    IN_HORIZON,
    LENGTHS,
    POSITIONS,
    Kind,
)
from geodesy.monitoring.geoid import with_one_geoid
from normal.common.arrays import Bools, Floats, Ints, pad_to_three_axes, replace_unvalidated
from normal.common.checks import rows_of
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Names, pick
from normal.datum import rigid_motions

VAGUEST = 1.0  # metres, as the sigma of an observed position; a vaguer one would only drag its epoch about


@dataclass(frozen=True, eq=False)
class Epoch:
    """Arrays by point cover those of all epochs, with three axes."""

    result: Adjustment
    rows: Ints  # of its own points among all
    seen: Bools  # (points, 3)
    offsets: Floats  # (points, 3) from where each point was first found, along its local axes

    @cached_property
    def unknowns(self) -> Ints:
        """(points, 3), with 0 where it is not seen."""
        found = np.zeros(self.seen.shape, np.intp)
        found[self.rows, : self.result.network.dim] = self.result._solution.equations.unknowns
        return found * self.seen

    @cached_property
    def blocks(self) -> Floats:
        """(points, 3, 3) a priori covariances."""
        network, blocks = self.result.network, np.zeros((*self.seen.shape, 3))
        blocks[self.rows, : network.dim, : network.dim] = network.sigma0**2 * self.result.cofactors
        return blocks

    def times(self, columns: Floats) -> Floats:
        """The whole a priori covariance times (points, 3, k)."""
        loads = np.zeros((len(self.result._solution.x), columns.shape[2]))
        loads[self.unknowns[self.seen]] = self.result.network.sigma0**2 * columns[self.seen]
        return np.asarray(self.result._factor.times(loads)[self.unknowns] * self.seen[..., None])


class Campaign:
    """All epochs. A point's coordinates are those that the first epoch to see it found."""

    def __init__(self, networks: Sequence[Network], names: Names, snoop: bool, skip: bool, ignored: Names) -> None:
        self.names, self._options = names, (snoop, skip)
        self.points: Names = tuple(dict.fromkeys(point for network in networks for point in network.points))
        index = dict(zip(self.points, range(len(self.points)), strict=True))
        self._rows = [np.fromiter(map(index.__getitem__, network.points), np.intp) for network in networks]
        self.marked = np.zeros(len(self.points), bool)  # as fixed or as the datum, in any epoch
        self._networks = [_turned(network, networks[0], name) for network, name in zip(networks, names, strict=True)]
        self._networks, self.warnings = with_one_geoid(self._networks, self._rows, names)
        self._networks = [self._freed(number) for number in range(len(networks))]
        self.vague = any(_vague(network).any() for network in self._networks)
        self._networks = [network.without(np.flatnonzero(_vague(network))) for network in self._networks]
        self.ignored = self._split(rows_of(ignored, self.points, "point"))
        self.coordinates, self.places = np.full((2, len(self.points), 3), np.nan)
        self.turns = np.tile(np.eye(3), (len(self.points), 1, 1))  # `local @ turn` is along the axes of `places`
        self.epochs: list[Epoch] = []
        for number in range(len(networks)):
            self.epochs.append(self._adjusted(number, np.ones(len(self.points), bool)))

    def anchor(self, points: Bools) -> None:
        """Adjust the later epochs again, in the datum of these points."""
        for number in range(1, len(self.epochs)):
            self.epochs[number] = self._adjusted(number, points)

    def _split(self, rows: Ints) -> Bools:
        """Each later epoch gets points of its own for these. Gives them all, as a mask."""
        rows, count = np.unique(rows), len(self.points)
        for own in self._rows[1:]:
            mine = np.isin(own, rows)
            names = pick(self.points, own[mine])
            own[mine] = len(self.points) + np.arange(len(names))
            self.points += names
        ignored = np.isin(every := np.arange(len(self.points)), rows) | (every >= count)
        self.marked = np.pad(self.marked, (0, len(ignored) - count)) & ~ignored
        return ignored

    def _freed(self, number: int) -> Network:
        """Coordinates that are observed alike in two epochs were not measured, but are weighted control."""
        network, rows = self._networks[number], self._rows[number]
        table, control = network.observations, np.zeros(len(network.observations), bool)
        stated = np.flatnonzero(table.of(Kind.COORDINATE_X, Kind.COORDINATE_Y, Kind.COORDINATE_Z))
        for other in (other for other in range(len(self._networks)) if other != number and len(stated)):
            given = np.full((len(self.points), 3), np.nan)
            given[self._rows[other]] = pad_to_three_axes(self._networks[other].coordinates)
            control[stated] |= (
                table.value[stated] == given[rows[table.start[stated]], table.kind[stated] - Kind.COORDINATE_X]
            )
        self.marked[rows[(network.fixed | network.datum).any(axis=1)]] = True
        self.marked[rows[table.start[control]]] = True
        return replace_unvalidated(network.without(np.flatnonzero(control)), fixed=np.zeros(network.fixed.shape, bool))

    def _adjusted(self, number: int, anchors: Bools) -> Epoch:
        network, rows = self._networks[number], self._rows[number]
        known, own = self.coordinates[rows, : network.dim], network.coordinates
        apart, extent = np.nan_to_num(np.abs(own - known)).max(), np.ptp(np.nan_to_num(known - np.fmin.reduce(known)))
        start = np.where(np.isnan(known), own if apart <= 0.02 * extent else np.nan, known)
        datum = (~np.isnan(known) & anchors[rows, None]) if number else ~np.isnan(own)
        if number and not (datum & network.observed).any():
            raise InputError(
                f"{self.names[number]}: it has no point in common with the epochs before; use the same ids"
            )
        result = self._solved(number, replace(network, coordinates=start, datum=datum))
        network, dim, seen = result.network, network.dim, np.zeros((len(self.points), 3), bool)
        seen[rows, :dim] = network.observed
        if len(np.unique(result._solution.equations.parts[network.observed.any(axis=1)])) > 1 and result.defect:
            raise InputError(f"{self.names[number]}: no observation joins its parts; monitor each by itself")
        new = np.isnan(known) & (network.observed | (number == 0))
        self.coordinates[rows, :dim] = known = np.where(new, result.coordinates, known)
        offsets, places = np.zeros(seen.shape), in_metres(network, known)
        offsets[rows, :dim] = result.coordinates - known
        if network.curved:
            first, marks = (
                (self.epochs[0].result if self.epochs else result).network,
                GeodeticPositions.of(network, known),
            )
            offsets[rows] = marks.shifts_to(GeodeticPositions.of(network, result.coordinates))
            places = (
                places if network.system.kind == "projected" else GeodeticPositions.of(first).charted(marks)[:, :dim]
            )
            self.turns[rows, :dim, :dim] = to_metres(network, known)
        self.places[rows, :dim] = np.where(new, places, self.places[rows, :dim])
        return Epoch(result, rows, seen, np.where(seen, offsets, 0.0))

    def _solved(self, number: int, network: Network) -> Adjustment:
        snoop, skip = self._options
        try:
            return adjust(network, snoop=snoop, skip=skip)
        except InputError as error:
            raise error.with_place(self.names[number]) from None
        except UnsolvableError as error:
            freed = "\nFixed points are freed for monitoring, so the observations must determine them too."
            text = f"{self.names[number]}: {error}{freed * bool(self.marked.any())}"
            raise UnsolvableError(text, error.points) from None

    def motions(self) -> Floats:
        """(points, 3, defect) those of the whole that some epoch cannot see, each of the order of one."""
        seen = np.any([epoch.seen for epoch in self.epochs], axis=0)
        every = rigid_motions(np.where(seen, self.places, np.nan), np.zeros(len(seen), np.intp), stretch=True)[0]
        every = self.turns @ every * seen[..., None]
        _, sizes, blends = np.linalg.svd(every[seen], full_matrices=False)
        real = sizes > 1e-6 * sizes[0]
        every = every @ (blends[real].T * sizes[0] / sizes[real])
        shares = [np.zeros((every.shape[2], 1))]
        for epoch in self.epochs:
            if datum := epoch.result._factor.datum:
                fitted = np.linalg.lstsq(every[epoch.seen], datum.motions[epoch.unknowns[epoch.seen]], 1e-6)[0]
                shares.append(np.linalg.qr(fitted)[0])
        blends, sizes, _ = np.linalg.svd(np.hstack(shares), full_matrices=False)
        return np.asarray(every @ blends[:, sizes > 0.3])

    def datum_motions(self, unseen: Floats) -> Floats:
        """With the shifts and the turn that observed positions alone hold, since the reference is to hold them."""
        tables = [epoch.result.network.observations for epoch in self.epochs]
        if not any(table.of(*COORDINATES).any() for table in tables):
            return unseen
        seen = np.any([epoch.seen for epoch in self.epochs], axis=0)
        rigid = self.turns @ rigid_motions(np.where(seen, self.places, np.nan), np.zeros(len(seen), np.intp))[0]
        oriented = (*AZIMUTHS, *GNSS, *IN_HORIZON, Kind.DX, Kind.DY)
        turn = any(table.of(*ANGULAR, *LENGTHS).any() and not table.of(*oriented).any() for table in tables)
        every = np.concatenate([unseen, rigid[..., : 3 + turn] * seen[..., None]], axis=2)
        _, sizes, blends = np.linalg.svd(every[seen], full_matrices=False)
        return np.asarray(every @ blends[sizes > 1e-3 * sizes[0]].T)


def _vague(network: Network) -> Bools:
    """The rows of such positions, where other observations tie the point."""
    table, (vague, tied) = network.observations, np.zeros((2, len(network.points)), bool)
    absolute = table.of(*COORDINATES)
    tied[table.start[~absolute]] = tied[table.end[~absolute]] = True
    vague[table.start[table.of(*POSITIONS) & (table.sigma > VAGUEST)]] = True
    rows = absolute & (table.sigma > VAGUEST) | table.of(*POSITIONS) & vague[table.start]
    return np.asarray(rows & tied[table.start])


def _turned(network: Network, first: Network, name: str) -> Network:
    """With the axes of the first."""
    if (network.crs, network.radius) != (first.crs, first.radius):
        raise InputError(f"{name}: its crs or radius differs from the first epoch's; give all epochs the same")
    if network.axes == first.axes:
        return network
    if network.observations.of(*DIFFERENCES, *COORDINATES[:3]).any():
        raise InputError(f"{name}: its axes differ from the first epoch's, and it observes along them; use the same")
    turn = np.eye(network.dim)
    turn[:2, :2] = network.to_east_north @ first.to_east_north.T
    return replace(
        network, coordinates=network.coordinates[:, np.abs(turn).argmax(axis=0)] * turn.sum(axis=0), axes=first.axes
    )
