"""Each recipe of docs/extending.md works when it is followed to the letter."""

import re
import sys
from pathlib import Path

import pytest

import trussnet
from normal import InputError
from tests.support.manual import code_blocks, section
from trussnet import formats
from trussnet.cli import commands


@pytest.fixture
def add_format(tmp_path, monkeypatch):
    """Installs a format as one folder and one line in FORMATS."""

    def install(entry, code):
        (tmp_path / "added" / entry.folder).mkdir(parents=True)
        (tmp_path / "added" / entry.folder / "__init__.py").write_text(code, encoding="utf-8")
        monkeypatch.setattr(formats, "__path__", [*formats.__path__, str(tmp_path / "added")])
        monkeypatch.setattr(formats, "FORMATS", (*formats.FORMATS, entry))
        monkeypatch.delitem(sys.modules, f"trussnet.formats.{entry.folder}", raising=False)

    return install


def test_a_file_format_is_one_folder_and_one_line(add_format, tmp_path):
    recipe = section("extending.md", "A file format")
    line = re.search(r"`(Entry\(.*?\))`", recipe)[1]
    add_format(eval(line, vars(formats)), code_blocks(recipe, "python")[0])
    bridge = trussnet.example("bridge")
    path = tmp_path / "bridge.sticks"

    assert [warning.code for warning in formats.save(bridge, path)] == ["only-geometry-written"]
    path.write_text(path.read_text() + "colour red\n")
    source = formats.load(path)
    assert [warning.code for warning in source.diagnostics] == ["colour-not-used"]
    assert source.model.coordinates.tolist() == bridge.coordinates.tolist()
    assert source.model.ends.tolist() == bridge.ends.tolist()

    path.write_text("node A 0 0\nnode B 1 0\nbar A B\nbar A A\n")
    with pytest.raises(InputError, match="line 4"):
        formats.load(path)


TAPE_FORMAT = """
import numpy as np
from trussnet.formats.common.instrument_files import Transcript
from trussnet.formats.common.interface import Format

def transcribe(path, surroundings, context):
    starts, ends, distances = zip(*map(str.split, path.read_text().splitlines()))
    columns = {"from": starts, "to": ends, "distance": distances}
    return [Transcript("observations", str(path), columns, 1 + np.arange(len(starts)))]

FORMAT = Format(transcribe=transcribe)
"""


def test_an_instruments_format_is_one_folder_and_one_line(add_format, tables):
    add_format(formats.Entry("tape", (".tape",), instrument=True), TAPE_FORMAT)
    job = tables(points="id,x,y,fix A,0,0,xy B,100,0,xy P,60,50,")
    (job / "day.tape").write_text("A P 80\nB P 60\n")
    for path in (job, job / "day.tape"):
        network = formats.load(path).model
        assert (network.points, network.observations.value.tolist()) == (("A", "B", "P"), [80, 60])


def test_a_command_is_one_module_and_one_line(run, tmp_path, monkeypatch):
    recipe = section("extending.md", "A command")
    name, purpose = re.search(r'`"(\w+)": "(.*?)"`', recipe).groups()
    (tmp_path / f"{name}.py").write_text(code_blocks(recipe, "python")[0], encoding="utf-8")
    monkeypatch.setattr(commands, "__path__", [*commands.__path__, str(tmp_path)])
    monkeypatch.setitem(commands.COMMANDS, name, purpose)
    monkeypatch.chdir(tmp_path)
    run("example", "tower")
    run("example", "survey")

    assert purpose in run("--help").out
    assert run(name, "tower", "-o", "out", "--report", "page.html").out.startswith("The top is at 24")
    assert max(node["height"] for node in run(name, "tower", "--json").json["nodes"].values()) == 24
    assert Path("out/heights.csv").read_text().startswith("id,height")
    assert "Highest nodes" in Path("page.html").read_text(encoding="utf-8")
    assert run(name, "survey").status == 2
