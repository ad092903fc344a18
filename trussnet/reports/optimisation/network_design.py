"""The reports of a survey's design by `bridge.optimise`: the cheapest plan, and the best use of a budget.

A `Selection` keeps some of the planned observations, and an `Allocation` says how often to repeat each. Both give a new
plan with a fresh pre-analysis, which is shown beside that of a *reference* plan: all planned observations for a
selection, and equal repeats at the same cost for an allocation.
"""

from dataclasses import dataclass, replace

import numpy as np

from bridge import Allocation, Selection
from bridge.optimisation.network_design.allocation import trace_of
from geodesy import Adjustment, Kind
from geodesy.model.kinds import ANGULAR, LENGTHS
from geodesy.model.observations import Observations
from normal.common.arrays import Floats, Ints
from normal.common.names import Names, pick
from normal.common.options import option
from normal.common.wording import count_of, quote_names
from trussnet.render.columns import (
    CSV,
    HTML,
    JSON,
    LISTINGS,
    MILLIMETRES,
    TERMINAL,
    Column,
    Output,
    csv_columns,
    json_columns,
    make_listing,
)
from trussnet.render.formatting import format_fixed, format_number
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.listing import PAGE_ROWS, TERMINAL_ROWS, Listing, largest_rows
from trussnet.render.scene import RISING, Lines, Scale, Scene, View
from trussnet.render.tables import Block
from trussnet.reports.adjustment.paraview import sights
from trussnet.reports.adjustment.plots import network_scene
from trussnet.reports.new_model import NewModelReport

KIND_LABELS = tuple(kind.label for kind in Kind)
MOST_STATIONS = 12  # that the summary names


@dataclass(frozen=True)
class Plans:
    """The pre-analyses of the new plan and of the reference plan, which have the same points."""

    new: Adjustment
    reference: Adjustment
    kept: Ints  # for each observation of the new plan, its row among those planned
    repeats: Floats | None = None  # of each observation of the new plan, for an allocation

    @property
    def observations(self) -> Observations:
        """The observations of the new plan."""
        return self.new.network.observations

    @property
    def majors(self) -> Floats:
        """(points,) the major semi-axes of the new plan, in metres."""
        return self.new.ellipsoids.semi_axes[:, 0]

    def name_points(self, rows: Ints) -> Names:
        """The ids of these points, with "" for the row -1, which stands for no point."""
        return pick((*self.new.network.points, ""), rows)


POINT_COLUMNS: list[Column[Plans]] = [
    Column("point", lambda plans: plans.new.network.points, LISTINGS),
    Column("semi_axes", lambda plans: plans.new.ellipsoids.semi_axes, JSON),
    Column("original_semi_axes", lambda plans: plans.reference.ellipsoids.semi_axes, JSON),
    Column("new_plan", lambda plans: plans.majors, LISTINGS, unit=MILLIMETRES, format=".2f"),
    Column(
        "before", lambda plans: plans.reference.ellipsoids.semi_axes[:, 0], LISTINGS, unit=MILLIMETRES, format=".2f"
    ),
]
# The CSV columns are added to the new plan's table of observations.
OBSERVATION_COLUMNS: list[Column[Plans]] = [
    Column("index", lambda plans: plans.kept, CSV | LISTINGS, label="index", format=".0f", csv_key="#index"),
    Column("kind", lambda plans: pick(KIND_LABELS, plans.observations.kind), LISTINGS),
    Column("from", lambda plans: plans.name_points(plans.observations.start), LISTINGS),
    Column("to", lambda plans: plans.name_points(plans.observations.end), LISTINGS),
    Column("back", lambda plans: plans.name_points(plans.observations.back), LISTINGS),
    Column("repeats", lambda plans: plans.repeats, CSV | LISTINGS, label="repeats", format=".2f", csv_key="#repeats"),
    Column("redundancy", lambda plans: plans.new.redundancy, LISTINGS, format=".2f"),
]


class _PlanReport(NewModelReport):
    """What the reports of a selection and of an allocation share."""

    reference_name: str  # completes "before: ..." in the title of the points' listing

    def __init__(self, result: Selection | Allocation, kept: Ints, repeats: Floats | None = None) -> None:
        super().__init__(result.model, result.result)
        self.result_diagnostics = result.diagnostics
        self.plans = Plans(new=result.result, reference=result.original, kept=kept, repeats=repeats)
        self.is_adjusted = np.asarray(result.result.adjusted.any(axis=1))  # (points,)

    def extra_columns(self) -> dict[str, Block]:
        return {"observations": csv_columns(OBSERVATION_COLUMNS, self.plans)}

    def _precision_fields(self) -> Document:
        """The JSON keys on the precision of the points that are not fixed."""
        rows = np.flatnonzero(self.is_adjusted)
        points = Rows(json_columns(POINT_COLUMNS, self.plans, rows), Texts(self.plans.new.network.points).at(rows))
        return {"max_semi_axis": self.plans.majors.max(), "points": points}

    def _describe_weakest_point(self, limit: float | None = None) -> str:
        """State the largest semi-axis of the new plan, and the limit on it in metres if there is one."""
        majors = self.plans.majors
        size = f"{format_number(1e3 * majors.max())} mm"
        if limit:
            size += f" (limit {1e3 * limit:g} mm)"
        return (
            f"Largest semi-axis, analysed afresh: {size}, at point {self.plans.new.network.points[majors.argmax()]!r}."
        )

    def _list_points(self, output: Output, most: int) -> Listing:
        """List the points that have the largest semi-axes."""
        rows = largest_rows(np.where(self.is_adjusted, self.plans.majors, np.nan), most)
        title = f"Major semi-axes of the weakest points (before: {self.reference_name})"
        total = int(self.is_adjusted.sum())
        return make_listing(POINT_COLUMNS, self.plans, output, rows, key="points", title=title, total=total)

    def _list_observations(self, output: Output, title: str, rows: Ints) -> Listing:
        """List these observations of the new plan."""
        total = len(self.plans.kept)
        return make_listing(OBSERVATION_COLUMNS, self.plans, output, rows, key="observations", title=title, total=total)

    def _draw_both(self, view: View, *titles: str) -> list[Scene]:
        """Draw the reference plan and the new one, with their ellipses magnified alike."""
        plans = self.plans.reference, self.plans.new
        factors = [ruler.factor for plan in plans for ruler in network_scene(plan, view).rulers if ruler.factor]
        scenes = [network_scene(plan, replace(view, magnify=min(factors, default=None))) for plan in plans]
        for scene, title in zip(scenes, titles, strict=True):
            scene.title = title
        return scenes


class SelectionReport(_PlanReport):
    """Presents a `Selection`."""

    kind = "selection"
    heading = "The cheapest plan"
    reference_name = "all planned observations"

    def __init__(self, result: Selection) -> None:
        super().__init__(result, result.chosen)
        self.result = result

    def json_fields(self) -> Document:
        """Give the costs, the chosen observations, and the reliability and precision reached."""
        return {
            "cost": self.result.cost,
            "original_cost": self.result.original_cost,
            "chosen": self.result.chosen,
            "min_redundancy": self.plans.new.redundancy.min(),
            **self._precision_fields(),
        }

    def summary_lines(self) -> list[str]:
        """Give the cost, the precision and reliability, the stations, and any observations that nothing checks."""
        result, plan = self.result, self.plans.new
        planned = count_of(len(self.plans.reference.weights), "observation")
        lines = [
            f"{len(result.chosen):,} of {planned} meet the limits, at a cost of {result.cost:,.10g} against "
            f"{result.original_cost:,.10g} for all. It is the cheapest choice found, without a proof.",
            self._describe_weakest_point(result.max_semi_axis),
            f"Least redundancy number: {plan.redundancy.min():.3f}.",
        ]
        observations = self.plans.observations
        stations = np.unique(observations.start[observations.of(*ANGULAR, *LENGTHS)])
        # A distance can be measured from either end, so its station matters only if setups cost something.
        if len(stations) and (observations.of(*ANGULAR).any() or result.setup_cost > 0):
            names = quote_names(self.plans.name_points(stations), MOST_STATIONS)
            lines.append(f"The instrument stands at {count_of(len(stations), 'station')}: {names}.")
        uncontrolled = int(plan.reliability.uncontrolled.sum())
        if uncontrolled and not result.min_redundancy:
            lines.append(
                f"A blunder would NOT SHOW in {count_of(uncontrolled, 'observation')}; "
                f"to prevent that, use {option('min_redundancy', 0.3)}."
            )
        return lines

    def listings(self) -> list[Listing]:
        """List the counts by kind, the weakest points and the least checked observations."""
        least_checked = largest_rows(-self.plans.new.redundancy)
        return [
            self._list_kinds(),
            self._list_points(TERMINAL, TERMINAL_ROWS),
            self._list_observations(TERMINAL, "Least checked observations", least_checked),
        ]

    def page_listings(self, view: View) -> list[Listing]:
        """List the counts by kind, the observations to make, and the points."""
        rows = np.arange(min(len(self.plans.kept), PAGE_ROWS))
        to_measure = self._list_observations(HTML, "To be measured", rows)
        return [self._list_kinds(), to_measure, self._list_points(HTML, PAGE_ROWS)]

    def scenes(self, view: View) -> list[Scene]:
        """Draw all planned observations beside the chosen ones."""
        all_planned = f"All planned, at a cost of {self.result.original_cost:,.6g}"
        return self._draw_both(view, all_planned, f"Chosen, at {self.result.cost:,.6g}")

    def _list_kinds(self) -> Listing:
        """Count the planned and the chosen observations of each kind."""
        planned = np.bincount(self.plans.reference.network.observations.kind, minlength=len(Kind))
        chosen = np.bincount(self.plans.observations.kind, minlength=len(Kind))
        kinds = np.flatnonzero(planned)
        columns = {
            "kind": pick(KIND_LABELS, kinds),
            "planned": format_fixed(planned[kinds], ",.0f"),
            "chosen": format_fixed(chosen[kinds], ",.0f"),
        }
        return Listing("kinds", "Observations by kind", columns, left=("kind",))


class AllocationReport(_PlanReport):
    """Presents an `Allocation`. Its measure of precision is the trace of the coordinates' covariance matrix."""

    kind = "allocation"
    heading = "The best use of a budget"
    reference_name = "equal repeats"

    def __init__(self, result: Allocation) -> None:
        kept = np.flatnonzero(result.repeats)
        self.result = result
        self.repeats = result.repeats[kept]
        super().__init__(result, kept, self.repeats)

    def json_fields(self) -> Document:
        """Give the cost, the traces, the repeats of all planned observations, and the precision reached."""
        return {
            "cost": self.result.cost,
            "trace": self.result.trace,
            "lower_bound": self.result.lower_bound,
            "original_trace": trace_of(self.plans.reference),
            "repeats": self.result.repeats,
            **self._precision_fields(),
        }

    def summary_lines(self) -> list[str]:
        """Give the gain over equal repeats, the distance from the proven bound, and the repeats."""
        result = self.result
        coordinate_count = self.plans.new.adjusted.sum()
        sigma = format_number(1e3 * (trace_of(self.plans.new) / coordinate_count) ** 0.5)
        reference_sigma = format_number(1e3 * (trace_of(self.plans.reference) / coordinate_count) ** 0.5)
        condition = "at this cost, with every setup paid," if result.setup_cost else "at this cost"
        return [
            f"At a cost of {result.cost:,.10g}, the mean sigma of a coordinate is {sigma} mm, "
            f"against {reference_sigma} mm with equal repeats.",
            f"The trace of the covariance matrix is {result.trace:.5g} m². It is proven that no repeats {condition} "
            f"get below {result.lower_bound:.5g} m², which is {1 - result.lower_bound / result.trace:.2%} less.",
            f"{len(self.repeats):,} of {count_of(len(result.repeats), 'observation')} are made, up to "
            f"{format_number(self.repeats.max(), 3)} times each.",
            self._describe_weakest_point(),
        ]

    def listings(self) -> list[Listing]:
        return self._list_all(TERMINAL, TERMINAL_ROWS)

    def page_listings(self, view: View) -> list[Listing]:
        return self._list_all(HTML, PAGE_ROWS)

    def scenes(self, view: View) -> list[Scene]:
        """Draw the plan of equal repeats beside the best one, whose sights are coloured by their repeats."""
        equal, best = self._draw_both(view, "Equal repeats", "The best repeats")
        most_repeats = float(self.repeats.max())
        best.scale = Scale("repeats", RISING, 0.0, most_repeats)
        # The sights are drawn anew. Only the bars of the heights' errors stay, which have a label and no rows.
        best.lines = [lines for lines in best.lines if lines.label and lines.rows is None]
        _, rows = sights(self.plans.new.network)
        order = np.argsort(self.repeats[rows])  # of the observations along one sight, the most repeated lies on top
        repeats = self.repeats[rows[order]]
        lines = Lines(best.places[best.ends[order]], values=repeats, width=0.5 + 2 * repeats / most_repeats)
        best.add_lines(rows[order], lines)
        return [equal, best]

    def _list_all(self, output: Output, most: int) -> list[Listing]:
        """List the most repeated observations and the weakest points."""
        repeated = self._list_observations(output, "Most repeated observations", largest_rows(self.repeats, most))
        return [repeated, self._list_points(output, most)]
