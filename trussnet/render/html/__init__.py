"""One HTML page that holds a result: verdict, figure and tables. It asks the network for nothing."""

import base64
import io
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import jinja2
import numpy as np
import orjson
from plotly.offline import get_plotlyjs

from normal.common.arrays import Ints
from trussnet.files.columns import printable
from trussnet.render.figures.figures import save_picture
from trussnet.render.html.traces import Panel
from trussnet.render.report import Plottable, Report
from trussnet.render.scene import Graph, Scene, View
from trussnet.render.sheet import Sheet
from trussnet.version import __version__

MOST_MEMBERS = 5000  # up to which the page offers every picture, and not only the chosen one


def write_report(outcome: Report, view: View, path: Path, source: str = "") -> None:
    views, sheets = _views(outcome, view), [sheet for sheet in outcome.sheets(view) if sheet.listing]
    plots = [
        [
            Panel(scene).data(*(_listed(sheets, item + side) for item in ("point", "member")))
            for scene, side in zip(scenes, ("", "2"), strict=False)
        ]
        for scenes in views
    ]
    # Paper gets the picture that --plot draws, for a browser prints WebGL poorly or not at all.
    picture, graphs = _encoded(outcome, view) if views or outcome.gauges() else "", outcome.graphs(view)
    here = files(__name__)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["printable"] = printable
    page = environment.from_string((here / "page.html").read_text(encoding="utf-8")).render(
        heading=outcome.heading,
        source=source,
        version=__version__,
        verdict=outcome.sentences(),
        warnings=outcome.warnings,
        footnote=outcome.footnote,
        plots=plots,
        picture=picture,
        graphs=[(graph.title, _encoded(_Graphed(graph), View())) for graph in graphs],
        sheets=[(sheet, list(zip(*sheet.listing.columns.values(), strict=True))) for sheet in sheets],
        data=orjson.dumps(plots, option=orjson.OPT_SERIALIZE_NUMPY).decode().replace("<", "\\u003c"),
        style=(here / "page.css").read_text(encoding="utf-8"),
        script=(here / "page.js").read_text(encoding="utf-8"),
        library=get_plotlyjs() if plots else "",
    )
    path.write_text(page, encoding="utf-8")


class _Graphed(Plottable):
    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def graphs(self, view: View) -> list[Graph]:
        return [self.graph]


def _encoded(shown: Plottable, view: View) -> str:
    save_picture(shown, view, picture := io.BytesIO(), "png")
    return base64.b64encode(picture.getvalue()).decode()


def _views(outcome: Report, view: View) -> list[list[Scene]]:
    """The chosen picture, then the others of a model that is small enough."""
    first = outcome.scenes(replace(outcome.checked(view), solid=True))
    found = {first[0].title: first} if first else {}
    for other in outcome.other_views(view) if first and len(first[0].ends) <= MOST_MEMBERS else []:
        scenes = outcome.scenes(replace(other, solid=True))
        found.setdefault(scenes[0].title, scenes)
    return list(found.values())


def _listed(sheets: list[Sheet], item: str) -> Ints:
    return np.unique(np.array([row for sheet in sheets if sheet.item == item for row in sheet.rows], np.intp))
