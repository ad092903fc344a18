"""One HTML page that holds a whole report: its summary, an interactive figure, graphs and tables.

`write_page` fills the template page.html, and embeds page.css, page.js and plotly.js in it, so the page asks the
network for nothing. `traces` turns each scene into the data that page.js draws.

A row of a table and its point or member in the figure select each other. A listing's `item` says which of the two its
rows stand for: "point" or "member", with a "2" appended for the second panel of a comparison.
"""

import base64
import io
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import orjson
from plotly.offline import get_plotlyjs

from normal.common.arrays import Ints
from trussnet.files.columns import printable
from trussnet.render.figures.figures import save_picture
from trussnet.render.html.traces import Panel
from trussnet.render.listing import Listing
from trussnet.render.report import Plottable, Report
from trussnet.render.scene import Graph, Scene, View
from trussnet.version import __version__

MOST_MEMBERS = 5000  # up to which the page offers every picture, and not only the chosen one
PANEL_SUFFIXES = ("", "2")  # of a listing's `item`, for the first and the second panel


def write_page(report: Report, view: View, path: Path, source: str = "") -> None:
    """Write a report's page, which opens with the picture `view`. `source` names the input in the heading."""
    pictures = _collect_pictures(report, view)
    listings = [listing for listing in report.page_listings(view) if listing]
    plots = [_panel_data(scenes, listings) for scenes in pictures]
    # Paper gets a still picture, because a browser prints WebGL poorly or not at all.
    still = _encode_picture(report, view) if pictures or report.gauges() else ""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["printable"] = printable
    page = environment.from_string(_read_resource("page.html")).render(
        heading=report.heading,
        source=source,
        version=__version__,
        sentences=report.sentences(),
        warnings=report.warnings,
        footnote=report.footnote,
        plots=plots,
        picture=still,
        graphs=[(graph.title, _encode_picture(_SingleGraph(graph), View())) for graph in report.graphs(view)],
        listings=[(listing, list(zip(*listing.columns.values(), strict=True))) for listing in listings],
        # Without "<", no text of the user's can close the script element that holds the data.
        data=orjson.dumps(plots, option=orjson.OPT_SERIALIZE_NUMPY).decode().replace("<", "\\u003c"),
        style=_read_resource("page.css"),
        script=_read_resource("page.js"),
        library=get_plotlyjs() if plots else "",
    )
    path.write_text(page, encoding="utf-8")


class _SingleGraph(Plottable):
    """One graph as something that `save_picture` can draw."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def graphs(self, view: View) -> list[Graph]:
        return [self.graph]


def _read_resource(name: str) -> str:
    return (files(__name__) / name).read_text(encoding="utf-8")


def _encode_picture(report: Plottable, view: View) -> str:
    """Draw a still picture, and return its PNG file in base64."""
    png = io.BytesIO()
    save_picture(report, view, png, "png")
    return base64.b64encode(png.getvalue()).decode()


def _collect_pictures(report: Report, view: View) -> list[list[Scene]]:
    """The scenes of each picture that the page offers: the chosen one, and for a small model the others too."""
    chosen = report.scenes(replace(report.check_view(view), solid=True))
    if not chosen:
        return []
    by_title = {chosen[0].title: chosen}  # the chosen picture comes again among the others
    if len(chosen[0].ends) <= MOST_MEMBERS:
        for other_view in report.other_views(view):
            scenes = report.scenes(replace(other_view, solid=True))
            by_title.setdefault(scenes[0].title, scenes)
    return list(by_title.values())


def _panel_data(scenes: list[Scene], listings: Sequence[Listing]) -> list[dict[str, Any]]:
    """The data of one picture's panels, in which the points and members that are listed can be selected."""
    return [
        Panel(scene).data(_listed_rows(listings, "point" + suffix), _listed_rows(listings, "member" + suffix))
        for scene, suffix in zip(scenes, PANEL_SUFFIXES, strict=False)
    ]


def _listed_rows(listings: Sequence[Listing], item: str) -> Ints:
    """The model's rows that appear in any listing of this item."""
    return np.unique(np.array([row for listing in listings if listing.item == item for row in listing.rows], np.intp))
