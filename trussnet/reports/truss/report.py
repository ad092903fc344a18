"""The report of a solved truss, for `trussnet solve` and for a `TrussResult` in Python.

This module lays out the JSON document and the CSV files from the declarations in `columns.py`, and leaves sentences,
listings, pictures and meshes to the modules beside it. A nonlinear truss has a tangent stiffness in each load case,
and so its own ellipsoids and redundancy numbers; the tables that belong to no case show those of one chosen case.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from normal.common.arrays import Ints
from normal.common.errors import InputError
from normal.common.names import pick
from truss import TrussResult
from truss.messages import input_caveats
from trussnet.render.columns import csv_columns, in_order, json_columns
from trussnet.render.json import Document, Rows, TextColumn, Texts
from trussnet.render.listing import Listing
from trussnet.render.mesh import Mesh, Series, model_and_ellipsoid_files
from trussnet.render.report import Report
from trussnet.render.scene import Graph, Scene, View
from trussnet.render.tables import Table
from trussnet.reports.common import between
from trussnet.reports.truss import columns, listings, stability, summary, views
from trussnet.reports.truss.columns import TrussColumn, TrussSubject
from trussnet.reports.truss.paraview import truss_mesh
from trussnet.reports.truss.plots import equilibrium_path_graph, truss_scene

MOST_OTHER_GRAPHS = 3  # equilibrium paths on the HTML page, beside that of the shown case
CASE_KEY_ORDER = (  # in JSON, where the keys of a case come from several tables; any other key follows these
    *("m0", "strain_energy", "equilibrium_residual", "bars_without_force"),
    *("displacements", "forces", "stresses", "reactions", "utilisation", "tie_forces", "slack", "points", "redundancy"),
)


class TrussReport(Report):
    """A solved truss in every form of output.

    `pairs` are the nodes whose distances are asked for, `tolerance` is the standard deviation of every bar's length,
    and `without` names bars that are lost. `case` is the load case whose tangent stiffness gives the ellipsoids of a
    nonlinear truss; by default the first.
    """

    kind = "truss"
    heading = "Truss analysis"
    shows = views.SHOWS
    has_cases = True

    def __init__(
        self,
        result: TrussResult,
        pairs: Sequence[Sequence[str]] = (),
        tolerance: float | None = None,
        without: Sequence[str] = (),
        case: str | None = None,
    ) -> None:
        self.result = result = result.without(*without)
        self.state = result if case is None else result.tangent(case)
        self.without = tuple(without)
        self.tolerance = tolerance
        self.distances = [self.state.between(*pair) for pair in pairs]
        scatter = None if tolerance is None else self.state.scatter(tolerance)
        self.subject = TrussSubject(result, scatter).in_case(None if case is None else result.cases.index(case))
        self.loaded_frequencies = stability.loaded_frequencies(result)
        self.result_diagnostics = result.diagnostics
        self.model_caveats = (*result.model.caveats, *input_caveats(result.diagnostics))
        self.footnote = f"{self.subject.units.footnote()}; tension is positive. "
        self.used_nodes = np.flatnonzero(result.used)
        # Each vector at the nodes, with the nodes that have it.
        self.node_vectors = [
            (columns.DISPLACEMENT, self.used_nodes),
            (columns.REACTION, np.flatnonzero(result.supported)),
        ]
        if len(result.model.constraints):
            self.node_vectors.append((columns.CONSTRAINT_FORCE, np.unique(result.model.constraints.nodes)))

    # JSON

    def json_fields(self) -> Document:
        """Return the keys that docs/results.md lists for a truss."""
        state, subject, model = self.state, self.subject, self.result.model
        bar_names = Texts(model.bars).whole()
        nodes = json_columns([*columns.NODE_NAME_COLUMNS, *columns.NODE_COLUMNS], subject, self.used_nodes)
        bars = json_columns([*columns.BAR_NAME_COLUMNS, *columns.BAR_COLUMNS], subject)
        return {
            "units": subject.units.document(),
            "unknowns": state.unknowns,
            "defect": state.defect,
            "dof": state.indeterminacy,
            "mass": state.mass,
            "without": self.without,
            "tolerance": self.tolerance,
            "large": bool(model.large),
            "tangent_case": state.tangent_case,
            **stability.truss_fields(self.result),
            "critical_bars": pick(model.bars, state.critical),
            "between": between.json_objects(self.distances),
            "points": Rows(nodes, subject.node_names.at(self.used_nodes)),
            "bars": Rows(bars, bar_names),
            "cases": {name: self._case_fields(case, bar_names) for case, name in enumerate(state.cases)},
            "envelope": self._envelope_fields(bar_names) if len(state.cases) > 1 else None,
        }

    def _case_fields(self, case: int, bar_names: TextColumn) -> Document:
        """Return the JSON object of one load case."""
        result = self.result
        subject = self.subject.in_case(case)
        totals = json_columns(columns.CASE_COLUMNS, subject)
        fields: Document = {key: np.asarray(values)[case] for key, values in totals.items()}
        fields["bars_without_force"] = pick(result.model.bars, result.zero_force[case])
        for column, nodes in self.node_vectors:
            for key, vectors in json_columns([column], subject, nodes).items():
                fields[key] = Rows(vectors, subject.node_names.at(nodes))
        for key, values in json_columns(columns.BAR_CASE_COLUMNS, subject).items():
            fields[key] = Rows(values, bar_names)
        fields["slack"] = pick(result.model.bars, result.slack[case])
        if result.nonlinear:
            ellipsoids = json_columns(columns.ELLIPSOID_COLUMNS, subject, self.used_nodes)
            fields["points"] = Rows(ellipsoids, subject.node_names.at(self.used_nodes))
        return in_order(fields, CASE_KEY_ORDER) | stability.case_fields(result, case, self.loaded_frequencies)

    def _envelope_fields(self, bar_names: TextColumn) -> Document:
        """Return the extremes over all load cases."""
        subject = self.subject
        supports = subject.node_names.at(self.result.supported)
        nodes = subject.node_names.at(self.used_nodes)
        return {
            "bars": Rows(json_columns(columns.BAR_ENVELOPE_COLUMNS, subject), bar_names),
            "points": Rows(json_columns(columns.NODE_ENVELOPE_COLUMNS, subject), nodes),
            "reactions": Rows(json_columns(columns.REACTION_ENVELOPE_COLUMNS, subject), supports),
        }

    # CSV

    def tables(self) -> dict[str, Table]:
        """Return the tables that docs/results.md lists for a truss."""
        result, subject, model = self.result, self.subject, self.result.model
        # These two keep every row of the model, so that a row number in a ParaView file finds its id.
        tables: dict[str, Table] = {
            "node_results": [csv_columns([*columns.NODE_NAME_COLUMNS, *columns.NODE_COLUMNS], subject)],
            "bar_results": [csv_columns([*columns.BAR_NAME_COLUMNS, *columns.BAR_COLUMNS], subject)],
        }
        if result.cases:
            tables["case_results"] = [csv_columns(columns.CASE_COLUMNS, subject)]
            for column, nodes in self.node_vectors:
                tables[column.json_key] = self._table_by_case([column], "node", pick(model.nodes, nodes), nodes)
            tables["bar_forces"] = self._table_by_case(columns.BAR_CASE_COLUMNS, "bar", model.bars)
        if len(result.cases) > 1:
            node_names = pick(model.nodes, self.used_nodes)
            tables["bar_envelope"] = [{"bar": model.bars, **csv_columns(columns.BAR_ENVELOPE_COLUMNS, subject)}]
            tables["node_envelope"] = [{"node": node_names, **csv_columns(columns.NODE_ENVELOPE_COLUMNS, subject)}]
            if result.nonlinear:
                tables["case_ellipsoids"] = self._table_by_case(columns.ELLIPSOID_COLUMNS, "node", model.nodes)
        return tables | between.tables(self.distances) | stability.tables(result, self.loaded_frequencies)

    def _table_by_case(
        self, declarations: list[TrussColumn], item: str, names: Sequence[str], rows: Ints | None = None
    ) -> Table:
        """Yield a block for each load case. `item` heads the column of `names`, which are those of these rows."""
        for case, case_name in enumerate(self.result.cases):
            values = csv_columns(declarations, self.subject.in_case(case), rows)
            yield {"case": (case_name,) * len(names), item: names, **values}

    # For a person

    def summary_lines(self) -> list[str]:
        """Return the sentences of the summary."""
        stability_lines = stability.summary_lines(self.result)
        return summary.summary_lines(self.state, self.without, stability_lines, input_confirmed=not self.caveats)

    def listings(self) -> list[Listing]:
        """Return the listings of the terminal: first what was asked for, then the worst bars and nodes."""
        return [
            between.listing(self.distances, self.subject.units.length),
            *stability.listings(self.result, self.loaded_frequencies),
            *listings.terminal_listings(self.subject, self.tolerance),
        ]

    def page_listings(self, view: View) -> list[Listing]:
        """Return the long listings of the shown case, and those of the terminal that these do not cover."""
        case = views.shown_case(self.state, view) if self.result.cases else None
        long_listings = listings.page_listings(self.subject.in_case(case))
        return long_listings + self.listings_except(*listings.COVERED_BY_PAGE)

    def scenes(self, view: View) -> list[Scene]:
        """Build the picture. An equilibrium path is a graph, and has no scene."""
        need = views.missing_for(self.result, view.show, view.case) if view.show else ""
        if need:
            default = views.default_show(self.result)
            raise InputError(f"a picture of the {view.show} needs {need}; add that, or show the {default}")
        return [] if view.show == "curve" else [truss_scene(self.result, view)]

    def graphs(self, view: View) -> list[Graph]:
        """Build the equilibrium path of the shown case, and unless that is the picture, those of a few others."""
        result = self.result
        if views.missing_for(result, "curve"):
            return []
        first = views.shown_case(result, replace(view, show="curve"))
        others = [] if view.show == "curve" else [case for case in range(len(result.cases)) if case != first]
        return [equilibrium_path_graph(result, case) for case in (first, *others[:MOST_OTHER_GRAPHS])]

    def other_views(self, view: View) -> list[View]:
        """Return the further pictures of the HTML page."""
        return views.other_views(self.result, view)

    # ParaView

    def mesh(self, case: str | None) -> Mesh:
        """Build model.vtu for this load case, or the first."""
        return truss_mesh(self.subject, views.case_row(self.result.cases, case))

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        """Yield the model, its ellipsoids, and a series of all load cases."""
        yield from model_and_ellipsoid_files(self.mesh(view.case), self.state.ellipsoids, view.magnify)
        if len(self.result.cases) > 1:
            yield "cases.pvd", Series(self.result.cases, partial(truss_mesh, self.subject, in_series=True))
