"""The report of a `Sizing`: the lightest cross-sections that `bridge.optimise` found for a truss.

Bars are sized in *groups* that share one section. A bar whose stiffness was given is in no group, which the result
marks with the row -1. Two things are reported for each group: its *check*, which is the one of tension, compression and
buckling that gives its utilisation; and what *governs* it, which is the limit that keeps it from being lighter.
"""

from collections import Counter
from functools import cached_property

import numpy as np

from bridge import Sizing, messages
from bridge.optimisation.sizing.search import mass_of
from normal.common.arrays import AXES, Floats, Ints
from normal.common.diagnostics import warnings_of
from normal.common.names import pick
from normal.common.wording import count_of
from truss import Truss
from truss.messages import input_caveats, solution_caveats
from trussnet.render.columns import (
    FILES,
    HTML,
    JSON,
    LISTINGS,
    TERMINAL,
    Column,
    Output,
    Unit,
    csv_columns,
    json_columns,
    make_listing,
)
from trussnet.render.formatting import format_heading, format_quantity
from trussnet.render.json import Document, Rows, TextColumn, Texts
from trussnet.render.listing import PAGE_ROWS, TERMINAL_ROWS, Listing, largest_rows
from trussnet.render.scene import PALE, RISING, Lines, Scale, Scene, View
from trussnet.render.tables import Block
from trussnet.reports.new_model import NewModelReport
from trussnet.reports.truss.plots import bare_truss
from trussnet.reports.truss.summary import bracing_lines
from trussnet.reports.truss.units import TrussUnits

CHECKS = ("tension", "compression", "buckling", "")  # the last is for a bar that could not be checked
# These warnings say that a check was left out, so the summary repeats them.
MISSING_CHECKS = {messages.STRESS_NOT_LIMITED.code, messages.BUCKLING_NOT_CHECKED.code, messages.INERTIAS_ASSUMED.code}
MANY_BARS = 300  # from these on, the picture's lines are drawn thinner


class Sections:
    """A sizing with the values that its columns show, for each bar and for each group."""

    def __init__(self, sizing: Sizing) -> None:
        self.sizing = sizing
        self.model = sizing.model
        self.units = TrussUnits(sizing.model)
        self.utilisation = np.fmax.reduce(sizing.result.utilisation)  # (bars,) in the worst case; NaN if unchecked
        self.bar_counts = self.by_group(np.ones(len(self.model.bars))).astype(np.intp)
        self.volumes = self.by_group(self.model.area * self.model.lengths)

    def by_group(self, values: Floats, combine: np.ufunc = np.add) -> Floats:
        """Combine the bars' values (bars,) into one for each group, with np.add, np.fmin or np.fmax."""
        start = 0.0 if combine is np.add else np.nan
        combined = np.full(len(self.sizing.groups) + 1, start)  # the spare row takes the bars of no group
        combine.at(combined, self.sizing.group, values)
        return combined[:-1]

    def by_bar(self, texts: tuple[str, ...]) -> TextColumn | None:
        """Spread the groups' texts over their bars. None if there are no texts."""
        return Texts(texts).at(self.sizing.group) if texts else None

    @cached_property
    def bar_checks(self) -> Ints:
        """(bars,) the row of CHECKS that gives each bar's utilisation."""
        solution = self.sizing.result
        bars = np.arange(len(self.utilisation))
        worst_cases = np.nan_to_num(solution.utilisation, nan=-1.0).argmax(axis=0)
        by_stress = solution.stress_utilisation[worst_cases, bars] >= self.utilisation
        conditions = {"": np.isnan(self.utilisation), "buckling": ~by_stress}
        conditions["compression"] = solution.forces[worst_cases, bars] < 0
        return np.select(list(conditions.values()), list(map(CHECKS.index, conditions)), CHECKS.index("tension"))

    @cached_property
    def group_checks(self) -> Ints:
        """(groups,) the check of each group's most utilised bar."""
        checks = np.full(len(self.sizing.groups) + 1, -1)
        ascending = np.argsort(np.nan_to_num(self.utilisation, nan=-1.0), kind="stable")
        checks[self.sizing.group[ascending]] = self.bar_checks[ascending]  # of several for one row, the last stays
        return checks[:-1]

    def area_unit(self) -> Unit:
        return Unit(self.units.area)


GROUP_COLUMNS: list[Column[Sections]] = [
    Column("group", lambda sections: sections.sizing.groups, LISTINGS),
    Column("area", lambda sections: sections.sizing.areas, JSON | LISTINGS, unit=Sections.area_unit, format="#.4g"),
    Column(
        "original_area",
        lambda sections: sections.by_group(sections.sizing.original.area, np.fmax),
        LISTINGS,
        unit=Sections.area_unit,
        format="#.4g",
    ),
    Column("inertia", lambda sections: sections.by_group(sections.model.inertia, np.fmin), JSON),
    Column("bars", lambda sections: sections.bar_counts, JSON | LISTINGS, format=",.0f"),
    Column(
        "utilisation", lambda sections: sections.by_group(sections.utilisation, np.fmax), JSON | LISTINGS, format=".2f"
    ),
    Column("check", lambda sections: pick(CHECKS, sections.group_checks), JSON | LISTINGS),
    Column("section", lambda sections: sections.sizing.sections or None, JSON | LISTINGS),
    Column("governs", lambda sections: sections.sizing.governs, JSON | LISTINGS, label="kept from being lighter by"),
]
# The CSV columns are added to the model's table of bars.
BAR_COLUMNS: list[Column[Sections]] = [
    Column("area", lambda sections: sections.model.area, JSON),
    Column("inertia", lambda sections: sections.model.inertia, JSON),
    Column("original_area", lambda sections: sections.sizing.original.area, JSON),
    Column("utilisation", lambda sections: sections.utilisation, JSON),
    Column("group", lambda sections: sections.by_bar(sections.sizing.groups), JSON),
    Column("check", lambda sections: pick(CHECKS, sections.bar_checks), JSON),
    Column("section", lambda sections: sections.by_bar(sections.sizing.sections), FILES, csv_key="#section"),
    Column("governs", lambda sections: sections.by_bar(sections.sizing.governs), FILES, csv_key="#governs"),
]


class SizingReport(NewModelReport):
    """Presents a `Sizing`."""

    kind = "sizing"
    heading = "The lightest truss"

    def __init__(self, result: Sizing) -> None:
        super().__init__(result.model, result.result)
        self.result = result
        self.result_diagnostics = result.diagnostics
        self.model_caveats = (*result.model.caveats, *input_caveats(result.result.diagnostics))
        self.sections = Sections(result)
        self.units = self.sections.units
        self.footnote = f"{self.units.footnote()}. "
        self.displacements = np.abs(np.nan_to_num(result.result.displacements))  # (cases, nodes, dim)

    def json_fields(self) -> Document:
        """Give the totals, the groups and the bars."""
        result, sections = self.result, self.sections
        has_stiffness = not np.isnan(result.model.weights).any()
        return {
            "units": self.units.document(),
            "mass": result.mass,
            "original_mass": mass_of(result.original),
            "volume": float(sections.volumes.sum()),
            "optimal": result.optimal,
            "min_area": result.min_area,
            "max_displacement": self.displacements.max() if has_stiffness else np.nan,
            "max_utilisation": np.fmax.reduce(sections.utilisation),
            "groups": Rows(json_columns(GROUP_COLUMNS, sections), Texts(result.groups).whole()),
            "bars": Rows(json_columns(BAR_COLUMNS, sections), Texts(result.model.bars).whole()),
        }

    def extra_columns(self) -> dict[str, Block]:
        return {"bars": csv_columns(BAR_COLUMNS, self.sections)}

    def summary_lines(self) -> list[str]:
        """Give any doubts, the mass, what a fresh solution confirms, what was not checked, and what governs."""
        result = self.result
        missing_checks = warnings_of(warning for warning in result.diagnostics if warning.code in MISSING_CHECKS)
        reasons = ", ".join(f"{reason} ({count:,})" for reason, count in Counter(result.governs).most_common())
        lines = [f"DOUBTFUL: {doubt}." for doubt in solution_caveats(result.result.diagnostics)]
        lines.append(self._describe_mass())
        lines += self._verification_lines()
        lines += [f"{text[0].upper()}{text[1:]}." for text in missing_checks]
        lines += bracing_lines(result.result)
        lines.append(f"{count_of(len(result.groups), 'group')}, kept from being lighter by: {reasons}.")
        if not result.sections:
            least_area = f"{result.min_area:g} {self.units.area}".rstrip()
            lines.append(f"The least area allowed is {least_area}.")
            if not np.isnan(result.model.inertia).all():
                lines[-1] += " Inertia goes with the square of the area, as for sections of the given shape."
        return lines

    def listings(self) -> list[Listing]:
        return [self._list_groups(TERMINAL, 3 * TERMINAL_ROWS)]

    def page_listings(self, view: View) -> list[Listing]:
        return [self._list_groups(HTML, PAGE_ROWS)]

    def scenes(self, view: View) -> list[Scene]:
        """Draw the truss before and after, with its areas on one scale."""
        models = {"Before": self.result.original, "After": self.result.model}
        largest_area = float(max(np.nan_to_num(model.area).max() for model in models.values()))
        return [self._draw_areas(model, title, largest_area) for title, model in models.items()]

    def _describe_mass(self) -> str:
        """State the mass, or without densities the volume, and whether it is proven to be the least."""
        result = self.result
        if np.isnan(result.mass):
            size = f"Volume {format_quantity(self.sections.volumes.sum(), self.units.volume, 6)}"
        else:
            size = f"Mass {self.units.mass(result.mass, 6)}"
        original_mass = mass_of(result.original)
        if original_mass > 0:
            size += f", against {self.units.mass(original_mass, 6)} as given ({result.mass / original_mass - 1:+.1%})"
        if result.optimal and not self.caveats:
            return f"{size}. It is optimal: no area changes a force, and no group has more than it needs."
        return f"{size}. It is the lightest found, without a proof."

    def _verification_lines(self) -> list[str]:
        """State the largest utilisation and displacement of the sized truss, where it has any."""
        result, model, utilisation = self.result, self.result.model, self.sections.utilisation
        lines = []
        if not np.isnan(utilisation).all():
            bar = np.nanargmax(utilisation.round(3))  # many are at 1, and rounding should not choose among them
            check = CHECKS[self.sections.bar_checks[bar]]
            lines.append(
                f"Largest utilisation, solved afresh: {utilisation[bar]:.3f} by {check}, in bar {model.bars[bar]!r}."
            )
        if self.displacements.any():
            case, node, axis = np.unravel_index(self.displacements.argmax(), self.displacements.shape)
            size = format_quantity(self.displacements.max(), self.units.length)
            if result.max_displacement:
                size += f" (limit {result.max_displacement:g} {self.units.length}".rstrip() + ")"
            place = f"at node {model.nodes[node]!r} along {AXES[axis]} in case {result.result.cases[case]!r}"
            lines.append(f"Largest displacement: {size}, {place}.")
        return lines

    def _list_groups(self, output: Output, most: int) -> Listing:
        """List the groups that have the largest volumes."""
        volumes = self.sections.volumes
        shares = (volumes / (volumes.max(initial=0.0) or 1.0)).round(7)  # so that equal groups keep their order
        rows = largest_rows(shares, most)
        title = "Groups, the largest volume first"
        total = len(self.result.groups)
        return make_listing(GROUP_COLUMNS, self.sections, output, rows, key="groups", title=title, total=total)

    def _draw_areas(self, model: Truss, title: str, largest_area: float) -> Scene:
        """Draw one truss, with the colour and width of each bar showing its area."""
        scene = bare_truss(model)
        scene.title = title
        scene.scale = Scale(format_heading("area", self.units.area), RISING, 0.0, largest_area)
        mass = mass_of(model)
        scene.note = f"Mass {self.units.mass(mass, 5)}" if mass > 0 else ""
        segments = model.coordinates[model.ends]
        has_area = ~np.isnan(model.area)
        areas = model.area[has_area]
        widths = 0.5 + (4.0 if len(model.bars) < MANY_BARS else 1.5) * np.sqrt(areas / largest_area)
        scene.add_lines(np.flatnonzero(~has_area), Lines(segments[~has_area], "no area", PALE, dashed=True))
        scene.add_lines(np.flatnonzero(has_area), Lines(segments[has_area], values=areas, width=widths))
        return scene
