"""A network, as equivalence sees it."""

from dataclasses import fields, replace
from functools import cached_property

import numpy as np

from bridge.equivalence.adapters.base import ModelAdapter, Replacement
from geodesy import Adjustment, Kind, Network, Observations
from geodesy.model.observations import COSTS, LENGTHS
from normal.common.arrays import Array, Bools, Floats, Ints, made, norms
from normal.common.names import pick


class NetworkTrade(ModelAdapter):
    model: Network
    result: Adjustment
    member = "distance"

    def __init__(self, result: Adjustment) -> None:
        self.result = result
        self.model = network = result.network
        table = network.observations
        self.names, solved, _ = result._places()
        self.coordinates = solved - result.corrections if network.linear else solved
        self.ends, self.weights = np.stack([table.start, table.end], axis=1), result.weights
        self.straight = table.of(*LENGTHS)
        self.straight[self.factor.weights.first] = False  # a correlated distance is no bar
        self.anchored = ~self.free
        self.solution = {"": solved}
        self.sums_of_squares = {"": float(np.nan_to_num(result.sum_of_squares))}

    def holds(self, far: Ints, rows: Ints) -> Bools:
        # A control point may have its height levelled, and a horizontal distance does not depend on that.
        level = self.model.observations.kind[rows] == Kind.DISTANCE
        return np.asarray(self.anchored[far] | (level & self.model.fixed[far, :2].all(axis=1)))

    def _points_of(self, rows: Ints) -> Ints:
        points = np.r_[self.ends[rows].ravel(), self.model.observations.back[rows]]
        return np.asarray(points[points >= 0])

    def _sights(self, rows: Ints) -> Floats:
        table = self.model.observations
        sights = self.coordinates[table.end[rows]] - self.coordinates[table.start[rows]]
        if self.model.dim == 3:
            rise = sights[:, 2] + table.to_height[rows] - table.from_height[rows]
            sights[:, 2] = np.where(table.kind[rows] == Kind.SLOPE_DISTANCE, rise, 0.0)
        return sights

    def terms(self, rows: Ints) -> Floats:
        return np.nan_to_num(self.model.observations.value[rows] - norms(self._sights(rows)))[:, None]

    def replaced(self, grafts: list[Replacement]) -> Network:
        return self._built(self.model, grafts, False)

    def condensed(self, grafts: list[Replacement]) -> Network:
        # Without redundancy the σ₀ that scaled the ellipsoids must become the a priori one.
        sigma0 = self.result.m0 if self.result.m0 > 1e-12 * self.model.sigma0 else self.model.sigma0
        moved = self.solution[""] - self.coordinates
        grafts = [replace(g, terms=-g.star.directions @ np.nan_to_num(moved[g.point])[:, None]) for g in grafts]
        return self._built(replace(self.model, sigma0=sigma0, sigma_used="apriori"), grafts, True)

    def _built(self, network: Network, grafts: list[Replacement], alone: bool) -> Network:
        rows, points, ends, anchors = self._grafted(grafts, alone)
        kept = network.observations.take(rows)
        coordinates = np.concatenate(
            [np.where(np.isnan(self.coordinates), network.coordinates, self.coordinates)[points], anchors]
        )
        sights = coordinates[ends[len(rows) :, 1]] - anchors
        sloping = np.nan_to_num(sights[:, 2:]).any(axis=1) | (np.isfinite(sights[:, 2:]).any(axis=1) & self._in_space)
        lengths = norms(np.nan_to_num(sights)) + np.concatenate([graft.terms[:, 0] for graft in grafts])
        new: dict[str, Array] = {
            "kind": np.where(sloping, Kind.SLOPE_DISTANCE, Kind.DISTANCE),
            "value": lengths + (np.nan if self.result.plan else 0.0),
            "sigma": network.sigma0 / np.sqrt(np.concatenate([graft.star.weights for graft in grafts])),
            "back": np.full(len(anchors), -1),
        }
        kept = replace(
            kept,
            sigma=np.nan_to_num(kept.sigma, nan=network.sigma0),
            back=np.where(kept.back < 0, -1, np.searchsorted(points, kept.back)),
        )
        columns: dict[str, object] = {"covariances": kept.covariances, "start": ends[:, 0], "end": ends[:, 1]}
        for name in (f.name for f in fields(kept) if f.name not in ("start", "end", "covariances")):
            old = getattr(kept, name)
            if isinstance(old, tuple):
                columns[name] = old and old + ("",) * len(anchors)
            elif name not in COSTS or len(old):
                columns[name] = np.r_[old, new.get(name, np.zeros(len(anchors)))]
        return replace(
            network,
            points=pick(network.points, points) + tuple(name for graft in grafts for name in graft.ends),
            coordinates=coordinates,
            observations=made(Observations, columns),
            fixed=np.concatenate([network.fixed[points], np.isfinite(anchors)]),
            datum=np.zeros(1, bool),
        )

    @cached_property
    def _in_space(self) -> bool:
        return bool(self.model.observations.of(Kind.SLOPE_DISTANCE).any())

    def reweighted(self, rows: Ints, weights: Floats) -> Network:
        sigma = self.model.sigma0 / np.sqrt(self.weights)
        sigma[rows] = self.model.sigma0 / np.sqrt(weights)
        return replace(self.model, observations=replace(self.model.observations, sigma=sigma))
