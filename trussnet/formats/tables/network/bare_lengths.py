"""Lengths that name no unit, in a job that names another unit than the metre. They are proved, or asked about."""

import numpy as np

from geodesy.model.observations import LENGTHS, Kind, Observations
from normal.common.arrays import Floats, norms
from normal.common.units import METRES
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.length_units import Mention

_ROUGHLY = np.log(1.25)  # how well provisional coordinates fit the distances; a foot and a metre are far beyond it


def check_bare_lengths(
    context: ReadContext, table: Observations, coordinates: Floats, points_place: str, crs_unit: str, as_stored: bool
) -> None:
    """`coordinates` are roughly in metres, and `points_place` is the header of their table.

    `crs_unit` is that of the crs's x and y. `as_stored` says that the observations are laid out as `convert` writes
    them, which is in metres whatever the crs.
    """
    known = context.length_units
    contrary = dict(known.contrary)
    if "ft" in contrary and "usft" in (known.setting, crs_unit):
        text = "ft are international feet, 2 ppm shorter than the job's usft, except in the coordinates of a crs"
        context.warn("international-feet", contrary["ft"].place, f"{text}; write usft if those are meant")
        context.note("international-feet", f"Here, {text}.")
    if not contrary and crs_unit in ("ft", "usft"):
        contrary[crs_unit] = Mention("", "the crs")
    if known.setting or not contrary or not known.bare:
        return
    unit, naming = next(iter(contrary.items()))
    job_unit = "ft" if unit == "mi" else unit
    misfit = _log_scale(table, coordinates)
    has_other_scale = abs(abs(misfit) - abs(np.log(METRES[unit]))) < _ROUGHLY
    if not known.contrary and (abs(misfit) < _ROUGHLY or (as_stored and not has_other_scale)):
        context.note(
            "metres-assumed", f"Lengths that name no unit were taken in metres, though the crs counts in {unit}."
        )
        return

    # Distances against coordinates test the unit of either, and with it the habit of its table.
    horizontal = known.bare_distances | ({points_place} if known.has_bare_plane else set())
    tested = set() if np.isnan(misfit) else horizontal
    where = f"{naming.label} ({naming.place})" if naming.place else naming.label
    for place, label in known.bare:
        if set(contrary) == {"km"} and place not in horizontal:
            continue  # nobody gives heights in kilometres
        question = f"{label} names no unit, but {where} is in {unit}"
        remedy = (
            f"set length_unit to {job_unit} or to m in the settings, or write the unit behind it, as in [{job_unit}]"
        )
        if place not in tested or has_other_scale:
            context.error(place, f"{question}; {remedy}")
        elif abs(misfit) < _ROUGHLY:
            context.note("metres-assumed", f"{label} was taken in metres, in which distances and coordinates agree.")
        else:
            context.caveat(
                "doubtful-length-unit", place, f"{question}; it was taken in metres, and does not fit; {remedy}"
            )


def _log_scale(table: Observations, coordinates: Floats) -> float:
    """The median logarithm of measured over computed distance; NaN if none joins two known points."""
    rows = np.flatnonzero(table.of(*LENGTHS) & (table.value > 0) & (table.start >= 0) & (table.end >= 0))
    steps = coordinates[table.end[rows]] - coordinates[table.start[rows]]
    rises = np.where(table.kind[rows] == Kind.SLOPE_DISTANCE, np.nan_to_num(steps[:, 2]), 0.0)
    computed = np.hypot(norms(steps[:, :2]), rises)
    usable = computed > 0
    return float(np.median(np.log(table.value[rows[usable]] / computed[usable]))) if usable.any() else np.nan
