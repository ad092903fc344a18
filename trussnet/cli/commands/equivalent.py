"""`trussnet equivalent`, which has two uses.

With --point, `bridge.equivalent` replaces the bars or distances from a point to fixed points by *substitutes*:
fictitious ones that give the same solution and cofactors. With --check, `bridge.check_equivalence` tests whether two
models are equivalent in that sense.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import bridge
from bridge.equivalence.adapters.dispatch import adapter_for
from normal.common.errors import InputError
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.commands.common import apply_free
from trussnet.cli.inputs import Inputs, locate_errors
from trussnet.render.report import Report
from trussnet.reports.equivalence.check import EquivalenceReport
from trussnet.reports.equivalence.substitution import SubstitutionReport


def declare(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("input", metavar="INPUT", type=Path, help=shared.MODEL_HELP)
    shared.add_free(parser)
    task = parser.add_mutually_exclusive_group(required=True)
    text = "replace the bars or distances from this point to fixed points; may be repeated"
    task.add_argument("--point", metavar="ID", action="append", help=text)
    task.add_argument("--check", metavar="OTHER", type=Path, help="test whether this other model is equivalent")
    text = (
        "the directions of some substitutes, and the rest are conjugate to them; or of all, and the weights follow. "
        "Each is x,y or x,y,z, or in the plane an angle in degrees from the x axis"
    )
    shared.add_number_lists(parser, "--directions", "X,Y", text)
    shared.add_number_lists(parser, "--weights", "P", "the weights of the substitutes; their directions follow")
    add("--count", metavar="N", type=int, help="make N substitutes of equal weight")
    add("--complete", action="store_true", help="make as many substitutes as originals, and keep [pvv] and m0 too")
    add("--condense", action="store_true", help="replace the whole model by substitutes at the point")
    text = "the length of the substitutes; by default that of the originals"
    add("--length", metavar="L", type=shared.number, help=text)
    shared.add_outputs(parser, "the substitute model, as tables and for ParaView")


def run(options: Namespace, inputs: Inputs) -> Report:
    """Make the substitutes, or check the two models."""
    source = apply_free(inputs.load(options.input), options.free)
    choices: dict[str, Any] = {
        "count": options.count,
        "complete": options.complete,
        "condense": options.condense,
        "length": options.length,
        "directions": shared.as_directions(options.directions, source.model.dim),
        "weights": shared.as_numbers(options.weights),
    }
    if options.check is None:
        with locate_errors(source):
            return SubstitutionReport(bridge.equivalent(source.model, options.point, **choices))

    for name, value in choices.items():
        if value is not None and value is not False:
            raise InputError(f"--{name} chooses substitutes, so it goes with --point and not with --check")
    results = []
    for side in (source, apply_free(inputs.load(options.check), options.free)):
        with locate_errors(side):  # each is solved by itself, so that an error names the right file
            results.append(adapter_for(side.model).result)
    return EquivalenceReport(bridge.check_equivalence(*results))


COMMAND = Command(declare, run)
