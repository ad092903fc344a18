"""Provisional coordinates on the curved earth: GNSS places what it reaches, and the flat search the rest."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from geodesy.approximate.graph.differences import along_tree
from geodesy.crs.systems import normals_of
from geodesy.earth.positions import GeodeticPositions
from geodesy.model.network import Network
from geodesy.model.observations import (
    ANGULAR,
    AZIMUTHS,
    BY_GNSS,
    COORDINATES,
    DIFFERENCES,
    GNSS,
    IN_HORIZON,
    LENGTHS,
    POSITIONS,
    Kind,
    Observations,
)
from normal.common.arrays import Floats, made, norms, replace_unvalidated
from normal.common.errors import UnsolvableError

_COLUMNS = "kind", "start", "end", "value", "sigma", "back", "from_height", "to_height"
_PASSES = 3  # each shrinks the error of a horizon by the ratio of the network's size to the earth's


def completed(network: Network, on_the_flat: Callable[[Network], Floats]) -> Floats:
    """(points, dim). `on_the_flat` completes the coordinates of a flat network."""
    places, table = network.coordinates.copy(), network.observations
    for axis, kind in enumerate(COORDINATES[: network.dim]):
        rows = np.flatnonzero(table.of(kind) & np.isnan(places[table.start, axis]))
        places[table.start[rows], axis] = table.value[rows]
    marks = GeodeticPositions.of(network, places)
    if table.of(*BY_GNSS).any():
        marks = GeodeticPositions.of(network, by_satellites(marks))
    missing = np.isnan(marks.given[:, : network.dim]) & network.observed
    if not missing.any():
        return marks.given[:, : network.dim]
    if network.crs and np.isnan(marks.given[:, 0]).all() and missing[:, :2].any():
        raise UnsolvableError("no point has a place on the earth; give x and y of one at least, roughly")
    if np.isnan(marks.given[:, 0]).all():  # the middle of a local grid
        marks = replace(marks, normals=normals_of(np.zeros((len(places), 2))))
    found = np.full((len(places), 3), np.nan)
    found[:, : network.dim] = on_the_flat(_on_chart(marks))
    if network.system.kind == "geocentric":
        missing[:] = missing.any(axis=1, keepdims=True)
    return np.where(missing, marks.uncharted(found).coordinates[:, : network.dim], marks.given[:, : network.dim])


def by_satellites(marks: GeodeticPositions) -> Floats:
    """The coordinates, with those that baselines lead to from whole points and from measured positions."""
    places = _along_baselines(marks, marks)
    for _ in range(_PASSES if marks.network.observations.of(*IN_HORIZON).any() else 0):
        places = _along_baselines(marks, GeodeticPositions.of(marks.network, places))
    return places


def _along_baselines(marks: GeodeticPositions, stations: GeodeticPositions) -> Floats:
    """`stations` gives the horizons, for the baselines that are stated in them."""
    table, count = marks.network.observations, len(marks.given)
    anchors = np.where(np.isnan(marks.given).any(axis=1, keepdims=True), np.nan, marks.geocentric)
    points, _, positions = table.vectors(POSITIONS)
    anchors[points] = np.where(np.isnan(anchors[points]), positions, anchors[points])
    start, end, local = table.vectors(IN_HORIZON)
    turned = np.einsum("pa,pak->pk", local @ marks.turn.T, stations.horizons[start])
    first, second, vectors = table.vectors(GNSS)
    start, end, vectors = np.r_[first, start], np.r_[second, end], np.r_[vectors, turned]
    start, end, steps = np.r_[np.full(count, -1), start] + 1, np.r_[np.arange(count), end] + 1, np.r_[anchors, vectors]
    whole = ~np.isnan(steps).any(axis=1)
    trees = [along_tree(count + 1, start[whole], end[whole], axis) for axis in steps[whole].T]
    places = np.stack([np.where(labels == labels[0], sums - sums[0], np.nan)[1:] for labels, sums in trees], axis=1)
    geodetic = marks.system.from_geocentric(places)
    reached = ~np.isnan(geodetic[:, :1])
    found = replace(marks, normals=np.where(reached, normals_of(geodetic), marks.normals))
    found = replace(found, levels=np.nan_to_num(geodetic[:, 2]) - found.geoid)
    return np.where(np.isnan(marks.given) & reached, found.coordinates, marks.given)


def _lengths(table: Observations) -> Floats:
    """(observations,) a length that was measured between the same two points, or zero."""
    ends = np.sort([table.start, table.end], axis=0)
    pairs = np.unique((ends[0] << 32) + ends[1], return_inverse=True)[1]
    lengths, rows = np.zeros(len(table)), table.of(*LENGTHS)
    lengths[pairs[rows]] = np.nan_to_num(table.value[rows])
    return np.asarray(lengths[pairs])


def _on_chart(marks: GeodeticPositions) -> Network:
    """A flat network of the same shape, whose sigmas allow for what the chart distorts."""
    network, table, places = marks.network, marks.network.observations, marks.charted()
    middle = int(np.argmax(np.where(np.isnan(places[:, 0]), -2, marks.normals @ marks.middle[2])))
    to_local = np.linalg.inv(marks.derivatives[middle])
    kept = table.take(np.flatnonzero(~table.of(*COORDINATES, *DIFFERENCES, *GNSS, *IN_HORIZON)))
    kind = np.where(kept.of(*AZIMUTHS), Kind.AZIMUTH, np.where(kept.of(*LENGTHS[2:]), Kind.DISTANCE, kept.kind))
    across, north = (network.to_east_north[:, 1] @ to_local[:2, :2].T) @ network.compass  # where the grid's north is
    value = kept.value + np.arctan2(across, north) * kept.of(Kind.GRID_AZIMUTH)
    drop = (1 - network.refraction) * _lengths(kept) / (2 * marks.system.a)  # of the level surface, as an angle
    value -= np.where(kept.of(Kind.ZENITH_ANGLE), np.sign(np.pi - value) * drop, 0.0)
    columns = [[(vars(kept) | {"kind": kind, "value": value})[name]] for name in _COLUMNS]
    for kinds, turn in ((GNSS, marks.middle), (IN_HORIZON, marks.turn), (DIFFERENCES, to_local)):
        start, end, vectors = table.vectors(kinds)
        local = np.nan_to_num(vectors) @ turn.T
        for axis, label in enumerate(DIFFERENCES[: network.dim]):
            given = (~np.isnan(vectors) & network.seen_axes[list(kinds), axis]).any(axis=1)
            parts = np.broadcast_arrays(label, start[given], end[given], local[given, axis], 0.01, -1, 0.0, 0.0)
            for column, part in zip(columns, parts, strict=True):
                column.append(part)
    sets = kept.sets and kept.sets + ("",) * (sum(map(len, columns[0])) - len(kept))
    flat = made(partial(Observations, sets=sets), dict(zip(_COLUMNS, map(np.concatenate, columns), strict=True)))
    lengths = np.where(flat.of(*ANGULAR), 0.0, np.abs(np.nan_to_num(flat.value)))
    bend = max(np.nanmax(norms(places[:, :2]), initial=0.0), lengths.max(initial=0.0)) / marks.system.a
    angles = np.where(flat.of(Kind.AZIMUTH, Kind.ZENITH_ANGLE), bend, bend**2) * flat.of(*ANGULAR)
    sigma = (
        np.nan_to_num(flat.sigma) + angles + lengths * (1e-4 + np.where(flat.of(*DIFFERENCES), bend, bend**2)) + 1e-6
    )
    changes = {"coordinates": places[:, : network.dim], "observations": replace(flat, sigma=sigma)}
    changes |= dict.fromkeys(("geoid", "xi", "eta"), np.empty(0))
    return replace_unvalidated(network, crs="", radius=None, geoid_grid="", **changes)
