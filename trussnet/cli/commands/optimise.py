"""`trussnet optimise`: size the bars of a truss, or design a survey, with `bridge.optimise`."""

import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import bridge
from bridge.optimisation.dispatch import AMOUNTS
from normal.common.errors import InputError
from normal.common.units import METRES
from truss import Truss
from trussnet import formats
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.commands.common import apply_free
from trussnet.cli.inputs import Inputs, locate_errors
from trussnet.formats import Source
from trussnet.formats.common.interface import Catalogue
from trussnet.formats.common.units import survey_unit
from trussnet.render.report import Report
from trussnet.reports import report_of

STANDARD_OUTPUT = 1  # its file descriptor


def declare(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("input", metavar="INPUT", type=Path, help=shared.MODEL_HELP)
    shared.add_free(parser)

    title = "a truss: the least mass within strength and buckling, in the model's units"
    add = parser.add_argument_group(title).add_argument
    text = "the limit on each node's displacement along each axis, in every load case"
    add("--max-displacement", metavar="D", type=shared.number, help=text)
    text = "the least area of a bar; by default a thousandth of the area that would do for all bars"
    add("--min-area", metavar="A", type=shared.number, help=text)
    add("--catalogue", metavar="FILE", type=Path, help="a table of sections to choose from: name, area and inertia")

    title = "a planned network: the least cost, or the best precision for a budget"
    add = parser.add_argument_group(title).add_argument
    text = "the limit on the semi-axes of each standard ellipsoid, in metres or with a unit, such as 3mm"
    add("--max-semi-axis", metavar="S", type=length, help=text)
    text = "the least redundancy number of each chosen observation, such as 0.3"
    add("--min-redundancy", metavar="R", type=shared.number, help=text)
    add("--budget", metavar="B", type=shared.number, help="find how often to make each observation at this total cost")
    add("--setup-cost", metavar="C", type=shared.number, help="the cost of each setup that states none; by default 0")
    shared.add_outputs(parser, "the new model, as tables and for ParaView")


def length(text: str) -> float:
    """Parse a length for argparse, and return it in metres.

    >>> length("3mm"), length("0.003")
    (0.003, 0.003)
    """
    with_unit = re.fullmatch(r"(?P<value>.*[\d.])\s*(?P<unit>[^\d\s.]+)", text)
    if with_unit and survey_unit(with_unit["unit"]) in METRES:
        return shared.number(with_unit["value"]) * METRES[survey_unit(with_unit["unit"])]
    return shared.number(text)


def run(options: Namespace, inputs: Inputs) -> Report:
    """Optimise the model. The library refuses the options that belong to the other discipline."""
    source = apply_free(inputs.load(options.input), options.free)
    request = {keyword: getattr(options, keyword) for keyword in AMOUNTS}  # the options have the keywords' names
    if options.catalogue:
        request["catalogue"] = _load_catalogue(options.catalogue, source, inputs)
    # Choosing from a catalogue calls HiGHS. Some of its releases print a line of their own, which would spoil the JSON.
    with locate_errors(source), _discard_standard_output() if options.catalogue else nullcontext():
        return report_of(bridge.optimise(source.model, **request))


def _load_catalogue(path: Path, source: Source, inputs: Inputs) -> Catalogue:
    """Read the sections to choose from, in the units of the truss in `source`."""
    if not isinstance(source.model, Truss):
        raise InputError(f"{source.path}: --catalogue is for a truss, and this is a network; leave it out")
    catalogue, diagnostics = formats.load_catalogue(path, source.metres)
    inputs.record(path)
    # If it lies in the model's folder, the model's reader has warned of it as a table that is not used.
    of_model = [diagnostic for diagnostic in inputs.diagnostics if diagnostic.values.get("place") != str(path)]
    inputs.diagnostics = [*of_model, *diagnostics]
    return catalogue


@contextmanager
def _discard_standard_output() -> Iterator[None]:
    """Send standard output nowhere during this block, also what compiled code writes to it."""
    with Path(os.devnull).open("wb") as nowhere:
        try:
            original = os.dup(STANDARD_OUTPUT)
        except OSError:  # it is closed
            original = os.dup(nowhere.fileno())
        os.dup2(nowhere.fileno(), STANDARD_OUTPUT)
        try:
            yield
        finally:
            os.dup2(original, STANDARD_OUTPUT)
            os.close(original)


COMMAND = Command(declare, run)
