"""The files that one command writes: a folder of results, a picture and an HTML page.

`run` makes an `Outputs` from the options before any work is done, and has it write the report afterwards. Each file is
first written under a scratch name. Only when all are complete do they take their places, so a failure leaves the
earlier files as they were.
"""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from normal.common.diagnostics import Diagnostic
from normal.common.errors import InputError
from normal.common.progress import progress
from trussnet.cli import messages
from trussnet.cli.inputs import Inputs
from trussnet.files.staging import new_file, new_files
from trussnet.formats import stray_tables
from trussnet.render.figures import PAGE_SUFFIXES, PICTURE_SUFFIXES, format_of
from trussnet.render.folder import write_meshes, write_results
from trussnet.render.report import Plottable, Report
from trussnet.render.scene import View


@dataclass(frozen=True)
class Outputs:
    """The files that the user asked for. Making one raises InputError if they could not be written as asked."""

    folder: Path | None  # -o
    picture: Path | None  # --plot
    page: Path | None  # --report
    view: View  # what the pictures show

    def __post_init__(self) -> None:
        self._check_file(self.picture, PICTURE_SUFFIXES)
        self._check_file(self.page, PAGE_SUFFIXES)
        is_drawn = self.picture or self.page
        if self.view.show and not is_drawn:
            raise InputError("--show chooses what is drawn; add --plot FILE or --report FILE.html")
        if self.view.mode is not None and not is_drawn:
            raise InputError("--mode chooses what is drawn; add --plot FILE or --report FILE.html")
        if self.view.magnify and not self.paths:
            raise InputError("--magnify is for pictures and ParaView files; add --plot, --report or -o")

    @property
    def paths(self) -> list[Path]:
        """The folder and the files that will be written."""
        return [path for path in (self.folder, self.picture, self.page) if path]

    def write(self, report: Report, inputs: Inputs) -> tuple[Diagnostic, ...]:
        """Write all the files of a report. Returns warnings of older tables that would be read with a written model."""
        with ExitStack() as staged:
            self._stage_picture(report, self.view, staged)
            if self.page:
                progress("Reporting", 0)
                from trussnet.render.html import write_page  # imports matplotlib and jinja2

                source = " and ".join(path.resolve().name for path in inputs.named)
                write_page(report, self.view, staged.enter_context(new_file(self.page)), source)
            # The folder is staged last and so moved first: it can still be refused, and then the others are given up.
            if self.folder:
                progress("Writing", 0)
                stage = staged.enter_context(new_files(self.folder, results=True, inputs=inputs.files))
                write_results(report, self.view, stage)
                if report.holds_model:
                    return stray_tables(self.folder, {path.name for path in stage.iterdir()})
        return ()

    def write_mechanism(self, mechanism: Plottable, inputs: Inputs) -> tuple[Diagnostic, ...]:
        """Write the picture and the ParaView files of a mechanism.

        A failure is returned as a warning, since an error would hide the one that describes the mechanism.
        """
        try:
            with ExitStack() as staged:
                self._stage_picture(mechanism, View(), staged)
                if self.folder:
                    stage = staged.enter_context(new_files(self.folder, results=True, inputs=inputs.files))
                    write_meshes(mechanism, View(), stage)
        except InputError as error:
            return (messages.MECHANISM_NOT_WRITTEN(reason=str(error)),)
        return ()

    def _check_file(self, path: Path | None, suffixes: tuple[str, ...]) -> None:
        """Refuse a file that has the wrong suffix, or that is a folder or is going to be one."""
        if path is None:
            return
        format_of(path, suffixes)
        if path.is_dir() or (self.folder and self.folder.resolve().is_relative_to(path.resolve())):
            raise InputError(f"{path}: this is a folder; give the name of a file")

    def _stage_picture(self, subject: Plottable, view: View, staged: ExitStack) -> None:
        """Draw the picture, if one was asked for. It takes its place when `staged` closes."""
        if self.picture:
            progress("Drawing", 0)
            from trussnet.render.figures.figures import save_picture  # imports matplotlib

            file_format = format_of(self.picture, PICTURE_SUFFIXES)
            save_picture(subject, view, staged.enter_context(new_file(self.picture)), file_format)
