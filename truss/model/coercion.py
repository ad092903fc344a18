"""Turn what a caller gave to `Truss` into read-only arrays of full shape, in the order of the nodes, bars and cases.

A field may come as one value for all rows, as a sequence, or by id in a mapping or a pandas object. The constructor
calls `coerce_fields` while the frozen instance is still being built, which is why fields are set with
`object.__setattr__`.
"""

from collections.abc import Mapping

import numpy as np

from normal.common.checks import (
    as_mode_count,
    as_readonly_array,
    coerce_field,
    coerce_names,
    dimension_of,
    require_type,
    shape_of,
    size_of,
)
from normal.common.errors import InputError
from normal.common.labelled import along_axes, in_order_of, labels_of, matrix_in_order, reorder_fields
from normal.common.names import default_names
from normal.common.units import METRES, NEWTONS, require_unit
from truss.model.fields import BAR_PROPERTIES, CASE_ACTIONS, RARE_PROPERTIES, TrussFields
from truss.model.restraints import Constraints, Supports

# The fields that may be given by id, each with the value of a row that is not named.
_BY_BAR: dict[str, object] = {"ends": -1, "groups": "", "takes": "", "prestress": 0}
_BY_BAR |= dict.fromkeys(BAR_PROPERTIES, np.nan)
_BY_NODE = {"coordinates": np.nan, "fixed": False, "datum": False, "mass": 0, "loads": 0, "settlements": 0}


def coerce_fields(truss: TrussFields) -> None:
    """Bring every field into its final form. A wrong type or shape raises `InputError` at once."""
    dim = dimension_of(truss.coordinates)
    bar_count = (*shape_of(truss.ends), 1)[0]  # 1 for a scalar, whose shape is refused below
    require_type(truss.supports, Supports, "supports", "a Supports")
    require_type(truss.ties, Constraints, "ties", "a Constraints")
    _order_labelled_fields(truss, bar_count)
    _coerce_structure(truss, bar_count, dim)
    _check_analysis_defaults(truss)
    require_unit(truss.length_unit, METRES, "length_unit")
    require_unit(truss.force_unit, NEWTONS, "force_unit")
    _coerce_cases(truss)


def _order_labelled_fields(truss: TrussFields, bar_count: int) -> None:
    """Turn the names into tuples, and put the fields that were given by name into the order of those names."""
    if isinstance(truss.combinations, Mapping) or getattr(truss.combinations, "ndim", 1) == 2:
        _split_combinations(truss)
    for name in ("nodes", "cases", "combinations"):
        coerce_names(truss, name)
    coerce_names(truss, "bars", bar_count)
    # If `ends` has labels but the bars have no names, as with columns of one filtered DataFrame, the labels are not
    # the bars' ids. The bars' fields then keep the order in which they came.
    bars_in_order = not truss.bars and labels_of(truss.ends) is not None
    object.__setattr__(truss, "bars", truss.bars or default_names(bar_count))
    if not bars_in_order:
        reorder_fields(truss, _BY_BAR, truss.bars, "bar")
    reorder_fields(truss, _BY_NODE, truss.nodes, "node")
    _order_case_fields(truss, bars_in_order)


def _coerce_structure(truss: TrussFields, bar_count: int, dim: int) -> None:
    """Replace the fields of the nodes and bars by read-only arrays of their full shapes."""
    if isinstance(truss.takes, str):
        object.__setattr__(truss, "takes", (truss.takes,) * bar_count)
    for name in ("groups", "takes"):
        coerce_names(truss, name, bar_count)
    object.__setattr__(truss, "takes", truss.takes if any(truss.takes) else ())
    node_count = len(truss.nodes)
    coerce_field(truss, "coordinates", (node_count, dim))
    coerce_field(truss, "ends", (bar_count, 2), np.intp)
    for name in ("fixed", "datum"):
        coerce_field(truss, name, (node_count, dim), bool, fill=False)
    # A rare field that holds only its default may have any length, so `replace` with other bars need not mention it.
    for name in RARE_PROPERTIES:
        values = getattr(truss, name)
        if np.isnan(as_readonly_array(values, name, shape_of(values), float)).all():
            object.__setattr__(truss, name, None)
    for name in BAR_PROPERTIES:
        coerce_field(truss, name, (bar_count,), fill=np.nan)
    for name, count in (("prestress", bar_count), ("mass", node_count)):
        values = getattr(truss, name)
        if not as_readonly_array(values, name, shape_of(values), float, 0.0).any():
            object.__setattr__(truss, name, None)
        coerce_field(truss, name, (count,), fill=0.0)


def _coerce_cases(truss: TrussFields) -> None:
    """Replace the fields of the load cases by read-only arrays of their full shapes."""
    case_count = len(truss.cases)
    for name in CASE_ACTIONS:
        if not case_count and size_of(getattr(truss, name)):
            raise InputError(f"{name} are given, but no cases; name them, as in cases=['1']")
    for name in ("loads", "settlements"):
        coerce_field(truss, name, (case_count, len(truss.nodes), truss.dim), fill=0.0)
    for name in ("temperatures", "misfits"):
        coerce_field(truss, name, (case_count, len(truss.bars)), fill=0.0)
    coerce_field(truss, "gravity", (case_count, truss.dim), fill=0.0)
    coerce_field(truss, "factors", (len(truss.combinations), case_count), fill=0.0)


def _check_analysis_defaults(truss: TrussFields) -> None:
    """Refuse defaults for `solve` that have the wrong type or range."""
    for name in ("large", "limit"):
        require_type(getattr(truss, name), bool | np.bool_, name, "True or False")
    for name in ("buckling", "modes"):
        as_mode_count(getattr(truss, name), name)


def _split_combinations(truss: TrussFields) -> None:
    """Split combinations that came as `{name: {case: factor}}`, or as a DataFrame, into names and factors."""
    combinations = vars(truss)["combinations"]
    if size_of(truss.factors):
        return  # then the mapping only lists the names
    object.__setattr__(truss, "factors", combinations)
    object.__setattr__(
        truss, "combinations", tuple(combinations if isinstance(combinations, Mapping) else combinations.index)
    )


def _order_case_fields(truss: TrussFields, bars_in_order: bool) -> None:
    """Put labelled factors, gravity, temperatures and misfits into the order of the cases."""
    fields = vars(truss)
    ordered = {
        "factors": matrix_in_order(
            fields["factors"], truss.combinations, truss.cases, "factors", ("combination", "case")
        )
    }
    by_bar_fields = () if bars_in_order else ("temperatures", "misfits")
    for name in by_bar_fields:
        # A mapping is `{case: values of the bars}` if none of its values is a number, and otherwise `{bar: value}`.
        by_case = isinstance(fields[name], Mapping) and all(
            np.ndim(row) or isinstance(row, Mapping) for row in fields[name].values()
        )
        if by_case or getattr(fields[name], "ndim", 1) == 2:
            ordered[name] = matrix_in_order(fields[name], truss.cases, truss.bars, name, ("case", "bar"))
        else:
            ordered[name] = in_order_of(fields[name], truss.bars, name, "bar", 0.0)
    ordered["gravity"] = in_order_of(along_axes(fields["gravity"]), truss.cases, "gravity", "case", 0.0)
    for name, values in ordered.items():
        object.__setattr__(truss, name, values)
