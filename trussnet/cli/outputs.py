"""The folder, the picture and the report of one command: all are made before any takes its place."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from normal.common.diagnostics import warnings_of
from normal.common.errors import InputError
from normal.common.progress import progress
from trussnet.cli.inputs import Inputs
from trussnet.files.staging import new_file, new_files
from trussnet.formats import stray_tables
from trussnet.render.figures import PAGE_SUFFIXES, PICTURE_SUFFIXES, format_of
from trussnet.render.folder import write_meshes, write_results
from trussnet.render.report import Plottable, Report
from trussnet.render.scene import View


@dataclass(frozen=True)
class Outputs:
    folder: Path | None
    plot: Path | None
    report: Path | None
    view: View

    def __post_init__(self) -> None:
        """Refuse what cannot be written, before any work is done."""
        for path, suffixes in ((self.plot, PICTURE_SUFFIXES), (self.report, PAGE_SUFFIXES)):
            if path is not None:
                format_of(path, suffixes)
                if path.is_dir() or (self.folder and self.folder.resolve().is_relative_to(path.resolve())):
                    raise InputError(f"{path}: this is a folder; give the name of a file")
        if self.view.show and not (self.plot or self.report):
            raise InputError("--show chooses what is drawn; add --plot FILE or --report FILE.html")
        if self.view.mode is not None and not (self.plot or self.report):
            raise InputError("--mode chooses what is drawn; add --plot FILE or --report FILE.html")
        if self.view.magnify and not self.paths:
            raise InputError("--magnify is for pictures and ParaView files; add --plot, --report or -o")

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.folder, self.plot, self.report) if path]

    def write(self, outcome: Report, inputs: Inputs) -> tuple[str, ...]:
        """Returns warnings."""
        with ExitStack() as stack:
            self._draw(outcome, self.view, stack)
            if self.report:
                progress("Reporting", 0)
                from trussnet.render.html import write_report  # matplotlib and jinja2

                title = " and ".join(path.resolve().name for path in inputs.named)
                write_report(outcome, self.view, stack.enter_context(new_file(self.report)), title)
            # Last in and so first out: the folder can still be refused, and then the other two are given up.
            if self.folder:
                progress("Writing", 0)
                stage = stack.enter_context(new_files(self.folder, results=True, inputs=inputs.files))
                write_results(outcome, self.view, stage)
                if outcome.holds_model:
                    return warnings_of(stray_tables(self.folder, {path.name for path in stage.iterdir()}))
        return ()

    def write_mechanism(self, shown: Plottable, inputs: Inputs) -> tuple[str, ...]:
        """Returns warnings, for a failure here must not hide the diagnosis."""
        try:
            with ExitStack() as stack:
                self._draw(shown, View(), stack)
                if self.folder:
                    stage = stack.enter_context(new_files(self.folder, results=True, inputs=inputs.files))
                    write_meshes(shown, View(), stage)
        except InputError as error:
            return (f"the mechanism was not written: {error}",)
        return ()

    def _draw(self, shown: Plottable, view: View, stack: ExitStack) -> None:
        if self.plot:
            progress("Drawing", 0)
            from trussnet.render.figures.figures import save_picture  # matplotlib

            save_picture(shown, view, stack.enter_context(new_file(self.plot)), format_of(self.plot, PICTURE_SUFFIXES))
