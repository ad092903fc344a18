"""A first look at the settings and points beside an instrument's file, which its format needs beforehand.

The tables are read by the same functions as later. Their faults are passed over here, and are reported when they are
read together with the transcribed file.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geodesy.crs.coordinate_units import CoordinateUnits
from geodesy.crs.systems import System
from geodesy.model.network_base import AXES_CONVENTIONS, east_north
from normal.common.arrays import AXES
from normal.common.errors import InputError
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.instrument_files import Surroundings
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import Sheet
from trussnet.formats.tables.cells.transcripts import accompanies_instrument_file, has_points
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.coordinates import read_places
from trussnet.formats.tables.detection.column_mapping import ColumnMapping, peek_at_settings
from trussnet.formats.tables.detection.layout import DetectedTable, tables_in
from trussnet.formats.tables.detection.margins import trim_margins
from trussnet.formats.tables.headers import announces_results
from trussnet.formats.tables.network import earth
from trussnet.formats.tables.network.settings import read_settings


def read_surroundings(sheets: Sequence[Sheet], trial: ReadContext) -> Surroundings:
    """What the tables beside an instrument's file say. `trial` gathers the messages, and is thrown away."""
    mapping = ColumnMapping(peek_at_settings(sheets, trial.path), trial)
    detected: list[DetectedTable] = []
    for sheet in sorted(mapping.apply(sheets), key=lambda sheet: not accompanies_instrument_file(sheet)):
        if not sheet.name.startswith("#") and not announces_results(sheet.name):
            with suppress(InputError):
                detected += tables_in(sheet, trial)
    surroundings = Surroundings(has_points=has_points(sheets))
    system = None
    with suppress(InputError):
        if settings := _first_table(detected, ("settings",), trial):
            surroundings, system = _with_settings(surroundings, settings)
    with suppress(InputError):
        if points := _first_table(detected, ("points", "nodes"), trial):
            surroundings = _with_points(surroundings, points, system)
    return surroundings


def _first_table(detected: list[DetectedTable], names: Sequence[str], trial: ReadContext) -> Table | None:
    """The first detected table that has one of these names, read under the first name."""
    for candidate in detected:
        if candidate.table in names:
            return Table(names[0], trim_margins(names[0], candidate.grid, trial), trial)
    return None


def _with_settings(surroundings: Surroundings, table: Table) -> tuple[Surroundings, System | None]:
    """Add what the settings say of axes, crs, feet and GSI codes. Also returns the crs, if there is a valid one."""
    settings = read_settings(table)
    axes = schema.key(str(settings.get("axes")))
    if axes in AXES_CONVENTIONS:
        surroundings = replace(surroundings, axes=axes, compass=east_north(axes))
    system = None
    with suppress(InputError):
        system = earth.system_of(str(settings.get("crs", "")), table)
    units = CoordinateUnits.of(system, "").names[0], table.context.length_units.setting
    surroundings = replace(
        surroundings,
        settings_place=table.place.file,
        gsi_codes=str(settings.get("gsi_codes", "")),
        crs_kind=system.kind if system else "",
        foot=next((unit for unit in units if unit in ("ft", "usft")), ""),
    )
    return surroundings, system


def _with_points(surroundings: Surroundings, table: Table, system: System | None) -> Surroundings:
    """Add the ids of the points, which of them are fixed, and their east and north in metres if the crs is plane."""
    table.share_unit(tuple(AXES))
    points = read_places(table, earth.scales_of(table, system))
    places = np.full((len(points.names), 2), np.nan)
    if surroundings.crs_kind in ("", "projected"):
        with np.errstate(all="ignore"):
            places = earth.roughly_in_metres(points.coordinates, system)[:, :2] @ surroundings.compass
        places[~np.isfinite(places)] = np.nan
    fixed = points.fixed[:, 0] & points.fixed[:, 1]
    return replace(surroundings, points_place=table.place.file, ids=points.names, places=places, fixed=fixed)
