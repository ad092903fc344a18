"""Read the epochs of GNSS measurements, and bring such measurements to the reference frame of the points.

The readers of tables and of DynAdjust's files share this. The transformation itself is geodesy's.
"""

import re
from contextlib import suppress
from datetime import date

import numpy as np
from numpy.typing import NDArray

from geodesy.model.earth_model import earth_model_of
from geodesy.model.network import Network
from geodesy.reference_frames import with_frame
from normal.common.arrays import Floats
from trussnet.formats.common.context import ReadContext

_YEARS = 1900, 2200  # a number outside these is no year, but perhaps that of a campaign


def decimal_year(text: str) -> float:
    """An epoch in years from 2018.05, 17.01.2018 or 2018-01-17; NaN for an empty text. Else ValueError."""
    text = text.strip()
    if not text:
        return np.nan
    with suppress(ValueError):
        if dotted := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})", text):
            return _year_at_noon(date(*map(int, dotted.group(3, 2, 1))))
        if iso := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d).*", text):
            return _year_at_noon(date(*map(int, iso.groups())))
        if _YEARS[0] < float(text) < _YEARS[1]:
            return float(text)
    raise ValueError("is no epoch; write it as 2018.05 or 17.01.2018")


def _year_at_noon(day: date) -> float:
    """The middle of a day, in years."""
    days_in_year = date(day.year, 12, 31).timetuple().tm_yday
    return day.year + (day.timetuple().tm_yday - 0.5) / days_in_year


def transform_to_points_frame(
    network: Network, frames: NDArray[np.str_], years: Floats, context: ReadContext
) -> Network:
    """Transform the GNSS measurements to the frame of the network's points, and note each operation for the summary.

    `frames` and `years` (observations,) are each measurement's own frame and epoch; "" and NaN where it states none.
    """
    network = with_frame(network, frames.tolist(), years)
    for change in earth_model_of(network).frame_changes:
        for sentence in change.sentences():
            context.note("frame-change", sentence)
    return network
