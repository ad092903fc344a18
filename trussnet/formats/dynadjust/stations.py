"""Bring DynAdjust's stations into one system: their common zone of UTM, or else longitude and latitude.

Each station may be given as latitude and longitude (LLH with an orthometric height, LLh with an ellipsoidal one), in
UTM, or as geocentric XYZ. The model's heights count from the geoid.
"""

import re

import numpy as np
from numpy.typing import NDArray

from geodesy.crs.systems import System, normals_of, system_named, utm_on
from normal.common.arrays import Bools, Floats
from normal.common.errors import InputError
from normal.common.wording import quote_names
from trussnet.formats.common.places import quote_cell
from trussnet.formats.dynadjust.records import PACKED, Records


class Stations:
    """The stations as arrays, one row each.

    `crs`, `coordinates` and `fixed` are those of the network. `geodetic` (stations, 3) holds longitude and latitude in
    radians and the height above the geoid, and `system` is the geographic one of the stations' frame.
    """

    def __init__(self, records: Records) -> None:
        stations = records.stations
        self.names = tuple(station.name for station in stations)
        try:
            self.system: System = system_named(records.frame)
        except InputError:
            text = f"the stations' frame {quote_cell(records.frame)} is not known; correct it"
            records.context.stop(stations[0].place, text)
        self.geoid, self.xi, self.eta = _geoid_values(records)
        values = np.array([station.values for station in stations])
        kinds = np.array([station.type for station in stations])
        # Reduce the ellipsoidal heights to the geoid. The third value of the type XYZ is no height.
        values[:, 2] -= self.geoid * [station.ellipsoidal and station.type != "XYZ" for station in stations]
        self.geodetic = self.to_geodetic(values, np.where(kinds == "LLh", "LLH", kinds), self.geoid)
        self.crs = self._unproject(records, values, kinds == "UTM")
        self.coordinates = self.system.from_geodetic(self.geodetic) if self.crs == records.frame else values
        self.fixed = _fixed_axes(records, kinds)

    def _unproject(self, records: Records, values: Floats, is_utm: Bools) -> str:
        """Fill in `geodetic` for the stations in UTM, and return the network's crs.

        That is their zone if all share one and no latitude or longitude is observed, and else the frame itself.
        """
        zones = np.array([station.zone.upper().removeprefix("S") for station in records.stations])
        for zone in sorted(set(zones[is_utm].tolist())):
            rows = (zones == zone) & is_utm
            if not re.fullmatch(r"N?(0?[1-9]|[1-5]\d|60)", zone):
                text = f"the zone {quote_cell(zone)} must read like 55, S55 or N32"
                records.context.stop(records.stations[rows.argmax()].place, text)
            crs = utm_on(records.frame, int(zone.lstrip("N")), not zone.startswith("N"))
            self.geodetic[rows] = system_named(crs).geodetic(values[rows])
            if rows.all() and not any(scalar.type in PACKED for scalar in records.scalars):
                return crs
        return records.frame

    def to_geodetic(self, values: Floats, kinds: NDArray[np.str_], geoid: Floats) -> Floats:
        """Longitude and latitude in radians and the height above the geoid (k, 3), from `values` of the types XYZ, LLH
        or LLh.
        """
        # The files have the latitude first, so the first two columns are exchanged.
        geodetic = np.column_stack([np.radians(values[:, 1::-1]), values[:, 2]])
        geodetic[kinds == "XYZ"] = self.system.from_geocentric(values[kinds == "XYZ"])
        geodetic[:, 2] -= geoid * np.isin(kinds, ("XYZ", "LLh"))
        return geodetic

    def geocentric(self, geodetic: Floats, geoid: Floats) -> Floats:
        """Geocentric coordinates (k, 3) from geodetic ones, whose heights count from a geoid of these heights (k,)."""
        return self.system.geocentric(normals_of(geodetic), geodetic[:, 2] + geoid)


def _geoid_values(records: Records) -> Floats:
    """The geoid height and the two deflections (3, stations); zero where the geoid file lacks a station."""
    names = [station.name for station in records.stations]
    lacking = [name for name in names if name not in records.geoid]
    if records.geoid and lacking:
        records.context.note(
            "geoid-incomplete", f"The geoid file lacks {quote_names(lacking, 5)}, so zero was taken there."
        )
    return np.array([records.geoid.get(name, (0.0, 0.0, 0.0)) for name in names]).T


def _fixed_axes(records: Records, kinds: NDArray[np.str_]) -> Bools:
    """The held axes (stations, 3), as east, north and up. A station in XYZ must hold all or none."""
    stations = records.stations
    fixed = np.array([[letter == "C" for letter in station.constraints] for station in stations])
    latitude_first = np.isin(kinds, ("LLH", "LLh"))
    fixed[latitude_first] = fixed[latitude_first][:, [1, 0, 2]]
    records.context.flag(
        (kinds == "XYZ") & fixed.any(axis=1) & ~fixed.all(axis=1),
        lambda row: stations[row].place,
        lambda row: (
            f"station {quote_cell(stations[row].name)} holds only some of X, Y and Z; give it as LLH, or hold all"
        ),
    )
    return fixed
