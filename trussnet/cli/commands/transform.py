"""`trussnet transform`: fit one set of points to another, with `geodesy.transform`.

Either set may be a table of points, a model or a stored result. The results are in the target's unit of length.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import geodesy
from geodesy import Network
from geodesy.crs.coordinate_units import unit_named
from geodesy.model.network_base import AXES_CONVENTIONS
from normal.common.errors import InputError
from trussnet import formats
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, locate_errors
from trussnet.formats.common.context import ReadContext
from trussnet.formats.stored_results import read_result, result_in
from trussnet.render.report import Report
from trussnet.reports.transformation import TransformationReport


def declare(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("input", metavar="SOURCE", type=Path, help="the points to transform: a table of points, a model or a result")
    add("target", metavar="TARGET", type=Path, help="the points to fit them to; those with the same id are common")
    add("--rigid", action="store_true", help="keep the scale at 1")
    text = "then remove the discrepancies at the common points, and interpolate that correction between them"
    add("--exact", action="store_true", help=text)
    shared.add_outputs(parser, "CSV tables")


def run(options: Namespace, inputs: Inputs) -> Report:
    """Read both sets of points, bring them to the target's unit, and fit them."""
    for path in (options.input, options.target):
        inputs.record(path, result_in(path) or path)
    with ReadContext(options.input) as source_context:
        source_ids, source = formats.read_points(source_context)
    with ReadContext(options.target) as target_context:
        target_ids, target = formats.read_points(target_context)

    # The readers return metres where a file names its unit. A source that names none is taken to share the target's.
    metres_per_unit = target_context.metres or 1.0
    unit = unit_named(metres_per_unit) if target_context.metres else ""
    target = target / metres_per_unit
    if source_context.metres or not source_context.length_units.bare:
        source = source / metres_per_unit

    with locate_errors(f"{options.input} to {options.target}"):
        result = geodesy.transform((source_ids, source), (target_ids, target), rigid=options.rigid, exact=options.exact)
    axes = _read_axes(options.target) if options.plot or options.report else None
    return TransformationReport(result, axes, unit)


def _read_axes(path: Path) -> str | None:
    """The compass directions of x and y, such as "ne", if the file is a network or its result. Else None."""
    try:
        if stored := result_in(path):
            axes = read_result(stored).get("axes")
            return str(axes) if axes in AXES_CONVENTIONS else None
        model = formats.load(path).model
    except InputError:  # a bare table of points is no model
        return None
    return model.axes if isinstance(model, Network) else None


COMMAND = Command(declare, run)
