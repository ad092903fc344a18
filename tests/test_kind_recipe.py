"""The recipe for a kind of observation works when it is followed to the letter, in a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import geodesy
from tests.support.manual import section

ROOT = Path(__file__).resolve().parents[1]
HUNKS = re.findall(r"^--- (\S+)\n (.*)\n((?:\+.*\n)+)", section("extending.md", "A kind of observation"), re.M)
KNOWN = {"A": (0, 0), "B": (100, 0), "C": (0, 100)}
TRUE = np.array([64.0, 48.0])


def patch_copy(folder, hunks):
    """Copy `geodesy` to the folder, and add each hunk's lines after its line of context."""
    shutil.copytree(Path(geodesy.__file__).parent, folder / "geodesy")
    for name, context, added in hunks:
        before, after = (folder / name).read_text(encoding="utf-8").split(context + "\n")
        (folder / name).write_text(before + context + "\n" + re.sub(r"(?m)^\+", "", added) + after, encoding="utf-8")
    return folder


def python_in(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def patched(tmp_path_factory):
    return patch_copy(tmp_path_factory.mktemp("patched"), HUNKS)


def taped_job(tables, start, setting):
    points = " ".join(f"{name},{x},{y},xy" for name, (x, y) in KNOWN.items())
    rows = " ".join(f"tape-distance,{name},P,{np.linalg.norm(TRUE - place):.9f}" for name, place in KNOWN.items())
    return tables(
        points=f"id,x,y,fix {points} P,{start},",
        observations=f"kind,from,to,value {rows}",
        settings=f"key,value sigma_distance,0.002 {setting}",
    )


@pytest.mark.parametrize(("start", "setting"), [("67,52", ""), (",", ""), ("67,52", "radius,6380000")])
def test_the_new_kind_is_read_placed_adjusted_and_reported(patched, tables, tmp_path, start, setting):
    job = taped_job(tables, start, setting)
    outputs = ["-o", tmp_path / "out", "--report", tmp_path / "report.html"] if setting else []
    run = python_in(patched, "-m", "trussnet", "adjust", job, "--json", *outputs)
    assert run.returncode == 0, run.stderr
    result = json.loads(run.stdout)
    assert [result["points"]["P"][axis] for axis in "xy"] == pytest.approx(TRUE, abs=1e-6)
    assert {row["kind"] for row in result["observations"]} == {"tape-distance"}


def test_a_format_without_the_kind_refuses_it_by_name(patched, tables, tmp_path):
    run = python_in(patched, "-m", "trussnet", "convert", taped_job(tables, "67,52", ""), tmp_path / "job.gkf")
    assert run.returncode == 2
    assert "tape-distance" in run.stderr


@pytest.mark.parametrize(("done", "table"), [(1, "KINDS"), (2, "CURVED_MODELS")])
def test_a_step_left_out_stops_the_import(tmp_path, done, table):
    run = python_in(patch_copy(tmp_path, HUNKS[:done]), "-c", "import geodesy.earth.observation_models")
    assert f"add a row to {table} for TAPE_DISTANCE" in run.stderr
