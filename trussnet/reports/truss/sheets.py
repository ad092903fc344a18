"""The tables of a truss's report."""

import numpy as np

from normal.common.arrays import norms
from normal.common.names import pick
from truss import TrussResult
from trussnet.render.scene import View
from trussnet.render.sheet import MOST_ROWS, Sheet, semi_axis_cells, sheet_of, worst
from trussnet.render.summary import Cells, figures, vectors, written
from trussnet.render.tables import by_axis
from trussnet.reports.truss import reactions
from trussnet.reports.truss.plots import shown_case
from trussnet.reports.truss.summary import is_rated
from trussnet.reports.truss.units import TrussUnits


def truss_sheets(result: TrussResult, view: View) -> list[Sheet]:
    model, rated = result.model, is_rated(result)
    case = shown_case(result, view)
    result = result.tangent(result.cases[case]) if result.cases else result
    ellipsoids, slack = result.ellipsoids.semi_axes, np.asarray(result.slack[case : case + 1].any(axis=0))
    bars, nodes = worst(-result.redundancy), worst(ellipsoids[:, 0], result.used)
    of_bars: Cells = {}
    of_nodes: Cells = {}
    where, orders, over = "", ("least redundant", "softest"), np.zeros(len(model.bars), bool)
    if result.cases:
        where, used = f", case {result.cases[case]}", result.utilisation
        bars = worst((used if rated else np.abs(result.forces)).max(axis=0))
        nodes = worst(norms(result.displacements[case]), result.used)
        orders, over = (
            ("most utilised" if rated else "most loaded", "most displaced"),
            np.asarray((used > 1).any(axis=0)),
        )
        of_bars = {"force": figures(result.forces[case, bars]), "stress": figures(result.stresses[case, bars])}
        of_bars["utilisation"] = written(used[case, bars], ".3f")
        if len(result.cases) > 1:
            forces = result.forces[:, bars]
            of_bars |= {"least force, any case": figures(forces.min(axis=0))}
            of_bars |= {"greatest force, any case": figures(forces.max(axis=0))}
            of_bars |= {"utilisation, any case": written(used[:, bars].max(axis=0), ".3f")}
        of_nodes = vectors("u{}", result.displacements[case, nodes])
    ends = {"from": pick(model.nodes, model.ends[bars, 0]), "to": pick(model.nodes, model.ends[bars, 1])}
    marks = [over[bars], slack[bars], result.critical[bars]]
    remarks = tuple(np.select(marks, ["overloaded", "slack", "critical"], "").tolist())
    of_bars = {"bar": pick(model.bars, bars), **ends, "length": figures(model.lengths[bars]), **of_bars}
    of_bars |= {"redundancy": written(result.redundancy[bars], ".3f"), "remark": remarks}
    places = {name: figures(column, 6) for name, column in by_axis("{}", model.coordinates[nodes]).items()}
    of_nodes = {"node": pick(model.nodes, nodes), **places, **of_nodes, **semi_axis_cells(ellipsoids[nodes])}
    sheets = [
        sheet_of("Bars" + where, of_bars, len(model.bars), "member", bars, orders[0], over[bars]),
        sheet_of("Nodes" + where, of_nodes, result.used.sum(), "point", nodes, orders[1]),
    ]
    if result.cases:
        held = worst(norms(result.reactions[case]), result.supported)
        columns = {"node": pick(model.nodes, held), **vectors("r{}", result.reactions[case, held])}
        sheets.append(sheet_of("Reactions" + where, columns, result.supported.sum(), "point", held, "largest"))
    if len(result.cases) > 1 and result.supported.any():
        sheets.append(Sheet(reactions.envelope_listing(result, MOST_ROWS)))
    units = TrussUnits(model)
    return [Sheet(units.labelled(s), s.item, s.rows, s.order, s.flagged) for s in sheets]  # type: ignore[arg-type]
