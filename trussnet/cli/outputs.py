"""The folder, the picture and the report of one command: all are made before any takes its place."""

from argparse import Namespace
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from normal.errors import InputError, MechanismError
from normal.machine import progress
from trussnet.formats import stray_tables
from trussnet.output import new_file, new_files
from trussnet.pictures import PAGES, PICTURES, format_of
from trussnet.pictures.scene import View
from trussnet.results import write_files
from trussnet.results.outcome import Outcome
from trussnet.shapes import Mechanism


def check_outputs(options: Namespace) -> None:
    """Refuse what cannot be written, before any work is done."""
    if not hasattr(options, "plot"):
        return
    view = _view(options)
    for path, suffixes in ((options.plot, PICTURES), (options.report, PAGES)):
        if path is not None:
            format_of(path, suffixes)
            if path.is_dir() or (options.output and options.output.resolve().is_relative_to(path.resolve())):
                raise InputError(f"{path}: this is a folder; give the name of a file")
    if not (options.plot or options.report):
        if view.show:
            raise InputError("--show chooses what is drawn; add --plot FILE or --report FILE.html")
        if not options.output and (view.magnify or view.case is not None):
            name = "magnify" if view.magnify else "case"
            raise InputError(f"--{name} is for pictures and ParaView files; add --plot, --report or -o")


def write_outputs(options: Namespace, outcome: Outcome, inputs: list[Path], axes: str | None) -> tuple[str, ...]:
    """Returns warnings."""
    view = replace(_view(options), axes=axes)
    with ExitStack() as stack:
        if options.plot:
            _draw(outcome.result, view, stack.enter_context(new_file(options.plot)))
        if options.report:
            progress("Reporting", 0)
            from trussnet.report import write_report

            title = " and ".join(path.resolve().name for path in _named(options))
            write_report(outcome, view, stack.enter_context(new_file(options.report)), title)
        # Last in and so first out: the folder can still be refused, and then the other two are given up.
        if options.output:
            progress("Writing", 0)
            stage = stack.enter_context(new_files(options.output, results=True, inputs=inputs))
            write_files(outcome, stage, view.case, view.magnify)
            if outcome.model is not None:
                return stray_tables(options.output, {path.name for path in stage.iterdir()})
    return ()


def write_mechanism(options: Namespace, model: Any, error: MechanismError, inputs: list[Path]) -> None:
    if not (options.plot or options.output):
        return
    mechanism = Mechanism(model, error, tuple(getattr(options, "without", ())))
    with ExitStack() as stack:
        if options.plot:
            _draw(mechanism, View(), stack.enter_context(new_file(options.plot)))
        if options.output:
            from trussnet.paraview import write_paraview

            write_paraview(mechanism, stack.enter_context(new_files(options.output, results=True, inputs=inputs)))


def _view(options: Namespace) -> View:
    case = options.case if options.command == "solve" else None  # a comparison knows its own
    return View(getattr(options, "show", None), case, options.magnify)


def _named(options: Namespace) -> list[Path]:
    return [path for name in ("input", "second", "target", "check") if (path := getattr(options, name, None))]


def _draw(result: Any, view: View, path: Path) -> None:
    progress("Drawing", 0)
    from trussnet.pictures.figures import save_picture

    save_picture(result, view, path, format_of(path, PICTURES))
