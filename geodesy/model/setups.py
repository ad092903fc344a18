"""Which observations were made from one setup."""

import numpy as np

from geodesy.model.observations import Observations
from normal.common.arrays import Ints
from normal.common.groupby import group_ids, number_names


def setups_of(table: Observations) -> Ints:
    """(observations,) one number for each station, name of a setup, and instrument height.

    A row without a height, as directions are often written, joins the first that has one.
    """
    named = group_ids(table.start, number_names(table.setups, len(table)))
    raised = np.flatnonzero(table.from_height)[::-1]
    usual = np.zeros(len(table))
    usual[named[raised]] = table.from_height[raised]
    return group_ids(named, np.where(table.from_height != 0, table.from_height, usual[named]))
