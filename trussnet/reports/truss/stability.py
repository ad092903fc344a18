"""The limit loads, buckling factors and natural frequencies of a truss, in its JSON, tables and summary.

Each appears only if it was asked for. A result's arrays of factors and frequencies have the length that was asked
for, and end in NaN where fewer exist. `loaded` is what `loaded_frequencies` returns.
"""

from collections.abc import Iterator

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.names import default_names, pick
from normal.common.options import option
from truss import TrussResult
from trussnet.render.formatting import format_heading, format_number, format_numbers, format_quantity
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.listing import Cells, Listing
from trussnet.render.tables import Block, Table, by_axis
from trussnet.reports.truss.units import TrussUnits

# What fits into a listing; the files have everything.
MOST_ROWS = 20
MOST_BUCKLING_COLUMNS = 6
MOST_LOADED_COLUMNS = 4
TIE_DECIMALS = 6  # motions that agree to these count as equal, so that rounding does not choose the node named


def without_nan(values: Floats) -> Floats:
    """Return the factors or frequencies that exist."""
    return values[~np.isnan(values)]


def loaded_frequencies(result: TrussResult) -> list[Floats]:
    """Return the frequencies under each case's load. They differ only with large displacements; else this is empty."""
    if result.model.large and result.model.modes:
        return [result.tangent(case).frequencies for case in result.cases]
    return []


# JSON and CSV


def truss_fields(result: TrussResult) -> Document:
    """Return the JSON keys that belong to no load case."""
    return {"frequencies": without_nan(result.frequencies)} if result.model.modes else {}


def case_fields(result: TrussResult, case: int, loaded: list[Floats]) -> Document:
    """Return the JSON keys of one load case."""
    model = result.model
    fields: Document = {}
    if model.limit:
        fields["curve"] = vars(result.equilibrium_path(result.cases[case]))
        fields["limit_shape"] = None
        if not np.isnan(result.limit_factors[case]):
            fields["limit_shape"] = Rows(result.limit_shapes[case, result.used], Texts(model.nodes).at(result.used))
    if model.buckling:
        fields["buckling_factors"] = without_nan(result.buckling_factors[case])
    if loaded:
        fields["frequencies"] = without_nan(loaded[case])
    return fields


def tables(result: TrussResult, loaded: list[Floats]) -> dict[str, Table]:
    """Return the tables of frequencies, buckling factors, their shapes, and the equilibrium paths."""
    tables: dict[str, Table] = {}
    if len(without_nan(result.frequencies)):
        tables["frequencies"] = [_mode_block("frequency", result.frequencies)]
        tables["mode_shapes"] = _shape_blocks(result, result.frequencies, result.mode_shapes)
    if loaded:
        tables["loaded_frequencies"] = [
            _with_case(case, _mode_block("frequency", frequencies))
            for case, frequencies in zip(result.cases, loaded, strict=True)
        ]
    if len(without_nan(result.buckling_factors)):
        by_case = list(zip(result.cases, result.buckling_factors, result.buckling_shapes, strict=True))
        tables["buckling_factors"] = [_with_case(case, _mode_block("factor", factors)) for case, factors, _ in by_case]
        tables["buckling_shapes"] = (
            _with_case(case, block)
            for case, factors, shapes in by_case
            for block in _shape_blocks(result, factors, shapes)
        )
    if result.model.limit:
        tables["load_curves"] = [_with_case(case, _path_block(result, case)) for case in result.cases]
    return tables


def _with_case(case: str, block: Block) -> Block:
    """Put a column with the case's name before a block."""
    return {"case": (case,) * len(next(iter(block.values()))), **block}


def _mode_block(name: str, values: Floats) -> Block:
    """Number the factors or frequencies that exist."""
    values = without_nan(values)
    return {"mode": default_names(len(values)), name: values}


def _shape_blocks(result: TrussResult, values: Floats, shapes: Floats) -> Iterator[Block]:
    """Yield a block for each of the shapes (modes, nodes, dim) whose factor or frequency exists."""
    nodes = pick(result.model.nodes, result.used)
    for mode, shape in zip(default_names(len(without_nan(values))), shapes, strict=False):
        yield {"mode": (mode,) * len(nodes), "node": nodes, **by_axis("u{}", shape[result.used])}


def _path_block(result: TrussResult, case: str) -> Block:
    """Tabulate the equilibrium path of one case."""
    path = result.equilibrium_path(case)
    return {"node": (path.node,) * len(path.factors), "factor": path.factors, "displacement": path.displacements}


# For a person


def _node_moving_most(result: TrussResult, shape: Floats) -> str:
    """Name the node that moves most in a shape (nodes, dim), or return "" if there is no shape."""
    return "" if np.isnan(shape).any() else result.model.nodes[norms(shape).round(TIE_DECIMALS).argmax()]


def summary_lines(result: TrussResult) -> list[str]:
    """State the least limit load, the least buckling factor and the lowest frequency."""
    model = result.model
    lines = []
    if model.limit:
        lines.append(_limit_line(result))
    elif model.large and result.cases:
        lines.append(f"Every case is stable under its full load; {option('limit')} finds the margin.")
    if model.buckling:
        lines.append(_buckling_line(result))
    frequencies = without_nan(result.frequencies)
    if len(frequencies):
        lines.append(f"Lowest frequency: {format_quantity(frequencies[0], TrussUnits(model).frequency)}.")
    return lines


def _limit_line(result: TrussResult) -> str:
    """State the least multiple of any case at which the truss loses stability."""
    if np.isnan(result.limit_factors).all():
        return "No case loses stability; each was followed until the length of some bar had changed by half."
    case = int(np.nanargmin(result.limit_factors))
    path = result.equilibrium_path(result.cases[case])
    return (
        f"Stability is lost at {format_number(result.limit_factors[case])} times case {result.cases[case]!r}, as node "
        f"{_node_moving_most(result, result.limit_shapes[case])!r} gives way; node {path.node!r} has then moved by "
        f"{format_quantity(path.displacements[-1], result.model.length_unit)}. Single bars may fail at a lower load."
    )


def _buckling_line(result: TrussResult) -> str:
    """State the least factor of linear buckling."""
    if np.isnan(result.buckling_factors).all():
        return "No case has a positive factor of linear buckling."
    case = int(np.nanargmin(result.buckling_factors[:, 0]))
    factor = format_number(result.buckling_factors[case, 0])
    line = f"Linear buckling sets in at {factor} times case {result.cases[case]!r}."
    if not result.model.limit:
        line += f" A shallow truss snaps through at a lower load; {option('limit')} finds it."
    return line


def listings(result: TrussResult, loaded: list[Floats]) -> list[Listing]:
    """List the load factors and the frequencies."""
    listings = [_factor_listing(result)] if result.model.limit or result.model.buckling else []
    mode_count = max(len(without_nan(frequencies)) for frequencies in (result.frequencies, *loaded))
    if mode_count:
        listings.append(_frequency_listing(result, loaded, min(mode_count, MOST_ROWS)))
    return listings


def _factor_listing(result: TrussResult) -> Listing:
    """List each case's limit load and buckling factors, the least stable case first."""
    governing = result.limit_factors if result.model.limit else result.buckling_factors[:, 0]
    cases = np.argsort(governing, kind="stable")[:MOST_ROWS]
    columns: Cells = {"case": pick(result.cases, cases)}
    if result.model.limit:
        columns["limit"] = [format_number(factor) for factor in result.limit_factors[cases]]
        columns["gives way"] = [_node_moving_most(result, shape) for shape in result.limit_shapes[cases]]
    for number, factors in enumerate(result.buckling_factors[cases].T[:MOST_BUCKLING_COLUMNS], 1):
        columns[f"buckling {number}"] = [format_number(factor) for factor in factors]
    return Listing(
        key="load-factors",
        title="Multiples of each case at which stability is lost",
        columns=columns,
        total=len(result.cases),
        left=("case", "gives way"),
    )


def _frequency_listing(result: TrussResult, loaded: list[Floats], count: int) -> Listing:
    """List the lowest frequencies, without load and under the first few cases."""
    hertz, seconds = ("Hz", "s") if TrussUnits(result.model).both_named else ("", "")
    frequencies = result.frequencies[:count]
    columns: Cells = {
        "mode": default_names(count),
        format_heading("without load" if loaded else "frequency", hertz): format_numbers(frequencies),
        format_heading("period", seconds): format_numbers(1 / frequencies),
        "moves most": [_node_moving_most(result, shape) for shape in result.mode_shapes[:count]],
    }
    for case, under_load in zip(result.cases[:MOST_LOADED_COLUMNS], loaded, strict=False):
        columns[format_heading(f"under {case}", hertz)] = format_numbers(under_load[:count])
    return Listing(
        key="frequencies",
        title="Frequencies" if loaded else "Frequencies without load",
        columns=columns,
        total=len(without_nan(result.frequencies)),
        left=("moves most",),
    )
