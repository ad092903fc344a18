"""Build a Truss from its tables.

First the doubtful columns of all tables are settled, and one system of units is found for them. Then nodes, bars,
supports, ties and load cases are read, and last the columns that nobody took are judged.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from normal.common.arrays import AXES, Floats, norms
from normal.common.names import default_names
from truss.model import Truss
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.source import Source
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.coordinates import Places, number_rows, read_places
from trussnet.formats.tables.truss import bars as bar_properties
from trussnet.formats.tables.truss import loads
from trussnet.formats.tables.truss.magnitudes import check_magnitudes
from trussnet.formats.tables.truss.scales import Scales
from trussnet.formats.tables.truss.settings import UNITS, read_settings
from trussnet.formats.tables.truss.supports import fixed_axes, inclined_supports, read_ties

# Headers of a section's dimensions, which are harmless among the bars once those have areas or stiffnesses.
_DIMENSION_HEADERS = r"[bdhrt]|width|depth|height|diam\w*|dia|od|radius|thick\w*|wall|size"


def read_truss(tables: Mapping[str, list[Table]], context: ReadContext) -> Source:
    """Read the truss. `tables` has at least one table, perhaps an empty one, under each name that a truss can have."""
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        fields = _read_fields(tables, context)
    return context.finish(lambda: Truss(**fields))


def _read_fields(tables: Mapping[str, list[Table]], context: ReadContext) -> dict[str, Any]:
    """The arguments of the Truss."""
    nodes = tables["nodes"][0]
    bars = tables["bars"][0]
    linked = bar_properties.settle_columns(bars, tables["sections"])
    for table in tables["loads"]:
        loads.interpret_columns(table)
    nodes.share_unit(tuple(AXES))
    used = _tables_in_use(tables, linked)
    settings = read_settings(tables["settings"][0])
    scales = Scales(used, str(settings.get("length_unit", "")), str(settings.get("force_unit", "")))
    dim = 3 if "z" in nodes else 2
    if "id" not in nodes:
        nodes.fill("id", number_rows(nodes, {*bars.texts("from"), *bars.texts("to")}))
    places = read_places(nodes, [scales.of(nodes, axis) for axis in AXES], AXES[:dim])
    coordinates = places.coordinates[:, :dim]
    ends = np.stack([bars.rows(end, places.index, "node") for end in ("from", "to")], axis=1)
    supports = [(table, table.rows("node", places.index, "node")) for table in tables["supports"] if len(table)]
    if not places.names:  # stop at the errors so far, since what follows indexes the nodes
        context.check()
    names = tuple(bars.texts("id")) if "id" in bars else default_names(len(bars))
    skeleton = loads.Skeleton(places.index, names, fixed_axes(nodes, places, supports)[:, :dim], scales)
    # An unknown node has the row −1, and gives a length of NaN.
    padded = np.vstack([coordinates, np.full(dim, np.nan)])
    lengths = norms(padded[ends[:, 1]] - padded[ends[:, 0]])
    fields: dict[str, Any] = {
        "nodes": places.names,
        "coordinates": coordinates,
        "fixed": skeleton.fixed,
        "datum": places.datum[:, :dim],
        "bars": names,
        "ends": ends,
        "groups": bars.texts("group") if "group" in bars else (),
        **bar_properties.read_properties(bars, names, linked, scales, lengths),
        "supports": inclined_supports(supports, skeleton, context),
        "ties": read_ties(tables["ties"], skeleton, context),
        **loads.read_load_cases(tables, skeleton),
        **_masses(nodes, places, scales),
        **settings,
        "length_unit": scales.length_unit,
        "force_unit": scales.force_unit,
    }
    if not check_magnitudes(fields, lengths, scales, nodes.context):
        # The units that the headers imply are in doubt, so the results name only those of the settings.
        fields |= {name: settings.get(name, "") for name in UNITS}
    _judge_spare_columns(used, has_sizes="area" in fields or "stiffness" in fields)
    return fields


def _tables_in_use(tables: Mapping[str, list[Table]], linked: list[tuple[Table, str]]) -> list[Table]:
    """The tables whose numbers go into the truss, with the nodes first: all but the settings and unlinked sections."""
    used = [table for name, parts in tables.items() if name not in ("sections", "settings") for table in parts]
    return used + [table for table, _ in linked]


def _judge_spare_columns(tables: list[Table], has_sizes: bool) -> None:
    """Report the columns that were not used. `has_sizes` says that the bars have areas or stiffnesses."""
    for table in tables:
        unused.report(table, _DIMENSION_HEADERS if has_sizes and table.name == "bars" else "")


def _masses(nodes: Table, places: Places, scales: Scales) -> dict[str, Floats]:
    """The field `mass` (nodes,), if the nodes have that column."""
    if "mass" not in nodes:
        return {}
    mass = np.zeros(len(places.names) + 1)  # the last entry takes the rows of unknown nodes, which are −1
    mass[nodes.rows("id", places.index, "node")] = scales.amounts(nodes, "mass")  # a repeated node counts once
    return {"mass": mass[:-1]}
