"""A first look at the settings and the points beside an instrument's file.

Their faults are passed over here, and are reported when the same tables are read with the transcribed file.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geodesy.crs.coordinate_units import CoordinateUnits
from geodesy.crs.systems import System
from geodesy.model.network import AXES_CONVENTIONS, east_north
from normal.common.arrays import AXES
from normal.common.errors import InputError
from trussnet.formats.common.reading import ReadContext
from trussnet.formats.common.surroundings import Surroundings
from trussnet.formats.tables import headers, schema
from trussnet.formats.tables.cells import transcripts
from trussnet.formats.tables.cells.sheet import Sheet
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.coordinates import read_places
from trussnet.formats.tables.detection.layout import Found, tables_in
from trussnet.formats.tables.detection.margins import trimmed
from trussnet.formats.tables.network import earth
from trussnet.formats.tables.network.settings import read_settings


def look_at(sheets: Sequence[Sheet], trial: ReadContext) -> Surroundings:
    """`trial` gathers the messages, and is thrown away."""
    found: list[Found] = []
    for sheet in sorted(sheets, key=lambda sheet: not transcripts.belongs(sheet)):
        if not sheet.name.startswith("#") and not headers.of_results(sheet.name):
            with suppress(InputError):
                found += tables_in(sheet, trial)
    seen, system = Surroundings(has_points=transcripts.has_points(sheets)), None
    with suppress(InputError):
        if settings := _first_table(found, ("settings",), trial):
            seen, system = _with_settings(seen, settings)
    with suppress(InputError):
        if points := _first_table(found, ("points", "nodes"), trial):
            seen = _with_points(seen, points, system)
    return seen


def _first_table(found: list[Found], kinds: Sequence[str], trial: ReadContext) -> Table | None:
    one = next((one for one in found if one.table in kinds), None)
    return Table(kinds[0], trimmed(kinds[0], one.grid, trial), trial) if one else None


def _with_settings(seen: Surroundings, table: Table) -> tuple[Surroundings, System | None]:
    settings = read_settings(table)
    seen = replace(seen, settings_place=table.place.file, gsi_codes=str(settings.get("gsi_codes", "")))
    if (axes := schema.key(str(settings.get("axes")))) in AXES_CONVENTIONS:
        seen = replace(seen, axes=axes, compass=east_north(axes))
    system = None
    with suppress(InputError):
        system = earth.system_of(str(settings.get("crs", "")), table)
    units = CoordinateUnits.of(system, "").names[0], table.reading.length_units.setting
    foot = next((unit for unit in units if unit in ("ft", "usft")), "")
    return replace(seen, crs_kind=system.kind if system else "", foot=foot), system


def _with_points(seen: Surroundings, table: Table, system: System | None) -> Surroundings:
    table.share_unit(tuple(AXES))
    points = read_places(table, earth.scales_of(table, system))
    places = np.full((len(points.names), 2), np.nan)
    if seen.crs_kind in ("", "projected"):
        with np.errstate(all="ignore"):
            places = earth.roughly_in_metres(points.coordinates, system)[:, :2] @ seen.compass
        places[~np.isfinite(places)] = np.nan
    fixed = points.fixed[:, 0] & points.fixed[:, 1]
    return replace(seen, points_place=table.place.file, ids=points.names, places=places, fixed=fixed)
