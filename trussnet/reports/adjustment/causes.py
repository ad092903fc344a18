"""The causes of a misfit, and the residuals of whole vectors, in an adjustment's JSON, tables and summary.

A `Cause` is one mistake that explains the residuals of one or more observations, such as a wrong antenna height. Its
alternatives explain them equally well. A cause is *grouped* if more is in question than a single observation. A vector
is the three components of a GNSS baseline or position, whose residuals are given along east, north and up.

A network is `distorted` if gross errors or reused point names have bent it so that its coordinates are of no use.
"""

from collections.abc import Sequence

import numpy as np

from geodesy import Adjustment, Cause
from geodesy.diagnostics.misfit import POOR_RATIO
from geodesy.estimation.weights import a_priori_weights
from geodesy.model.kinds import DIFFERENCES
from geodesy.quality.blunders.causes import MAX_DESCRIBED, is_faint, is_grouped, with_alternatives
from normal.common.arrays import Ints, any_axis, norms
from normal.common.names import pick
from normal.common.options import for_caller
from normal.common.wording import count_of
from trussnet.render.formatting import format_fixed
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.listing import Listing, largest_rows
from trussnet.render.tables import Table

DO_NOT_USE = "Do not use these coordinates"
USELESS_RATIO = 10.0  # of sigma0 to its a priori value; beyond it the coordinates are too far out for any purpose
COMPASS = ("east", "north", "up")


def place_in_brackets(result: Adjustment, rows: Ints) -> str:
    """Write the file and the lines of some observations for the end of a sentence, or "" if they are not known."""
    place = result.place(rows)
    return f" ({place})" if place else ""


def has_suspect_group(result: Adjustment) -> bool:
    """Tell whether any cause is grouped."""
    return any(map(is_grouped, result.causes))


def is_far_out(result: Adjustment) -> bool:
    """Tell whether the fit is so poor that the coordinates are useless."""
    return result.global_test is not None and result.global_test.ratio > USELESS_RATIO


def json_fields(result: Adjustment) -> Document:
    """Return the JSON key "causes", and "vectors" if there are any."""
    causes = [
        _cause_fields(result, cause) | {"alternatives": [_cause_fields(result, other) for other in cause.alternatives]}
        for cause in result.causes
    ]
    vectors = result.vector_residuals
    if not len(vectors.rows):
        return {"causes": causes}
    table = result.network.observations
    names = Texts(result.network.points)
    firsts = vectors.rows[:, 0]
    # A position has the target -1, which `at` takes as no text.
    ends = {"from": names.at(table.start[firsts]), "to": names.at(table.end[firsts])}
    return {"causes": causes, "vectors": Rows({"indices": vectors.rows, **ends, "residual_enu": vectors.enu})}


def _cause_fields(result: Adjustment, cause: Cause) -> Document:
    """Return one cause as a JSON object, without its alternatives."""
    fields = {name: getattr(cause, name) for name in ("kind", "text", "remedy", "error", "sigma", "statistic")}
    fields["indices"] = cause.rows
    place = result.place(cause.rows)
    if place:
        fields["place"] = place
    return fields


def _end_names(result: Adjustment, rows: Ints) -> dict[str, Sequence[str]]:
    """Return the columns "from" and "to" of some observations."""
    table = result.network.observations
    names = (*result.network.points, "")  # a position has the target -1
    return {"from": pick(names, table.start[rows]), "to": pick(names, table.end[rows])}


def tables(result: Adjustment) -> dict[str, Table]:
    """Return the table of the vectors' residuals, if there are any."""
    vectors = result.vector_residuals
    if not len(vectors.rows) or result.plan:
        return {}
    residuals = {f"residual_{axis}": values for axis, values in zip(COMPASS, vectors.enu.T, strict=True)}
    return {"vector_results": [{**_end_names(result, vectors.rows[:, 0]), **residuals}]}


def _full_list() -> str:
    """Name the place where the caller finds every cause."""
    return for_caller(python="result.causes", command="--json")


def summary_lines(result: Adjustment) -> list[str]:
    """Describe the greatest causes and their likeliest alternatives, if any cause is grouped."""
    if not has_suspect_group(result):
        return []
    lines = [line for cause in result.causes[:MAX_DESCRIBED] for line in _describe_cause(result, cause)]
    lesser = len(result.causes) - MAX_DESCRIBED
    if lesser > 0:
        lines.append(f"And {count_of(lesser, 'lesser cause')}; {_full_list()} lists all.")
    return lines


def _describe_cause(result: Adjustment, cause: Cause) -> list[str]:
    """Describe a cause with its remedy, or list it among its alternatives."""
    candidates = with_alternatives(cause)
    texts = [
        f"{candidate.text}{place_in_brackets(result, candidate.rows)}; {candidate.remedy}."
        for candidate in candidates[:MAX_DESCRIBED]
    ]
    if not cause.alternatives:
        return [f"Suspect: {texts[0]}"]
    if len(candidates) > MAX_DESCRIBED:
        texts.append(f"or {len(candidates) - MAX_DESCRIBED} more, which {_full_list()} lists.")
    return ["Suspect is one of these causes, which cannot be told apart:", *(f"  - {text}" for text in texts)]


def advice(result: Adjustment) -> str:
    """Say what the causes mean for the coordinates."""
    test = result.global_test
    if result.distorted or is_far_out(result):
        return f"{DO_NOT_USE}; correct the input and adjust again."
    if test and test.ratio <= test.upper:
        return "The network as a whole fits its sigmas, but the points near a suspect may be affected."
    if test and test.ratio < POOR_RATIO and all(map(is_faint, result.causes)):
        return "The misfit is slight, but the points near a suspect may be affected."
    return "The coordinates are affected by this; correct the input and adjust again."


def vector_listing(result: Adjustment) -> Listing:
    """List the vectors whose residuals are largest against their sigmas."""
    vectors = result.vector_residuals
    # Coordinate differences are along east, north and up already, so the listing of observations serves for them.
    listed = ~result.network.observations.of(*DIFFERENCES)[vectors.rows[:, 0]] & (result.dof > 0)
    weighted = result.residuals * np.sqrt(a_priori_weights(result.network))
    rows = largest_rows(np.where(listed, norms(weighted[vectors.rows]), np.nan))
    columns = _end_names(result, vectors.rows[rows, 0])
    for axis, residuals in zip(COMPASS, vectors.enu[rows].T, strict=True):
        columns[f"{axis} [mm]"] = format_fixed(1e3 * residuals, ".1f")
    is_suspect = any_axis(np.isin(vectors.rows[rows], result.reliability.suspects))
    columns[""] = ["*" if suspect else "" for suspect in is_suspect]
    return Listing(
        key="vectors",
        title="Residuals of whole vectors, the largest against their sigmas",
        columns=columns,
        total=int(listed.sum()),
        left=("from", "to"),
    )
