"""Error-free observations on the curved earth, made from known points with pyproj alone."""

from itertools import permutations

import numpy as np
import pyproj

import geodesy


class Globe:
    """Points named 0, 1, … at these longitudes, latitudes and heights in metres above the geoid."""

    def __init__(self, crs, places, geoid=None, deflections=None):
        self.crs, self.places = crs, np.array(places, float)
        self.system = pyproj.CRS(crs)
        self.geod = self.system.get_geod()
        self.geoid = np.zeros(len(places)) if geoid is None else np.array(geoid, float)
        self.deflections = np.zeros((len(places), 2)) if deflections is None else np.array(deflections, float)
        self.shape = f"+a={self.geod.a!r} +b={self.geod.b!r}"
        cartesian = pyproj.Transformer.from_pipeline(f"+proj=cart {self.shape}")
        self.xyz = np.transpose(cartesian.transform(*self.places.T[:2], self.places[:, 2] + self.geoid))
        self.rows = []

    @classmethod
    def around(cls, crs, longitude, latitude, size, **more):
        """Five points within `size` metres."""
        bearings, shares = np.array([10.0, 100, 170, 250, 320]), np.array([0.5, 0.45, 0.5, 0.1, 0.4])
        east, north, _ = pyproj.Geod(ellps="GRS80").fwd([longitude] * 5, [latitude] * 5, bearings, size * shares)
        return cls(crs, np.column_stack([east, north, [310, 420, 280, 650, 515]]), **more)

    @property
    def coordinates(self):
        if self.system.is_geocentric:
            return self.xyz.copy()
        to_grid = pyproj.Transformer.from_crs(self.system.geodetic_crs, self.system, always_xy=True)
        return np.column_stack([*to_grid.transform(*self.places.T[:2]), self.places[:, 2]])

    def _horizon(self, point):
        """The matrix from geocentric vectors to east, north and up along the plumb line."""
        (longitude, latitude), (xi, eta) = self.places[point, :2], self.deflections[point] / 3600
        origin = f"+lon_0={longitude + eta / np.cos(np.radians(latitude)):.14f} +lat_0={latitude + xi:.14f}"
        turn = pyproj.Transformer.from_pipeline(f"+proj=topocentric {self.shape} {origin}")
        return (np.array(turn.transform(*1e7 * np.eye(3))) - np.array(turn.transform(0, 0, 0))[:, None]) / 1e7

    def add(self, kind, start, end, value, sigma, **more):
        unit = {"unit": "rad"} if kind.endswith(("direction", "angle", "azimuth")) else {}
        self.rows.append({"kind": kind, "from": start, "to": end, "value": value, "sigma": sigma} | unit | more)
        return self

    def total_station(self, pairs=None, refraction=0.13, heights=(1.55, 1.8)):
        for a, b in pairs or permutations(range(len(self.places)), 2):
            ends = [self.xyz[at] + up * self._horizon(at)[2] for at, up in zip((a, b), heights, strict=True)]
            east, north, up = sight = self._horizon(a) @ (ends[1] - ends[0])
            length, lifts = np.linalg.norm(sight), {"from_height": heights[0], "to_height": heights[1]}
            radius = self.geod.b / (1 - self.geod.es * np.sin(np.radians(self.places[a, 1])) ** 2)
            zenith = np.arctan2(np.hypot(east, north), up) - refraction * length / (2 * radius)
            self.add("direction", a, b, (np.arctan2(east, north) - 0.7 * a) % (2 * np.pi), 5e-6, **lifts)
            self.add("slope-distance", a, b, length, 0.002, **lifts).add("zenith-angle", a, b, zenith, 1e-5, **lifts)
        return self

    def baselines(self, pairs, kind="gnss-"):
        for a, b in pairs:
            for axis, value in zip("xyz", self.xyz[b] - self.xyz[a], strict=True):
                self.add(kind + axis, a, b, value, 0.004)
        return self

    def levelled(self, pairs):
        for a, b in pairs:
            self.add("height-diff", a, b, self.places[b, 2] - self.places[a, 2], 0.001)
        return self

    def network(self, fixed=(0, 1), missing=False, dim=3, error=3.0, **settings):
        """The new points start `error` metres off, or nowhere."""
        start = self.coordinates[:, :dim]
        size = np.array([1e-5, 1e-5, 1] if self.system.is_geographic else [1, 1, 1])[:dim]
        new = ~np.isin(np.arange(len(start)), fixed)
        start[new] += error * size * np.random.default_rng(0).uniform(-1, 1, start[new].shape)
        points = {at: None if missing and new[at] else place for at, place in enumerate(start)}
        if self.geoid.any():
            settings["geoid"] = self.geoid
        if self.deflections.any():
            settings["xi"], settings["eta"] = self.deflections.T
        fix = dict.fromkeys(fixed, "xyz"[:dim])
        return geodesy.Network.build(points, self.rows, fix=fix, **{"crs": self.crs} | settings)
