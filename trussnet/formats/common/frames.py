"""GNSS measurements that are given in another reference frame than the points."""

import re
from datetime import date

import numpy as np
from numpy.typing import NDArray

from geodesy.model.network import Network
from geodesy.reference_frames import with_frame
from normal.common.arrays import Floats
from trussnet.formats.common.context import ReadContext


def decimal_year(text: str) -> float:
    """From 2018.05, 17.01.2018 or 2018-01-17; NaN for nothing. Else ValueError."""
    if not text.strip():
        return np.nan
    try:
        if found := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})|(\d{4})-(\d\d)-(\d\d).*", text.strip()):
            day = date(*map(int, found.group(3, 2, 1) if found[1] else found.group(4, 5, 6)))
            return day.year + (day.timetuple().tm_yday - 0.5) / date(day.year, 12, 31).timetuple().tm_yday
        if 1900 < float(text) < 2200:
            return float(text)
    except ValueError:
        pass
    raise ValueError("is no epoch; write it as 2018.05 or 17.01.2018")


def in_own_frame(network: Network, frames: NDArray[np.str_], years: Floats, context: ReadContext) -> Network:
    """With the frame and the epoch of each observation. The operations are noted for the summary."""
    network = with_frame(network, frames.tolist(), years)
    for change in network._frames:
        for sentence in change.sentences():
            context.note("frame-change", sentence)
    return network
