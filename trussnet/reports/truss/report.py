"""What we tell of a solved truss."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from normal.common.arrays import Floats, Ints, norms
from normal.common.errors import InputError
from normal.common.names import pick
from truss import TrussResult
from truss.messages import input_caveats
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.mesh import Arrays, Mesh, Series, with_ellipsoids
from trussnet.render.report import Report
from trussnet.render.scene import Graph, Scene, View
from trussnet.render.sheet import Sheet
from trussnet.render.summary import Listing
from trussnet.render.tables import Columns, Table, by_axis, ellipsoid_columns
from trussnet.reports.common import between
from trussnet.reports.truss import stability, summary
from trussnet.reports.truss.paraview import truss_mesh
from trussnet.reports.truss.plots import (
    PLAIN,
    SHOWS,
    case_row,
    default_show,
    lacking,
    modes_of,
    shown_case,
    truss_scene,
)
from trussnet.reports.truss.sheets import truss_sheets
from trussnet.reports.truss.units import TrussUnits

_Cases = TypeVar("_Cases")


class TrussReport(Report):
    kind = "truss"
    heading = "Truss analysis"
    shows = SHOWS
    has_cases = True

    def __init__(
        self,
        result: TrussResult,
        pairs: Sequence[Sequence[str]] = (),
        tolerance: float | None = None,
        without: Sequence[str] = (),
        case: str | None = None,
    ) -> None:
        """`case` is the one whose tangent state gives the ellipsoids, if the truss is nonlinear."""
        self.whole = result = result.without(*without)
        self.result = result = result if case is None else result.tangent(case)
        self.loaded = stability.loaded_frequencies(self.whole)
        self.without = tuple(without)
        self.tolerance = tolerance
        self.between = [result.between(*pair) for pair in pairs]
        self.scatter = None if tolerance is None else result.scatter(tolerance)
        self.warnings = self.whole.warnings
        self.caveats = (*result.model.caveats, *input_caveats(self.whole.diagnostics))
        self.units = TrussUnits(result.model)
        self.footnote = f"{self.units.footnote()}; tension is positive. "
        self.nodes = np.flatnonzero(result.used)
        self.rated = summary.is_rated(result)
        self.tied = np.unique(result.model.ties.nodes)

    def _bar_columns(self) -> Arrays:
        result = self.result
        model = self.result.model
        columns: Arrays = {"length": model.lengths, "stiffness": model.weights, "redundancy": result.redundancy}
        if result.cases:
            columns["loss_energy"] = result.loss_energy.max(axis=0)
        if not np.isnan(model.inertia).all():
            columns["buckling_load"] = result.buckling_loads
        if self.scatter:
            columns["force_sigma"] = self.scatter.forces
        return columns | {"critical": result.critical}

    def _envelopes(
        self, named: Callable[[Ints], _Cases]
    ) -> tuple[dict[str, Floats | _Cases], dict[str, Floats | _Cases]]:
        """The extremes of the bars and of the nodes; `named` turns rows of cases into a column."""
        result = self.result
        forces = result.envelope(result.forces)
        bars: dict[str, Floats | _Cases] = {"min_force": forces.low, "min_force_case": named(forces.low_case)}
        bars |= {"max_force": forces.high, "max_force_case": named(forces.high_case)}
        if self.rated:
            used = result.envelope(np.nan_to_num(result.utilisation, nan=-1.0))
            bars |= {
                "utilisation": np.where(used.high < 0, np.nan, used.high),
                "utilisation_case": named(used.high_case),
            }
        moved = result.displacements[:, self.nodes]
        reach = result.envelope(norms(moved))
        nodes: dict[str, Floats | _Cases] = {
            "max_displacement": reach.high,
            "max_displacement_case": named(reach.high_case),
        }
        return bars, nodes | self._extreme_components("u", moved, named)

    def _extreme_components(
        self, symbol: str, vectors: Floats, named: Callable[[Ints], _Cases]
    ) -> dict[str, Floats | _Cases]:
        """Columns such as `min_ux` and `min_ux_case`, from vectors (cases, nodes, dim)."""
        parts = self.result.envelope(vectors)
        columns = dict[str, Floats | _Cases]()
        for end, values, cases in (("min", parts.low, parts.low_case), ("max", parts.high, parts.high_case)):
            for (name, column), case in zip(by_axis(f"{end}_{symbol}{{}}", values).items(), cases.T, strict=True):
                columns |= {name: column, f"{name}_case": named(case)}
        return columns

    def json_fields(self) -> Document:
        result = self.result
        model = self.result.model
        shown = self.nodes
        nodes = Texts(model.nodes)
        bars = Texts(model.bars).at()
        points = by_axis("{}", model.coordinates[shown])
        points |= {"semi_axes": result.ellipsoids.semi_axes[shown], "axes": result.ellipsoids.axes[shown]}
        if self.scatter:
            points["scatter_semi_axes"] = self.scatter.ellipsoids.semi_axes[shown]
            points["scatter_axes"] = self.scatter.ellipsoids.axes[shown]
        cases = {}
        for case, name in enumerate(result.cases):
            cases[name] = {
                "m0": result.m0[case],
                "strain_energy": result.strain_energy[case],
                "equilibrium_residual": result.equilibrium_residual[case],
                "bars_without_force": pick(model.bars, result.zero_force[case]),
                "displacements": Rows(result.displacements[case, shown], nodes.at(shown)),
                "forces": Rows(result.forces[case], bars),
                "stresses": Rows(result.stresses[case], bars),
                "reactions": Rows(result.reactions[case, result.supported], nodes.at(result.supported)),
            } | ({"utilisation": Rows(result.utilisation[case], bars)} if self.rated else {})
            if len(self.tied):
                cases[name]["tie_forces"] = Rows(result.constraint_forces[case, self.tied], nodes.at(self.tied))
            cases[name] |= {"slack": pick(model.bars, result.slack[case])}
            if result.nonlinear:
                own = result.tangent(name)
                ellipsoids = {"semi_axes": own.ellipsoids.semi_axes[shown], "axes": own.ellipsoids.axes[shown]}
                cases[name] |= {"points": Rows(ellipsoids, nodes.at(shown)), "redundancy": Rows(own.redundancy, bars)}
            cases[name] |= stability.of_case(self.whole, case, self.loaded)
        envelope = None
        if len(result.cases) > 1:
            of_bars, of_nodes = self._envelopes(Texts(result.cases).at)
            envelope = {"bars": Rows(of_bars, bars), "points": Rows(of_nodes, nodes.at(shown))}
            of_supports = self._extreme_components("r", result.reactions[:, result.supported], Texts(result.cases).at)
            envelope["reactions"] = Rows(of_supports, nodes.at(result.supported))
        ends = {"from": nodes.at(model.ends[:, 0]), "to": nodes.at(model.ends[:, 1])}
        return {
            "units": self.units.document(),
            "unknowns": result.unknowns,
            "defect": result.defect,
            "dof": result.indeterminacy,
            "mass": result.mass,
            "without": self.without,
            "tolerance": self.tolerance,
            "large": bool(model.large),
            "tangent_case": result.tangent_case,
            **stability.of_truss(self.whole),
            "critical_bars": pick(model.bars, result.critical),
            "between": between.rows(self.between),
            "points": Rows(points, nodes.at(shown)),
            "bars": Rows({**ends, **self._bar_columns()}, bars),
            "cases": cases,
            "envelope": envelope,
        }

    def tables(self) -> dict[str, Table]:
        result = self.result
        model = self.result.model
        # These two keep every row of the model, so that a row number in a ParaView file finds its id.
        nodes: Columns = {"id": model.nodes, **by_axis("{}", model.coordinates)}
        nodes |= ellipsoid_columns(result.ellipsoids)
        if self.scatter:
            nodes |= {f"scatter_{key}": part for key, part in ellipsoid_columns(self.scatter.ellipsoids).items()}
        ends = {"from": pick(model.nodes, model.ends[:, 0]), "to": pick(model.nodes, model.ends[:, 1])}
        tables: dict[str, Table] = {
            "node_results": [nodes],
            "bar_results": [{"id": model.bars, **ends, **self._bar_columns()}],
        }
        if result.cases:
            totals = {
                "m0": result.m0,
                "strain_energy": result.strain_energy,
                "equilibrium_residual": result.equilibrium_residual,
            }
            totals |= {"limit_factor": self.whole.limit_factors} if model.limit else {}
            tables["case_results"] = [{"case": result.cases, **totals}]
            tables["displacements"] = self._by_node("u{}", result.displacements, self.nodes)
            tables["reactions"] = self._by_node("r{}", result.reactions, np.flatnonzero(result.supported))
            if len(self.tied):
                tables["tie_forces"] = self._by_node("f{}", result.constraint_forces, self.tied)
            tables["bar_forces"] = (
                {"case": (name,) * len(model.bars), "bar": model.bars}
                | {"force": result.forces[case], "stress": result.stresses[case]}
                | ({"utilisation": result.utilisation[case]} if self.rated else {})
                | ({"slack": result.slack[case]} if model.takes else {})
                | ({"redundancy": result.tangent(name).redundancy} if result.nonlinear else {})
                for case, name in enumerate(result.cases)
            )
        if len(result.cases) > 1:
            of_bars, of_nodes = self._envelopes(lambda rows: pick(result.cases, rows))
            tables["bar_envelope"] = [{"bar": model.bars, **of_bars}]
            tables["node_envelope"] = [{"node": pick(model.nodes, self.nodes), **of_nodes}]
        if len(result.cases) > 1 and result.nonlinear:
            tables["case_ellipsoids"] = [
                {"case": (name,) * len(model.nodes), "node": model.nodes}
                | ellipsoid_columns(result.tangent(name).ellipsoids)
                for name in result.cases
            ]
        return tables | between.tables(self.between) | stability.tables(self.whole, self.loaded)

    def _by_node(self, form: str, values: Floats, rows: Ints) -> Table:
        names = pick(self.result.model.nodes, rows)
        for name, of_case in zip(self.result.cases, values, strict=True):
            yield {"case": (name,) * len(rows), "node": names, **by_axis(form, of_case[rows])}

    def summary_lines(self) -> list[str]:
        return summary.verdict(self.result, self.without, stability.verdict(self.whole), confirmed=not self.caveats)

    def listings(self) -> list[Listing]:
        first = between.listing(self.between, self.units.length), *stability.listings(self.whole, self.loaded)
        return [*first, *summary.listings(self.result, self.scatter, self.tolerance)]

    def sheets(self, view: View) -> list[Sheet]:
        return truss_sheets(self.result, view) + self.listed("Most utilised", "Largest", "Least", "Softest")

    def scenes(self, view: View) -> list[Scene]:
        if view.show and (need := lacking(self.whole, view.show, view.case)):
            raise InputError(
                f"a picture of the {view.show} needs {need}; add that, or show the {default_show(self.whole)}"
            )
        return [] if view.show == "curve" else [truss_scene(self.whole, view)]

    def graphs(self, view: View) -> list[Graph]:
        result = self.whole
        if lacking(result, "curve"):
            return []
        first = shown_case(result, replace(view, show="curve"))
        others = [case for case in range(len(result.cases)) if case != first][: 3 * (view.show != "curve")]
        return [stability.graph(result, case) for case in (first, *others)]

    def other_views(self, view: View) -> list[View]:
        result = self.whole
        case = result.cases[shown_case(result, view)] if result.cases else None
        shows = [View(show, case) for show in (*PLAIN, "limit") if not lacking(result, show, case)]
        for show, of in (("buckling", case), ("modes", view.case)):
            count = 0 if lacking(result, show, of) else len(modes_of(result, View(show, of))[0])
            shows += [View(show, of, mode=mode + 1) for mode in range(min(count, 10))]
        return shows + [View("forces", name) for name in result.cases[:12] if name != case]

    def mesh(self, case: str | None) -> Mesh:
        return truss_mesh(self.whole, case_row(self.result.cases, case))

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        yield from with_ellipsoids(self.mesh(view.case), self.result.ellipsoids, view.magnify)
        if len(self.result.cases) > 1:
            yield "cases.pvd", Series(self.result.cases, partial(truss_mesh, self.whole, whole=False))
