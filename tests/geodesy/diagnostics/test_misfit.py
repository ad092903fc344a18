"""The diagnosis of a network that does not fit: wrong units, axes, senses and control points."""

from dataclasses import replace

import numpy as np
import pytest

from geodesy import Kind, adjust
from geodesy.model.kinds import ANGULAR
from normal import UnsolvableError
from tests.support.blundered_networks import braced


def changed(network, rows, **factors):
    table = network.observations
    columns = {name: getattr(table, name) * np.where(rows(table), factor, 1) for name, factor in factors.items()}
    return replace(network, observations=replace(table, **columns))


def angles(table):
    return table.of(*ANGULAR)


def diagnosis_of(network):
    try:
        return adjust(network).diagnosis.text
    except UnsolvableError as error:
        return str(error)


MISREAD = {
    "`axes` = `en`": lambda network: replace(network, axes="ne"),
    "`angles` = `clockwise`": lambda network: replace(network, clockwise=False),
    "the angles are in degrees, not in gon": lambda network: changed(network, angles, value=0.9),
    "the measured lengths are in feet": lambda network: changed(network, lambda t: ~angles(t), value=1 / 0.3048),
    "sigmas are too small, by a factor of about": lambda network: changed(network, lambda t: True, sigma=0.1),
    "sigmas of the kind distance are too small": lambda network: changed(
        network, lambda table: table.of(Kind.DISTANCE), sigma=0.02
    ),
    "the fixed point 'P3' is wrong": lambda network: replace(
        network, coordinates=network.coordinates + 0.4 * (np.arange(len(network.points)) == 3)[:, None]
    ),
}


@pytest.mark.parametrize("seed", [0, 5])
@pytest.mark.parametrize("words", MISREAD)
@pytest.mark.slow
def test_the_reading_that_fits_is_named(words, seed):
    assert words in diagnosis_of(MISREAD[words](braced(seed, "direction distance")[1]))


def test_snooping_does_not_hide_a_wrong_convention():
    result = adjust(replace(braced(5, "direction distance")[1], axes="ne"), snoop=True)
    assert (result.dropped, result.diagnosis.cause) == ((), "reading")


@pytest.mark.parametrize("seed", range(10))
def test_a_sound_network_has_no_diagnosis(seed):
    assert adjust(braced(seed, "direction distance")[1]).diagnosis is None


@pytest.mark.parametrize(
    ("kinds", "factor", "words"),
    [("distance", 1 / 0.3048, "in feet"), ("height-diff", 1 / 0.3048, "in feet"), ("height-diff", -1, "other sign")],
)
def test_a_reading_that_only_the_provisional_coordinates_contradict_is_named(kinds, factor, words):
    field, network = braced(5, kinds)
    free = replace(network, coordinates=field.coordinates.round(1), fixed=False)
    assert words in diagnosis_of(changed(free, lambda table: True, value=factor))


def test_a_unit_is_not_blamed_where_it_only_shrinks_the_residuals():
    network = braced(0, "height-diff")[1]
    network = replace(
        network, coordinates=0 * np.nan_to_num(network.coordinates), fixed=np.arange(len(network.points))[:, None] == 0
    )
    assert adjust(changed(network, lambda table: True, sigma=1e-3)).diagnosis.cause == "sigmas"


@pytest.mark.slow
def test_a_fixed_point_with_x_and_y_swapped_is_named():
    network = braced(0, "direction distance")[1]
    coordinates = network.coordinates + np.array([650_000, 240_000])
    coordinates[3] = coordinates[3, ::-1]
    assert "'P3' has x and y swapped" in diagnosis_of(replace(network, coordinates=coordinates))
