"""DynAdjust's GNSS measurements in the frame of its stations."""

from dataclasses import replace

import numpy as np

from geodesy.crs.systems import normals_of
from geodesy.model.network import Network
from trussnet.formats.common.frames import decimal_year, transform_to_points_frame
from trussnet.formats.dynadjust.records import Records
from trussnet.formats.dynadjust.stations import Stations

# From each of these days on, WGS 84 was aligned with that frame, which DynAdjust takes in its place.
_ALIGNED = {
    "02.01.1994": "ITRF91",
    "29.09.1996": "ITRF94",
    "20.01.2002": "ITRF2000",
    "07.05.2012": "ITRF2008",
    "02.01.2021": "ITRF2014",
}


def in_frame_of_stations(network: Network, records: Records, stations: Stations) -> Network:
    if not records.members:
        return network
    firsts, forms, _, frames, years = map(np.array, zip(*records.members, strict=True))
    rows = firsts[:, None] + np.arange(3)
    frames = np.where(frames == "", records.frame, frames)
    spelt = np.char.replace(np.char.upper(frames), " ", "")
    eras = np.searchsorted(list(map(decimal_year, _ALIGNED)), np.nan_to_num(years), "right") - 1
    dated = (spelt == "WGS84") & (eras >= 0) & (stations.system.datum_name != "WGS 84")
    frames = np.where(dated, np.array(list(_ALIGNED.values()))[eras], frames)
    if dated.any():
        taken = ", ".join(sorted(set(frames[dated].tolist())))
        records.context.note("wgs84-as-itrf", f"As in DynAdjust, WGS84 was taken as the ITRF of its date: {taken}.")
    by_row = np.zeros(len(records.scalars), frames.dtype)
    dates = np.full(len(records.scalars), np.nan)
    by_row[rows] = frames[:, None]
    dates[rows] = years[:, None]
    changed = transform_to_points_frame(network, by_row, dates, records.context)

    levelled = rows[forms == "LLH"]  # a height above the geoid is the same in every frame
    if not len(levelled):
        return changed
    system = stations.system
    values = changed.observations.value.copy()
    heights = system.from_geocentric(network.observations.value[levelled])[:, 2]
    values[levelled] = system.geocentric(normals_of(system.from_geocentric(values[levelled])), heights)
    return replace(changed, observations=replace(changed.observations, value=values))
