"""The distances between pairs of points that the user asked for, with their precision, in JSON, CSV and a listing.

Trusses and networks share this. On a curved earth a distance has further fields, such as `ellipsoid_distance`.
"""

from collections.abc import Sequence
from dataclasses import asdict, fields

import numpy as np

from normal.common.units import METRES
from normal.point_results import Between
from trussnet.render.columns import CSV, LISTINGS, MILLIMETRES, TERMINAL, Column, Unit, csv_columns, make_listing
from trussnet.render.formatting import format_numbers
from trussnet.render.json import Document
from trussnet.render.listing import Listing
from trussnet.render.tables import Table

Distances = Sequence[Between]


def _declare_columns(distances: Distances, unit: Unit, small_unit: Unit) -> list[Column[Distances]]:
    """Declare the columns for distances like these, with `unit` for them and `small_unit` for their precision."""

    def field_column(name: str, unit: Unit, number_format: str | int) -> Column[Distances]:
        """Declare the column of one field of `Between`."""
        values = np.array([getattr(distance, name) for distance in distances])
        return Column(name, lambda _: values, CSV | LISTINGS, unit=unit, format=number_format)

    curved = [field.name for first in distances[:1] for field in fields(first) if field.name.endswith("_distance")]
    semi_axes = [" × ".join(format_numbers(small_unit.factor * distance.semi_axes)) for distance in distances]
    return [
        Column("from", lambda distances: [distance.start for distance in distances], CSV | LISTINGS),
        Column("to", lambda distances: [distance.end for distance in distances], CSV | LISTINGS),
        field_column("distance", unit, ".4f"),
        field_column("cofactor", Unit(), ".6g"),
        field_column("sigma", small_unit, 4),
        *(field_column(name, unit, ".4f") for name in curved),
        Column("semi_axes", lambda _: semi_axes, LISTINGS, label="relative semi-axes", unit=small_unit, format=">"),
    ]


def json_objects(distances: Distances) -> list[Document]:
    """Return every field of each distance, with its points as "from" and "to"."""
    keys = {"start": "from", "end": "to"}
    return [{keys.get(name, name): value for name, value in asdict(distance).items()} for distance in distances]


def tables(distances: Distances) -> dict[str, Table]:
    """Return the table "between", if any distance was asked for."""
    return {"between": [csv_columns(_declare_columns(distances, Unit(), Unit()), distances)]} if distances else {}


def listing(distances: Distances, unit: str, in_metres: bool = False) -> Listing:
    """List the distances in this unit. A network's come `in_metres`, and their precision is listed in millimetres."""
    if in_metres:
        columns = _declare_columns(distances, Unit(unit, 1 / METRES[unit]), MILLIMETRES)
    else:
        columns = _declare_columns(distances, Unit(unit), Unit())
    return make_listing(columns, distances, TERMINAL, np.arange(len(distances)), key="between", title="Between points")
