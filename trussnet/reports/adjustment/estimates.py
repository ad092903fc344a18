"""The variance components and the additional parameters of an adjustment, in its JSON, tables and summary.

Both exist only if they were asked for. A variance component is the factor by which the sigmas of one group of
observations were multiplied. The parameters are a scale and an offset of the distances, and the refraction.
"""

from collections.abc import Mapping

import numpy as np

from geodesy import Adjustment
from geodesy.quality.variance_components import groups_of
from trussnet.render.columns import MILLIMETRES, PPM, Unit
from trussnet.render.formatting import format_fixed
from trussnet.render.json import Document
from trussnet.render.listing import Listing
from trussnet.render.tables import Block, Table
from trussnet.reports.adjustment.columns import AdjustmentSubject

PARAMETER_STYLES = {"scale": (PPM, ".2f"), "offset": (MILLIMETRES, ".2f"), "refraction": (Unit(), ".3f")}
MOST_GROUPS = 200  # in the listing; the files hold them all


def json_fields(result: Adjustment) -> Document:
    """Return the JSON keys "groups" and "parameters", each with all the fields of its records, if there are any."""
    estimates = {"groups": result.variance_components, "parameters": result.parameters}
    return {
        key: {name: vars(record) for name, record in records.items()} for key, records in estimates.items() if records
    }


def tables(result: Adjustment) -> dict[str, Table]:
    """Return the tables of the groups and of the parameters, if there are any."""
    estimates = {"group_results": result.variance_components, "parameter_results": result.parameters}
    return {name: [_record_block(records)] for name, records in estimates.items() if records}


def _record_block(records: Mapping[str, object]) -> Block:
    """Tabulate records of one type by name, with a column for each field."""
    block: Block = {"name": tuple(records)}
    for field in vars(next(iter(records.values()))):
        block[field] = np.array([getattr(record, field) for record in records.values()])
    return block


def summary_lines(result: Adjustment) -> list[str]:
    """State each additional parameter with its standard deviation."""
    return [_parameter_line(result, name) for name in result.parameters]


def _parameter_line(result: Adjustment, name: str) -> str:
    """State one parameter, and whether it differs significantly from the value that is otherwise assumed."""
    parameter = result.parameters[name]
    if np.isnan(parameter.sigma):
        return f"The network does not determine the {name}."
    unit, number_format = PARAMETER_STYLES[name]
    sigma = f"{unit.factor * parameter.sigma:{number_format}} {unit.name}".strip()
    if result.plan:
        return f"The {name} would have a standard deviation of {sigma}."
    assumed = f"{result.network.refraction:g}" if name == "refraction" and result.network.curved else "zero"
    differs = "significantly different" if parameter.significant else "not significantly different"
    return f"The {name} is {unit.factor * parameter.value:+{number_format}} ± {sigma}, {differs} from {assumed}."


def listing(subject: AdjustmentSubject) -> Listing:
    """List the variance components."""
    by_name = subject.result.variance_components
    components = list(by_name.values())[:MOST_GROUPS]
    columns = {
        "group": tuple(by_name)[:MOST_GROUPS],
        "observations": [f"{component.count:,}" for component in components],
        "redundancy": format_fixed([component.redundancy for component in components], ",.1f"),
        "factor": format_fixed([component.factor for component in components], ".3f"),
        "±": format_fixed([component.sigma for component in components], ".3f"),
        "median sigma now": _median_sigmas(subject) if components else [],
        "remark": ["too little redundancy" if np.isnan(component.factor) else "" for component in components],
    }
    return Listing(
        key="variance-components",
        title="Variance components: each group's estimated sigma over its given sigma",
        columns=columns,
        total=len(by_name),
        left=("group", "remark"),
    )


def _median_sigmas(subject: AdjustmentSubject) -> list[str]:
    """Write each group's median sigma. A group of several kinds shows that of its first, so as to have a unit."""
    table, units = subject.table, subject.error_units
    _, group_of_row = groups_of(table)
    _, firsts = np.unique(group_of_row, return_index=True)
    texts = []
    for first in firsts[:MOST_GROUPS].tolist():
        alike = (group_of_row == group_of_row[first]) & (table.kind == table.kind[first])
        texts.append(f"{np.median(table.sigma[alike]) * units.factors[first]:.3g} {units.name(first)}")
    return texts
