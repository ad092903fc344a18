"""Gross errors, which bend an adjustment or keep it from converging."""

import numpy as np
import pytest

from geodesy import adjust
from normal import UnsolvableError
from tests.support.blundered_networks import blundered


def named_first(network, row):
    try:
        return adjust(network).reliability.suspects[:1].tolist() == [row]
    except UnsolvableError as error:
        return f"The cause is a blunder: the {network.describe(row)}" in str(error)


@pytest.mark.parametrize("batch", range(4))
@pytest.mark.slow
def test_a_gross_blunder_is_named_first_in_95_of_100_networks(batch):
    cases = map(blundered, range(50 * batch, 50 * batch + 50))
    assert np.mean([named_first(network, row) for _, network, row, _ in cases]) >= 0.95


@pytest.mark.parametrize("seed", range(1, 20, 2))
def test_snooping_recovers_from_a_gross_blunder(seed):
    field, network, row, _ = blundered(seed)
    result = adjust(network, snoop=True)
    assert result.dropped[0].index == row
    assert np.nanmax(np.abs(result.coordinates - field.coordinates)[result.adjusted]) < 0.02
