"""The meaning of a GNU Gama file, and its faults."""

from dataclasses import replace

import numpy as np
import pytest

from geodesy import Covariances, Kind, adjust
from normal import InputError
from tests.support.sample_files import (
    GAMA,
    assert_same,
    edited,
    file,
    refusal,
    warning_codes,
)
from tests.support.simulated_surveys import Field
from trussnet.formats import load, save

CC, SECOND = np.pi / 2e6, np.pi / 648000


def read(tmp_path, text):
    return load(file(tmp_path / "net.gkf", text)).model


def with_doctype(doctype, use="Yard"):
    return edited(
        edited(GAMA, "<gama-local>", f"<!DOCTYPE gama-local {doctype}><gama-local>"), 'extern="k1"', f'extern="{use}"'
    )


def test_settings_and_points(tmp_path):
    network = read(tmp_path, GAMA)
    assert (network.axes, network.clockwise, network.sigma0, network.sigma_used) == ("sw", False, 5, "apriori")
    assert (network.confidence, network.tolerance, network.description) == (0.9, 0.2, "Yard")
    np.testing.assert_array_equal(network.coordinates[2], [200.1, 300.1, np.nan])
    assert np.argwhere(network.datum).tolist() == [[1, 0], [1, 1]]
    assert network.fixed.sum(axis=1).tolist() == [3, 0, 0]


def test_observations_keep_their_order_in_metres_and_radians(tmp_path):
    table = read(tmp_path, GAMA).observations
    assert " ".join(Kind(kind).label for kind in table.kind) == (
        "direction direction distance zenith-angle angle height-diff dx dy dz coordinate-x coordinate-y"
    )
    np.testing.assert_allclose(table.value[1:4], [-(57 * 3600 + 32 * 60 + 28.4) * SECOND, 500, 995000 * CC])
    sigmas = [10 * CC, 3 * SECOND, 2.75e-3, 15 * CC, 20 * CC, 2.5e-3, 2e-3, 3e-3, 4e-3, 5e-3, 5e-3]
    np.testing.assert_allclose(table.sigma, sigmas)
    assert (table.covariances.first.tolist(), table.covariances.second.tolist()) == ([6, 7], [7, 8])
    np.testing.assert_allclose(table.covariances.value, [1e-6, -2e-6])
    assert (table.from_height[3], table.to_height[3], table.back[4], table.extern[2]) == (1.5, 1.2, 1, "k1")


@pytest.mark.parametrize("latitude", ["50", "45-00-00"])
def test_a_latitude_turns_on_the_curved_earth(tmp_path, latitude):
    network = read(tmp_path, edited(GAMA, 'algorithm="svd"', f'latitude="{latitude}" ellipsoid="wgs84"'))
    assert (network.radius, network.refraction) == (pytest.approx(6378101.03, abs=0.01), 0)  # √(MN) at 45°


def test_each_obs_has_its_own_orientation(tmp_path):
    network = read(tmp_path, edited(GAMA, '<direction to="C"', '</obs><obs from="A"><direction to="C"'))
    assert network.orientations[:3].tolist() == [0, 1, -1]


def test_fix_wins_over_adj(tmp_path):
    network = read(tmp_path, edited(GAMA, 'adj="XYz"', 'adj="XYz" fix="xy"'))
    assert (network.fixed[1].tolist(), network.datum.any()) == ([True, True, False], False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-2", "windows-1250", "shift_jis", "cp-1251"])
def test_any_declared_encoding(tmp_path, encoding):
    name = {"shift_jis": "点", "cp-1251": "Ж"}.get(encoding, "Žďár")
    text = edited(GAMA, '"1.0"', f'"1.0" encoding="{encoding}"').replace('"B"', f'"{name}"')
    assert read(tmp_path, text.encode(encoding.replace("cp-", "cp"))).points[1] == name


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff\n  " + GAMA.replace("\n", "\r\n"),
        GAMA.replace('="', '=" ').replace('" 1.0"', '"1.0"'),
        GAMA.replace('"-57', '"−57'),
        edited(GAMA, "<gama-local>", '<gama-local xmlns="urn:a" xmlns:xsi="urn:b" xsi:schemaLocation="a b">'),
        with_doctype('SYSTEM "absent.dtd"', "k1"),
        with_doctype('[<!ENTITY key "k1">]', "&key;"),
    ],
    ids=["line ends", "blanks", "minus", "namespaces", "doctype", "entity"],
)
def test_forms_that_mean_the_same(tmp_path, text):
    assert_same(read(tmp_path, text), read(tmp_path, GAMA))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('to="B" val="500"', 'to="b" val="500"', "line 12: there is no point 'b'; did you mean 'B'?"),
        ('val="500"', 'val="nan"', "line 12: val='nan' is not a finite number"),
        ('val="500"', 'val="500,5"', "line 12: val='500,5'"),
        ('val="500"', 'val="500" stdev="0"', "line 12: distance from 'A' to 'B': sigma must be"),
        ('val="500"', 'val="500" stddev="1"', "line 12: the attribute 'stddev' of <distance> is not supported; did"),
        ("<distance", "<distanse", "line 12: the element 'distanse' is not known in <obs>"),
        (' stdev="20"', "", "line 14: angle at 'A' from 'B' to 'C': it has no sigma"),
        ('id="C" adj="xyz"', 'id="C" adj="xy"', "line 19: point 'C' is observed in z, but neither fixed nor adjusted"),
        ('adj="XYz"', 'adj="XYzh"', "line 8: point 'B': adj='XYzh'"),
        ('dim="3"', 'dim="4"', "line 18: the <cov-mat> has dim 4, but its group has 3"),
        ('dim="3"', 'dim="2000000000"', "line 18: the <cov-mat> is too large, with a dim past the limit"),
        ("4 1 9 -2 16", "4 1 9 -2", "line 18: the <cov-mat> holds 4 numbers"),
        ("4 1 9 -2 16", "4 7 9 -2 16", "line 18: the covariance of dx"),
        ('algorithm="svd"', 'latitude="150"', "5: latitude='150' must be"),
        ('algorithm="svd"', 'ellipsoid="potato"', "5: the ellipsoid 'potato'"),
        ('axes-xy="sw"', 'axes-xy="ns"', "axes is 'ns'"),
        ("</network>", "", "line 23: the XML is broken"),
        ("<gama-local>", "<html>", "line 2: the root is 'html'"),
        ('"1.0"', '"1.0" encoding="klingon"', "the encoding 'klingon' is not known"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, words):
    message = refusal(file(tmp_path / "net.gkf", edited(GAMA, old, new)))
    assert words in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("doctype", "use", "words"),
    [
        ('[<!ENTITY a "aa"><!ENTITY b "&a;&a;">]', "&b;", "another entity"),
        ('[<!ENTITY a SYSTEM "other.txt">]', "k1", "another file"),
        (f'[<!ENTITY a "{"a" * 10_000}">]', "&a;" * 2000, "past the limit"),
        ('SYSTEM "absent.dtd"', "&a;", "'&a;' is not defined"),
    ],
    ids=["nested", "external", "long", "undefined"],
)
def test_entities_neither_swell_nor_fetch_nor_vanish(tmp_path, doctype, use, words):
    assert words in refusal(file(tmp_path / "net.gkf", with_doctype(doctype, use)))


def levelling(points, rows, after="", root="gama-local"):
    inner = f"<points-observations>{points}<height-differences>{rows}</height-differences></points-observations>"
    return f"<{root}><network>{inner}{after}</network></{root}>"


BENCH = '<point id="A" z="20" fix="z"/>'
RUN = '<dh from="A" to="B" val="2.000" stdev="1"/><dh from="B" to="A" val="-2.004" stdev="1"/>'


def test_the_older_root_element(tmp_path):
    network = read(tmp_path, levelling(BENCH + '<point id="B" adj="z"/>', RUN, root="gama-xml"))
    assert adjust(network).coordinates[1, 2] == pytest.approx(22.002)


@pytest.mark.parametrize(
    ("first", "later", "height"), [('fix="z"', 'adj="z"', 22.002), ('adj="z"', 'z="23" fix="z"', 23)]
)
def test_a_later_point_replaces_an_earlier_one_with_a_warning(tmp_path, first, later, height):
    points = f'{BENCH}<point id="B" z="22.1" {first}/><point id="C" adj="z"/><point id="B" {later}/>'
    source = load(file(tmp_path / "net.gkf", levelling(points, RUN + '<dh from="B" to="C" val="1" stdev="1"/>')))
    assert adjust(source.model).coordinates[1:, 2] == pytest.approx([height, height + 1])
    assert warning_codes(source)[0] == "point-overridden"


def test_parameters_count_for_the_levelling_that_follows_them(tmp_path):
    rows, parameters = '<dh from="A" to="B" val="2" dist="4"/>', '<parameters sigma-apr="3"/>'
    late = levelling(BENCH + '<point id="B" adj="z"/>', rows, parameters)
    early = late.replace(parameters, "").replace("<network>", "<network>" + parameters)
    assert [read(tmp_path, text).observations.sigma[0] for text in (late, early)] == pytest.approx([0.020, 0.006])


def test_the_older_names_of_an_angles_targets(tmp_path):
    older = GAMA.replace(" bs=", " to=").replace(" fs=", " rs=")
    assert older != GAMA
    assert_same(read(tmp_path, older), read(tmp_path, GAMA))


def test_too_many_correlated_rows_are_refused_as_too_large(run, tmp_path):
    rows = '<dh from="A" to="B" val="2"/>' * 3001 + f'<cov-mat dim="3001" band="1">{"4 1 " * 3000}4</cov-mat>'
    done = run("adjust", file(tmp_path / "net.gkf", levelling(BENCH + '<point id="B" adj="z"/>', rows)))
    assert (done.status, "too large" in done.err) == (2, True)


def written(network, tmp_path):
    """The text and the network of its Gama file, which must adjust alike."""
    save(network, tmp_path / "out.gkf")
    again = load(tmp_path / "out.gkf").model
    np.testing.assert_allclose(adjust(again).coordinates, adjust(network).coordinates, atol=1e-9)
    return (tmp_path / "out.gkf").read_text(), again


def site():
    return Field([[0, 0, 10], [80, 10, 12], [30, 60, 25]]).observe("direction slope-distance", [(0, 1), (0, 2), (1, 2)])


def test_the_second_face_is_written_as_the_first(tmp_path):
    table = written(site().observe("zenith-angle", [(0, 2)], second_face=True).network([0, 1]), tmp_path)[
        1
    ].observations
    assert 0 < table.value[-1] < np.pi / 2


def test_covariances_with_y_are_written_with_axes_and_angles_of_one_hand(tmp_path):
    network = site().observe("dx dy dz", [(0, 2)]).network([0, 1])
    pairs = Covariances([6, 7], [7, 8], [2e-6, -1e-6])
    again = written(replace(network, observations=replace(network.observations, covariances=pairs)), tmp_path)[1]
    assert (again.axes, again.clockwise) == ("en", False)


def test_a_fixed_point_is_given_again_after_its_observed_coordinates(tmp_path):
    field = site().observe("zenith-angle", [(0, 2)]).observe("coordinate-x coordinate-y", [(0,)])
    text = written(field.network([0, 1]), tmp_path)[0]
    assert '<point id="P0" x="0.0" y="0.0"' in text.split("</coordinates>")[1]


def test_ids_that_differ_in_inner_blanks_are_not_written(tmp_path):
    network = replace(site().network([0, 1]), points=("a b", "a  b", "c"))
    with pytest.raises(InputError, match="differ only in blanks"):
        save(network, tmp_path / "out.gkf")


def test_a_level_sight_rises_above_the_sphere(tmp_path):
    text = """<gama-local><network><parameters latitude="50"/><points-observations>
    <point id="A" x="0" y="0" z="0" fix="xyz"/><point id="P" x="1500" y="0" z="0" fix="xy" adj="z"/>
    <obs from="A"><z-angle to="P" val="100" stdev="10"/></obs></points-observations></network></gama-local>"""
    radius = 6378101.03
    assert adjust(read(tmp_path, text)).coordinates[1, 2] == pytest.approx(np.hypot(radius, 1500) - radius, abs=1e-6)
