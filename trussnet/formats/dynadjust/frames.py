"""Transform DynAdjust's GNSS measurements to the reference frame of its stations, by the rules that DynAdjust follows.

`reader` calls this last, on the finished network.

A *scalar* is a measurement of one number, or one component of a GNSS measurement. A *member* is one baseline or
position of a *cluster*, whose members are correlated. A position has the form XYZ, LLH (latitude, longitude and height
above the geoid) or LLh (above the ellipsoid).
"""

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


def transform_to_stations_frame(network: Network, records: Records, stations: Stations) -> Network:
    """The network with each baseline and position brought from its own frame and epoch to the stations'."""
    if not records.members:
        return network
    # Arrays over the members (baselines and positions); `rows` (members, 3) are their observations.
    firsts, forms, _, frames, years = map(np.array, zip(*records.members, strict=True))
    rows = firsts[:, None] + np.arange(3)
    frames = np.where(frames == "", records.frame, frames)
    compact_names = np.char.replace(np.char.upper(frames), " ", "")
    # The last alignment of WGS 84 before each epoch, or −1.
    eras = np.searchsorted(list(map(decimal_year, _ALIGNED)), np.nan_to_num(years), "right") - 1
    is_dated_wgs84 = (compact_names == "WGS84") & (eras >= 0) & (stations.system.datum_name != "WGS 84")
    frames = np.where(is_dated_wgs84, np.array(list(_ALIGNED.values()))[eras], frames)
    if is_dated_wgs84.any():
        names = ", ".join(sorted(set(frames[is_dated_wgs84].tolist())))
        records.context.note("wgs84-as-itrf", f"As in DynAdjust, WGS84 was taken as the ITRF of its date: {names}.")
    by_row = np.zeros(len(records.scalars), frames.dtype)
    dates = np.full(len(records.scalars), np.nan)
    by_row[rows] = frames[:, None]
    dates[rows] = years[:, None]
    changed = transform_to_points_frame(network, by_row, dates, records.context)

    orthometric = rows[forms == "LLH"]  # a height above the geoid is the same in every frame
    if not len(orthometric):
        return changed
    system = stations.system
    values = changed.observations.value.copy()
    heights = system.from_geocentric(network.observations.value[orthometric])[:, 2]
    values[orthometric] = system.geocentric(normals_of(system.from_geocentric(values[orthometric])), heights)
    return replace(changed, observations=replace(changed.observations, value=values))
