"""Adjust each epoch as a free network, and all in one frame.

A point's reference coordinates are those that the first epoch to observe it found. Each later epoch starts from these,
and takes its datum from them. Arrays by point cover the points of all epochs, and always have three axes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geodesy.adjustment.pipeline import adjust
from geodesy.adjustment.result import Adjustment, equations_of
from geodesy.earth.positions import GeodeticPositions, in_metres, local_to_plane
from geodesy.estimation.equations import Equations
from geodesy.model.kinds import ANGULAR, AZIMUTHS, COORDINATES, GNSS, IN_HORIZON, LENGTHS, Kind
from geodesy.model.network import Network
from geodesy.monitoring.preparation import prepare_epochs
from normal.common.arrays import Bools, Floats, Ints
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Names
from normal.datum import rigid_motions

SAME_FRAME = 0.02  # of the network's extent; an epoch whose own coordinates differ by more is in another frame
INDEPENDENT = 1e-6  # the relative singular value below which a motion only repeats others, as in a levelling network
SAME_MOTION = 0.3  # the singular value below which two epochs' free motions differ only by their points' small shifts
NEW_MOTION = 1e-3  # of the largest singular value; below it, a rigid motion is among the free ones already


@dataclass(frozen=True, eq=False)
class Epoch:
    """One adjusted epoch, seen from the list of all points."""

    result: Adjustment
    rows: Ints  # of its own points in that list
    observed: Bools  # (points, 3) the coordinates that it determines
    offsets: Floats  # (points, 3) from each point's reference coordinates, along its local axes

    @property
    def equations(self) -> Equations:
        return equations_of(self.result)

    @cached_property
    def unknowns(self) -> Ints:
        """(points, 3) each coordinate's place among this epoch's unknowns, and 0 where it is not observed."""
        unknowns = np.zeros(self.observed.shape, np.intp)
        unknowns[self.rows, : self.result.network.dim] = self.equations.point_unknowns
        return unknowns * self.observed

    @cached_property
    def covariances(self) -> Floats:
        """(points, 3, 3) a priori."""
        network = self.result.network
        blocks = np.zeros((*self.observed.shape, 3))
        blocks[self.rows, : network.dim, : network.dim] = network.sigma0**2 * self.result.cofactors
        return blocks

    def covariance_times(self, columns: Floats) -> Floats:
        """The whole a priori covariance matrix of the coordinates, times columns (points, 3, k)."""
        loads = np.zeros((self.equations.size, columns.shape[2]))
        loads[self.unknowns[self.observed]] = self.result.network.sigma0**2 * columns[self.observed]
        return np.asarray(self.result.factor.times(loads)[self.unknowns] * self.observed[..., None])


class Campaign:
    """All epochs. The constructor adjusts them; `names` are the epochs', and `snoop` and `skip` go to `adjust`."""

    def __init__(self, networks: Sequence[Network], names: Names, snoop: bool, skip: bool, ignored: Names) -> None:
        prepared = prepare_epochs(networks, names, ignored)
        self.names = names
        self.points = prepared.points
        self.marked = prepared.marked  # the candidates for reference that the user has named
        self.ignored = prepared.ignored
        self.diagnostics = prepared.diagnostics
        self._prepared = prepared
        self._snoop, self._skip = snoop, skip
        count = len(self.points)
        self.coordinates = np.full((count, 3), np.nan)  # the reference coordinates, in the networks' own system
        self.places = np.full((count, 3), np.nan)  # the same in metres, on one map
        self.to_map = np.tile(np.eye(3), (count, 1, 1))  # `local @ to_map` is along the axes of `places`
        self.epochs: list[Epoch] = []
        for number in range(len(networks)):
            self.epochs.append(self._adjust_epoch(number, np.ones(count, bool)))

    def change_datum(self, datum_points: Bools) -> None:
        """Adjust the later epochs again, in the datum of these points."""
        for number in range(1, len(self.epochs)):
            self.epochs[number] = self._adjust_epoch(number, datum_points)

    @property
    def observed(self) -> Bools:
        """(points, 3) the coordinates that any epoch determines."""
        return np.asarray(np.any([epoch.observed for epoch in self.epochs], axis=0))

    def _adjust_epoch(self, number: int, datum_points: Bools) -> Epoch:
        """Adjust one epoch, and take the reference coordinates of its new points from it."""
        network, rows = self._prepared.networks[number], self._prepared.point_rows[number]
        dim = network.dim
        result = self._adjust(number, self._in_common_frame(number, datum_points))
        network = result.network
        observed = np.zeros((len(self.points), 3), bool)
        observed[rows, :dim] = network.observed
        is_new = np.isnan(self.coordinates[rows, :dim]) & (network.observed | (number == 0))
        reference = np.where(is_new, result.coordinates, self.coordinates[rows, :dim])
        self.coordinates[rows, :dim] = reference

        offsets = np.zeros(observed.shape)
        offsets[rows, :dim] = result.coordinates - reference
        places = in_metres(network, reference)
        if network.curved:
            positions = GeodeticPositions.of(network, reference)
            offsets[rows] = positions.shifts_to(GeodeticPositions.of(network, result.coordinates))
            if network.system.kind != "projected":  # all epochs share the map about the middle of the first
                first = self.epochs[0].result.network if self.epochs else network
                places = GeodeticPositions.of(first).to_stereographic(positions)[:, :dim]
            self.to_map[rows, :dim, :dim] = local_to_plane(network, reference)
        self.places[rows, :dim] = np.where(is_new, places, self.places[rows, :dim])
        epoch = Epoch(result, rows, observed, np.where(observed, offsets, 0.0))
        if result.defect and len(np.unique(epoch.equations.parts[network.observed.any(axis=1)])) > 1:
            raise InputError(f"{self.names[number]}: no observation joins its parts; monitor each by itself")
        return epoch

    def _in_common_frame(self, number: int, datum_points: Bools) -> Network:
        """The epoch's network with the reference coordinates as its provisional ones, and as its datum."""
        network, rows = self._prepared.networks[number], self._prepared.point_rows[number]
        if number == 0:
            return replace(network, datum=~np.isnan(network.coordinates))
        reference = self.coordinates[rows, : network.dim]
        datum = ~np.isnan(reference) & datum_points[rows, None]
        if not (datum & network.observed).any():
            raise InputError(
                f"{self.names[number]}: it has no point in common with the epochs before; use the same ids"
            )
        difference = np.nan_to_num(np.abs(network.coordinates - reference)).max()
        extent = np.ptp(np.nan_to_num(reference - np.fmin.reduce(reference)))
        # New points keep their own provisional coordinates only if these are in the same frame.
        of_new_points = network.coordinates if difference <= SAME_FRAME * extent else np.nan
        return replace(network, coordinates=np.where(np.isnan(reference), of_new_points, reference), datum=datum)

    def _adjust(self, number: int, network: Network) -> Adjustment:
        """Adjust, with the epoch's name before any error."""
        try:
            return adjust(network, snoop=self._snoop, skip=self._skip)
        except InputError as error:
            raise error.with_place(self.names[number]) from None
        except UnsolvableError as error:
            text = f"{self.names[number]}: {error}"
            if self.marked.any():
                text += "\nFixed points are freed for monitoring, so the observations must determine them too."
            raise UnsolvableError(text, error.points) from None

    def _rigid_motions(self, stretch: bool) -> Floats:
        """(points, 3, motions) the shifts, the rotations starting with that about z, and perhaps the scales."""
        observed = self.observed
        one_part = np.zeros(len(observed), np.intp)
        on_map, _ = rigid_motions(np.where(observed, self.places, np.nan), one_part, stretch=stretch)
        return np.asarray(self.to_map @ on_map * observed[..., None])

    def free_motions(self) -> Floats:
        """(points, 3, defect) the motions of the whole network that some epoch cannot see, each of the order of one."""
        motions = self._rigid_motions(stretch=True)
        _, sizes, combinations = np.linalg.svd(motions[self.observed], full_matrices=False)
        independent = sizes > INDEPENDENT * sizes[0]
        basis = motions @ (combinations[independent].T * sizes[0] / sizes[independent])
        by_epoch = [np.zeros((basis.shape[2], 1))]  # each epoch's datum defect, as orthonormal columns in that basis
        for epoch in self.epochs:
            if datum := epoch.result.factor.datum:
                defect = datum.motions[epoch.unknowns[epoch.observed]]
                by_epoch.append(np.linalg.qr(np.linalg.lstsq(basis[epoch.observed], defect, INDEPENDENT)[0])[0])
        combinations, sizes, _ = np.linalg.svd(np.hstack(by_epoch), full_matrices=False)
        return np.asarray(basis @ combinations[:, sizes > SAME_MOTION])

    def datum_motions(self, free_motions: Floats) -> Floats:
        """Add the shifts and the rotation that only observed positions hold, since the reference is to hold them."""
        by_epoch = [epoch.result.network.observations for epoch in self.epochs]
        if not any(observations.of(*COORDINATES).any() for observations in by_epoch):
            return free_motions
        orienting = (*AZIMUTHS, *GNSS, *IN_HORIZON, Kind.DX, Kind.DY)
        may_rotate = any(one.of(*ANGULAR, *LENGTHS).any() and not one.of(*orienting).any() for one in by_epoch)
        added = self._rigid_motions(stretch=False)[..., : 4 if may_rotate else 3]  # three shifts, one rotation
        motions = np.concatenate([free_motions, added], axis=2)
        _, sizes, combinations = np.linalg.svd(motions[self.observed], full_matrices=False)
        return np.asarray(motions @ combinations[sizes > NEW_MOTION * sizes[0]].T)
