"""What we tell of the causes of a misfit, and of whole vectors."""

from collections.abc import Sequence

import numpy as np

from geodesy import Adjustment, Cause
from geodesy.diagnostics.misfit import POOR_RATIO
from geodesy.estimation.weights import a_priori_weights
from geodesy.model.kinds import DIFFERENCES
from geodesy.quality.blunders.causes import MAX_DESCRIBED, is_faint, is_grouped, with_alternatives
from normal.common.arrays import Ints, any_axis, norms
from normal.common.names import pick
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.summary import Listing, counted, largest, written
from trussnet.render.tables import Table

USELESS = 10.0  # a ratio of σ₀ from which on the coordinates are too far out for any purpose
WAYS = "east", "north", "up"


def where(result: Adjustment, rows: Ints) -> str:
    """The file and the lines in brackets, for the end of a sentence."""
    place = result.place(rows)
    return f" ({place})" if place else ""


def body(result: Adjustment) -> Document:
    def told(cause: Cause) -> Document:
        found = {name: getattr(cause, name) for name in ("kind", "text", "remedy", "error", "sigma", "statistic")}
        return found | {"indices": cause.rows} | ({"place": place} if (place := result.place(cause.rows)) else {})

    causes = [told(cause) | {"alternatives": list(map(told, cause.alternatives))} for cause in result.causes]
    rows, residuals = result.vector_residuals.rows, result.vector_residuals.enu
    if not len(rows):
        return {"causes": causes}
    table, names = result.network.observations, Texts(result.network.points)
    ends = {"from": names.at(table.start[rows[:, 0]]), "to": names.at(table.end[rows[:, 0]])}
    return {"causes": causes, "vectors": Rows({"indices": rows, **ends, "residual_enu": residuals})}


def _ends(result: Adjustment, rows: Ints) -> dict[str, Sequence[str]]:
    table, names = result.network.observations, (*result.network.points, "")
    return {"from": pick(names, table.start[rows]), "to": pick(names, table.end[rows])}


def tables(result: Adjustment) -> dict[str, Table]:
    vectors = result.vector_residuals
    if not len(vectors.rows) or result.plan:
        return {}
    residuals = {f"residual_{way}": values for way, values in zip(WAYS, vectors.enu.T, strict=True)}
    return {"vector_results": [{**_ends(result, vectors.rows[:, 0]), **residuals}]}


def sentences(result: Adjustment) -> list[str]:
    """The greatest causes and their likeliest alternatives, if more is in question than single observations."""
    if not any(is_grouped(cause) for cause in result.causes):
        return []
    lines = [line for cause in result.causes[:MAX_DESCRIBED] for line in _lines_of(result, cause)]
    if rest := result.causes[MAX_DESCRIBED:]:
        lines.append(f"And {counted(len(rest), 'lesser cause')}; --json lists all.")
    return lines


def _lines_of(result: Adjustment, cause: Cause) -> list[str]:
    rivals = with_alternatives(cause)
    texts = [f"{one.text}{where(result, one.rows)}; {one.remedy}." for one in rivals[:MAX_DESCRIBED]]
    if not cause.alternatives:
        return [f"Suspect: {texts[0]}"]
    if rest := rivals[MAX_DESCRIBED:]:
        texts.append(f"or {len(rest)} more, which --json lists.")
    return ["Suspect is one of these causes, which cannot be told apart:", *(f"  - {text}" for text in texts)]


def advice(result: Adjustment) -> str:
    """What the causes mean for the coordinates."""
    test = result.global_test
    if result.distorted or (test and test.ratio > USELESS):
        return "Do not use these coordinates; correct the input and adjust again."
    if test and test.ratio <= test.upper:
        return "The network as a whole fits its sigmas, but the points near a suspect may be affected."
    if test and test.ratio < POOR_RATIO and all(is_faint(cause) for cause in result.causes):
        return "The misfit is slight, but the points near a suspect may be affected."
    return "The coordinates are not free of this; correct the input and adjust again."


def vector_listing(result: Adjustment) -> Listing:
    """Differences of coordinates are east, north and up already."""
    vectors = result.vector_residuals
    turned = ~result.network.observations.of(*DIFFERENCES)[vectors.rows[:, 0]] & bool(result.dof)
    sizes = norms((result.residuals * np.sqrt(a_priori_weights(result.network)))[vectors.rows])
    shown = largest(np.where(turned, sizes, np.nan))
    columns = _ends(result, vectors.rows[shown, 0])
    columns |= {way: written(1e3 * values, ".1f") for way, values in zip(WAYS, vectors.enu[shown].T, strict=True)}
    columns[""] = pick(("", "*"), 1 * any_axis(np.isin(vectors.rows[shown], result.reliability.suspects)))
    return Listing(
        "Residuals of whole vectors [mm], the largest against their sigmas", columns, int(turned.sum()), ("from", "to")
    )
