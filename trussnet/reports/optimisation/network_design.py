"""What is told of the cheapest plan, and of the best use of a budget."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bridge import Allocation, Selection
from bridge.optimisation.network_design.allocation import trace_of
from geodesy import Adjustment, Kind
from geodesy.model.kinds import ANGULAR, LENGTHS
from normal.common.arrays import Ints
from normal.common.names import pick
from normal.common.wording import quote_names
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.scene import RISING, Lines, Scale, Scene, View
from trussnet.render.sheet import MOST_ROWS, Sheet
from trussnet.render.summary import SHOWN, Listing, counted, figure, largest, written
from trussnet.render.tables import Columns, Table
from trussnet.reports.adjustment.paraview import sights
from trussnet.reports.adjustment.plots import network_scene
from trussnet.reports.common.reshaped import NewModel


class _Plan(NewModel):
    def __init__(self, result: Selection | Allocation, kept: Ints) -> None:
        """`kept` are the rows of the given observations that the new plan has."""
        super().__init__(result.model, result.result)
        self.before, self.after, self.kept, self.warnings = result.original, result.result, kept, result.warnings
        self.majors = self.after.ellipsoids.semi_axes[:, 0]

    def _precision(self) -> Document:
        new = np.flatnonzero(self.after.adjusted.any(axis=1))
        sizes = {"semi_axes": self.after, "original_semi_axes": self.before}
        columns = {key: plan.ellipsoids.semi_axes[new] for key, plan in sizes.items()}
        return {"max_semi_axis": self.majors.max(), "points": Rows(columns, Texts(self.after.network.points).at(new))}

    def _weakest(self, limit: float | None = None) -> str:
        allowed = f" of {1e3 * limit:g}" if limit else ""
        point = self.after.network.points[self.majors.argmax()]
        return f"a greatest semi-axis of {figure(1e3 * self.majors.max())}{allowed} mm, at point {point!r}"

    def _points(self, most: int, before: str) -> Listing:
        new = self.after.adjusted.any(axis=1)
        rows = largest(np.where(new, self.majors, np.nan), most)
        columns = {
            "point": pick(self.after.network.points, rows),
            "semi-axis [mm]": written(1e3 * self.majors[rows], ".2f"),
            before: written(1e3 * self.before.ellipsoids.semi_axes[rows, 0], ".2f"),
        }
        return Listing("Weakest points", columns, int(new.sum()), ("point",))

    def _observations(self, title: str, rows: Ints, **more: Sequence[str]) -> Listing:
        network = self.after.network
        table, points = network.observations, (*network.points, "")
        columns = {
            "index": written(self.kept[rows], ".0f"),
            "kind": pick([one.label for one in Kind], table.kind[rows]),
        }
        columns |= {"from": pick(points, table.start[rows]), "to": pick(points, table.end[rows])}
        columns |= {"back": pick(points, table.back[rows])} if (table.back[rows] >= 0).any() else {}
        checks = {"redundancy": written(self.after.redundancy[rows], ".2f")}
        return Listing(title, {**columns, **more, **checks}, len(table), ("kind", "from", "to", "back"))

    def _noted(self, notes: Columns) -> dict[str, Table]:
        tables = super().tables()
        return tables | {"observations": [{**part, "#index": self.kept, **notes} for part in tables["observations"]]}

    def _pair(self, view: View, *titles: str) -> list[Scene]:
        """With the ellipses of both magnified alike."""
        plans: list[Adjustment] = [self.before, self.after]
        factors = [ruler.factor for plan in plans for ruler in network_scene(plan, view).rulers if ruler.factor]
        scenes = [network_scene(plan, replace(view, magnify=min(factors, default=None))) for plan in plans]
        for scene, title in zip(scenes, titles, strict=True):
            scene.title = title
        return scenes


class SelectionReport(_Plan):
    kind, heading = "selection", "The cheapest plan"

    def __init__(self, result: Selection) -> None:
        super().__init__(result, result.chosen)
        self.result = result

    def json_fields(self) -> Document:
        result = self.result
        costs = {"cost": result.cost, "original_cost": result.original_cost}
        return {**costs, "chosen": result.chosen, "min_redundancy": self.after.redundancy.min(), **self._precision()}

    def summary_lines(self) -> list[str]:
        result, redundancy = self.result, self.after.redundancy
        lines = [
            f"{len(result.chosen):,} of {counted(len(self.before.weights), 'observation')} will do, at a cost of "
            f"{result.cost:,.10g} against {result.original_cost:,.10g}. "
            "It is the cheapest choice found, without a proof.",
            f"A fresh analysis shows {self._weakest(result.max_semi_axis)}; and a least redundancy of "
            f"{redundancy.min():.3f}.",
        ]
        table = self.after.network.observations
        sighted, paid = table.of(*ANGULAR, *LENGTHS), result.setup_cost > 0
        if (table.of(*ANGULAR).any() or paid) and len(stations := np.unique(table.start[sighted])):
            names = quote_names(pick(self.after.network.points, stations), 12)
            lines.append(f"The instrument stands at {counted(len(stations), 'station')}: {names}.")
        if not result.min_redundancy and (blind := int(self.after.reliability.uncontrolled.sum())):
            lines.append(
                f"A blunder would NOT SHOW in {counted(blind, 'observation')}; --min-redundancy prevents that."
            )
        return lines

    def _kinds(self) -> Listing:
        planned, chosen = (
            np.bincount(p.network.observations.kind, minlength=len(Kind)) for p in (self.before, self.after)
        )
        kinds = np.flatnonzero(planned)
        columns = {"planned": written(planned[kinds], ",.0f"), "chosen": written(chosen[kinds], ",.0f")}
        return Listing("Kinds", {"kind": pick([one.label for one in Kind], kinds), **columns}, left=("kind",))

    def listings(self) -> list[Listing]:
        least = self._observations("Least checked", largest(-self.after.redundancy))
        return [self._kinds(), self._points(SHOWN, "with all"), least]

    def sheets(self, view: View) -> list[Sheet]:
        chosen = self._observations("To be measured", np.arange(len(self.kept))[:MOST_ROWS])
        return list(map(Sheet, (self._kinds(), chosen, self._points(MOST_ROWS, "with all"))))

    def tables(self) -> dict[str, Table]:
        return self._noted({})

    def scenes(self, view: View) -> list[Scene]:
        result = self.result
        return self._pair(
            view, f"All planned, at a cost of {result.original_cost:,.6g}", f"Chosen, at {result.cost:,.6g}"
        )


class AllocationReport(_Plan):
    kind, heading = "allocation", "The best use of a budget"

    def __init__(self, result: Allocation) -> None:
        super().__init__(result, np.flatnonzero(result.repeats))
        self.result, self.repeats = result, result.repeats[self.kept]

    def json_fields(self) -> Document:
        result = self.result
        traces = {"trace": result.trace, "lower_bound": result.lower_bound, "original_trace": trace_of(self.before)}
        return {"cost": result.cost, **traces, "repeats": result.repeats, **self._precision()}

    def summary_lines(self) -> list[str]:
        result, count = self.result, self.after.adjusted.sum()
        paid = ", with every setup paid," * bool(result.setup_cost)
        after, before = (figure(1e3 * (trace_of(plan) / count) ** 0.5) for plan in (self.after, self.before))
        return [
            f"For {result.cost:,.10g}, the mean sigma of a coordinate is {after} mm, "
            f"against {before} mm with equal repeats.",
            f"The trace is {result.trace:.5g} m². It is proven that no repeats at this cost{paid} get below "
            f"{result.lower_bound:.5g} m², which is {1 - result.lower_bound / result.trace:.2%} less.",
            f"{len(self.kept):,} of {counted(len(result.repeats), 'observation')} are made, up to "
            f"{figure(self.repeats.max(), 3)} times. A fresh analysis shows {self._weakest()}.",
        ]

    def _listed(self, most: int) -> list[Listing]:
        rows = largest(self.repeats, most)
        repeated = self._observations("Most repeated", rows, repeats=written(self.repeats[rows], ".2f"))
        return [repeated, self._points(most, "with equal repeats")]

    def listings(self) -> list[Listing]:
        return self._listed(SHOWN)

    def sheets(self, view: View) -> list[Sheet]:
        return list(map(Sheet, self._listed(MOST_ROWS)))

    def tables(self) -> dict[str, Table]:
        return self._noted({"#repeats": self.repeats})

    def scenes(self, view: View) -> list[Scene]:
        before, after = self._pair(view, "Equal repeats", "The best repeats")
        rows, top = sights(self.after.network)[1], float(self.repeats.max())
        after.lines, after.scale = (
            [lines for lines in after.lines if lines.label.startswith("±")],
            Scale("repeats", RISING, 0.0, top),
        )
        order = np.argsort(self.repeats[rows])  # of the observations on one sight, the most repeated lies on top
        times = self.repeats[rows[order]]
        after.add_lines(rows[order], Lines(after.places[after.ends[order]], values=times, width=0.5 + 2 * times / top))
        return [before, after]
