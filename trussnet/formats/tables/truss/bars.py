"""The bars' properties, from their own columns and from tables of sections and materials."""

import numpy as np

from normal.common.arrays import Bools, Floats, Ints
from normal.common.names import Names
from truss.model import BAR_PROPERTIES
from trussnet.formats.common import units
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns.by_name import Table, find_repeats, index_of
from trussnet.formats.tables.columns.coordinates import number_rows
from trussnet.formats.tables.headers import mentions
from trussnet.formats.tables.truss import one_sided
from trussnet.formats.tables.truss.scales import Scales

_FIELDS = (*BAR_PROPERTIES, "prestress")
_COLUMNS = (*("E" if name == "modulus" else name for name in _FIELDS), "EA", "diameter", "thickness")
_SAME = 0.01  # values that were rounded for show still agree
_FACTORS = 0.25, 3.0  # of effective length


def prepare(bars: Table, sections: list[Table]) -> list[tuple[Table, str]]:
    """Settle what doubtful columns mean; returns the sections that count, each with the bars' column of names."""
    if "inertia" not in bars.headers and (at := bars.spare_named("i")) is not None:
        bars.take("inertia", at)
    if (
        "strength" not in bars.headers
        and (at := bars.spare_named("fy")) is not None
        and _is_stress(bars.grid.header[at])
    ):
        bars.take("strength", at)
    _inherit_materials(bars, sections)
    linked = [(table, _reference(bars, table)) for table in sections if len(table)]
    for table, column in list(linked):
        own = "stiffness" in bars or "EA" in bars or ("E" in bars and "area" in bars)
        if not column and mentions(table.title or table.grid.header_place.rpartition("/")[2], "catalog(ue)?"):
            linked.remove((table, column))  # it is there for `optimise` to choose from
            continue
        if column or (len(table) == 1 and any(name in table and name not in bars for name in _COLUMNS)):
            continue
        linked.remove((table, column))
        if own or len(table) == 1:
            table.warn("table-not-read", "this table is not read, because the bars have their own values")
        else:
            text = "no bar names a row of this table; give the bars a column 'section' or 'material', and this an 'id'"
            table.error(text)
    tables = [bars, *(table for table, _ in linked)]
    for table in tables:
        if "inertia" in table and table.heading("inertia") == "i":
            if np.nan_to_num(table.numbers("inertia")).any():
                table.note("inertia-column", "inertia", "was read as the least second moment of area")
            else:
                table.release("inertia")
        if any("area" in other for other in tables) and "" not in table.texts("area") * ("diameter" in table):
            table.spare += [table.release(name) for name in ("diameter", "thickness") if name in table]
        elif "diameter" in table and "thickness" not in table.headers and (at := table.spare_named("t")) is not None:
            table.take("thickness", at)
    _find_buckling_factor(bars, any(name in table for table in tables for name in ("E", "area", "EA", "inertia")))
    return linked


def properties(
    bars: Table, names: Names, linked: list[tuple[Table, str]], scales: Scales, lengths: Floats
) -> dict[str, object]:
    """By the model's names."""
    takes = one_sided.takes_of(bars)
    found = {column: scales.numbers(bars, column) for column in _COLUMNS if column in bars}
    for table, reference in linked:
        rows = _rows(bars, names, table, reference, "E" in found and "area" in found)
        takes = one_sided.joined(bars, takes, one_sided.takes_of(table), rows)
        for column in filter(table.__contains__, _COLUMNS):
            values = np.append(scales.numbers(table, column), np.nan)[rows]
            own = found.get(column, values)
            _agree(bars, own, values, f"{column} differs from that in {table.grid.header_place}")
            found[column] = np.where(np.isnan(own), values, own)
    absent = np.full(len(bars), np.nan)
    if "diameter" in found:
        outer = found["diameter"]
        wall = found.get("thickness", absent)
        inner = np.where(wall > 0, outer - 2 * wall, 0.0).clip(0)
        area = found.get("area", absent)
        found["area"] = np.where(np.isnan(area), np.pi / 4 * (outer * np.abs(outer) - inner**2), area)
        shape = "tubes" if "thickness" in found else "solid round bars"
        bars.context.note("areas-from-diameters", f"Areas were computed from the diameters, as those of {shape}.")
    elastic = found.get("E", absent) * found.get("area", absent) / np.where(lengths > 0, lengths, np.nan)
    if "EA" in found:
        given = found["EA"] / np.where(lengths > 0, lengths, np.nan)
        _agree(bars, given, elastic, "EA differs from E times area")
        stiffness = found.get("stiffness", absent)
        _agree(bars, given, stiffness, "EA differs from the stiffness times the length")
        found["stiffness"] = np.where(np.isnan(stiffness) & np.isnan(elastic), given, stiffness)
    if bars.heading("stiffness") == "k" and "stiffness" in found:
        _agree(bars, found["stiffness"], elastic, "k differs from E·area/length (call it 'stiffness' if it is to win)")
        bars.note("stiffness-column", "stiffness", "was read as the axial stiffness")
    elif differing := int(_differ(found.get("stiffness", absent), elastic).sum()):
        bars.note(
            "stiffness-overrides",
            "stiffness",
            f"differs from E·area/length for {differing:,} bar(s), and was used in its place",
        )
    if "buckling_factor" in bars:
        effect = "" if "inertia" in found else "; without inertias it has no effect"
        if bars.heading("buckling_factor") not in ("bucklingfactor", "effectivelengthfactor"):
            bars.note(
                "effective-length-column", "buckling_factor", f"was read as the factor of effective length{effect}"
            )
    if "prestress" in found:
        found["prestress"] = np.where(np.isnan(found["prestress"]), 0.0, found["prestress"])
    fields = {name: found[column] for name, column in zip(_FIELDS, _COLUMNS, strict=False) if column in found}
    return {**fields, "takes": one_sided.with_names(bars, takes)}


def _is_stress(header: str) -> bool:
    """Among bars, only its unit tells the yield stress `fy` from a load along y."""
    unit = units.mechanical_unit(schema.split_header("bars", header)[1])
    return unit is not None and unit[1] == (-2, 1, 0)


def _inherit_materials(bars: Table, sections: list[Table]) -> None:
    """A bar names its section, and the section its material."""
    for table in sections if len(sections) > 1 and "section" in bars and "material" not in bars else ():
        if "material" in table and "E" not in table:
            rows = _rows(bars, (), table, "section", optional=True) if "bar" not in table else np.full(len(bars), -1)
            bars.fill("material", np.array([*table.texts("material"), ""], object)[rows].tolist())
            bars.headers["material"] = table.headers["material"]
            return


def _find_buckling_factor(bars: Table, has_sections: bool) -> None:
    """`K` near 1 beside a section is an engineer's factor of effective length, and no stiffness."""
    at = bars.spare_named("k")
    if bars.heading("stiffness") == "k" and has_sections and not bars.unit("stiffness"):
        values = bars.numbers("stiffness")
        springs = ~np.isnan(values) & np.all([np.isnan(bars.numbers(name)) for name in ("E", "area")], axis=0)
        if not ((values < _FACTORS[0]) | (values > _FACTORS[1])).any() and not ("area" in bars and springs.any()):
            at = bars.release("stiffness")
    if at is not None and "buckling_factor" not in bars.headers:
        bars.take("buckling_factor", at)


def _differ(first: Floats, second: Floats) -> Bools:
    return np.asarray(np.abs(first - second) > _SAME * np.abs(second))


def _agree(bars: Table, first: Floats, second: Floats, text: str) -> None:
    bars.flag(_differ(first, second), f"{text}; correct one, or leave one empty")


def _reference(bars: Table, table: Table) -> str:
    """The bars' column that names rows of a table of sections or materials."""
    if "bar" in table:
        return "id"
    keys = {name: set(table.texts(name)) for name in ("section", "material", "id") if name in table}
    titled = "material" if mentions(table.title, "materials?") or "area" not in table else "section"
    usual = [name for name in ("section", "material") if name in table] or [titled]
    for column in (*usual, "group", "section", "material"):
        if column in bars and (column in usual or any(set(bars.texts(column)) - {""} <= key for key in keys.values())):
            return column
    for at in bars.spare:  # such as `type`
        fits = any(set(bars.grid.cells(at)) <= key for key in keys.values())
        if fits and not any(map(bars.__contains__, usual)) and not mentions(bars.grid.header[at], "length|angle|force"):
            bars.take(usual[0], at)
            return usual[0]
    return ""


def _rows(bars: Table, names: Names, table: Table, reference: str, optional: bool) -> Ints:
    """Each bar's row in a table of sections; −1 for none."""
    if not reference:
        bars.context.note(
            "common-section", f"Every bar got the {', '.join(filter(table.__contains__, _COLUMNS))} given once."
        )
        return np.zeros(len(bars), np.intp)
    if "bar" in table:
        rows = np.full(len(bars) + 1, -1)
        rows[table.rows("bar", index_of(names), "bar")] = np.arange(len(table))
        ids = table.texts("bar")
    else:
        wanted = set(bars.texts(reference)) - {""}
        keys = [table.texts(name) for name in (reference, "id", "section", "material") if name in table]
        keys += [table.grid.cells(at) for at in table.spare[:3]] * bool(keys)
        ids = max(keys, key=lambda key: len(wanted.intersection(key))) if keys else list(number_rows(table, wanted))
        index = index_of(ids)
        if optional:
            rows = np.array([*(index.get(name, -1) for name in bars.texts(reference)), -1])
        else:
            rows = np.append(bars.rows(reference, index, reference, needed=False), -1)
    table.context.flag(
        find_repeats(ids), table.place, lambda i: f"{quote_cell(ids[i])} stands twice; rename or remove one"
    )
    return rows[:-1]
