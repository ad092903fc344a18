"""Epochs with marked reference points."""

from dataclasses import replace

import numpy as np


def marked(networks, count):
    return [replace(one, datum=np.arange(len(one.points))[:, None] < count) for one in networks]
