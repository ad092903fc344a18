"""What we tell of the groups' precision, and of scale, offset and refraction."""

import numpy as np

from geodesy import Adjustment
from geodesy.quality.variance_components import groups_of
from normal.common.arrays import Floats
from trussnet.render.json import Document
from trussnet.render.summary import Listing, written
from trussnet.render.tables import Table
from trussnet.reports.adjustment.units import small_units

UNITS = {"scale": (1e6, "ppm", ".2f"), "offset": (1e3, "mm", ".2f"), "refraction": (1.0, "", ".3f")}


def body(result: Adjustment) -> Document:
    found = {"groups": result.groups, "parameters": result.parameters}
    return {key: {name: vars(one) for name, one in items.items()} for key, items in found.items() if items}


def tables(result: Adjustment) -> dict[str, Table]:
    return {
        f"{key[:-1]}_results": [
            {"name": tuple(items), **{field: _column(items, field) for field in next(iter(items.values()))}}
        ]
        for key, items in body(result).items()
    }


def _column(items: dict[str, Document], field: str) -> Floats:
    return np.array([one[field] for one in items.values()])


def verdict(result: Adjustment) -> list[str]:
    lines = []
    for name, one in result.parameters.items():
        scale, unit, form = UNITS[name]
        if np.isnan(one.sigma):
            lines.append(f"The network cannot tell the {name}.")
        elif result.plan:
            lines.append(f"The {name} would be known to {scale * one.sigma:{form}} {unit}".strip() + ".")
        else:
            assumed = f"{result.network.refraction:g}" if name == "refraction" and result.network.curved else "zero"
            value = f"{scale * one.value:+{form}} ± {scale * one.sigma:{form}} {unit}".strip()
            lines.append(
                f"The {name} is {value}, {'' if one.significant else 'not '}significantly different from {assumed}."
            )
    return lines


def listing(result: Adjustment) -> Listing:
    groups, table = list(result.groups.values())[:200], result.network.observations
    now = []
    if groups:
        rows, (scales, units) = groups_of(table)[1], small_units(result.network)
        firsts = np.unique(rows, return_index=True)[1][:200]
        alike = [(rows == rows[first]) & (table.kind == table.kind[first]) for first in firsts]
        now = [
            f"{np.median(table.sigma[mine]) * scales[at]:.3g} {units[at]}"
            for mine, at in zip(alike, firsts, strict=True)
        ]
    columns = {
        "group": tuple(result.groups)[:200],
        "observations": [f"{group.count:,}" for group in groups],
        "redundancy": written([group.redundancy for group in groups], ",.1f"),
        "factor": written([group.factor for group in groups], ".3f"),
        "±": written([group.sigma for group in groups], ".3f"),
        "usual sigma now": now,
        "remark": ["too little redundancy" * bool(np.isnan(group.factor)) for group in groups],
    }
    return Listing("Groups: estimated sigma over given sigma", columns, len(result.groups), ("group", "remark"))
