"""Prepare the epochs' networks, so that no point is trusted before it is tested.

All epochs get the axes and the geoid of the first. Fixed points are freed and weighted control is removed; both are
only *marked*, as the candidates for reference.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodesy import messages
from geodesy.model.copies import with_points_freed
from geodesy.model.kinds import ALONG_AXES, COMPONENTS, COORDINATES, OWN_COORDINATES, POSITIONS
from geodesy.model.network import Network
from geodesy.monitoring.geoid import with_one_geoid
from normal.common.arrays import Bools, Ints, pad_to_three_axes
from normal.common.checks import rows_of
from normal.common.diagnostics import Diagnostic
from normal.common.errors import InputError
from normal.common.names import Names, pick

MAX_POSITION_SIGMA = 1.0  # metres; an observed position that is less precise would only drag its epoch about


class PreparedEpochs(NamedTuple):
    """The free networks, and the points of all of them in one list."""

    networks: list[Network]
    points: Names  # an ignored point stands here once for each epoch that has it
    point_rows: list[Ints]  # for each epoch, the rows of its points among those
    marked: Bools  # (points,) as fixed, as control or as the datum, in any epoch
    ignored: Bools  # (points,)
    diagnostics: list[Diagnostic]


def prepare_epochs(networks: Sequence[Network], names: Names, ignored_names: Names) -> PreparedEpochs:
    """`names` are those of the epochs. The `ignored_names` stand for a different point in each."""
    points = tuple(dict.fromkeys(point for network in networks for point in network.points))
    row_of = dict(zip(points, range(len(points)), strict=True))
    point_rows = [np.fromiter(map(row_of.__getitem__, network.points), np.intp) for network in networks]
    turned = [_with_axes_of(networks[0], network, name) for network, name in zip(networks, names, strict=True)]
    unified, diagnostics = with_one_geoid(turned, point_rows, names)

    marked = np.zeros(len(points), bool)
    freed = []
    for number, (network, rows) in enumerate(zip(unified, point_rows, strict=True)):
        is_control = _find_control(number, unified, point_rows, len(points))
        marked[rows[(network.fixed | network.datum).any(axis=1)]] = True
        marked[rows[network.observations.start[is_control]]] = True
        freed.append(with_points_freed(network.without(np.flatnonzero(is_control)), np.ones(len(rows), bool)))
    imprecise = [np.flatnonzero(_find_imprecise_positions(network)) for network in freed]
    if any(map(len, imprecise)):
        diagnostics.append(messages.IMPRECISE_POSITIONS(sigma=MAX_POSITION_SIGMA))

    ignored = np.isin(np.arange(len(points)), rows_of(ignored_names, points, "point"))
    for rows in point_rows[1:]:  # in each later epoch, an ignored name becomes a new point at the end of the list
        renamed = ignored[rows]
        copies = pick(points, rows[renamed])
        rows[renamed] = len(points) + np.arange(len(copies))
        points += copies
    copy_count = len(points) - len(ignored)
    return PreparedEpochs(
        networks=[network.without(rows) for network, rows in zip(freed, imprecise, strict=True)],
        points=points,
        point_rows=point_rows,
        marked=np.pad(marked & ~ignored, (0, copy_count)),
        ignored=np.pad(ignored, (0, copy_count), constant_values=True),
        diagnostics=diagnostics,
    )


def _with_axes_of(first: Network, network: Network, name: str) -> Network:
    """The epoch `name`, with its coordinates in the axes of the first epoch."""
    if (network.crs, network.radius) != (first.crs, first.radius):
        raise InputError(f"{name}: its crs or radius differs from the first epoch's; give all epochs the same")
    if network.axes == first.axes:
        return network
    if network.observations.of(*ALONG_AXES).any():
        raise InputError(f"{name}: its axes differ from the first epoch's, and it observes along them; use the same")
    to_first = np.eye(network.dim)
    to_first[:2, :2] = network.to_east_north @ first.to_east_north.T
    # The matrix only swaps and reverses axes. Indexing does the same without spreading NaN.
    coordinates = network.coordinates[:, np.abs(to_first).argmax(axis=0)] * to_first.sum(axis=0)
    return replace(network, coordinates=coordinates, axes=first.axes)


def _find_control(number: int, networks: Sequence[Network], point_rows: Sequence[Ints], point_count: int) -> Bools:
    """Mark one epoch's weighted control: the observed coordinates that another epoch has to the last digit."""
    observations = networks[number].observations
    is_control = np.zeros(len(observations), bool)
    rows = np.flatnonzero(observations.of(*OWN_COORDINATES))
    cells = point_rows[number][observations.start[rows]], COMPONENTS[observations.kind[rows]]
    for other, network in enumerate(networks):
        if other != number and len(rows):
            coordinates = np.full((point_count, 3), np.nan)
            coordinates[point_rows[other]] = pad_to_three_axes(network.coordinates)
            is_control[rows] |= observations.value[rows] == coordinates[cells]
    return is_control


def _find_imprecise_positions(network: Network) -> Bools:
    """Mark the imprecise coordinates, and all components of an imprecise position, if other rows tie the point."""
    observations = network.observations
    is_absolute = observations.of(*COORDINATES)
    is_imprecise = is_absolute & (observations.sigma > MAX_POSITION_SIGMA)
    is_position = observations.of(*POSITIONS)
    is_imprecise |= is_position & np.isin(observations.start, observations.start[is_position & is_imprecise])
    tied = np.zeros(len(network.points), bool)
    tied[observations.start[~is_absolute]] = True
    tied[observations.end[~is_absolute]] = True
    return np.asarray(is_imprecise & tied[observations.start])
