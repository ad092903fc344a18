"""What we tell of limits, buckling and vibration."""

from collections.abc import Iterator

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.names import default_names, pick
from normal.common.wording import format_direction
from truss import TrussResult
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.mesh import Arrays
from trussnet.render.scene import BLUE, GREY, RED, Graph, Trace
from trussnet.render.shapes import spatial
from trussnet.render.summary import Cells, Listing, figure, figures
from trussnet.render.tables import Columns, Table, by_axis
from trussnet.reports.truss.units import TrussUnits, heading, with_unit


def _found(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def loaded_frequencies(result: TrussResult) -> list[Floats]:
    """By case, where large displacements give each a stiffness of its own."""
    wanted = result.model.large and result.model.modes
    return [result.tangent(case).frequencies for case in result.cases] if wanted else []


def of_case(result: TrussResult, case: int, loaded: list[Floats]) -> Document:
    model, found, nodes = result.model, Document(), Texts(result.model.nodes).at(result.used)
    if model.limit:
        factor, curve = result.limit_factors[case], result.equilibrium_path(result.cases[case])
        found |= {"limit_factor": factor, "curve": vars(curve)}
        found["limit_shape"] = None if np.isnan(factor) else Rows(result.limit_shapes[case, result.used], nodes)
    if model.buckling:
        found["buckling_factors"] = _found(result.buckling_factors[case])
    return found | ({"frequencies": _found(loaded[case])} if loaded else {})


def of_truss(result: TrussResult) -> Document:
    return {"frequencies": _found(result.frequencies)} if result.model.modes else {}


def tables(result: TrussResult, loaded: list[Floats]) -> dict[str, Table]:
    model, found = result.model, dict[str, Table]()

    def listed(name: str, values: Floats, **first: str) -> Columns:
        count = len(_found(values))
        return {key: (text,) * count for key, text in first.items()} | {
            "mode": default_names(count),
            name: _found(values),
        }

    def shapes(values: Floats, vectors: Floats, **first: str) -> Iterator[Columns]:
        nodes = pick(model.nodes, result.used)
        for mode, shape in zip(default_names(len(_found(values))), vectors, strict=False):
            keys = {key: (text,) * len(nodes) for key, text in (first | {"mode": mode}).items()}
            yield {**keys, "node": nodes, **by_axis("u{}", shape[result.used])}

    if len(_found(result.frequencies)):
        found["frequencies"] = [listed("frequency", result.frequencies)]
        found["mode_shapes"] = shapes(result.frequencies, result.mode_shapes)
    if loaded:
        found["loaded_frequencies"] = [
            listed("frequency", f, case=c) for c, f in zip(result.cases, loaded, strict=True)
        ]
    if len(_found(result.buckling_factors)):
        cases = list(zip(result.cases, result.buckling_factors, result.buckling_shapes, strict=True))
        found["buckling_factors"] = [listed("factor", values, case=case) for case, values, _ in cases]
        found["buckling_shapes"] = (one for case, *modes in cases for one in shapes(*modes, case=case))
    if model.limit:
        found["load_curves"] = [
            {"case": (case,) * len(curve.factors), "node": (curve.node,) * len(curve.factors)}
            | {"factor": curve.factors, "displacement": curve.displacements}
            for case, curve in zip(result.cases, map(result.curve, result.cases), strict=True)
        ]
    return found


def arrays(result: TrussResult, case: int | None, whole: bool) -> tuple[Arrays, dict[str, float]]:
    """The shapes at the nodes of a mesh, and their values."""
    sets = [("mode", "frequency", result.frequencies, result.mode_shapes)] * whole
    if case is not None:
        sets.append(("buckling", "buckling_factor", result.buckling_factors[case], result.buckling_shapes[case]))
    shapes, facts = Arrays(), {}
    for shape_name, value_name, values, vectors in sets:
        for number, (value, shape) in enumerate(zip(_found(values).tolist(), vectors, strict=False), 1):
            shapes[f"{shape_name}_{number}"], facts[f"{value_name}_{number}"] = spatial(shape), value
    if case is not None and result.model.limit and not np.isnan(factor := result.limit_factors[case]):
        shapes["limit_shape"], facts["limit_factor"] = spatial(result.limit_shapes[case]), factor
    return shapes, facts


def _leader(result: TrussResult, shape: Floats) -> str:
    return "" if np.isnan(shape).any() else result.model.nodes[norms(shape).round(6).argmax()]


def verdict(result: TrussResult) -> list[str]:
    model, lines = result.model, []
    if model.limit and np.isnan(result.limit_factors).all():
        lines.append("No case loses stability, however far it is followed: until some bar's length changes by half.")
    elif model.limit:
        curve = result.equilibrium_path(result.cases[case := int(np.nanargmin(result.limit_factors))])
        lines.append(
            f"Stability is lost at {figure(result.limit_factors[case])} times case {result.cases[case]!r}, as node "
            f"{_leader(result, result.limit_shapes[case])!r} gives way; node {curve.node!r} has then moved by "
            f"{with_unit(curve.displacements[-1], model.length_unit)}. The bars' own strength may end sooner."
        )
    elif model.large and result.cases:
        lines.append("Every case is stable under its full load; --limit tells by what margin.")
    if model.buckling and np.isnan(result.buckling_factors).all():
        lines.append("No case has a positive factor of linear buckling.")
    elif model.buckling:
        case = int(np.nanargmin(result.buckling_factors[:, 0]))
        lines.append(
            f"Linear buckling sets in at {figure(result.buckling_factors[case, 0])} times case "
            f"{result.cases[case]!r}." + " A shallow truss snaps sooner; --limit tells." * (not model.limit)
        )
    if len(found := _found(result.frequencies)):
        lines.append(f"Lowest frequency: {with_unit(found[0], TrussUnits(model).frequency)}.")
    return lines


def listings(result: TrussResult, loaded: list[Floats]) -> list[Listing]:
    model, found = result.model, []
    if model.limit or model.buckling:
        first = result.limit_factors if model.limit else result.buckling_factors[:, 0]
        rows = np.argsort(first, kind="stable")[:20]
        columns: Cells = {"case": pick(result.cases, rows)}
        if model.limit:
            columns["limit"] = [figure(factor) for factor in result.limit_factors[rows]]
            columns["gives way"] = [_leader(result, result.limit_shapes[row]) for row in rows]
        for number, factors in enumerate(result.buckling_factors[rows].T[:6], 1):
            columns[f"buckling {number}"] = [figure(factor) for factor in factors]
        title = "Multiples of each case at which stability is lost"
        found.append(Listing(title, columns, len(result.cases), ("case", "gives way")))
    if count := min(max(len(_found(values)) for values in (result.frequencies, *loaded)), 20):
        values = result.frequencies[:count]
        columns = {
            "mode": default_names(count),
            "without load" if loaded else "frequency": figures(values),
            "period": figures(1 / values),
        }
        columns["moves most"] = [_leader(result, shape) for shape in result.mode_shapes[:count]]
        columns |= {f"under {case}": figures(one[:count]) for case, one in zip(result.cases[:4], loaded, strict=False)}
        title = "Frequencies" if loaded else "Frequencies without load"
        if TrussUnits(model).both_named:
            title += ", in Hz, and periods in s"
        found.append(Listing(title, columns, len(_found(result.frequencies)), ("moves most",)))
    return found


def graph(result: TrussResult, case: int) -> Graph:
    name = result.cases[case]
    curve, limit = result.equilibrium_path(name), result.limit_factors[case] if result.model.limit else np.nan
    factors, moved = curve.factors, curve.displacements
    note = "Stable up to the case itself" if not result.model.limit else "No loss of stability was found"
    traces = [Trace(moved, factors, "equilibrium in the displaced shape", BLUE)]
    across = np.array([min(moved.min(), 0.0), moved.max()])
    if not np.isnan(limit):
        note = f"Stability is lost at {figure(limit)} times the case"
        traces.append(Trace(across, np.full(2, limit), "limit", RED, True))
    if result.model.limit and factors.max() < 30:
        traces.append(Trace(across, np.ones(2), "the case itself", GREY, True))
    along = f"displacement of node {curve.node} along {format_direction(curve.direction, signed=True)}"
    along = heading(along, result.model.length_unit)
    return Graph(f"Load against displacement, case {name}", note, along, "multiple of the case", traces)
