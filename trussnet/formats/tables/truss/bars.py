"""Read the properties of the bars, from their own columns and from tables of sections and materials.

`reader` first calls `settle_columns`, which decides what doubtful headers such as I, K and t mean, and later
`read_properties`. A bar's own value and its section's must agree. An area may come from a diameter, and a stiffness
from EA. NaN marks a value that is not given.

A *spare* column is a filled one that no reader has taken; `unused.report` later warns of it or refuses it. `Table.take`
and `take_spare` put a column to use under one of the product's names, and `release` ends that use.
"""

import numpy as np

from normal.common.arrays import Bools, Floats
from normal.common.names import Names
from trussnet.formats.common import units
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.truss import one_sided
from trussnet.formats.tables.truss.scales import Scales
from trussnet.formats.tables.truss.sections import PROPERTY_COLUMNS, PROPERTY_FIELDS, link_sections, section_rows

_SAME = 0.01  # relative; values that were rounded for show still agree within this
_FACTORS = 0.25, 3.0  # the range of usual factors of effective length


def settle_columns(bars: Table, sections: list[Table]) -> list[tuple[Table, str]]:
    """Settle what doubtful columns mean. Returns the tables of sections that count, as `link_sections` gives them."""
    if "inertia" not in bars.headers:
        bars.take_spare("inertia", "i")
    yield_stress = bars.spare_named("fy")
    if "strength" not in bars.headers and yield_stress is not None and _is_stress(bars.grid.header[yield_stress]):
        bars.take("strength", yield_stress)
    linked = link_sections(bars, sections)
    tables = [bars, *(table for table, _ in linked)]
    has_areas = any("area" in table for table in tables)
    for table in tables:
        _settle_inertia(table)
        _settle_diameter(table, has_areas)
    _find_buckling_factor(bars, any(name in table for table in tables for name in ("E", "area", "EA", "inertia")))
    return linked


def _settle_inertia(table: Table) -> None:
    """A column I is the second moment of area, unless it holds only zeros, as programs for frames write for bars."""
    if "inertia" in table and table.heading("inertia") == "i":
        if np.nan_to_num(table.numbers("inertia")).any():
            table.note("inertia-column", "inertia", "was read as the least second moment of area")
        else:
            table.release("inertia")


def _settle_diameter(table: Table, has_areas: bool) -> None:
    """Diameters serve only where an area is lacking. Where they serve, a column t is the wall thickness."""
    lacks_areas = not has_areas or ("diameter" in table and "" in table.texts("area"))
    if not lacks_areas:
        table.spare += [table.release(name) for name in ("diameter", "thickness") if name in table]
    elif "diameter" in table and "thickness" not in table.headers:
        table.take_spare("thickness", "t")


def read_properties(
    bars: Table, names: Names, linked: list[tuple[Table, str]], scales: Scales, lengths: Floats
) -> dict[str, object]:
    """The fields of the truss that go by bar. `names` and `lengths` are those of the bars."""
    takes = one_sided.read_takes(bars)
    values = {column: scales.numbers(bars, column) for column in PROPERTY_COLUMNS if column in bars}
    for table, reference in linked:
        rows = section_rows(bars, names, table, reference, optional="E" in values and "area" in values)
        takes = one_sided.merge_takes(bars, takes, one_sided.read_takes(table), rows)
        for column in filter(table.__contains__, PROPERTY_COLUMNS):
            of_section = np.append(scales.numbers(table, column), np.nan)[rows]
            of_bar = values.get(column, of_section)
            _require_agreement(bars, of_bar, of_section, f"{column} differs from that in {table.grid.header_place}")
            values[column] = np.where(np.isnan(of_bar), of_section, of_bar)
    if "diameter" in values:
        values["area"] = _areas_from_diameters(bars, values)
    _settle_stiffness(bars, values, lengths)
    if "buckling_factor" in bars and bars.heading("buckling_factor") not in ("bucklingfactor", "effectivelengthfactor"):
        effect = "" if "inertia" in values else "; without inertias it has no effect"
        bars.note("effective-length-column", "buckling_factor", f"was read as the factor of effective length{effect}")
    if "prestress" in values:
        values["prestress"] = np.where(np.isnan(values["prestress"]), 0.0, values["prestress"])
    fields = {
        name: values[column]
        for name, column in zip(PROPERTY_FIELDS, PROPERTY_COLUMNS, strict=False)
        if column in values
    }
    return {**fields, "takes": one_sided.takes_from_names(bars, takes)}


def _areas_from_diameters(bars: Table, values: dict[str, Floats]) -> Floats:
    """The areas (bars,), with that of a tube or a solid round bar where none is given."""
    absent = np.full(len(bars), np.nan)
    outer = values["diameter"]
    wall = values.get("thickness", absent)
    inner = np.where(wall > 0, outer - 2 * wall, 0.0).clip(0)
    computed = np.pi / 4 * (outer * np.abs(outer) - inner**2)  # a negative diameter gives an area that is refused
    shape = "tubes" if "thickness" in values else "solid round bars"
    bars.context.note("areas-from-diameters", f"Areas were computed from the diameters, as those of {shape}.")
    areas = values.get("area", absent)
    return np.where(np.isnan(areas), computed, areas)


def _settle_stiffness(bars: Table, values: dict[str, Floats], lengths: Floats) -> None:
    """Check EA, the stiffness, and E times area against each other.

    Where only EA is given, set the stiffness from it.
    """
    absent = np.full(len(bars), np.nan)
    lengths = np.where(lengths > 0, lengths, np.nan)
    elastic = values.get("E", absent) * values.get("area", absent) / lengths
    if "EA" in values:
        from_rigidity = values["EA"] / lengths
        stiffness = values.get("stiffness", absent)
        _require_agreement(bars, from_rigidity, elastic, "EA differs from E times area")
        _require_agreement(bars, from_rigidity, stiffness, "EA differs from the stiffness times the length")
        values["stiffness"] = np.where(np.isnan(stiffness) & np.isnan(elastic), from_rigidity, stiffness)
    if bars.heading("stiffness") == "k" and "stiffness" in values:
        _require_agreement(
            bars, values["stiffness"], elastic, "k differs from E·area/length (call it 'stiffness' if it is to win)"
        )
        bars.note("stiffness-column", "stiffness", "was read as the axial stiffness")
    elif differing := int(_differ(values.get("stiffness", absent), elastic).sum()):
        text = f"differs from E·area/length for {differing:,} bar(s), and was used in its place"
        bars.note("stiffness-overrides", "stiffness", text)


def _is_stress(header: str) -> bool:
    """Whether a header names a unit of stress.

    Among bars, only that tells the yield stress `fy` from a load along y.
    """
    unit = units.mechanical_unit(schema.split_header("bars", header)[1])
    return unit is not None and unit[1] == (-2, 1, 0)  # force over length squared


def _find_buckling_factor(bars: Table, has_sections: bool) -> None:
    """Take a column K as the factor of effective length if its values are near 1 and the bars have sections."""
    at = bars.spare_named("k")
    if bars.heading("stiffness") == "k" and has_sections and not bars.unit("stiffness"):
        values = bars.numbers("stiffness")
        # A bar that has K, but neither E nor an area, is a spring with the stiffness K.
        springs = ~np.isnan(values) & np.all([np.isnan(bars.numbers(name)) for name in ("E", "area")], axis=0)
        are_usual_factors = not ((values < _FACTORS[0]) | (values > _FACTORS[1])).any()
        if are_usual_factors and not ("area" in bars and springs.any()):
            at = bars.release("stiffness")
    if at is not None and "buckling_factor" not in bars.headers:
        bars.take("buckling_factor", at)


def _differ(first: Floats, second: Floats) -> Bools:
    """Where two values differ by more than rounding; not where either is NaN."""
    return np.asarray(np.abs(first - second) > _SAME * np.abs(second))


def _require_agreement(bars: Table, first: Floats, second: Floats, text: str) -> None:
    """Record an error for each bar that has both values, if they differ."""
    bars.flag(_differ(first, second), f"{text}; correct one, or leave one empty")
