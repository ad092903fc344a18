"""The files of an output folder, which must exist."""

from collections.abc import Iterator
from pathlib import Path

from normal.kernel import threads
from trussnet.files.columns import csv_chunks
from trussnet.render.geojson import geojson_chunks
from trussnet.render.paraview import paraview_files
from trussnet.render.report import Plottable, Report
from trussnet.render.scene import View


def write_results(outcome: Report, view: View, folder: Path) -> None:
    """result.json, the tables, the map's layers and the ParaView files."""
    files = {"result.json": outcome.json()}
    files |= {f"{name}.csv": csv_chunks(blocks) for name, blocks in outcome.tables().items()}
    files |= {f"{name}.geojson": geojson_chunks(layer) for name, layer in outcome.layers(view).items()}
    _write(files | _meshes(outcome, view), folder)


def write_meshes(shown: Plottable, view: View, folder: Path) -> None:
    _write(_meshes(shown, view), folder)


def _meshes(shown: Plottable, view: View) -> dict[str, Iterator[bytes]]:
    return {name: chunks for mesh in shown.meshes(view) for name, chunks in paraview_files(*mesh).items()}


def _write(files: dict[str, Iterator[bytes]], folder: Path) -> None:
    """Each thread takes the next file that is waiting."""
    waiting = iter(list(files.items()))

    def write(_: int) -> Iterator[None]:
        for name, chunks in waiting:
            with (folder / name).open("wb") as file:
                for chunk in chunks:
                    file.write(chunk)
                    yield

    threads.side_by_side(write, min(threads.allowed_count(), 3))
