"""What a person is told of an adjusted network."""

import re
from collections import Counter

import numpy as np

from geodesy import Adjustment
from geodesy.messages import MISFIT_CODES
from geodesy.model.origin import place_of
from geodesy.quality.blunders.causes import is_grouped
from geodesy.quality.reliability import GlobalTest
from normal.common.arrays import Ints
from normal.common.diagnostics import Severity
from normal.common.names import pick
from trussnet.render.summary import Cells, Listing, counted, figure, largest, written
from trussnet.reports.adjustment import causes, earth
from trussnet.reports.adjustment.units import KINDS, place_cells, plane_precision, pointing_cells, small_units

# Caveats under which "no observation is suspect" would mislead.
OUTLIER_CAVEATS = {
    "dropped-as-guess",
    "rejected-as-guess",
    "hidden-by-robust-fit",
    "hidden-by-variances",
    "odd-collimation",
}
MOST_SKIPPED = 100  # observations in a summary; the tables and the document hold them all


def weight_check(result: Adjustment) -> float:
    """Σp/P, which must equal the number of unknowns less the defect."""
    return float((1 - result.redundancy).sum())


def statistic_name(result: Adjustment) -> str:
    return "studentised" if result.sigma_used == "aposteriori" else "normalised"


def skipped_reasons(result: Adjustment) -> list[str]:
    return [f"it needs point {cause!r}" if cause else "it has no value" for cause in result.skipped.causes]


def _telling_decimals(test: GlobalTest) -> int:
    """Three, or as many as set a ratio that fails apart from its limit."""
    limit = test.upper if test.ratio > test.upper else test.lower
    telling = (decimals for decimals in range(3, 16) if round(test.ratio, decimals) != round(limit, decimals))
    return 3 if test.passed else next(telling, 3)


def _without_folder(place: str) -> str:
    """The file's name and the line."""
    return re.split(r"[/\\]", place)[-1]


def verdict(result: Adjustment) -> list[str]:
    network, lines = result.network, []
    test, tests = result.global_test, result.reliability
    if result.plan:
        lines.append("Plan: the precision and reliability to expect, from the a priori sigmas.")
    elif not result.dof:
        lines.append("No redundancy: nothing checks the observations, and the ellipsoids are a priori.")
    elif any(not np.isnan(group.factor) for group in result.groups.values()):
        lines.append("The sigmas were estimated from the residuals, so the global test has nothing left to tell.")
    elif test is None:
        lines.append(f"Sigma0 after adjustment is {figure(result.sigma0_aposteriori)}, with equal weights.")
    else:
        outcome = "passed" if test.passed else "FAILED" if test.ratio > test.upper else "failed on the low side"
        decimals = _telling_decimals(test)
        ratio, lower, upper = (f"{value:.{decimals}f}" for value in (test.ratio, test.lower, test.upper))
        lines.append(
            f"Global test {outcome}: sigma0 is {figure(result.sigma0_aposteriori)} after and {network.sigma0:g} "
            f"before, a ratio of {ratio} ({lower} to {upper} at {100 * network.confidence:g} %)."
        )
    caveats = [one for one in result.diagnostics if one.severity == Severity.CAVEAT and one.code not in MISFIT_CODES]
    in_doubt = any(one.code in OUTLIER_CAVEATS for one in caveats)
    diagnosis, groups = result.diagnosis, causes.sentences(result)
    if diagnosis and not (groups and diagnosis.from_causes):
        lines.append(f"{'Why' if test and test.ratio > test.upper else 'But'}: {diagnosis.text}.")
    lines += [*groups, *(f"But: {one.message}." for one in caveats)]
    cause = diagnosis and diagnosis.cause
    where = causes.where(result, tests.suspects[:1])
    if cause == "reading":
        lines.append("Do not use these coordinates; correct the input and adjust again.")
    elif groups:
        lines.append(causes.advice(result))
    elif result.distorted or (cause in ("blunder", "unlocated") and test and test.ratio > causes.USELESS):
        remedy = "check these in the field book" if cause == "unlocated" else "correct that, or let --snoop drop it"
        lines.append(f"Do not use these coordinates; {remedy}{where}.")
    elif result.rejected.any():
        worst, (scales, units) = int(tests.suspects[0]), small_units(network)
        lines.append(
            f"The robust fit gives no weight to {counted(len(tests.gross), 'suspect')}; the worst is the "
            f"{network.describe(worst)}{where}, with an error of {tests.estimated_errors[worst] * scales[worst]:+.1f} "
            f"{units[worst]}."
        )
        if kept := len(tests.suspects) - len(tests.gross):
            lines.append(
                f"Suspect too, but not clearly enough to lose any weight: {counted(kept, 'observation')}, the worst "
                f"being the {network.describe(int(tests.suspects[len(tests.gross)]))}."
            )
    elif len(tests.suspects):
        worst = int(tests.suspects[0])
        scales, units = small_units(network)
        lines.append(
            f"{counted(len(tests.suspects), 'suspect')}; the worst is the {network.describe(worst)}{where}, "
            "with an estimated "
            f"error of {tests.estimated_errors[worst] * scales[worst]:+.1f} {units[worst]}."
        )
    elif test and test.ratio > test.upper:
        lines.append("No single observation fails its own test, which does not clear any of them.")
    elif not result.plan and result.dof > 1 and not (diagnosis or in_doubt or network.caveats):
        lines.append(f"No {'controlled ' if tests.uncontrolled.any() else ''}observation is suspect.")
    if len(result.skipped.observations):
        lines.append(
            f"Skipped: {counted(len(result.skipped.points), 'point')} and "
            f"{counted(len(result.skipped.observations), 'observation')}."
        )
    if result.dropped:
        lines.append(f"Data snooping dropped {counted(len(result.dropped), 'observation')}.")
        together = Counter(one.cause for one in result.dropped if one.cause)
        lines += [f"Dropped as one, {counted(count, 'observation')}: {text}." for text, count in together.items()]
    if result.dof and tests.uncontrolled.any():
        lines.append(
            f"Uncontrolled, so that no error can show: {counted(int(tests.uncontrolled.sum()), 'observation')}."
        )
    lines += earth.verdict(result)
    points = int(network.observed.any(axis=1).sum())
    lines.append(
        f"{counted(points, 'point')}, {counted(len(network.observations), 'observation')}, "
        f"{counted(result.unknowns, 'unknown')}, defect {result.defect}, "
        f"{counted(result.dof, 'degree')} of freedom. "
        f"Check: sum of p/P = {weight_check(result):,.4f} for a rank of {result.unknowns - result.defect:,}."
    )
    return lines


def listings(result: Adjustment) -> list[Listing]:
    network, tests = result.network, result.reliability
    found = []
    skipped = result.skipped
    columns: Cells = {"point": skipped.points, "reason": skipped.reasons}
    found.append(Listing("Skipped points", columns, left=tuple(columns)))
    columns = {"observation": list(map(result.input_network.describe, skipped.observations[:MOST_SKIPPED].tolist()))}
    columns["reason"] = skipped_reasons(result)[:MOST_SKIPPED]
    found.append(Listing("Skipped observations", columns, len(skipped.observations), tuple(columns)))
    if result.dropped:
        scales, units = small_units(result.input_network)
        columns = {
            "observation": [result.input_network.describe(one.index) for one in result.dropped],
            "statistic": written([one.statistic for one in result.dropped], ".2f"),
            "est. error": [
                "-"
                if np.isnan(one.estimated_error)
                else f"{one.estimated_error * scales[one.index]:+.1f} {units[one.index]}"
                for one in result.dropped
            ],
        }
        if any(lines := [place_of(result.input_network.observations, np.array([one.index])) for one in result.dropped]):
            columns["place"] = list(map(_without_folder, lines))
        found.append(Listing("Dropped, in this order", columns, left=("observation", "place")))
    if result.dof > 1 and not result.plan:
        title = (
            f"Largest {statistic_name(result)} residuals; * marks those above the critical value "
            f"{tests.critical_value:.2f}"
        )
        title += ", and those of a suspect group" * any(map(is_grouped, result.causes))
        title += ", and ** those without weight" * bool(result.rejected.any())
        sizes = np.abs(tests.statistics)
        worst = largest(sizes + np.nanmax(sizes, initial=0) * result.rejected)
        found.append(_observations(result, title, worst, with_places=True))
    if result.dof:
        found.append(_observations(result, "Least controlled observations", largest(-result.redundancy, 5)))
    new = result.adjusted.any(axis=1)
    rows = largest(np.where(new, result.ellipsoids.semi_axes[:, 0], np.nan))
    places = place_cells(network, result.coordinates[rows], 4)
    semi_axes = plane_precision(result, rows)
    scale = "a priori" if result.sigma_used == "apriori" else "a posteriori"
    title = f"Least precise points, with their standard deviations and ellipses, {scale}"
    found.append(
        Listing(title, {"point": pick(network.points, rows), **places, **semi_axes}, int(new.sum()), ("point",))
    )
    return found


def _observations(result: Adjustment, title: str, rows: Ints, with_places: bool = False) -> Listing:
    tests, table = result.reliability, result.network.observations
    scales, units = small_units(result.network)
    names = (*result.network.points, "")
    targets = zip(pick(names, table.back[rows]), pick(names, table.end[rows]), strict=True)
    suspect = np.isin(rows, tests.suspects)
    placed = zip(rows.tolist(), suspect & with_places, strict=True)
    places = [_without_folder(result.place(row)) if own else "" for row, own in placed]
    columns = {
        "kind": pick(KINDS, table.kind[rows]),
        "from": pick(names, table.start[rows]),
        "to": [f"{back} > {end}" if back else end for back, end in targets],
        **pointing_cells(result.network, rows),
        **({"place": places} if any(places) else {}),
        "residual": written(result.residuals[rows] * scales[rows], ".1f"),
        "est. error": written(tests.estimated_errors[rows] * scales[rows], ".1f"),
        "detectable": written(tests.detectable_errors[rows] * scales[rows], ".1f"),
        "unit": pick(units, rows),
        "redundancy": written(result.redundancy[rows], ".3f"),
        "statistic": written(tests.statistics[rows], ".2f"),
        "": pick(("", "*", "**"), 1 * suspect + result.rejected[rows]),
    }
    measured = ("residual", "est. error", "statistic", "")
    shown = {name: cells for name, cells in columns.items() if not (result.plan and name in measured)}
    return Listing(title, shown, len(table), ("kind", "from", "to", "set", "face", "unit", "place"))
