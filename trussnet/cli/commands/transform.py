"""trussnet transform"""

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
from trussnet.cli.inputs import Inputs, about
from trussnet.formats.common.context import ReadContext
from trussnet.formats.stored_results import read_result, result_in
from trussnet.render.report import Report
from trussnet.reports.transformation import TransformationReport


def declare(sub: ArgumentParser) -> None:
    sub.add_argument("input", metavar="SOURCE", type=Path, help="a table of points, a model or a result")
    sub.add_argument("target", metavar="TARGET", type=Path, help="the same; points with the same id are common")
    sub.add_argument("--rigid", action="store_true", help="keep the scale at 1")
    sub.add_argument("--exact", action="store_true", help="then remove the discrepancies, mesh by mesh")
    shared.outputs(sub, "CSV tables")


def run(options: Namespace, inputs: Inputs) -> Report:
    for path in (options.input, options.target):
        inputs.reads(path, result_in(path) or path)
    with ReadContext(options.input) as of_source:
        source_ids, source = formats.read_points(of_source)
    with ReadContext(options.target) as of_target:
        target_ids, target = formats.read_points(of_target)
    # The results come in the target's length_unit, and a source that names no unit is taken to share that.
    size = of_target.metres or 1.0
    is_bare = of_source.length_units.bare and not of_source.metres
    source, target = source / (1.0 if is_bare else size), target / size
    unit = unit_named(size) if of_target.metres else ""
    with about(f"{options.input} to {options.target}"):
        result = geodesy.transform((source_ids, source), (target_ids, target), rigid=options.rigid, exact=options.exact)
    return TransformationReport(result, _axes_of(options.target) if options.plot or options.report else None, unit)


def _axes_of(path: Path) -> str | None:
    """Where x and y point, if the file is a network or its result; a bare table of points does not say."""
    try:
        if stored := result_in(path):
            axes = read_result(stored).get("axes")
            return str(axes) if axes in AXES_CONVENTIONS else None
        model = formats.load(path).model
    except InputError:
        return None
    return model.axes if isinstance(model, Network) else None


COMMAND = Command(declare, run)
