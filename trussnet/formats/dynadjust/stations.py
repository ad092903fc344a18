"""DynAdjust's stations in one system: their zone of UTM if they share one, and else longitude and latitude."""

import re

import numpy as np
from numpy.typing import NDArray

from geodesy.crs.systems import System, normals_of, system_named, utm_on
from normal.common.arrays import Floats
from normal.common.errors import InputError
from normal.common.wording import quote_names
from trussnet.formats.common.places import quote_cell
from trussnet.formats.dynadjust.records import PACKED, Records


class Stations:
    def __init__(self, records: Records) -> None:
        stations = records.stations
        context = records.context
        self.names = tuple(station.name for station in stations)
        try:
            self.system: System = system_named(records.frame)
        except InputError:
            context.stop(stations[0].place, f"the stations' frame {quote_cell(records.frame)} is not known; correct it")
        self.geoid, self.xi, self.eta = np.array([records.geoid.get(name, (0.0, 0.0, 0.0)) for name in self.names]).T
        if records.geoid and (lacking := [name for name in self.names if name not in records.geoid]):
            context.note(
                "geoid-incomplete", f"The geoid file lacks {quote_names(lacking, 5)}, so zero was taken there."
            )
        values = np.array([one.values for one in stations])
        kinds = np.array([one.type for one in stations])
        zones = np.array([one.zone.upper().removeprefix("S") if one.type == "UTM" else "" for one in stations])
        # The type XYZ has no height of its own to reduce.
        values[:, 2] -= self.geoid * [one.ellipsoidal and one.type != "XYZ" for one in stations]
        self.geodetic = self.from_given(values, np.where(kinds == "LLh", "LLH", kinds), self.geoid)
        self.crs = records.frame
        for zone in sorted(set(zones[kinds == "UTM"].tolist())):
            rows = (zones == zone) & (kinds == "UTM")
            if not re.fullmatch(r"N?(0?[1-9]|[1-5]\d|60)", zone):
                context.stop(
                    stations[rows.argmax()].place, f"the zone {quote_cell(zone)} must read like 55, S55 or N32"
                )
            crs = utm_on(records.frame, int(zone.lstrip("N")), not zone.startswith("N"))
            self.geodetic[rows] = system_named(crs).geodetic(values[rows])
            if rows.all() and not any(one.type in PACKED for one in records.scalars):
                self.crs = crs
        self.coordinates = self.system.own(self.geodetic) if self.crs == records.frame else values
        self.fixed = np.array([[letter == "C" for letter in one.constraints] for one in stations])
        geographic = np.isin(kinds, ("LLH", "LLh"))
        self.fixed[geographic] = self.fixed[geographic][:, [1, 0, 2]]
        context.flag(
            (kinds == "XYZ") & self.fixed.any(axis=1) & ~self.fixed.all(axis=1),
            lambda row: stations[row].place,
            lambda row: (
                f"station {quote_cell(self.names[row])} holds only some of X, Y and Z; give it as LLH, or hold all"
            ),
        )

    def from_given(self, values: Floats, kinds: NDArray[np.str_], geoid: Floats) -> Floats:
        """(k, 3) longitude and latitude in radians, and the height above the geoid."""
        geodetic = np.column_stack([np.radians(values[:, 1::-1]), values[:, 2]])
        geodetic[kinds == "XYZ"] = self.system.from_geocentric(values[kinds == "XYZ"])
        geodetic[:, 2] -= geoid * np.isin(kinds, ("XYZ", "LLh"))
        return geodetic

    def geocentric(self, geodetic: Floats, geoid: Floats) -> Floats:
        return self.system.geocentric(normals_of(geodetic), geodetic[:, 2] + geoid)
