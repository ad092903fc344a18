"""Doubts about the coordinate system of a network on the curved earth."""

from dataclasses import replace

import numpy as np
import pytest

import geodesy
from normal import InputError
from tests.support.diagnostics import caveats
from tests.support.globe import Globe
from tests.support.globe_networks import PAIRS, UTM, misses


def test_snooping_away_a_large_share_is_doubted():
    globe = Globe.around(*UTM, 3e3).baselines(PAIRS * 2)
    for row, error in zip(globe.rows[:42:3] + globe.rows[1:12:3], np.geomspace(0.05, 3, 18), strict=True):
        row["value"] += error
    result = geodesy.adjust(globe.network(error=0, sigma_used="apriori"), snoop=True)
    assert "too-many-outliers" in caveats(result)


def test_geocentric_vectors_typed_as_differences_are_recognised():
    result = geodesy.adjust(Globe.around(*UTM, 3e3).baselines(PAIRS, kind="d").network())
    assert "gnss-x" in result.diagnosis.text


def test_geocentric_vectors_that_nothing_contradicts_are_doubted():
    globe = Globe.around(*UTM, 3e3).baselines(PAIRS, kind="d")
    assert "vectors-look-geocentric" in caveats(geodesy.adjust(globe.network(fixed=[0], missing=True)))
    for row in globe.rows:
        row["value"] = (globe.coordinates[row["to"]] - globe.coordinates[row["from"]])["xyz".index(row["kind"][1])]
    result = geodesy.adjust(globe.network(fixed=[0], missing=True, sigma_used="apriori"))
    assert (result.warnings, misses(result, globe) < 1e-4) == ((), True)


@pytest.mark.parametrize("fixed", [[0], [0, 1, 2]])
@pytest.mark.parametrize("crs", ["EPSG:32633", "EPSG:32732"])
def test_a_wrong_zone_is_named_and_not_snooped_away(crs, fixed):
    globe = Globe.around(*UTM, 3e3).baselines(PAIRS).levelled(PAIRS)
    result = geodesy.adjust(globe.network(fixed, missing=True, crs=crs), snoop=True)
    assert ("zone 32N" in result.diagnosis.text, result.dropped) == (True, ())


def test_the_geoids_sign_and_heights_in_feet_are_named():
    globe = Globe.around("EPSG:2229", -118, 34.2, 9e3, geoid=[-33.1, -33.3, -32.9, -33.0, -33.4])
    network = globe.baselines(PAIRS).levelled(PAIRS).network()
    assert "geoid heights have the other" in geodesy.adjust(replace(network, geoid=-network.geoid)).diagnosis.text
    in_feet = replace(network, coordinates=network.coordinates * [1, 1, 3937 / 1200])
    assert "unit of x and y" in geodesy.adjust(in_feet).diagnosis.text
    assert misses(geodesy.adjust(replace(in_feet, crs="EPSG:2229+6360")), globe) < 1e-4


@pytest.mark.parametrize(
    ("crs", "place", "words"),
    [
        ("EPSG:32632", (5200000, 510000), "swapped"),
        ("EPSG:4326", (-37.8, 145.0), "x is the longitude"),
        ("EPSG:2056", (600000, 9200000), "far outside"),
        ("EPSG:5513", (1050000, 700000), "to sw"),
        ("EPSG:99999", (0, 0), "not known"),
    ],
)
def test_a_point_in_the_wrong_place_is_named(crs, place, words):
    with pytest.raises(InputError, match=words):
        geodesy.Network.build({"A": place, "B": None}, [("A", "B", 10.0)], crs=crs)
