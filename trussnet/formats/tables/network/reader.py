"""A network from its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, combinations
from typing import cast

import numpy as np

from geodesy.crs.coordinate_units import CoordinateUnits
from geodesy.model.network import AXES_SEEN, Network
from geodesy.model.observations import ANGULAR, COORDINATES, COSTS, LENGTHS, Covariances, Kind, Observations
from geodesy.stochastic.centring import with_centring
from geodesy.stochastic.weighted_control import weight_control_points
from normal.common.arrays import AXES, Floats, Ints, made
from normal.common.names import default_names
from normal.common.wording import quote_names
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.places import Place, quote_cell
from trussnet.formats.common.source import Source
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import Table, find_repeats, index_of
from trussnet.formats.tables.columns.coordinates import read_places
from trussnet.formats.tables.columns.lengths import mention
from trussnet.formats.tables.network import earth, precision, sights, vectors
from trussnet.formats.tables.network.bare_lengths import check_bare_lengths
from trussnet.formats.tables.network.book_columns import take_readings
from trussnet.formats.tables.network.field_book import Book
from trussnet.formats.tables.network.frames import AS_STORED, Frames, in_frame_of_points
from trussnet.formats.tables.network.measures import ALWAYS_METRIC
from trussnet.formats.tables.network.observations import STRAIGHT, Rows, costs_in, kinds, sorted_out
from trussnet.formats.tables.network.settings import read_settings

_ARRAYS = ("kind", "start", "end", "value", "sigma", "back", "from_height", "to_height")


def read_network(tables: Mapping[str, list[Table]], context: ReadContext, no_points: str) -> Source:
    """`no_points` is the complaint if there is no table of points, which only a field book can do without."""
    points = tables["points"][0]
    settings = read_settings(tables["settings"][0])
    settings.pop("gsi_codes", None)  # it has served already, in transcribing the instrument's file
    axes = cast(str, settings.get("axes", "en"))
    sigma0 = cast(float, settings.get("sigma0", 1.0))
    stated = {name: cast(precision.Stated, settings.pop(name)) for name in precision.SETTINGS if name in settings}
    centring = stated.pop("centring", precision.Stated(0.0, 1.0, 0.0, 0.0))
    books = [_book(part, stated.get("sigma_direction")) for part in tables["observations"]]
    if no_points and not any(books):
        context.stop(context.path, no_points)
    system = earth.system_of(cast(str, settings.get("crs", "")), tables["settings"][0])
    shape = system.kind if system else "sphere" if "radius" in settings else ""
    frame = cast(str, settings.pop("frame", ""))
    epoch = cast(float, settings.pop("epoch", np.nan))
    parts = [
        book.table if book else sorted_out(vectors.unfolded(part, axes, shape))
        for book, part in zip(books, tables["observations"], strict=True)
    ]
    _check_compass(points, axes)
    points.share_unit(tuple(AXES))
    places = read_places(points, earth.scales_of(points, system))
    settings["geoid_grid"] = earth.geoid_file(str(settings.pop("geoid", "")), system, context)
    if new := [name for book in books if book for name in book.unknown(places.index)]:
        if places.names:
            context.note("new-points", f"New points, which only the field book names: {quote_names(new, 20)}.")
        places = places.with_further_ids(new)
    declared = len(places.names)
    if context.skip:
        ends = [(table, end) for table in parts for end in ("from", "to", "back")]
        places = places.with_further_ids([name for table, end in ends for name in table.unknown(end, places.index)])
    if len(places.names) > declared:
        settings["undeclared"] = np.arange(len(places.names))[:, None] >= declared
    settings |= earth.of_points(points, places)
    by_axis, for_all, in_horizon = precision.of_control(points, places, axes, shape == "geocentric")
    of_parts = [book.kind if book else kinds(part) for book, part in zip(books, parts, strict=True)]
    dim = 3 if "z" in points or any(AXES_SEEN[kind[kind != STRAIGHT], 2].any() for kind in of_parts) else 2
    if dim == 3 and any(STRAIGHT in kind for kind in of_parts):
        context.note(
            "slope-distances-assumed",
            "Observations without a kind were read as slope distances, since heights are given.",
        )
    of_parts = [np.where(kind == STRAIGHT, (Kind.DISTANCE, Kind.SLOPE_DISTANCE)[dim - 2], kind) for kind in of_parts]
    _check_apart(parts, of_parts)
    place = context.places["observations"] = _place(parts)
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        rows = [
            book.located(places.index)
            if book
            else Rows(*part, places.index, sigma0, system, "sigma_levelling" in stated)
            for book, part in zip(books, zip(parts, of_parts, strict=True), strict=True)
        ]
        arrays = {
            name: np.concatenate([vars(part)[name] for part in rows])
            for name in (*_ARRAYS, "ppm", "across", "runs", "sizes")
        }
        precision.fill_in(stated, arrays["kind"], arrays, place, context)
        table = _observations(rows, arrays, _covariances(tables["covariances"][0], parts, of_parts, place))
        rough = earth.roughly_in_metres(places.coordinates, system)
        as_stored = all(AS_STORED.fullmatch(",".join(part.grid.header)) for part in tables["observations"])
        crs_unit = CoordinateUnits.of(system, "").names[0]
        check_bare_lengths(context, table, rough, points.grid.header_place, crs_unit, as_stored)
        if arrays["ppm"].any():
            in_metres = replace(table, value=table.value * earth.metres_per_value(table.kind, system))
            lengths = np.where(arrays["ppm"] > 0, sights.baselines(in_metres, rough, arrays["runs"]), 0.0)
            text = "ppm needs a length, as a value or from the coordinates of both points"
            context.flag(np.isnan(lengths), place, text)
            table = replace(table, sigma=table.sigma + 1e-6 * arrays["ppm"] * lengths)
        joined = vectors.with_covariances(table.covariances, parts, table.kind, table.sigma)
        if joined is not table.covariances:
            table = replace(table, covariances=joined)
    for name in ("points", "covariances", "settings"):
        unused.report(tables[name][0])
    coordinates = places.coordinates[:, :dim]
    fixed = places.fixed[:, :dim]
    datum = places.datum[:, :dim]
    network = partial(Network, places.names, coordinates, table, fixed, datum)

    frames = [Frames.unstated(len(part.table)) if book else part.frames for book, part in zip(books, rows, strict=True)]

    def build() -> Network:
        framed = in_frame_of_points(made(network, settings), frames, frame, epoch, context)
        sighted = _across_the_sights(framed, arrays["across"], context)
        centred = with_centring(sighted, shift := centring.amount * centring.size + centring.length)
        if shift and not table.of(*ANGULAR, *LENGTHS, Kind.HEIGHT_DIFF, *COORDINATES).all():
            context.warn(
                "centring-not-on-vectors",
                place(-1),
                "centring acts on angles and distances; include it in the sigmas of vectors",
            )
        whole = weight_control_points(centred, by_axis[:, :dim], for_all)
        if in_horizon and whole is not centred:
            whole = precision.turned_to_geocentric(whole, len(table))
        if count := len(set(whole.observations.start[len(table) :].tolist())):
            context.note(
                "weighted-control", f"The coordinates of {count:,} point(s) have sigmas, and count as observations."
            )
        return whole

    return context.finish(build)


def _book(table: Table, direction: precision.Stated | None) -> Book | None:
    if not (columns := take_readings(table)):
        return None
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        return Book(table, columns, float(np.nan_to_num(direction.amount * direction.size)) if direction else 0.0)


def _observations(rows: list[Rows], arrays: Mapping[str, Floats], covariances: Covariances) -> Observations:
    texts: dict[str, list[Sequence[str]]] = {
        "sets": [part.sets for part in rows],
        "setups": [part.setups for part in rows],
        "faces": [part.faces for part in rows],
        "units": [part.units for part in rows],
        "extern": [part.table.texts("extern") if "extern" in part.table else () for part in rows],
        "groups": [part.table.texts("group") if "group" in part.table else () for part in rows],
        "ids": [part.table.texts("id") if "id" in part.table else () for part in rows],
    }
    fields: dict[str, object] = {name: arrays[name] for name in _ARRAYS}
    for name in COSTS:
        if any(name in part.table for part in rows):
            fields[name] = np.concatenate([costs_in(part.table, name) for part in rows])
    for name, columns in texts.items():
        if any(map(any, columns)):
            fields[name] = tuple(chain(*(own or [""] * len(p.table) for own, p in zip(columns, rows, strict=True))))
    return made(Observations, fields | {"covariances": covariances})


def _across_the_sights(network: Network, across: Floats, context: ReadContext) -> Network:
    rows = np.flatnonzero(across)
    if not len(rows):
        return network
    angles = sights.angle_per_metre(network, rows)
    if (lost := np.isnan(angles)).any():
        angles[lost] = 0.0 if lost.all() else np.median(angles[~lost])
        taken = "has no effect" if lost.all() else "counts across a sight of the median length"
        context.note(
            "unknown-sight-length", f"For {lost.sum():,} angle(s) of unknown sight, the length in the sigma {taken}."
        )
    sigmas = network.observations.sigma.copy()
    sigmas[rows] += across[rows] * angles
    return replace(network, observations=replace(network.observations, sigma=sigmas))


def _check_apart(parts: list[Table], of_parts: list[Ints]) -> None:
    """Tables of different kinds complete each other; of one kind, they may be two epochs."""
    for (first, kinds_first), (second, kinds_second) in combinations(zip(parts, of_parts, strict=True), 2):
        if len(shared := np.intersect1d(kinds_first, kinds_second)):
            second.error(
                f"this and {first.grid.header_place} both hold the kind {Kind(shared[0]).label}, and may be of one "
                "survey or of two; join them, remove one, or put # before the name of its file or sheet"
            )


def _place(parts: Sequence[Table]) -> Place:
    firsts = np.cumsum([0, *map(len, parts[:-1])])
    places = [part.place for part in parts]  # so that the tables' text is not kept

    return partial(_place_among, firsts, places)  # no closure, since the network keeps it and must pickle


def _place_among(firsts: Ints, places: Sequence[Place], row: int) -> str:
    part = max(int(np.searchsorted(firsts, row, "right")) - 1, 0)
    return places[part](row - int(firsts[part]))


def _check_compass(points: Table, axes: str) -> None:
    for axis, usual, letter in zip("xy", "en", axes, strict=False):
        if points.heading(axis).startswith(usual) and letter != usual:
            points.error(
                f"{quote_cell(points.headers[axis])} is read as {axis}, but the settings give the axes "
                f"{quote_cell(axes)}; "
                "call the columns x and y"
            )


def _covariances(table: Table, parts: list[Table], of_parts: list[Ints], place: Place) -> Covariances:
    if not len(table):
        return Covariances()
    ids = [name for part in parts for name in part.texts("id")]
    if not any(ids) and (len(parts) > 1 or len(set(parts[0].place.numbers)) < len(ids)):
        table.error("covariances refer to ids; give the observations a column 'id'")
    ids = ids if any(ids) else list(default_names(len(ids)))
    text = "the id stands twice, and covariances refer to ids; rename one"
    table.context.flag(find_repeats(ids), place, lambda i: f"observation {quote_cell(ids[i])}: {text}")
    index = index_of(ids)
    if table.unit("value"):
        table.error("covariances are in radians, and in metres or the length_unit; remove the header's unit")
    first, second = (table.rows(column, index, "observation") for column in ("first", "second"))
    kind = np.concatenate(of_parts)
    known = table.context.length_units
    sizes = np.where(np.isin(kind, ANGULAR), 1.0, known.default_size)
    if not np.isin(kind[np.r_[first, second]], ANGULAR + ALWAYS_METRIC).all():
        known.record_bare(mention(table, "value"))
    return Covariances(first, second, table.numbers("value", needed=True) * sizes[first] * sizes[second])
