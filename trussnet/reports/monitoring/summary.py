"""What a person is told of a monitored network."""

import numpy as np

from geodesy import Monitoring
from normal.common.arrays import Bools, Floats, norms
from normal.common.diagnostics import Severity
from normal.common.names import Names, pick
from normal.common.wording import format_direction, quote_names
from trussnet.render.sheet import Sheet, semi_axis_cells, sheet_of
from trussnet.render.summary import Cells, Listing, counted, figure, largest, vectors, written


def among(result: Monitoring, names: Names) -> Bools:
    return np.fromiter(map(set(names).__contains__, result.points), bool, len(result.points))


def sizes(result: Monitoring) -> Floats:
    return norms(np.nan_to_num(result.relative.shifts))


def verdict(result: Monitoring) -> list[str]:
    lines, count, level = (
        [f"DOUBTFUL: {one.message}." for one in result.diagnostics if one.severity == Severity.CAVEAT],
        len(result.points),
        100 * result.confidence,
    )
    whole, worst = result.congruence[-1], int(np.where(among(result, result.moved), sizes(result), -1).argmax())
    if not result.reference:
        lines.insert(0, "NO GROUP IS STABLE, so there is no datum for shifts. The strains need none, and hold.")
    elif result.moved:
        lines.append(
            f"MOVED: {len(result.moved):,} of {counted(count, 'point')} ({quote_names(result.moved)}). From first to "
            f"last, {result.points[worst]!r} moved most: {1e3 * sizes(result)[worst]:,.1f} mm."
        )
    else:
        lines.append(f"None of the {count:,} points can be shown to have moved, at {level:g} % for all together.")
    if result.reference:
        lines.append(f"Stable, and the reference for all shifts: {quote_names(result.reference)}.")
        apart = norms(np.nan_to_num(result.shifts - result.relative.shifts))
        if (apart > 2 * result.detectable_shifts).any():
            lines.append(
                "The shifts here are against the stable neighbours. The files also give those in the datum of the "
                f"whole reference, which differ by up to {1e3 * apart.max():,.1f} mm, since errors add up."
            )
        marked = result.marked
        if lost := pick(result.points, marked & among(result, result.moved)):
            lines.append(f"Marked as fixed or as datum, but moved: {quote_names(lost)}.")
        if not np.isnan(reach := result.detectable_shifts).all():
            lines.append(
                f"A shift of {1e3 * np.nanmin(reach):,.1f} to {1e3 * np.nanmax(reach):,.1f} mm, by point, would be "
                "found four times in five; smaller ones may have gone unseen."
            )
    if whole.dof:
        spread = " No single point accounts for that." * bool(
            result.reference and not result.moved and not whole.passed
        )
        lines.append(
            f"The whole {'kept' if whole.passed else 'changed'} its shape from {result.names[0]} to "
            f"{result.names[-1]}: the congruence test gives {figure(whole.statistic, 3)} against "
            f"{whole.critical_value:.2f}.{spread}"
        )
    if test := result.precision:
        lines.append(
            f"The epochs' precisions {'agree' if test.passed else 'DIFFER'}: {figure(test.statistic, 3)} against "
            f"{test.critical_value:.2f}."
        )
    strains = result.lines
    if strains.significant.any():
        row = int((np.abs(strains.strains) * strains.significant).argmax())
        start, end = pick(result.points, strains.ends[row])
        lines.append(
            f"Largest strain: {1e6 * strains.strains[row]:+,.1f} ± {1e6 * strains.sigmas[row]:,.1f} ppm, from "
            f"{start!r} to {end!r}."
        )
    return lines


def shifts(result: Monitoring, most: int) -> Sheet:
    moved, shifts = among(result, result.moved), result.relative
    rows = largest(np.where(moved, sizes(result) + 1e6, result.statistics) + 0 * result.statistics, most)
    columns: Cells = {"point": pick(result.points, rows), **vectors("d{} [mm]", 1e3 * shifts.shifts[rows], ".1f")}
    columns["shift [mm]"] = written(1e3 * sizes(result)[rows], ".1f")
    columns |= semi_axis_cells(1e3 * shifts.ellipsoids.semi_axes[rows], " [mm]")
    columns["test"] = written(result.statistics[rows], ".2f")
    columns["detectable [mm]"] = written(1e3 * result.detectable_shifts[rows], ".1f")
    along = np.einsum("pij,pj->pi", shifts.ellipsoids.axes, np.nan_to_num(shifts.shifts))
    back = moved & (norms(along / shifts.ellipsoids.semi_axes.clip(min=1e-9)) < 1) & (len(result.names) > 2)
    verdicts = 2 * moved + among(result, result.reference) + back
    columns["verdict"] = pick(("stable", "reference", "MOVED", "MOVED earlier"), verdicts[rows])
    title = (
        f"Shifts against the stable neighbours; a test above 1 means moved, and zero outside the ellipsoid "
        f"({100 * result.confidence:g} % for all together)"
    )
    return sheet_of(title, columns, len(result.points), "point", rows, "moved", moved[rows])


def in_datum(result: Monitoring, most: int) -> Sheet:
    distances = norms(np.nan_to_num(result.shifts))
    rows = largest(np.where(np.isnan(result.statistics), np.nan, distances), most)
    columns: Cells = {"point": pick(result.points, rows), **vectors("d{} [mm]", 1e3 * result.shifts[rows], ".1f")}
    columns["shift [mm]"] = written(1e3 * distances[rows], ".1f")
    columns |= semi_axis_cells(1e3 * result.ellipsoids.semi_axes[rows], " [mm]")
    title = (
        f"Shifts in the datum of the whole reference, each with its own {100 * result.confidence:g} % ellipsoid; "
        "these include errors that neighbours share, so they decide no verdict"
    )
    return sheet_of(title, columns, len(result.points), "point", rows, "most shifted")


def course(result: Monitoring, most: int) -> Sheet:
    rows = largest(np.where(np.isnan(result.statistics), np.nan, sizes(result)), most)
    columns: Cells = {"point": pick(result.points, rows)}
    for name, moved in zip(result.names[1:], result.relative.course[1:], strict=True):
        columns |= {f"{name}: {key}": cells for key, cells in vectors("d{}", 1e3 * moved[rows], ".1f").items()}
    return sheet_of("Each point's course [mm]", columns, len(result.points), "point", rows, "most moved")


def lines(result: Monitoring, most: int) -> Sheet:
    found = result.lines
    rows = largest(np.abs(found.strains) + found.significant, most)
    columns: Cells = {
        key: pick(result.points, ends) for key, ends in zip(("from", "to"), found.ends[rows].T, strict=True)
    }
    columns["length [m]"] = written(found.lengths[rows], ",.1f")
    columns["change [mm]"] = written(1e3 * (found.strains * found.lengths)[rows], ".1f")
    columns |= {
        "strain [ppm]": written(1e6 * found.strains[rows], ",.1f"),
        "±": written(1e6 * found.sigmas[rows], ",.1f"),
    }
    columns["verdict"] = pick(("", "significant"), 1 * found.significant[rows])
    return sheet_of("Most strained lines", columns, len(found.ends), "member", rows, "most strained")


def cells(result: Monitoring, most: int) -> Listing:
    found = result.cells
    rows, solid = largest(np.abs(found.principal).max(axis=1) + found.significant, most), found.corners.shape[1] == 4

    def stated(values: Floats, sigmas: Floats) -> list[str]:
        return [
            f"{1e6 * value:+,.1f} ± {1e6 * sigma:,.1f}" for value, sigma in zip(values[rows], sigmas[rows], strict=True)
        ]

    columns: Cells = {
        "corners": [", ".join(pick(result.points, corners)) for corners in found.corners[rows]],
        "greatest": stated(found.principal[:, 0], found.principal_sigmas[:, 0]),
        "along": list(map(format_direction, found.axes[rows, 0])),
        "least": stated(found.principal[:, -1], found.principal_sigmas[:, -1]),
        "volume" if solid else "area": stated(found.dilatation, found.dilatation_sigmas),
        "verdict": pick(("", "significant"), 1 * found.significant[rows]),
    }
    title = f"Most strained {'tetrahedra' if solid else 'triangles'}: principal strains [ppm]"
    return Listing(title, columns, len(found.corners), ("corners", "along", "verdict"))


def epochs(result: Monitoring) -> Listing:
    every = result.epochs
    columns: Cells = {
        "epoch": result.names,
        "points": [f"{int(one.network.observed.any(axis=1).sum()):,}" for one in every],
        "observations": [f"{len(one.residuals):,}" for one in every],
        "defect": [str(one.defect) for one in every],
        "dof": [f"{one.dof:,}" for one in every],
        "ratio of sigma0": written([one.sigma0_aposteriori / one.network.sigma0 for one in every], ".3g"),
        "suspects": [str(len(one.reliability.suspects)) for one in every],
        "dropped": [str(len(one.dropped)) for one in every],
        "congruence": ["", *(f"{figure(test.statistic, 3)} ({test.critical_value:.2f})" for test in result.congruence)],
    }
    return Listing("Epochs, each as a free network", columns, left=("epoch",))
