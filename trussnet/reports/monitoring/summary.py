"""The sentences that sum up a deformation analysis.

They open the terminal's summary and the HTML page: which points moved, against which reference, the statistical tests,
and the largest strain. Capitals mark what must not be missed. The shifts quoted are the relative ones, against each
point's stable neighbours.
"""

import numpy as np

from geodesy import Monitoring
from geodesy.monitoring.congruence import POWER
from normal.common.arrays import norms
from normal.common.diagnostics import Severity
from normal.common.names import pick
from normal.common.wording import count_of, quote_names
from trussnet.render.formatting import format_test
from trussnet.reports.monitoring.columns import mark_points, relative_distances

NO_STABLE_GROUP = "NO GROUP IS STABLE, so there is no datum for shifts. The strains need none, and hold."
# The summary points out that a point's two shifts differ, if they do by this multiple of its detectable shift.
NOTABLE_DIFFERENCE = 2


def summary_lines(result: Monitoring) -> list[str]:
    """Write the summary."""
    caveats = [diagnostic for diagnostic in result.diagnostics if diagnostic.severity == Severity.CAVEAT]
    doubts = [f"DOUBTFUL: {caveat.message}." for caveat in caveats]
    if not result.reference:
        return [NO_STABLE_GROUP, *doubts, *_test_lines(result), *_strain_lines(result)]
    return [
        *doubts,
        _movement_line(result),
        *_reference_lines(result),
        *_test_lines(result),
        *_sensitivity_lines(result),
        *_strain_lines(result),
    ]


def _movement_line(result: Monitoring) -> str:
    """Name the points that moved, and the one that moved most."""
    count = len(result.points)
    if not result.moved:
        confidence = f"confidence {100 * result.confidence:g} % for all together"
        return f"None of the {count:,} points can be shown to have moved ({confidence})."
    distances = relative_distances(result)
    furthest = int(np.where(mark_points(result, result.moved), distances, -1).argmax())
    return (
        f"MOVED: {len(result.moved):,} of {count_of(count, 'point')} ({quote_names(result.moved)}). From the first "
        f"epoch to the last, {result.points[furthest]!r} moved most: {1e3 * distances[furthest]:,.1f} mm."
    )


def _reference_lines(result: Monitoring) -> list[str]:
    """Name the reference points, and those that the input marked as firm but that moved."""
    lines = [f"Stable, and the reference for all shifts: {quote_names(result.reference)}."]
    differences = norms(np.nan_to_num(result.shifts - result.relative.shifts))
    if (differences > NOTABLE_DIFFERENCE * result.detectable_shifts).any():
        lines.append(
            "The shifts here are against the stable neighbours. The files also give those in the datum of the "
            f"whole reference, which differ by up to {1e3 * differences.max():,.1f} mm, since errors add up."
        )
    marked_but_moved = pick(result.points, result.marked & mark_points(result, result.moved))
    if marked_but_moved:
        lines.append(f"Marked as fixed or as datum, but moved: {quote_names(marked_but_moved)}.")
    return lines


def _test_lines(result: Monitoring) -> list[str]:
    """State the congruence test of the first and the last epoch, and the test of their variances."""
    lines = []
    congruence = result.congruence[-1]
    if congruence.dof:
        name = f"Global congruence test, {result.names[0]} to {result.names[-1]}"
        line = format_test(name, congruence.passed, congruence.statistic, congruence.critical_value)
        if not congruence.passed:
            line += " The network has deformed."
            if result.reference and not result.moved:
                line += " No single point accounts for that."
        lines.append(line)
    variances = result.variance_test
    if variances:
        name = "Test of equal variances"
        lines.append(format_test(name, variances.passed, variances.statistic, variances.critical_value))
    return lines


def _sensitivity_lines(result: Monitoring) -> list[str]:
    """State how large a shift must be to be found."""
    millimetres = 1e3 * result.detectable_shifts
    if np.isnan(millimetres).all():
        return []
    return [
        f"Minimal detectable displacement (power {100 * POWER:g} %): {np.nanmin(millimetres):,.1f} to "
        f"{np.nanmax(millimetres):,.1f} mm, depending on the point."
    ]


def _strain_lines(result: Monitoring) -> list[str]:
    """State the largest significant strain of a line, if there is one."""
    lines = result.line_strains
    if not lines.significant.any():
        return []
    row = int(np.where(lines.significant, np.abs(lines.strains), 0).argmax())
    start, end = pick(result.points, lines.ends[row])
    strain = f"{1e6 * lines.strains[row]:+,.1f} ± {1e6 * lines.sigmas[row]:,.1f} ppm"
    return [f"Largest strain: {strain}, from {start!r} to {end!r}."]
