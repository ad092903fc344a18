"""What a job hands over: its result in every form that can leave the program."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import chain

from normal.common.errors import InputError
from trussnet.files.staging import FORMAT_VERSION
from trussnet.render.geojson import Layer
from trussnet.render.json import Document, chunks
from trussnet.render.mesh import Mesh, Series
from trussnet.render.scene import Gauges, Graph, Scene, View
from trussnet.render.sheet import Sheet
from trussnet.render.summary import Listing, summary_of
from trussnet.render.tables import Table


class Plottable:
    """What can be drawn, and looked at in ParaView."""

    shows: tuple[str, ...] = ()  # the pictures to choose from
    has_cases = False

    def scenes(self, view: View) -> list[Scene]:
        """Side by side."""
        return []

    def graphs(self, view: View) -> list[Graph]:
        """The report has them all. The first is the picture of a view that has no scene."""
        return []

    def gauges(self) -> Gauges | None:
        """The picture of what has no geometry."""
        return None

    def mesh(self, case: str | None) -> Mesh | None:
        """What model.vtu holds."""
        return None

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        """The ParaView files, each with its name."""
        yield from ()

    def checked(self, view: View) -> View:
        if view.show is not None and view.show not in self.shows:
            shows = ", ".join(self.shows)
            remedy = f"choose one of {shows}" if shows else "it has one picture, so leave the choice out"
            raise InputError(f"this result cannot show {view.show!r}; {remedy}")
        if view.case is not None and not self.has_cases:
            raise InputError(f"this result has no load cases, so {view.case!r} cannot be chosen; leave the case out")
        return view


class Report(Plottable, ABC):
    kind: str  # in the JSON document
    heading: str  # of the report
    footnote = ""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # how the input was read
    caveats: tuple[str, ...] = ()  # on input that could change the result, and was not used
    holds_model = False  # whether its tables are a model that can be opened

    @abstractmethod
    def json_fields(self) -> Document:
        """The JSON keys of this kind of result."""

    @abstractmethod
    def summary_lines(self) -> list[str]:
        """A few sentences, the most important first."""

    def listings(self) -> list[Listing]:
        """The short tables of the summary."""
        return []

    def tables(self) -> dict[str, Table]:
        """The CSV files, by name."""
        return {}

    def layers(self, view: View) -> dict[str, Layer]:
        """The GeoJSON files, by name."""
        return {}

    def sheets(self, view: View) -> list[Sheet]:
        """The tables of the report."""
        return self.listed()

    def other_views(self, view: View) -> list[View]:
        """The pictures that the report offers beside the chosen one."""
        return [View(show) for show in self.shows]

    def listed(self, *covered: str) -> list[Sheet]:
        """The summary's listings as sheets, but for those with titles that start like these."""
        return [Sheet(listing) for listing in self.listings() if not listing.title.startswith(covered)]

    def document(self) -> Document:
        head = {"format_version": FORMAT_VERSION, "kind": self.kind, "warnings": self.warnings}
        said = {key: texts for key, texts in (("read_as", self.notes), ("caveats", self.caveats)) if texts}
        return head | said | self.json_fields()

    def json(self) -> Iterator[bytes]:
        return chain(chunks(self.document()), [b"\n"])

    def sentences(self) -> list[str]:
        """What opens the summary and the report."""
        caveats = [f"NOT CONFIRMED: {text}." for text in self.caveats]
        verdict = self.summary_lines()
        return [*caveats, *verdict, *(note for note in self.notes if note not in verdict)]

    def summary(self) -> str:
        return summary_of(self.sentences(), self.listings())
