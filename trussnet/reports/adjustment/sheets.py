"""The tables of a network's report."""

import numpy as np

from geodesy import Adjustment
from geodesy.model.kinds import ALONG_AXES, COORDINATES, Kind
from normal.common.names import pick
from normal.common.units import METRES
from trussnet.render.sheet import Sheet, semi_axis_cells, sheet_of, worst
from trussnet.render.summary import Cells, vectors, written
from trussnet.reports.adjustment.units import (
    KINDS,
    angle_text,
    place_cells,
    plane_precision,
    pointing_cells,
    small_units,
)

ANGLE_UNITS = {"cc": ("gon", 200 / np.pi), '"': ("deg", 180 / np.pi)}  # of a value, by its error's


def network_sheets(result: Adjustment) -> list[Sheet]:
    network = result.network
    table, tests, names = network.observations, result.reliability, (*network.points, "")
    tested = not np.isnan(tests.statistics).all()
    rows = worst(np.abs(tests.statistics) if tested else -result.redundancy)
    scales, every_unit = small_units(network)
    scales, units = scales[rows], pick(every_unit, rows)
    length_unit = network.length_unit or "m"
    large_units = ANGLE_UNITS | {"mm": (length_unit, 1 / METRES[length_unit])}
    large = np.array([large_units[unit][1] for unit in units])
    large_names = [large_units[unit][0] for unit in units]
    for at in np.flatnonzero(table.of(*ALONG_AXES)[rows]).tolist():  # these are held as the coordinates are
        axis = (table.kind[rows[at]] - Kind.DX) % 3
        large_names[at], large[at] = network.coordinate_units.names[axis], network.coordinate_units.factors[axis]
    suspect = np.isin(rows, tests.suspects) & (not network.linear)
    raised = (table.from_height[rows] != 0) | (table.to_height[rows] != 0)
    dms = np.array(pick(table.units, rows) if table.units else [""] * len(rows)) == "dms"
    observed = written(table.value[rows] * large, ".5f")
    for at in np.flatnonzero(dms).tolist():
        observed[at] = angle_text(float(table.value[rows[at]] * large[at]), "dms") or "-"
    observations: Cells = {
        "id": pick(table.ids, rows) if table.ids else (),
        "kind": pick(KINDS, table.kind[rows]),
        "from": pick(names, table.start[rows]),
        "back": pick(names, table.back[rows]),
        "to": pick(names, table.end[rows]),
        "set": pick(table.sets, rows) if table.sets else (),
        **pointing_cells(network, rows),
        "key": pick(table.extern, rows) if table.extern else (),
        f"hi [{length_unit}]": written(np.where(raised, table.from_height[rows], np.nan) / METRES[length_unit], ".3f"),
        f"ht [{length_unit}]": written(np.where(raised, table.to_height[rows], np.nan) / METRES[length_unit], ".3f"),
        "observed": observed,
        "in": tuple("" if own else name for name, own in zip(large_names, dms, strict=True)),
        "sigma": written(table.sigma[rows] * scales, ".2f"),
        "residual": written(result.residuals[rows] * scales, ".2f"),
        "estimated error": written(tests.estimated_errors[rows] * scales, ".1f"),
        "detectable error": written(tests.detectable_errors[rows] * scales, ".1f"),
        "unit": units,
        "redundancy": written(result.redundancy[rows], ".3f"),
        "statistic": written(tests.statistics[rows], ".2f"),
        "remark": tuple(np.select([suspect, tests.uncontrolled[rows]], ["suspect", "uncontrolled"], "").tolist()),
        "place": [result.place(row) if own else "" for row, own in zip(rows.tolist(), suspect, strict=True)],
    }
    seen, semi_axes = network.observed.any(axis=1), result.ellipsoids.semi_axes
    chosen = worst(semi_axes[:, 0], seen)
    if any(table.setups) and len(chosen) == seen.sum():  # a field book's list of coordinates is for looking up
        chosen = np.sort(chosen)
    free, control = result.adjusted[chosen], np.isin(chosen, table.start[table.of(*COORDINATES)])
    points: Cells = {"point": pick(names, chosen), **place_cells(network, result.coordinates[chosen], 4, True)}
    points |= vectors("σ{} [mm]", np.where(free, 1e3 * result.sigmas[chosen], np.nan), ".2f")
    points |= {name: cells for name, cells in plane_precision(result, chosen).items() if name != "sz [mm]"}
    if network.dim == 3 and free.all(axis=1).any():
        points |= semi_axis_cells(1e3 * semi_axes[chosen], " in space [mm]")
    points["remark"] = pick(("fixed", "", "control"), np.where(free.any(axis=1), 1 + control, 0))
    order = "most suspect" if tested else "least controlled"
    return [
        sheet_of("Points", points, seen.sum(), "point", chosen, "least precise"),
        sheet_of("Observations", observations, len(table), "member", rows, order, suspect),
    ]
