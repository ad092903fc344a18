"""trussnet optimise"""

import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import bridge
from bridge.optimisation.dispatch import AMOUNTS
from normal.common.diagnostics import warnings_of
from normal.common.errors import InputError
from truss import Truss
from trussnet import formats
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, about
from trussnet.formats.common.source import notes_of
from trussnet.formats.common.units import METRES, survey_unit
from trussnet.render.report import Report
from trussnet.reports import report_of
from trussnet.reports.common.either import freed


def length(text: str) -> float:
    """In metres, unless it names a unit."""
    found = re.fullmatch(r"(.*[\d.])\s*([^\d\s.]+)", text)
    if not found or survey_unit(found[2]) not in METRES:
        return shared.number(text)
    return shared.number(found[1]) * METRES[survey_unit(found[2])]


def declare(sub: ArgumentParser) -> None:
    sub.add_argument("input", metavar="INPUT", type=Path, help=shared.EITHER)
    add = sub.add_argument_group(
        "a truss: the least mass within strength and buckling, in the model's units"
    ).add_argument
    add("--max-displacement", metavar="D", type=shared.number, help="along each axis of each node, in every case")
    add("--min-area", metavar="A", type=shared.number, help="by default a thousandth of what would do for all bars")
    add("--catalogue", metavar="FILE", type=Path, help="a table of name, area and inertia to choose from")
    shared.free(sub)
    add = sub.add_argument_group("a planned network: the least cost, or the best precision for a budget").add_argument
    add("--max-semi-axis", metavar="S", type=length, help="of each standard ellipsoid, in metres or as 3mm")
    add("--min-redundancy", metavar="R", type=shared.number, help="of each chosen observation, such as 0.3")
    add("--budget", metavar="B", type=shared.number, help="find how often to make each observation at this cost")
    add("--setup-cost", metavar="C", type=shared.number, help="of each setup that states none; by default 0")
    shared.outputs(sub, "the new model, as tables and for ParaView")


def run(options: Namespace, inputs: Inputs) -> Report:
    source, asked = freed(inputs.load(options.input), options.free), {name: vars(options)[name] for name in AMOUNTS}
    if options.catalogue:
        if not isinstance(source.model, Truss):
            raise InputError(f"{source.path}: --catalogue is for a truss, and this is a network; leave it out")
        asked["catalogue"], diagnostics = formats.load_catalogue(options.catalogue, source.metres)
        inputs.reads(options.catalogue)
        # In the model's folder it was seen once already, as a table that the model does not need.
        inputs.warnings[:] = [text for text in inputs.warnings if not text.startswith(f"{options.catalogue}:")]
        inputs.warnings += warnings_of(diagnostics)
        inputs.notes += notes_of(diagnostics)
    with about(source), _hushed() if options.catalogue else nullcontext():
        return report_of(bridge.optimise(source.model, **asked))


@contextmanager
def _hushed() -> Iterator[None]:
    """Some releases of HiGHS write a line of their own to standard output, which would spoil the JSON."""
    with Path(os.devnull).open("wb") as nowhere:
        try:
            kept = os.dup(1)
        except OSError:  # it is closed
            kept = os.dup(nowhere.fileno())
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(kept, 1)
            os.close(kept)


COMMAND = Command(declare, run)
