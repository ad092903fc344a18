"""Which observations were made from one setup of the instrument, and so share its centring and its errors."""

import numpy as np

from geodesy.model.observations import Observations
from normal.common.arrays import Ints
from normal.common.groupby import group_ids, number_names


def setups_of(observations: Observations) -> Ints:
    """(observations,) a number from 0 for each combination of station, name of the setup and instrument height.

    Directions are often booked without an instrument height. Such a row joins the first row of its station and name
    that has one.
    """
    heights = observations.from_height
    named_setups = group_ids(observations.start, number_names(observations.setups, len(observations)))
    with_height = np.flatnonzero(heights)[::-1]  # backwards, so that the first is assigned last
    first_heights = np.zeros(len(observations))
    first_heights[named_setups[with_height]] = heights[with_height]
    return group_ids(named_setups, np.where(heights != 0, heights, first_heights[named_setups]))
