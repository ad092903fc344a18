"""Write a report's files into an output folder, which must exist.

Each file is a generator of pieces of text, so no file is ever whole in memory. A few threads write side by side.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from normal.kernel import threads
from trussnet.files.columns import csv_chunks
from trussnet.render.geojson import geojson_chunks
from trussnet.render.paraview import paraview_files
from trussnet.render.report import Plottable, Report
from trussnet.render.scene import View

MOST_THREADS = 3  # that write files at the same time

Files: TypeAlias = dict[str, Iterator[bytes]]  # the content of each file, by its name


def write_results(report: Report, view: View, folder: Path) -> None:
    """Write result.json, the CSV tables, the GeoJSON layers and the ParaView files."""
    files = {"result.json": report.json()}
    files |= {f"{name}.csv": csv_chunks(table) for name, table in report.tables().items()}
    files |= {f"{name}.geojson": geojson_chunks(layer) for name, layer in report.layers(view).items()}
    _write_files(files | _mesh_files(report, view), folder)


def write_meshes(plottable: Plottable, view: View, folder: Path) -> None:
    """Write the ParaView files alone, as for a model that could not be solved."""
    _write_files(_mesh_files(plottable, view), folder)


def _mesh_files(plottable: Plottable, view: View) -> Files:
    """Collect the ParaView files; a series of meshes makes several."""
    files: Files = {}
    for name, mesh in plottable.meshes(view):
        files |= paraview_files(name, mesh)
    return files


def _write_files(files: Files, folder: Path) -> None:
    """Write the files on a few threads, each of which takes the next file that is waiting."""
    waiting = iter(list(files.items()))

    def write_waiting_files(_thread: int) -> Iterator[None]:
        """Pause after each piece, so that an interrupt or another thread's error can stop the work."""
        for name, chunks in waiting:
            with (folder / name).open("wb") as file:
                for chunk in chunks:
                    file.write(chunk)
                    yield

    threads.side_by_side(write_waiting_files, min(threads.allowed_count(), MOST_THREADS))
