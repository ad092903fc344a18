"""Check the lengths that name no unit (*bare* ones), in a job that elsewhere names another unit than the metre.

Without the setting `length_unit`, bare lengths were read as metres. If the job also has feet, say, that is a guess. It
stands if measured distances and coordinates agree in scale; otherwise the user is asked to name the unit. `reader`
calls this when all tables are read.

The *contrary* units are those other than the metre that some column names. `log_scale` is the logarithm of measured
over computed distances, and so is near 0 if the two agree.
"""

import numpy as np

from geodesy.model.kinds import LENGTHS, Kind
from geodesy.model.observations import Observations
from normal.common.arrays import Floats, norms
from normal.common.units import METRES
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.length_units import Mention

_ROUGHLY = np.log(1.25)  # how well provisional coordinates fit the distances; a foot and a metre are far beyond it


def check_bare_lengths(
    context: ReadContext, table: Observations, coordinates: Floats, points_place: str, crs_unit: str, as_stored: bool
) -> None:
    """Record a note, a caveat or an error for each column of bare lengths that is in doubt.

    `coordinates` (points, 3) are roughly in metres, and `points_place` is the header of their table. `crs_unit` is that
    of the crs's x and y. `as_stored` says that the observations are laid out as `convert` writes them, which is in
    metres whatever the crs.
    """
    record = context.length_units
    _warn_of_two_feet(context, crs_unit)
    contrary = dict(record.contrary)
    if not contrary and crs_unit in ("ft", "usft"):
        contrary[crs_unit] = Mention("", "the crs")
    if record.setting or not contrary or not record.bare:
        return
    unit = next(iter(contrary))
    log_scale = _log_scale(table, coordinates)
    fits_metres = abs(log_scale) < _ROUGHLY
    if not record.contrary and (fits_metres or (as_stored and not _fits_unit(log_scale, unit))):
        text = f"Lengths that name no unit were taken in metres, though the crs counts in {unit}."
        context.note("metres-assumed", text)
        return
    # `log_scale` tests the unit of bare distances and plane coordinates, and is applied to all bare columns of their
    # tables. Nothing tests the bare columns of other tables.
    horizontal = record.bare_distances | ({points_place} if record.has_bare_plane else set())
    for bare in record.bare:
        if bare.place in horizontal:
            _judge_column(context, bare, unit, contrary[unit], log_scale)
        elif set(contrary) != {"km"}:  # nobody gives heights in kilometres
            _judge_column(context, bare, unit, contrary[unit], np.nan)


def _warn_of_two_feet(context: ReadContext, crs_unit: str) -> None:
    """Warn if a column is in international feet, while the job counts in US survey feet."""
    record = context.length_units
    if "ft" in record.contrary and "usft" in (record.setting, crs_unit):
        text = "ft are international feet, 2 ppm shorter than the job's usft, except in the coordinates of a crs"
        context.warn("international-feet", record.contrary["ft"].place, f"{text}; write usft if those are meant")
        context.note("international-feet", f"Here, {text}.")


def _fits_unit(log_scale: float, unit: str) -> bool:
    """Whether distances and coordinates differ by just the ratio of this unit to the metre."""
    return bool(abs(abs(log_scale) - abs(np.log(METRES[unit]))) < _ROUGHLY)


def _judge_column(context: ReadContext, bare: Mention, unit: str, naming: Mention, log_scale: float) -> None:
    """Judge one bare column, given that the column `naming` is in `unit`. `log_scale` is NaN if nothing tests it."""
    job_unit = "ft" if unit == "mi" else unit
    where = f"{naming.label} ({naming.place})" if naming.place else naming.label
    doubt = f"{bare.label} names no unit, but {where} is in {unit}"
    remedy = f"set length_unit to {job_unit} or to m in the settings, or write the unit behind it, as in [{job_unit}]"
    if np.isnan(log_scale) or _fits_unit(log_scale, unit):
        context.error(bare.place, f"{doubt}; {remedy}")
    elif abs(log_scale) < _ROUGHLY:
        context.note("metres-assumed", f"{bare.label} was taken in metres, in which distances and coordinates agree.")
    else:
        context.caveat(
            "doubtful-length-unit", bare.place, f"{doubt}; it was taken in metres, and does not fit; {remedy}"
        )


def _log_scale(table: Observations, coordinates: Floats) -> float:
    """The median logarithm of measured over computed distance; NaN if none joins two known points."""
    rows = np.flatnonzero(table.of(*LENGTHS) & (table.value > 0) & (table.start >= 0) & (table.end >= 0))
    steps = coordinates[table.end[rows]] - coordinates[table.start[rows]]
    rises = np.where(table.kind[rows] == Kind.SLOPE_DISTANCE, np.nan_to_num(steps[:, 2]), 0.0)
    computed = np.hypot(norms(steps[:, :2]), rises)
    usable = computed > 0
    return float(np.median(np.log(table.value[rows[usable]] / computed[usable]))) if usable.any() else np.nan
