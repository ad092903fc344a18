"""Still pictures: what they hold, and the requests that are refused."""

import subprocess
import sys
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import bridge
import geodesy
import truss
import trussnet
from benchmarks import workloads
from geodesy.model.network_base import AXES_CONVENTIONS, east_north
from normal.common.errors import InputError, MechanismError
from trussnet.examples import EXAMPLES
from trussnet.render.figures.lettering import Labels
from trussnet.reports.adjustment.report import AdjustmentReport
from trussnet.reports.truss.report import TrussReport


@pytest.fixture
def examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in EXAMPLES:
        trussnet.save(trussnet.example(name), name)
    return tmp_path


def layer(ax, label):
    return next(one for one in [*ax.collections, *ax.lines] if one.get_label() == label)


def words(path):
    return ["".join(text.itertext()) for text in ElementTree.parse(path).findall(".//{*}text")]


@pytest.mark.parametrize(
    ("command", "title"),
    [
        ("solve bridge", "Bar forces, case ultimate"),
        ("solve bridge --show deformed --case dead --magnify 250", "(displacements × 250)"),
        ("solve tower --show utilisation", "Utilisation, case wind"),
        ("adjust survey --show pedal", "suspect"),
        ("compare pyramid", "As a network: standard error ellipsoids"),
        ("compare survey survey", "Two solutions"),
        ("equivalent pyramid --point P", "their common ellipsoid"),
        ("equivalent pyramid --check pyramid", "Completely equivalent"),
        ("design trilateration --point Ford", "New weights at 'Ford'"),
        ("provisional survey", "computed point"),
        ("transform trilateration trilateration", "Discrepancies"),
    ],
)
def test_every_command_draws_and_reports(run, examples, command, title):
    done = run(*command.split(), "-o", "out", "--plot", "out/a.svg", "--report", "out/a.html")
    assert done.status == 0, done.err
    assert any(title in text for text in words("out/a.svg"))
    assert "<table>" in (examples / "out/a.html").read_text(encoding="utf-8")


def test_the_command_offers_what_can_be_shown(run):
    for command, shows in (("solve", TrussReport.shows), ("adjust", AdjustmentReport.shows)):
        assert ", ".join(shows) in " ".join(run(command, "--help").out.split())


@pytest.mark.parametrize("axes", AXES_CONVENTIONS)
def test_north_is_up_and_ellipses_have_their_stated_size(axes):
    network = trussnet.example("trilateration")
    true = geodesy.adjust(network)
    turned = replace(network, axes=axes, coordinates=network.coordinates @ east_north(axes).T)
    ax = trussnet.plot(geodesy.adjust(turned), Figure().subplots(), magnify=1e4)
    np.testing.assert_allclose(layer(ax, "new point").get_xydata(), true.coordinates, atol=1e-6)
    rim = (layer(ax, "error ellipse").get_paths()[0].vertices - true.coordinates[0]) / 1e4
    unit = rim @ true.ellipsoids.axes[0].T / true.ellipsoids.semi_axes[0]
    np.testing.assert_allclose(np.linalg.norm(unit, axis=1), 1, atol=1e-5)
    assert ax.get_aspect() == 1 and not ax.xaxis_inverted() and not ax.yaxis_inverted()


@pytest.mark.filterwarnings("error")
def test_ids_stay_text(run, examples):
    ids = ("007", "Zürich 1", "$x_1$", "<b>", "$\\frac{$", "a\x01\U0010fffd", "=A1")
    trussnet.save(replace(trussnet.example("trilateration"), points=ids), "odd")
    assert run("adjust", "odd", "--plot", "a.svg").status == run("adjust", "odd", "--plot", "a.PDF").status == 0
    assert {*ids[:5], "a\\x01\\U0010fffd", "=A1"} <= set(words("a.svg"))
    assert (examples / "a.PDF").read_bytes().startswith(b"%PDF")


def test_labels_thin_out_rather_than_overlap():
    ax = trussnet.plot(geodesy.adjust(workloads.grid(25)))
    ax.figure.draw_without_rendering()
    boxes = next(one for one in ax.artists if isinstance(one, Labels)).drawn.values()
    assert 20 < len(boxes) < 625
    assert not any((a[:2] < b[2:]).all() and (b[:2] < a[2:]).all() for a, b in combinations(boxes, 2))


def test_a_dense_picture_is_few_paths_and_an_image():
    (bars,) = [one for one in trussnet.plot(truss.solve(workloads.roof(52))).collections if one.get_zorder() == 2]
    assert bars.get_rasterized() and len(bars.get_paths()) < 3000
    assert sum(len(path.vertices) for path in bars.get_paths()) == 3 * len(workloads.roof(52).bars)


def test_an_undetermined_point_is_drawn_from_python():
    points = {"A": (0, 0), "B": (9, 0), "P": (0, 5)}
    network = geodesy.Network.build(points, [("A", "P", 5), ("A", "B", 9)], fix={"A": "xy", "B": "xy"})
    with pytest.raises(MechanismError) as caught:
        geodesy.adjust(network)
    ((start, end),) = layer(trussnet.plot(network, mechanism=caught.value), "moved").get_segments()
    assert start.tolist() == [0, 0] and end[1] == pytest.approx(5) and abs(end[0]) > 0.1


def test_a_comparison_takes_a_pair_of_axes():
    result, axes = bridge.compare(trussnet.example("bridge")), Figure().subplots(1, 2)
    assert trussnet.plot(result, axes) == tuple(axes)
    with pytest.raises(InputError, match="a pair"):
        trussnet.plot(result, axes[0])


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--plot a.jpg", ".png or .svg or .pdf"),
        ("--report a.pdf", ".html"),
        ("--show forces", "add --plot"),
        ("--plot a.png --magnify 0", "above zero"),
        ("--plot a.png --case snow", "snow"),
        ("--plot a.png --show utilisation", "strength"),
        ("--plot a.png -o pyramid/nodes.csv/x", "cannot write"),
        ("--plot a.png -o a.png", "folder"),
    ],
)
def test_a_bad_request_writes_nothing(run, examples, options, remedy):
    done = run("solve", "pyramid", *options.split())
    assert done.status == 2 and remedy in done.err
    assert sorted(path.name for path in examples.iterdir()) == sorted(EXAMPLES)


def test_heavy_libraries_are_imported_only_when_needed(examples):
    script = """
import sys
from trussnet.cli import main
for more in ([], ["-o", "out"]):
    main(["solve", "pyramid", *more])
    print([name for name in ("matplotlib", "plotly", "jinja2", "meshio") if name in sys.modules], file=sys.stderr)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stderr.splitlines() == ["[]", "[]"]
