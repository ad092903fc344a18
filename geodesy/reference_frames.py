"""GNSS measurements that are given in another reference frame than the points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from geodesy.approximate.curved import by_satellites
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
from geodesy.model.network import Network
from geodesy.model.observations import BY_GNSS, POSITIONS, Kind
from normal.common.arrays import Bools, Floats, Ints, norms, replace_unvalidated
from normal.common.checks import as_readonly_array, require_type
from normal.common.errors import InputError, Problem

OWN = "crs"  # as the name of a frame: that of the points
_YEARS = 2000.0, 2030.0  # a measurement without an epoch is tried at both, and taken at their middle
_NEGLIGIBLE = 0.25  # of a sigma
_USUAL_SIGMA = 0.003  # metres, where none is given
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
    table = network.observations
    if not network.crs:
        raise InputError("a frame needs the points' own; add the setting crs")
    frames = np.full(len(table), frame) if isinstance(frame, str) else np.array(frame, str)
    if frames.shape != (len(table),):
        raise InputError(f"frame must be one name, or one for each of the {len(table)} observations")
    years = as_readonly_array(epoch, "epoch", (len(table),) if np.ndim(epoch) else (), float)  # type: ignore[arg-type]
    years = np.broadcast_to(years, len(table))
    measured = table.of(*BY_GNSS)
    unstated = measured & (frames == "")
    assumed = bool(unstated.any()) and is_classical(network.system, network._whereabouts)
    values, changes = table.value.copy(), list(network._frames)
    for name in dict.fromkeys(frames[measured].tolist()):
        if not name and not assumed:
            continue
        rows = np.flatnonzero(measured & (frames == name))
        values[rows], change = _changed(network, rows, name, years)
        changes.append(change)
    if drift := _drift(network, table.of(*POSITIONS), years):
        own = network.system.datum_name
        changes.append(FrameChange(own, own, NO_CHANGE, 0, (drift,)))
    return replace_unvalidated(network, observations=replace(table, value=values), _frames=tuple(changes))


def left_in_own_frame(network: Network) -> Network:
    """For values that name no frame, and may have been stored after a transformation; with a doubt if that matters."""
    if not _needs_frame(network):
        return network
    own = network.system.datum_name
    doubt = (
        f"GNSS measurements name no frame, and were taken to be in {own}, whose origin, axes and scale are not those "
        f"of a receiver; give the setting frame, such as ETRS89 or WGS84, or {OWN} if they were transformed already"
    )
    return replace_unvalidated(network, _frames=(FrameChange(own, own, NO_CHANGE, 0, (doubt,)),))


def frame_to_store(network: Network) -> str:
    """The setting `frame` that keeps stored values from being transformed again; "" if none is needed, or known."""
    in_doubt = any(change.doubts for change in network._frames if not change.operation.steps)
    return OWN if _needs_frame(network) and not in_doubt else ""


def _needs_frame(network: Network) -> bool:
    if not network.crs or not network.observations.of(*BY_GNSS).any():
        return False
    return is_classical(network.system, network._whereabouts)


def _changed(network: Network, rows: Ints, name: str, years: Floats) -> tuple[Floats, FrameChange]:
    """The values of these rows, which are all of one frame, in the network's."""
    target, first = network.system, int(rows[0])
    try:
        source, source_name = _frame_named(name, target)
    except InputError:
        _refuse(first, f"the frame {name!r:.80} is not known; give a name such as ITRF2020 or ETRS89, or a code")
    names = source_name, target.datum_name
    aligned_to = "" if source_name == source.datum_name else source.datum_name
    operation = between_frames(source, target, network._whereabouts)
    if operation is None and not name:
        text = f"GNSS measurements name no frame, and nothing leads from WGS 84 to {names[1]}, so they were "
        text += f"taken to be in that datum; if they are, give the setting frame as {OWN}, else add +towgs84 to the crs"
        return network.observations.value[rows], FrameChange(names[1], names[1], NO_CHANGE, 0, (text,))
    if operation is None:
        text = f"no transformation is known from the frame {name!r:.80} to {names[1]} at the network"
        _refuse(first, f"{text}; {_remedy_for_no_operation(target)}")
    if not operation.steps:
        return network.observations.value[rows], FrameChange(*names, operation, len(rows) // 3, aligned_to=aligned_to)
    vectors = _Vectors.of(network, rows, source, operation)
    values = vectors.at_their_epochs(years, names)
    doubts = vectors.doubts(names[0])
    if not name:
        text = f"GNSS measurements name no frame, and were taken to be in WGS 84, since {names[1]} is not geocentric"
        doubts.insert(0, f"{text}; give the setting frame, as {OWN} if they are in that datum already")
    dated = years[rows][~np.isnan(years[rows])]
    epochs = (float(dated.min()), float(dated.max())) if len(dated) and operation.depends_on_time else ()
    moves = bool(vectors.is_position.any()) and not target.is_dynamic
    return values.ravel(), FrameChange(*names, operation, len(values), tuple(doubts), aligned_to, epochs, moves)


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
        table = network.observations
        trios = np.pad(rows, (0, -len(rows) % 3), mode="edge").reshape(-1, 3)
        firsts = trios[:, :1]
        whole = np.isin(table.kind[firsts], (Kind.GNSS_X, Kind.POSITION_X, Kind.HORIZON_E))
        whole = whole & (table.kind[trios] - table.kind[firsts] == np.arange(3))
        whole &= (table.start[trios] == table.start[firsts]) & (table.end[trios] == table.end[firsts])
        for row in firsts[~whole.all(axis=1), 0][:1].tolist():
            _refuse(row, "a vector in another frame needs its x, y and z in three rows, one after the other")
        # A grid of shifts differs from place to place, so each baseline is transformed where it lies.
        places = network.geodetic(by_satellites(GeodeticPositions.of(network)))[table.start[trios[:, 0]]]
        places = np.where(np.isnan(places[:, :1]), network._whereabouts[:1], places)
        stations = network.system.geocentric(normals_of(places), np.nan_to_num(places[:, 2]))
        return cls(network, trios, source, operation, stations)

    @property
    def is_position(self) -> Bools:
        return np.asarray(self.network.observations.kind[self.rows[:, 0]] == Kind.POSITION_X)

    @property
    def sigmas(self) -> Floats:
        """(vectors,) the least of each one's components."""
        return np.asarray(np.nan_to_num(self.network.observations.sigma[self.rows], nan=_USUAL_SIGMA).min(axis=1))

    def at(self, years: Floats) -> Floats:
        """(vectors, 3) in the network's frame. A baseline is the difference of its transformed ends."""
        table, operation = self.network.observations, self.operation
        values, local = table.value[self.rows], table.kind[self.rows[:, 0]] == Kind.HORIZON_E
        origins = operation.apply(self.stations, years, inverse=True)
        values[local] = np.einsum("pa,pak->pk", values[local], _horizons(self.source, origins[local]))
        alone = self.is_position[:, None]
        ends = operation.apply(np.where(alone, values, origins + values), years)
        found = np.where(alone, ends, ends - operation.apply(origins, years))
        found[local] = np.einsum("pk,pak->pa", found[local], _horizons(self.network.system, self.stations[local]))
        return found

    def at_their_epochs(self, years: Floats, names: tuple[str, str]) -> Floats:
        """`years` is (observations,), and may be NaN where time does not matter."""
        given, years = self.network.observations.value[self.rows], years[self.rows[:, 0]]
        undated = np.isnan(years)
        if undated.any():
            early, late = (self.at(np.full(len(years), year)) for year in _YEARS)
            moves = norms(late - early)
            for at in np.flatnonzero(undated & (moves > _NEGLIGIBLE * self.sigmas))[:1].tolist():
                rate = 1e3 * moves[at] / (_YEARS[1] - _YEARS[0])
                text = f"{names[0]} moves against {names[1]}, which changes this measurement by {rate:.2g} mm a year"
                _refuse(int(self.rows[at, 0]), f"{text}; give its epoch, as a column or a setting")
        found = self.at(np.where(undated, np.mean(_YEARS), years))
        for row in self.rows[np.isnan(found).any(axis=1) & ~np.isnan(given).any(axis=1), 0][:1].tolist():
            _refuse(row, f"the operation {self.operation} does not reach here; check the measurement, or transform it")
        for row in self.rows[np.isnan(given).any(axis=1) & ~np.isnan(given).all(axis=1), 0][:1].tolist():
            _refuse(row, "a vector in another frame needs all three components; give them")
        return found

    def doubts(self, frame: str) -> list[str]:
        """Where the operation is not valid, or is less accurate than the measurements."""
        network, operation, found = self.network, self.operation, []
        if operation.share_covered(network._whereabouts) < 1:
            found.append(f"the network reaches beyond the area of {operation}; transform the measurements yourself")
        # Most of an operation's error is common to both ends of a baseline. The rest grows across its area.
        lengths = norms(np.nan_to_num(network.observations.value[self.rows]))
        shares = np.where(self.is_position, 1.0, (lengths / (operation.reach * network.system.a)).clip(max=1))
        errors = operation.accuracy * shares
        remedy = "transform the measurements with local parameters"
        if self.source.is_ensemble and not is_classical(network.system, network._whereabouts):
            remedy = f"name the realisation of {frame} as the frame, with the epoch, or {remedy}"
        elif operation.better:
            remedy = f"install PROJ's grid {operation.better}, or {remedy}"
        if np.isnan(operation.accuracy) and self.is_position.any():
            found.append(f"positions were transformed by {operation}, whose error is not in their sigmas; check it")
        elif (errors > self.sigmas).any():
            worst = int(np.argmax(errors / self.sigmas))
            what = "a position" if self.is_position[worst] else f"a baseline of {lengths[worst]:,.0f} m"
            found.append(
                f"the operation {operation} may put {errors[worst]:.2g} m into {what} with a sigma of "
                f"{self.sigmas[worst]:.2g} m, and the stated precision leaves that out; {remedy}"
            )
        return found


def _drift(network: Network, positions: Bools, years: Floats) -> str:
    """A warning if positions of several epochs meet in a frame in which the ground moves."""
    dated = years[positions & ~np.isnan(years)]
    if not len(dated) or np.ptp(dated) <= _SAME_EPOCH or not network.system.is_dynamic:
        return ""
    return (
        f"the positions are of epochs from {dated.min():.1f} to {dated.max():.1f}, and the ground moves by centimetres "
        f"a year in {network.system.datum_name}; bring them to one epoch, or use a crs that is fixed to the plate"
    )


def _horizons(system: System, places: Floats) -> Floats:
    return local_geodetic_frames(normals_of(system.from_geocentric(places)))


def _refuse(row: int, text: str) -> NoReturn:
    raise InputError([Problem(text, "observations", row)]) from None
