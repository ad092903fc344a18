"""Build a Network from its tables: points, observations, covariances and settings.

There may be several tables of observations, each a plain one or a field book. The steps are: read the settings; unfold
each table to one observation a row; read the points, and add those that only a field book names; read the observations;
complete their sigmas; and build the network, with its centring errors and weighted control.

A field book has one pointing a row, with a column for each reading. `parts` are the unfolded tables of observations,
and `books` has for each its observations if it is a field book, or else None. The kind STRAIGHT marks a distance that
is not said to be horizontal or sloping. Weighted control is a point whose coordinates have sigmas, and count as
observations.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, combinations
from typing import Any

import numpy as np

from geodesy.crs.coordinate_units import CoordinateUnits
from geodesy.crs.systems import System
from geodesy.model.kinds import ANGULAR, AXES_SEEN, COORDINATES, LENGTHS, Kind
from geodesy.model.network import Network
from geodesy.model.observations import COSTS, Covariances, Observations
from geodesy.stochastic.centring import with_centring
from geodesy.stochastic.weighted_control import weight_control_points
from normal.common.arrays import AXES, Floats, Ints
from normal.common.names import Names, default_names
from normal.common.wording import quote_names
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.places import Place, quote_cell
from trussnet.formats.common.source import Source
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import Table, find_repeats, index_of
from trussnet.formats.tables.columns.coordinates import Places, read_places
from trussnet.formats.tables.columns.lengths import mention
from trussnet.formats.tables.network import earth, precision, sights, vectors
from trussnet.formats.tables.network.bare_lengths import check_bare_lengths
from trussnet.formats.tables.network.book_columns import take_readings
from trussnet.formats.tables.network.control_sigmas import read_control_sigmas, rotate_to_geocentric
from trussnet.formats.tables.network.field_book import locate_points, read_field_book
from trussnet.formats.tables.network.frames import AS_STORED, in_frame_of_points
from trussnet.formats.tables.network.kinds import STRAIGHT, read_kinds, settle_columns
from trussnet.formats.tables.network.measures import ALWAYS_METRIC
from trussnet.formats.tables.network.observations import ObservationRows, read_costs, read_observations
from trussnet.formats.tables.network.settings import read_settings

_MODEL_ARRAYS = ("kind", "start", "end", "value", "sigma", "back", "from_height", "to_height")
_SIGMA_ARRAYS = ("ppm", "across", "runs", "sizes")  # of `ObservationRows`; these only serve to complete the sigmas


class _Settings:
    """The settings, with those that only steer the reading taken out of the network's `fields`."""

    def __init__(self, table: Table) -> None:
        fields: dict[str, Any] = read_settings(table)
        fields.pop("gsi_codes", None)  # it has served already, in transcribing the instrument's file
        self.fields = fields
        self.axes: str = fields.get("axes", "en")
        self.sigma0: float = fields.get("sigma0", 1.0)
        self.geoid: str = fields.pop("geoid", "")
        self.frame: str = fields.pop("frame", "")
        self.epoch: float = fields.pop("epoch", np.nan)
        centring = fields.pop("centring", None)
        self.centring: float = centring.amount * centring.size + centring.length if centring else 0.0  # metres
        self.sigmas: dict[str, precision.StatedSigma] = {
            name: fields.pop(name) for name in precision.SETTINGS if name in fields
        }


def read_network(tables: Mapping[str, list[Table]], context: ReadContext, no_points: str) -> Source:
    """Read the network.

    `no_points` is the complaint if there is no table of points, which only a field book can lack.
    """
    points = tables["points"][0]
    settings = _Settings(tables["settings"][0])
    books = [_read_if_field_book(part, settings) for part in tables["observations"]]
    if no_points and not any(books):
        context.stop(context.path, no_points)
    system = earth.system_of(settings.fields.get("crs", ""), tables["settings"][0])
    shape = "sphere" if "radius" in settings.fields else ""
    if system:
        shape = system.kind
    parts = [
        book.table if book else settle_columns(vectors.unfold_vectors(part, settings.axes, shape))
        for book, part in zip(books, tables["observations"], strict=True)
    ]
    places = _read_points(points, parts, books, settings, system)
    axis_sigmas, point_sigmas, in_horizon = read_control_sigmas(points, places, settings.axes, shape == "geocentric")
    part_kinds, dim = _kinds_and_dimension(points, parts, books)
    context.places["observations"] = _place_of_observations(parts)
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        has_levelling_sigma = "sigma_levelling" in settings.sigmas
        read = partial(
            read_observations, sigma0=settings.sigma0, system=system, has_levelling_sigma=has_levelling_sigma
        )
        rows = [
            locate_points(book, places.index) if book else read(part, kind, places.index)
            for book, part, kind in zip(books, parts, part_kinds, strict=True)
        ]
        table, across = _complete_observations(tables, rows, places, settings, system)
    for name in ("points", "covariances", "settings"):
        unused.report(tables[name][0])

    def build() -> Network:
        """The network in the frame of its points, with all parts of its sigmas."""
        network = Network(
            places.names,
            places.coordinates[:, :dim],
            table,
            places.fixed[:, :dim],
            places.datum[:, :dim],
            **settings.fields,
        )
        network = in_frame_of_points(network, [part.frames for part in rows], settings.frame, settings.epoch, context)
        network = _add_centring(_add_sigmas_across_sights(network, across, context), settings.centring, context)
        return _add_control(network, axis_sigmas[:, :dim], point_sigmas, in_horizon, context)

    return context.finish(build)


def _read_if_field_book(table: Table, settings: _Settings) -> ObservationRows | None:
    """The observations of a field book, without their points; None for a plain table."""
    columns = take_readings(table)
    if not columns:
        return None
    direction = settings.sigmas.get("sigma_direction")
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        usual_sigma = float(np.nan_to_num(direction.amount * direction.size)) if direction else 0.0
        return read_field_book(table, columns, usual_sigma)


def _read_points(
    points: Table, parts: list[Table], books: list[ObservationRows | None], settings: _Settings, system: System | None
) -> Places:
    """The declared points, then those of the field books, then any undeclared ones. Adds to `settings.fields`."""
    context = points.context
    _check_compass(points, settings.axes)
    points.share_unit(tuple(AXES))
    places = read_places(points, earth.scales_of(points, system))
    settings.fields["geoid_grid"] = earth.geoid_file(settings.geoid, system, context)
    if new := _unknown_points([book.table for book in books if book], places):
        if places.names:
            context.note("new-points", f"New points, which only the field book names: {quote_names(new, 20)}.")
        places = places.with_further_ids(new)
    # With the option skip, an undeclared point is marked in the model and not refused.
    undeclared = _unknown_points(parts, places) if context.skip else []
    if undeclared:
        declared_count = len(places.names)
        places = places.with_further_ids(undeclared)
        settings.fields["undeclared"] = np.arange(len(places.names))[:, None] >= declared_count
    settings.fields |= earth.read_geoid_columns(points, places)
    return places


def _unknown_points(parts: list[Table], places: Places) -> list[str]:
    """The ids that these tables of observations name, and that are not among the places."""
    names = (name for part in parts for end in ("from", "to", "back") for name in part.unknown(end, places.index))
    return list(dict.fromkeys(names))


def _kinds_and_dimension(
    points: Table, parts: list[Table], books: list[ObservationRows | None]
) -> tuple[list[Ints], int]:
    """The kind of each row of each table, and the network's dimension: 3 if a point or a kind has heights."""
    part_kinds = [book.kind if book else read_kinds(part) for book, part in zip(books, parts, strict=True)]
    is_spatial = "z" in points or any(AXES_SEEN[kind[kind != STRAIGHT], 2].any() for kind in part_kinds)
    if is_spatial and any(STRAIGHT in kind for kind in part_kinds):
        text = "Observations without a kind were read as slope distances, since heights are given."
        points.context.note("slope-distances-assumed", text)
    distance = Kind.SLOPE_DISTANCE if is_spatial else Kind.DISTANCE
    part_kinds = [np.where(kind == STRAIGHT, distance, kind) for kind in part_kinds]
    _refuse_shared_kinds(parts, part_kinds)
    return part_kinds, 3 if is_spatial else 2


def _complete_observations(
    tables: Mapping[str, list[Table]],
    rows: list[ObservationRows],
    places: Places,
    settings: _Settings,
    system: System | None,
) -> tuple[Observations, Floats]:
    """Join the tables' observations, with the sigmas of the settings, their parts per million, and their covariances.

    Also returns the metres across the sight in each angle's sigma, which need the whole network.
    """
    points = tables["points"][0]
    context = points.context
    place = context.places["observations"]
    parts = [part.table for part in rows]
    arrays = {name: np.concatenate([getattr(part, name) for part in rows]) for name in _MODEL_ARRAYS + _SIGMA_ARRAYS}
    precision.fill_in_sigmas(settings.sigmas, arrays["kind"], arrays, place, context)
    table = _join_observations(rows, arrays, _read_covariances(tables["covariances"][0], parts, arrays["kind"], place))
    coordinates = earth.roughly_in_metres(places.coordinates, system)
    as_stored = all(AS_STORED.fullmatch(",".join(part.grid.header)) for part in tables["observations"])
    crs_unit = CoordinateUnits.of(system, "").names[0]
    check_bare_lengths(context, table, coordinates, points.grid.header_place, crs_unit, as_stored)
    if arrays["ppm"].any():
        in_metres = replace(table, value=table.value * earth.metres_per_value(table.kind, system))
        baselines = np.where(arrays["ppm"] > 0, sights.observation_lengths(in_metres, coordinates, arrays["runs"]), 0.0)
        context.flag(
            np.isnan(baselines), place, "ppm needs a length, as a value or from the coordinates of both points"
        )
        table = replace(table, sigma=table.sigma + 1e-6 * arrays["ppm"] * baselines)
    covariances = vectors.with_covariances(table.covariances, parts, table.kind, table.sigma)
    if covariances is not table.covariances:
        table = replace(table, covariances=covariances)
    return table, arrays["across"]


def _join_observations(
    rows: list[ObservationRows], arrays: Mapping[str, Floats], covariances: Covariances
) -> Observations:
    """The model's table, from the joined `arrays` and from the texts and costs of each part."""
    fields: dict[str, Any] = {name: arrays[name] for name in _MODEL_ARRAYS}
    for name in COSTS:
        if any(name in part.table for part in rows):
            fields[name] = np.concatenate([read_costs(part.table, name) for part in rows])
    for name in ("sets", "setups", "faces", "units"):
        fields[name] = _join_texts(rows, [getattr(part, name) for part in rows])
    for name, column in (("extern", "extern"), ("groups", "group"), ("ids", "id")):
        fields[name] = _join_texts(rows, [part.table.texts(column) if column in part.table else () for part in rows])
    return Observations(**fields, covariances=covariances)


def _join_texts(rows: list[ObservationRows], texts: list[Sequence[str]]) -> Names:
    """One text for each observation, with "" for the parts that have none; nothing if no part has any."""
    if not any(map(any, texts)):
        return ()
    return tuple(chain(*(column or [""] * len(part.table) for column, part in zip(texts, rows, strict=True))))


def _add_centring(network: Network, centring: float, context: ReadContext) -> Network:
    """Add the centring error of so many metres to the sigmas, and warn if it leaves some observations out."""
    centred = with_centring(network, centring)
    if centring and not network.observations.of(*ANGULAR, *LENGTHS, Kind.HEIGHT_DIFF, *COORDINATES).all():
        text = "centring acts on angles and distances; include it in the sigmas of vectors"
        context.warn("centring-not-on-vectors", context.places["observations"](-1), text)
    return centred


def _add_control(
    network: Network, axis_sigmas: Floats, point_sigmas: Floats, in_horizon: bool, context: ReadContext
) -> Network:
    """Add the coordinates that have sigmas as observations. The arguments are as `read_control_sigmas` gives them."""
    first = len(network.observations)
    weighted = weight_control_points(network, axis_sigmas, point_sigmas)
    if in_horizon and weighted is not network:
        weighted = rotate_to_geocentric(weighted, first)
    if count := len(set(weighted.observations.start[first:].tolist())):
        context.note(
            "weighted-control", f"The coordinates of {count:,} point(s) have sigmas, and count as observations."
        )
    return weighted


def _add_sigmas_across_sights(network: Network, across: Floats, context: ReadContext) -> Network:
    """Add to each angle's sigma what its `across` (observations,) metres come to over the length of its sight."""
    rows = np.flatnonzero(across)
    if not len(rows):
        return network
    angles = sights.angle_per_metre(network, rows)
    unknown = np.isnan(angles)
    if unknown.any():
        angles[unknown] = 0.0 if unknown.all() else np.median(angles[~unknown])
        effect = "has no effect" if unknown.all() else "counts across a sight of the median length"
        context.note(
            "unknown-sight-length",
            f"For {unknown.sum():,} angle(s) of unknown sight, the length in the sigma {effect}.",
        )
    sigmas = network.observations.sigma.copy()
    sigmas[rows] += across[rows] * angles
    return replace(network, observations=replace(network.observations, sigma=sigmas))


def _refuse_shared_kinds(parts: list[Table], part_kinds: list[Ints]) -> None:
    """Refuse two tables that hold the same kind, since they may be two epochs.

    Those of different kinds complete each other.
    """
    for (first, kinds_first), (second, kinds_second) in combinations(zip(parts, part_kinds, strict=True), 2):
        if len(shared := np.intersect1d(kinds_first, kinds_second)):
            second.error(
                f"this and {first.grid.header_place} both hold the kind {Kind(shared[0]).label}, and may be of one "
                "survey or of two; join them, remove one, or put # before the name of its file or sheet"
            )


def _place_of_observations(parts: Sequence[Table]) -> Place:
    """The `Place` of the observations of these tables, laid end to end."""
    firsts = np.cumsum([0, *map(len, parts[:-1])])
    places = [part.place for part in parts]  # so that the tables' text is not kept

    return partial(_place_among, firsts, places)  # no closure, since the network keeps it and must pickle


def _place_among(firsts: Ints, places: Sequence[Place], row: int) -> str:
    """The place of a row among several tables, whose first rows are `firsts`."""
    part = max(int(np.searchsorted(firsts, row, "right")) - 1, 0)
    return places[part](row - int(firsts[part]))


def _check_compass(points: Table, axes: str) -> None:
    """Refuse a header such as `easting` for x where the setting `axes` lets x point elsewhere."""
    for axis, usual, letter in zip("xy", "en", axes, strict=False):
        if points.heading(axis).startswith(usual) and letter != usual:
            points.error(
                f"{quote_cell(points.headers[axis])} is read as {axis}, but the settings give the axes "
                f"{quote_cell(axes)}; "
                "call the columns x and y"
            )


def _read_covariances(table: Table, parts: list[Table], kind: Ints, place: Place) -> Covariances:
    """The table of covariances, whose ids refer to the observations in `parts`.

    `kind` (observations,) runs over all parts.
    """
    if not len(table):
        return Covariances()
    ids = [name for part in parts for name in part.texts("id")]
    # Row numbers can serve as ids only in a single table that has one observation a line.
    if not any(ids) and (len(parts) > 1 or len(set(parts[0].place.numbers)) < len(ids)):
        table.error("covariances refer to ids; give the observations a column 'id'")
    ids = ids if any(ids) else list(default_names(len(ids)))
    text = "the id stands twice, and covariances refer to ids; rename one"
    table.context.flag(find_repeats(ids), place, lambda i: f"observation {quote_cell(ids[i])}: {text}")
    index = index_of(ids)
    if table.unit("value"):
        table.error("covariances are in radians, and in metres or the length_unit; remove the header's unit")
    first, second = (table.rows(column, index, "observation") for column in ("first", "second"))
    record = table.context.length_units
    sizes = np.where(np.isin(kind, ANGULAR), 1.0, record.default_size)
    if not np.isin(kind[np.r_[first, second]], ANGULAR + ALWAYS_METRIC).all():
        record.record_bare(mention(table, "value"))
    return Covariances(first, second, table.numbers("value", needed=True) * sizes[first] * sizes[second])
