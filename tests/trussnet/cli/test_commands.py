"""The commands as a user meets them: what they print, what they write, and what they never lose."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geodesy
import truss
import trussnet
from benchmarks import workloads
from normal.common.progress import listener
from tests.support.command_output import json_codes
from trussnet.cli import progress
from trussnet.render import json as document


@pytest.fixture
def examples(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("pyramid", "bridge", "tower", "trilateration", "survey"):
        assert name in run("example").out
        assert run("example", name).status == 0


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def process(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output="stdout" not in options, check=False, **options)


COMMANDS = [
    "solve bridge --tolerance 0.001 --between L0 U3 --without L2-U3",
    "solve tower",
    "adjust trilateration --confidence 0.99 --between Mill Tarn",
    "adjust survey --snoop",
    "adjust trilateration --plan",
    "compare tower --case ice",
    "compare trilateration",
    "compare survey survey",
    "compare tower tower",
    "equivalent pyramid --point P --directions -1,0,1",
    "equivalent survey --point 1 --point 2 --count 3",
    "equivalent bridge --point U3 --condense --directions -30",
    "equivalent bridge --check bridge",
    "design pyramid --point P",
    "design trilateration --point Ford --shape 2,1 --axes 45",
    "provisional survey",
    "transform trilateration trilateration --rigid --exact",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_writes_only_when_asked_and_stores_what_it_prints(run, examples, command):
    before = sorted(Path().rglob("*"))
    summary, printed = run(*command.split()), run(*command.split(), "--json")
    assert summary.status == 0
    assert 3 < summary.out.count("\n") < 90
    assert "nan" not in summary.out
    assert sorted(Path().rglob("*")) == before
    assert run(*command.split(), "-o", "out").out == summary.out
    assert json.loads(Path("out/result.json").read_bytes()) == printed.json
    assert (printed.json["format_version"], type(printed.json["warnings"])) == (1, list)


def test_python_gives_what_the_command_gives(run, examples):
    for name, command, solve in (("tower", "solve", truss.solve), ("survey", "adjust", geodesy.adjust)):
        result = solve(trussnet.load(name))
        assert trussnet.to_json(result) == run(command, name, "--json", "-o", "by-command").out
        assert trussnet.summary(result) == run(command, name).out
        trussnet.save_results(result, "by-python")
        assert contents("by-python") == contents("by-command")


def test_long_results_are_the_same_in_any_size_of_chunk(run, examples, monkeypatch):
    whole = run("adjust", "survey", "--json").out
    monkeypatch.setattr(document, "CHUNK", 7)
    assert run("adjust", "survey", "--json").out == whole


def test_the_written_analogue_is_solved_by_the_other_command(run, examples):
    frame = run("solve", "bridge", "--json").json
    assert run("convert", "bridge", "net", "--to", "network", "--case", "ultimate").status == 0
    points = run("adjust", "net", "--json").json["points"]
    for name, node in frame["points"].items():
        moved = [points[name][axis] - node[axis] for axis in "xy"]
        assert_allclose(moved, frame["cases"]["ultimate"]["displacements"][name], atol=1e-11)

    points = run("adjust", "trilateration", "--json").json["points"]
    assert run("convert", "trilateration", "frame.xlsx", "--to", "truss").status == 0
    frame = run("solve", "frame.xlsx", "--json").json
    for name, node in frame["points"].items():
        moved = np.add([node["x"], node["y"]], frame["cases"]["1"]["displacements"][name])
        assert_allclose(moved, [points[name]["x"], points[name]["y"]], rtol=0, atol=2e-6)
    assert "observations.csv, line 2: the direction from" in run("convert", "survey", "no", "--to", "truss").err


@pytest.mark.parametrize(("model", "point"), [("pyramid", "P"), ("bridge", "L1"), ("survey", "4")])
def test_the_written_substitute_is_a_model_that_passes_the_check(run, examples, model, point):
    for options, complete in ((["--complete"], True), (["--count", "5"], False)):
        assert run("equivalent", model, "--point", point, *options, "-o", "new").status == 0
        found = run("equivalent", model, "--check", "new", "--json").json
        assert (found["equivalent"], found["complete"], found["warnings"]) == (True, complete, [])


def test_a_stored_result_opens_in_compare_and_transform(run, examples):
    run("adjust", "survey", "-o", "first")
    run("adjust", "survey", "--snoop", "-o", "second")
    stored, afresh = (run("compare", first, "second/result.json", "--json").json for first in ("first", "survey"))
    assert stored["first"] == pytest.approx(afresh["first"])
    assert_allclose(stored["points"]["5"]["first_semi_axes"], afresh["points"]["5"]["first_semi_axes"])
    assert stored["points"]["5"]["distance"] == pytest.approx(0.019, abs=0.005)
    assert run("transform", "first", "second", "--json").json["scale"] == pytest.approx(1, abs=2e-5)


def test_the_envelope_names_the_governing_case(run, examples):
    found = run("solve", "bridge", "--json").json
    for bar, extremes in found["envelope"]["bars"].items():
        forces = {name: case["forces"][bar] for name, case in found["cases"].items()}
        assert extremes["min_force"] == forces[extremes["min_force_case"]] == min(forces.values())
        assert extremes["max_force"] == forces[extremes["max_force_case"]] == max(forces.values())


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("solve survey", 2, "use `trussnet adjust`"),
        ("adjust nowhere", 2, "no such file"),
        ("solve bridge --between L0 u3", 2, "did you mean 'U3'"),
        ("solve bridge --without L0-L1", 3, "mechanism"),
        ("solve bridge --tolerance nan", 2, "--tolerance"),
        ("adjust survey --confidence 95", 2, "between 0 and 1"),
        ("equivalent pyramid --point P --weights 3,-1,1.2", 2, "must sum to 3.2"),
        ("equivalent pyramid", 2, "--point"),
        ("example piramid", 2, "did you mean 'pyramid'"),
        ("solve bridge -o bridge", 2, "input"),
        ("convert bridge bridge", 2, "input"),
        ("solve bridge -o bridge/nodes.csv", 2, "input"),
        ("", 2, "usage"),
    ],
)
def test_a_wrong_request_gets_its_status_and_a_remedy(run, examples, command, status, message):
    before = contents("bridge")
    done = run(*command.split())
    assert (done.status, done.out, contents("bridge")) == (status, "", before)
    assert message in done.err


def test_old_results_go_and_the_users_files_stay(run, examples):
    run("solve", "bridge", "-o", "pyramid")
    Path("pyramid/notes.csv").write_text("mine")
    run("adjust", "survey", "-o", "pyramid")
    run("adjust", "survey", "-o", "alone")
    trussnet.save(trussnet.example("pyramid"), "model")
    assert contents("pyramid") == contents("alone") | contents("model") | {"notes.csv": b"mine"}

    Path("alone/point_results.csv").write_text("edited")
    before = contents("alone")
    assert "point_results.csv" in run("adjust", "trilateration", "-o", "alone").err
    assert contents("alone") == before


@pytest.mark.parametrize(
    "fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left"), PermissionError(errno.EACCES, "Denied")]
)
@pytest.mark.parametrize("call", [("open", "bar_results.csv"), ("replace", "node_results.csv"), ("mkdir", "new")])
def test_a_fault_while_writing_leaves_the_earlier_results_whole(run, examples, monkeypatch, fault, call):
    run("adjust", "survey", "-o", "out")
    before, original = contents("out"), getattr(Path, call[0])

    def failing(path, *arguments, **options):
        if path.name == call[1]:
            raise fault
        return original(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, call[0], failing)
        done = run("solve", "bridge", "-o", "out")
    assert (done.status, done.err.count("\n")) == (130 if isinstance(fault, KeyboardInterrupt) else 2, 1)
    assert contents("out") == before
    assert len(list(Path("out").iterdir())) == len(before)


def test_a_closed_pipe_and_an_ascii_terminal_cause_no_traceback(run, examples, tables):
    reader, writer = os.pipe()
    os.close(reader)
    done = process("-m", "trussnet", "solve", "tower", "--json", stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    model = tables(
        nodes="id,x,y,fix Ā,0,0,xy 東,1,0,y ☃,5,5,", bars="from,to,stiffness Ā,東,1000", loads="node,fx 東,1"
    )
    done = process("-m", "trussnet", "solve", model, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, b"\\u6771" in done.stdout, b"\\u2603" in done.stderr) == (0, True, True)


def test_solving_imports_no_heavy_library(examples):
    script = (
        "import sys; from trussnet.cli import main; main(['solve', 'bridge', '--json']); print(*sys.modules, "
        "file=sys.stderr)"
    )
    loaded = set(process("-c", script, text=True).stderr.split())
    assert "truss" in loaded
    assert not loaded & {"matplotlib", "meshio", "plotly", "jinja2", "rich", "scipy.optimize", "scipy.spatial"}


def test_loading_a_truss_imports_no_report_no_command_and_no_geodesy(examples):
    script = "import sys, trussnet; trussnet.load('bridge'); print(*sys.modules)"
    loaded = process("-c", script, text=True).stdout.split()
    assert "truss" in loaded
    assert [
        name for name in loaded if name.startswith(("geodesy", "bridge", "trussnet.cli", "trussnet.reports."))
    ] == []


def test_the_commands_own_warnings_have_codes(run, examples):
    assert json_codes(run("monitor", "trilateration", "trilateration", "--json").json)[0] == "epoch-repeated"
    assert "truss-taken-as-network" in json_codes(run("compare", "bridge", "bridge", "--json").json)


def test_long_work_in_a_terminal_shows_a_progress_bar(capsys, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress_bar():
        geodesy.adjust(workloads.grid(30))
    assert "Factorising" in capsys.readouterr().err
    assert listener.get() is None


def test_help_and_version(run):
    assert run("--version").out == f"trussnet {trussnet.__version__}\n"
    assert "--between A B" in run("adjust", "--help").out


def test_an_unsupported_truss_crosses_the_bridge_when_it_is_declared_free(run, tables):
    model = tables(
        nodes="id,x,y A,0,0 B,4,0 C,2,2", bars="from,to,stiffness A,B,1e3 B,C,1e3 A,C,1e3", loads="node,fx A,-5 B,5"
    )
    assert "--free" in run("compare", model).err
    found = run("compare", model, "--free", "--json").json
    assert found["truss"]["cases"] == run("solve", model, "--free", "--json").json["cases"]
    assert (found["network"]["defect"], found["max_relative_difference"] < 1e-12) == (3, True)


def test_a_table_that_would_join_the_written_model_is_named(run, examples):
    Path("new").mkdir()
    Path("new/supports.csv").write_text("node,nx,ny,nz\nP,1,0,0\n")
    assert "supports.csv" in run("equivalent", "pyramid", "--point", "P", "-o", "new").err


def test_an_example_goes_to_a_folder_whatever_its_name(run, tmp_path):
    assert run("example", "pyramid", tmp_path / "draft.2").status == 0
    assert run("solve", tmp_path / "draft.2", "--json").json["dof"] == 1


def test_free_means_the_same_in_every_command(run, tables):
    nodes = "id,x,y,fix A,0,0,xy B,4,0,y C,2,2, D,9,0, E,9,1,"
    model = tables(nodes=nodes, bars="from,to,stiffness A,B,1e3 B,C,1e3 A,C,1e3 D,E,1e3")
    for command in ("solve", "compare"):
        done = run(command, model, "--free")
        assert (done.status, "node 'D' can move" in done.err) == (3, True)


def test_help_and_version_import_no_numpy():
    script = "import sys; from trussnet.cli import main; main(['--help']); main(['--version']); print(*sys.modules)"
    assert "numpy" not in process("-c", script, text=True).stdout.split()
