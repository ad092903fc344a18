"""The base classes of all reports. A report presents one result in every form that can leave the program.

Each type of result has a subclass of `Report` in `trussnet.reports`. The command line and the functions of `trussnet`
make one, and hand it to the writers of this package, which know nothing of trusses or networks. A subclass must give
`json_fields` and `summary_lines`. Every other method has a default that shows nothing.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import chain

from normal.common.diagnostics import Diagnostic, Severity, Template, warnings_of
from normal.common.errors import InputError
from trussnet.files.staging import FORMAT_VERSION
from trussnet.render.geojson import Layer
from trussnet.render.json import Document, json_chunks
from trussnet.render.listing import Listing
from trussnet.render.mesh import Mesh, Series
from trussnet.render.scene import Gauges, Graph, Scene, View
from trussnet.render.tables import Table
from trussnet.render.terminal import format_summary

# A model keeps the text of its reader's caveats, but not their codes. This stands in where only the model is at hand.
INPUT_NOT_USED = Template("input-not-used", Severity.CAVEAT, "{text}")


class Plottable:
    """Something that can be drawn and written for ParaView: a result, or a model that could not be solved."""

    shows: tuple[str, ...] = ()  # the names of the pictures that `View.show` can choose
    has_cases = False  # whether `View.case` can choose anything

    def scenes(self, view: View) -> list[Scene]:
        """Build the panels of the picture, which stand side by side."""
        return []

    def graphs(self, view: View) -> list[Graph]:
        """Build the graphs. The HTML report shows all, and the first is the picture of a view that has no scene."""
        return []

    def gauges(self) -> Gauges | None:
        """Build the picture of a result that has no geometry."""
        return None

    def mesh(self, case: str | None) -> Mesh | None:
        """Build the content of model.vtu, for this load case or the first."""
        return None

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        """Yield the name and the content of each ParaView file."""
        yield from ()

    def check_view(self, view: View) -> View:
        """Return the view, or raise InputError if it asks for a picture or a load case that cannot be chosen here."""
        if view.show is not None and view.show not in self.shows:
            shows = ", ".join(self.shows)
            remedy = f"choose one of {shows}" if shows else "it has one picture, so leave the choice out"
            raise InputError(f"this result cannot show {view.show!r}; {remedy}")
        if view.case is not None and not self.has_cases:
            raise InputError(f"this result has no load cases, so {view.case!r} cannot be chosen; leave the case out")
        return view


class Report(Plottable, ABC):
    """One result as JSON, CSV tables, map layers, a summary and the content of an HTML page."""

    kind: str  # the key "kind" of the JSON document
    heading: str  # of the HTML page
    footnote = ""  # of the HTML page
    holds_model = False  # whether the tables are a model that can be read in again

    # A subclass sets these two from its result.
    result_diagnostics: tuple[Diagnostic, ...] = ()
    model_caveats: tuple[str, ...] = ()  # on input that could change the result but was not used, as `Truss.caveats`
    # The command sets this: what the readers of its files, and the command itself, have to say.
    input_diagnostics: tuple[Diagnostic, ...] = ()

    # What a subclass gives

    @abstractmethod
    def json_fields(self) -> Document:
        """Return the JSON keys of this kind of result."""

    @abstractmethod
    def summary_lines(self) -> list[str]:
        """Return the sentences of the summary, the most important first."""

    def listings(self) -> Sequence[Listing]:
        """Return the short listings of the terminal."""
        return []

    def page_listings(self, view: View) -> Sequence[Listing]:
        """Return the listings of the HTML page; by default those of the terminal."""
        return self.listings()

    def tables(self) -> dict[str, Table]:
        """Return the CSV tables, by the file's name without its suffix."""
        return {}

    def layers(self, view: View) -> dict[str, Layer]:
        """Return the GeoJSON layers, by the file's name without its suffix."""
        return {}

    def other_views(self, view: View) -> list[View]:
        """Return the pictures that the HTML page offers beside the chosen one."""
        return [View(show) for show in self.shows]

    # What is derived from those

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """All diagnostics of the input and the result, each once."""
        diagnostics = dict.fromkeys((*self.input_diagnostics, *self.result_diagnostics))
        covered = {diagnostic.values.get("text", diagnostic.message) for diagnostic in diagnostics}
        return (*diagnostics, *(INPUT_NOT_USED(text=text) for text in self.caveats if text not in covered))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the warnings and caveats, of both the input and the result."""
        return warnings_of((*self.input_diagnostics, *self.result_diagnostics))

    @property
    def notes(self) -> tuple[str, ...]:
        """The sentences on how the input was read, which the JSON document has as "read_as"."""
        return tuple(dict.fromkeys(note.message for note in self.input_diagnostics if note.severity == Severity.NOTE))

    @property
    def caveats(self) -> tuple[str, ...]:
        """The texts on input that could change the result but was not used. While there is one, nothing is approved."""
        # A reader's diagnostic keeps its place in the file apart from its text.
        of_readers = (
            str(caveat.values["text"])
            for caveat in self.input_diagnostics
            if caveat.severity == Severity.CAVEAT and "place" in caveat.values
        )
        return tuple(dict.fromkeys((*of_readers, *self.model_caveats)))

    def listings_except(self, *keys: str) -> list[Listing]:
        """Return the terminal's listings without those that have these keys, for a page that has longer ones."""
        return [listing for listing in self.listings() if listing.key not in keys]

    def document(self) -> Document:
        """Return the whole JSON document: the keys that all results share, and then `json_fields`."""
        document: Document = {"format_version": FORMAT_VERSION, "kind": self.kind, "warnings": self.warnings}
        if self.notes:
            document["read_as"] = self.notes
        if self.caveats:
            document["caveats"] = self.caveats
        document["diagnostics"] = [_diagnostic_fields(diagnostic) for diagnostic in self.diagnostics]
        return document | self.json_fields()

    def json(self) -> Iterator[bytes]:
        """Write the JSON document, piece by piece."""
        return chain(json_chunks(self.document()), [b"\n"])

    def sentences(self) -> list[str]:
        """Return what opens the summary and the page: the caveats, `summary_lines`, and the notes."""
        caveats = [f"NOT CONFIRMED: {text}." for text in self.caveats]
        lines = self.summary_lines()
        return [*caveats, *lines, *(note for note in self.notes if note not in lines)]

    def summary(self) -> str:
        """Write the summary for the terminal."""
        return format_summary(self.sentences(), self.listings())


def _diagnostic_fields(diagnostic: Diagnostic) -> Document:
    """Return a diagnostic as an object of the JSON document."""
    return {
        "code": diagnostic.code,
        "severity": diagnostic.severity.value,
        "message": diagnostic.message,
        "points": diagnostic.points,
        "rows": diagnostic.rows,
    }
