"""Bring GNSS measurements that are given in another reference frame into that of the network's points.

The values are transformed once, before the adjustment, and the network keeps a `FrameChange` for each frame as a record
for the report. A *classical* datum is one that was not made with satellites, so that no receiver delivers it. The
network's `_site` is the places of its points, at which an operation must be valid.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from geodesy import messages
from geodesy.approximate.curved import place_by_gnss
from geodesy.crs.operations import (
    NO_CHANGE,
    WGS84,
    FrameChange,
    Operation,
    aligned_itrf,
    between_frames,
    is_classical,
)
from geodesy.crs.systems import System, normals_of, system_named
from geodesy.earth.positions import GeodeticPositions, local_geodetic_frames
from geodesy.model.copies import with_columns, with_frame_changes
from geodesy.model.default_sigmas import TYPICAL_LENGTH_SIGMA
from geodesy.model.kinds import BY_GNSS, GNSS, IN_HORIZON, POSITIONS, Kind
from geodesy.model.network import Network
from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.checks import as_readonly_array, require_type, shape_of
from normal.common.diagnostics import Diagnostic
from normal.common.errors import InputError, Problem

OWN = "crs"  # as the name of a frame: that of the points
_YEARS = 2000.0, 2030.0  # a measurement without an epoch is tried at both, and taken at their middle
_NEGLIGIBLE = 0.25  # of a sigma; a measurement that changes less between those years needs no epoch
_SAME_EPOCH = 0.1  # years, in which no plate moves by a centimetre


def with_frame(network: Network, frame: str | Sequence[str], epoch: ArrayLike | None = None) -> Network:
    """Bring a network's GNSS baselines and positions into the frame of its `crs`.

    One operation that is valid at the network serves all measurements of a frame. The adjustment's outputs name it,
    and its warnings say if the operation is less accurate than the measurements.

    Parameters
    ----------
    network : Network
        With a `crs`. The three components of each vector follow each other.
    frame : str or sequence of str
        The frame of all measurements, or of each observation: a name such as "ITRF2020", or a code. "crs" is the
        points' own. So is "", except on a classical datum, where it means WGS 84.
    epoch : float or array, optional
        The decimal year of all measurements, or of each observation. It is needed where it changes the result.

    Returns
    -------
    Network
        With the transformed values. Sigmas and covariances stay.

    Raises
    ------
    InputError
        If a frame is not known, no operation leads from it, or an epoch is missing.

    Examples
    --------
    >>> place = dict(zip("xyz", (-4133559.826, 2894349.750, -3887988.456)))
    >>> rows = [{"kind": f"position-{axis}", "from": "A", "value": place[axis]} for axis in place]
    >>> network = Network.build({"A": (None, None, None)}, rows, sigma=0.05, crs="EPSG:7855")
    >>> with_frame(network, "ITRF2014", 2030.0).observations.value.round(2).tolist()
    [-4133559.43, 2894349.71, -3887988.9]
    """
    require_type(network, Network, "network", "a Network")
    observations = network.observations
    if not network.crs:
        raise InputError("a frame needs the points' own; add the setting crs")
    frames = np.full(len(observations), frame) if isinstance(frame, str) else np.array(frame, str)
    if frames.shape != (len(observations),):
        raise InputError(f"frame must be one name, or one for each of the {len(observations)} observations")
    shape = (len(observations),) if shape_of(epoch) else ()
    years = np.broadcast_to(as_readonly_array(epoch, "epoch", shape, float), len(observations))
    measured = observations.of(*BY_GNSS)
    unstated = measured & (frames == "")
    assume_wgs84 = bool(unstated.any()) and is_classical(network.system, network._site)
    values = observations.value.copy()
    changes = list(network._frames)
    for name in dict.fromkeys(frames[measured].tolist()):
        if not name and not assume_wgs84:
            continue
        rows = np.flatnonzero(measured & (frames == name))
        values[rows], change = _transform_rows(network, rows, name, years)
        changes.append(change)
    dated = years[observations.of(*POSITIONS) & ~np.isnan(years)]
    if len(dated) and np.ptp(dated) > _SAME_EPOCH and network.system.is_dynamic:
        caveat = messages.MIXED_EPOCHS(first=dated.min(), last=dated.max(), datum=network.system.datum_name)
        changes.append(_no_change(network, caveat))
    return with_frame_changes(with_columns(network, value=values), tuple(changes))


def left_in_own_frame(network: Network) -> Network:
    """Leave values as they are that name no frame and may have been transformed before; with a caveat if it matters."""
    if not _needs_frame(network):
        return network
    caveat = messages.FRAME_TAKEN_AS_OWN(datum=network.system.datum_name)
    return with_frame_changes(network, (_no_change(network, caveat),))


def frame_to_store(network: Network) -> str:
    """The setting `frame` that keeps stored values from being transformed again; "" if none is needed, or known."""
    in_doubt = any(change.caveats for change in network._frames if not change.operation.steps)
    return OWN if _needs_frame(network) and not in_doubt else ""


def _no_change(network: Network, caveat: Diagnostic) -> FrameChange:
    """The record of measurements that were left as they are, though that is in doubt."""
    datum = network.system.datum_name
    return FrameChange(source=datum, target=datum, operation=NO_CHANGE, count=0, caveats=(caveat,))


def _needs_frame(network: Network) -> bool:
    """Whether there are GNSS measurements on a classical datum."""
    if not network.crs or not network.observations.of(*BY_GNSS).any():
        return False
    return is_classical(network.system, network._site)


def _transform_rows(network: Network, rows: Ints, name: str, years: Floats) -> tuple[Floats, FrameChange]:
    """The values of these rows, which are all in the frame `name`, in the network's frame; and the record of that."""
    target = network.system
    first = int(rows[0])
    try:
        source, source_name = _frame_named(name, target)
    except InputError:
        _refuse(first, f"the frame {name!r:.80} is not known; give a name such as ITRF2020 or ETRS89, or a code")
    aligned_to = "" if source_name == source.datum_name else source.datum_name
    operation = between_frames(source, target, network._site)
    if operation is None and not name:
        caveat = messages.FRAME_UNREACHABLE(datum=target.datum_name)
        return network.observations.value[rows], _no_change(network, caveat)
    if operation is None:
        text = f"no transformation is known from the frame {name!r:.80} to {target.datum_name} at the network"
        _refuse(first, f"{text}; {_remedy_for_no_operation(target)}")
    change = FrameChange(source_name, target.datum_name, operation, count=len(rows) // 3, aligned_to=aligned_to)
    if not operation.steps:
        return network.observations.value[rows], change
    vectors = _Vectors.of(network, rows, source, operation)
    values = vectors.at_their_epochs(years, source_name)
    caveats = vectors.check_operation(source_name)
    if not name:
        caveats.insert(0, messages.FRAME_TAKEN_AS_WGS84(datum=target.datum_name))
    dated = years[rows][~np.isnan(years[rows])]
    epochs = (float(dated.min()), float(dated.max())) if len(dated) and operation.depends_on_time else ()
    moves_with_ground = bool(vectors.is_position.any()) and not target.is_dynamic
    return values.ravel(), replace(change, caveats=tuple(caveats), epochs=epochs, moves_with_ground=moves_with_ground)


def _frame_named(name: str, own: System) -> tuple[System, str]:
    """The system that stands for a frame, and the frame's own name. An IGS frame is its ITRF, unless it is `own`."""
    itrf = aligned_itrf(name)
    if name.lower() == OWN or (itrf and name.strip().lower() == own.datum_name.lower()):
        return own, own.datum_name
    if itrf:
        return system_named(itrf), name.strip()
    system = system_named(name or WGS84)
    if aligned_itrf(system.datum_name):  # it was given by its code
        return _frame_named(system.datum_name, own)
    return system, system.datum_name


def _remedy_for_no_operation(target: System) -> str:
    """Plain NAD83 is the commonest cause, and has a simpler remedy."""
    if target.datum_name == "NAD83":
        return (
            "NAD83 has realisations that lie up to metres apart, so give a crs on the one that the points are in, "
            "such as NAD83(2011) or NAD83(CSRS)v7, or transform the measurements"
        )
    return "transform the measurements, or give the crs +towgs84, or a file as +nadgrids"


@dataclass(frozen=True, eq=False)
class _Vectors:
    """Baselines and positions of one frame."""

    network: Network
    rows: Ints  # (vectors, 3)
    source: System
    operation: Operation
    stations: Floats  # (vectors, 3) geocentric in the network's frame, roughly

    @classmethod
    def of(cls, network: Network, rows: Ints, source: System, operation: Operation) -> "_Vectors":
        """Group the rows in threes, and place each vector's station."""
        observations = network.observations
        # An incomplete last vector is padded with its last row, and so fails the test below.
        trios = np.pad(rows, (0, -len(rows) % 3), mode="edge").reshape(-1, 3)
        whole = np.any(
            [(observations.kind[trios] == kinds).all(axis=1) for kinds in (GNSS, POSITIONS, IN_HORIZON)], axis=0
        )
        whole &= (np.ptp(observations.start[trios], axis=1) == 0) & (np.ptp(observations.end[trios], axis=1) == 0)
        if not whole.all():
            _refuse(
                int(trios[~whole][0, 0]),
                "a vector in another frame needs its x, y and z in three rows, one after the other",
            )
        # A grid of shifts differs from place to place, so each baseline is transformed where it lies.
        places = network.geodetic(place_by_gnss(GeodeticPositions.of(network)))[observations.start[trios[:, 0]]]
        places = np.where(np.isnan(places[:, :1]), network._site[:1], places)
        stations = network.system.geocentric(normals_of(places), np.nan_to_num(places[:, 2]))
        return cls(network, trios, source, operation, stations)

    @property
    def is_position(self) -> Bools:
        return np.asarray(self.network.observations.kind[self.rows[:, 0]] == Kind.POSITION_X)

    @property
    def sigmas(self) -> Floats:
        """(vectors,) the least sigma among each one's components."""
        return np.asarray(
            np.nan_to_num(self.network.observations.sigma[self.rows], nan=TYPICAL_LENGTH_SIGMA).min(axis=1)
        )

    def at(self, years: Floats) -> Floats:
        """(vectors, 3) transformed at these years. A baseline becomes the difference of its transformed ends."""
        observations, operation = self.network.observations, self.operation
        values = observations.value[self.rows]
        local = observations.kind[self.rows[:, 0]] == Kind.HORIZON_E  # east, north and up at the station
        origins = operation.apply(self.stations, years, inverse=True)
        values[local] = np.einsum("pa,pak->pk", values[local], _horizons(self.source, origins[local]))
        is_position = self.is_position[:, None]
        ends = operation.apply(np.where(is_position, values, origins + values), years)
        vectors = np.where(is_position, ends, ends - operation.apply(origins, years))
        vectors[local] = np.einsum("pk,pak->pa", vectors[local], _horizons(self.network.system, self.stations[local]))
        return vectors

    def at_their_epochs(self, years: Floats, frame: str) -> Floats:
        """(vectors, 3) transformed. `years` is (observations,), and may be NaN where time does not matter."""
        unmeasured = np.isnan(self.network.observations.value[self.rows])
        years = years[self.rows[:, 0]]
        undated = np.isnan(years)
        if undated.any():
            early, late = (self.at(np.full(len(years), year)) for year in _YEARS)
            moves = norms(late - early)
            needs_epoch = undated & (moves > _NEGLIGIBLE * self.sigmas)
            if needs_epoch.any():
                at = needs_epoch.argmax()
                rate = 1e3 * moves[at] / (_YEARS[1] - _YEARS[0])
                datum = self.network.system.datum_name
                text = f"{frame} moves against {datum}, which changes this measurement by {rate:.2g} mm a year"
                _refuse(int(self.rows[at, 0]), f"{text}; give its epoch, as a column or a setting")
        vectors = self.at(np.where(undated, np.mean(_YEARS), years))
        out_of_reach = np.isnan(vectors).any(axis=1) & ~unmeasured.any(axis=1)
        if out_of_reach.any():
            row = int(self.rows[out_of_reach.argmax(), 0])
            _refuse(row, f"the operation {self.operation} does not reach here; check the measurement, or transform it")
        incomplete = unmeasured.any(axis=1) & ~unmeasured.all(axis=1)
        if incomplete.any():
            row = int(self.rows[incomplete.argmax(), 0])
            _refuse(row, "a vector in another frame needs all three components; give them")
        return vectors

    def check_operation(self, frame: str) -> list[Diagnostic]:
        """Caveats where the operation is not valid, or is less accurate than the measurements."""
        network, operation = self.network, self.operation
        caveats = []
        if operation.share_covered(network._site) < 1:
            caveats.append(messages.BEYOND_OPERATION_AREA(operation=str(operation)))
        # Most of an operation's error is common to both ends of a baseline. The rest grows across its area.
        lengths = norms(np.nan_to_num(network.observations.value[self.rows]))
        shares = np.where(self.is_position, 1.0, (lengths / (operation.reach * network.system.a)).clip(max=1))
        errors = operation.accuracy * shares
        remedy = "transform the measurements with local parameters"
        if self.source.is_ensemble and not is_classical(network.system, network._site):
            remedy = f"name the realisation of {frame} as the frame, with the epoch, or {remedy}"
        elif operation.better_grids:
            remedy = f"install PROJ's grid {operation.better_grids}, or {remedy}"
        if np.isnan(operation.accuracy) and self.is_position.any():
            caveats.append(messages.OPERATION_ACCURACY_UNKNOWN(operation=str(operation)))
        elif (errors > self.sigmas).any():
            worst = int(np.argmax(errors / self.sigmas))
            caveat = messages.OPERATION_TOO_COARSE(
                operation=str(operation),
                error=float(errors[worst]),
                measurement="a position" if self.is_position[worst] else f"a baseline of {lengths[worst]:,.0f} m",
                sigma=float(self.sigmas[worst]),
                remedy=remedy,
            )
            caveats.append(caveat)
        return caveats


def _horizons(system: System, places: Floats) -> Floats:
    return local_geodetic_frames(normals_of(system.from_geocentric(places)))


def _refuse(row: int, text: str) -> NoReturn:
    raise InputError([Problem(text, "observations", row)]) from None
