"""What is told of the lightest truss."""

from collections import Counter
from functools import cached_property

import numpy as np

from bridge import Sizing
from bridge.optimisation.sizing.active_constraints import REASONS
from bridge.optimisation.sizing.search import mass_of
from normal.common.arrays import AXES, Floats, Ints
from normal.common.names import Names, pick
from truss.messages import input_caveats, solution_caveats
from trussnet.render.json import Document, Rows, Texts, Values
from trussnet.render.scene import PALE, RISING, Lines, Scale, Scene, View
from trussnet.render.sheet import MOST_ROWS, Sheet
from trussnet.render.summary import SHOWN, Listing, counted, largest, written
from trussnet.render.tables import Table
from trussnet.reports.common.reshaped import NewModel
from trussnet.reports.truss.plots import bare_truss
from trussnet.reports.truss.summary import bracing
from trussnet.reports.truss.units import TrussUnits, heading, with_unit


class SizingReport(NewModel):
    kind = "sizing"
    heading = "The lightest truss"

    def __init__(self, result: Sizing) -> None:
        super().__init__(result.model, result.result)
        self.result = result
        self.warnings = result.warnings
        self.caveats = (*result.model.caveats, *input_caveats(result.result.diagnostics))
        model = result.model
        self.units = TrussUnits(model)
        self.footnote = f"{self.units.footnote()}. "
        self.used = np.fmax.reduce(result.result.utilisation)  # (bars,)
        self.counts = self._by_group(np.ones(len(model.bars)))
        self.volumes = self._by_group(model.area * model.lengths)
        self.moved = np.abs(np.nan_to_num(result.result.displacements))

    def _by_group(self, values: Floats, join: np.ufunc = np.add) -> Floats:
        found = np.full(len(self.result.groups) + 1, 0.0 if join is np.add else np.nan)  # the spare one takes the −1
        join.at(found, self.result.group, values)
        return found[:-1]

    @cached_property
    def _checks(self) -> tuple[Names, Names]:
        """Of the bars and of the groups: the check that gives the utilisation, or "" where none was made."""
        solved = self.result.result
        bars = np.arange(len(self.used))
        cases = np.nan_to_num(solved.utilisation, nan=-1.0).argmax(axis=0)
        by_stress = solved.stress_utilisation[cases, bars] >= self.used
        kinds = np.select([np.isnan(self.used), ~by_stress, solved.forces[cases, bars] < 0], [-1, 2, 1], 0)
        of_groups = np.full(len(self.result.groups) + 1, -1)
        rising = np.argsort(np.nan_to_num(self.used, nan=-1.0), kind="stable")
        of_groups[self.result.group[rising]] = kinds[rising]  # the most utilised bar of a group is written last
        names = (*REASONS[:3], "")
        return pick(names, kinds), pick(names, of_groups[:-1])

    def _of_bars(self, texts: Names) -> Names:
        return pick((*texts, ""), self.result.group)

    def json_fields(self) -> Document:
        result = self.result
        model = self.result.model
        texts = {"section": Texts(result.sections)} if result.sections else {}
        texts["governs"] = Texts(result.governs)
        bars: dict[str, Values] = {"area": model.area, "inertia": model.inertia, "original_area": result.original.area}
        bars |= {"utilisation": self.used, "group": Texts(result.groups).at(result.group)}
        groups: dict[str, Values] = {"area": result.areas, "inertia": self._by_group(model.inertia, np.fmin)}
        groups |= {"bars": self.counts.astype(np.intp), "utilisation": self._by_group(self.used, np.fmax)}
        bars["check"], groups["check"] = (Texts(checks).at() for checks in self._checks)
        return {
            "units": self.units.document(),
            "mass": result.mass,
            "original_mass": mass_of(result.original),
            "volume": float(self.volumes.sum()),
            "optimal": result.optimal,
            "min_area": result.min_area,
            "max_displacement": np.nan if np.isnan(model.weights).any() else self.moved.max(),
            "max_utilisation": np.fmax.reduce(self.used),
            "groups": Rows(groups | {key: one.at() for key, one in texts.items()}, Texts(result.groups).at()),
            "bars": Rows(bars | {key: one.at(result.group) for key, one in texts.items()}, Texts(model.bars).at()),
        }

    def summary_lines(self) -> list[str]:
        result = self.result
        model = self.result.model
        before = mass_of(self.result.original)
        units = self.units
        if np.isnan(result.mass):
            size = f"Volume {with_unit(self.volumes.sum(), units.volume, 6)}"
        else:
            size = f"Mass {units.mass(result.mass, 6)}"
        change = f", against {units.mass(before, 6)} as given ({result.mass / before - 1:+.1%})" if before > 0 else ""
        proof = "It is the lightest found, without a proof."
        if result.optimal and not self.caveats:
            proof = "It is optimal: no area changes a force, and no group has more than it needs."
        lines = [f"DOUBTFUL: {doubt}." for doubt in solution_caveats(result.result.diagnostics)]
        lines.append(f"{size}{change}. {proof}")
        checks = []
        if not np.isnan(self.used).all():
            bar = np.nanargmax(self.used)
            checks.append(
                f"utilisation up to {self.used[bar]:.3f} by {self._checks[0][bar]}, in bar {model.bars[bar]!r}"
            )
        if self.moved.any():
            case, node, axis = np.unravel_index(self.moved.argmax(), self.moved.shape)
            limit = f" of {result.max_displacement:g}" if result.max_displacement else ""
            checks.append(
                f"displacement up to {with_unit(self.moved.max(), units.length)}{limit}, at node {model.nodes[node]!r} "
                f"along {AXES[axis]} in case {result.result.cases[case]!r}"
            )
        lines += [f"A fresh solution shows {'; and '.join(checks)}."] * bool(checks)
        lines += [f"{text[0].upper()}{text[1:]}." for text in result.warnings if " NOT " in text]
        lines += bracing(result.result)
        reasons = ", ".join(f"{reason} {count:,}" for reason, count in Counter(result.governs).most_common())
        lines.append(f"{counted(len(result.groups), 'group')}, kept from being lighter by: {reasons}.")
        if not result.sections:
            follows = " Inertia goes with the square of the area, as for sections of the given shape."
            least = f"{result.min_area:g} {units.area}".rstrip()
            lines.append(f"The least area is {least}." + follows * (not np.isnan(model.inertia).all()))
        return lines

    def _groups(self, rows: Ints) -> Listing:
        result = self.result
        before = self._by_group(result.original.area, np.fmax)
        columns = {
            "group": pick(result.groups, rows),
            "bars": written(self.counts[rows], ",.0f"),
            **({"section": pick(result.sections, rows)} if result.sections else {}),
            "area": written(result.areas[rows], "#.4g"),
            "as given": written(before[rows], "#.4g"),
            "utilisation": written(self._by_group(self.used, np.fmax)[rows], ".2f"),
            "by": pick(self._checks[1], rows),
            "kept from being lighter by": pick(result.governs, rows),
        }
        words = "group", "section", "by", "kept from being lighter by"
        return self.units.labelled(Listing("Groups, the bulkiest first", columns, len(before), words))

    def listings(self) -> list[Listing]:
        return [self._groups(largest(self.volumes, 3 * SHOWN))]

    def sheets(self, view: View) -> list[Sheet]:
        return [Sheet(self._groups(largest(self.volumes, MOST_ROWS)))]

    def tables(self) -> dict[str, Table]:
        tables = super().tables()
        result = self.result
        notes = {"#section": self._of_bars(result.sections)} if result.sections else {}
        return tables | {
            "bars": [{**part, **notes, "#governs": self._of_bars(result.governs)} for part in tables["bars"]]
        }

    def scenes(self, view: View) -> list[Scene]:
        models = {"Before": self.result.original, "After": self.result.model}
        top = max(np.nan_to_num(model.area).max() for model in models.values())
        scenes = []
        for title, model in models.items():
            scene = bare_truss(model)
            segments = model.coordinates[model.ends]
            known = ~np.isnan(model.area)
            scene.title = title
            scene.scale = Scale(heading("area", self.units.area), RISING, 0.0, float(top))
            scene.note = f"Mass {self.units.mass(mass_of(model), 5)}" if mass_of(model) > 0 else ""
            widths = 0.5 + (4.0 if len(known) < 300 else 1.5) * np.sqrt(model.area[known] / top)
            scene.add_lines(np.flatnonzero(~known), Lines(segments[~known], "no area", PALE, dashed=True))
            scene.add_lines(np.flatnonzero(known), Lines(segments[known], values=model.area[known], width=widths))
            scenes.append(scene)
        return scenes
