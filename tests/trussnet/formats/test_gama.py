"""The meaning of a GNU Gama file, and its faults."""

import numpy as np
import pytest

from geodesy.observations import Kind
from tests.trussnet.formats.samples import GAMA, assert_same, edited, file, refusal
from trussnet.formats import load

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
        ('id="C" adj="xyz"/>', 'id="C" adj="xyz"/><point id="B" x="1"/>', "line 20: point 'B' was given other"),
        ('adj="XYz"', 'adj="XYzh"', "line 8: point 'B': adj='XYzh'"),
        ('dim="3"', 'dim="4"', "line 18: the <cov-mat> has dim 4, but its group has 3"),
        ('dim="3"', 'dim="2000000000"', "line 18: the <cov-mat> has a dim past the limit"),
        ("4 1 9 -2 16", "4 1 9 -2", "line 18: the <cov-mat> holds 4 numbers"),
        ("4 1 9 -2 16", "4 7 9 -2 16", "line 18: the covariance of dx"),
        ('dz="1"', 'dz="1" to_dh="2"', "line 17: from_dh and to_dh of a <vec>"),
        ('algorithm="svd"', 'latitude="50"', "line 5: the attribute 'latitude'"),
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
