"""An adjusted network behind the interface `ModelAdapter`, whose methods are described there.

The members are the uncorrelated distances. Substitutes are fictitious distances from new fixed points, the anchors.
Other observations stay as they are.

A `Replacement` is the *star* of substitutes for one point. A network has one load case, whose name is "". An
observation's `back` is the backsight of an angle, and −1 for any other kind.
"""

from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from bridge.equivalence.adapters.base import ModelAdapter, Replacement
from geodesy import Adjustment, Kind, Network, Observations
from geodesy.model.kinds import LENGTHS
from geodesy.model.observations import COSTS
from normal.common.arrays import Array, Bools, Floats, Ints, norms
from normal.common.names import pick

NO_RESIDUALS = 1e-12  # of the a priori σ₀; a smaller m₀ is that of exact observations


class NetworkAdapter(ModelAdapter):
    """A network on a flat earth, seen as distances between points."""

    model: Network
    result: Adjustment
    member = "distance"

    def __init__(self, result: Adjustment) -> None:
        self.result = result
        self.model = network = result.network
        table = network.observations
        self.names = self.view.names
        solved = self.view.coordinates
        # A linear network is linearised at its provisional coordinates, and any other at the adjusted ones.
        self.coordinates = solved - result.corrections if network.linear else solved
        self.ends = np.stack([table.start, table.end], axis=1)
        self.weights = result.weights
        self.is_member = table.of(*LENGTHS)
        self.is_member[self.factor.weights.first] = False  # a correlated distance is no bar
        self.anchored = ~self.free
        self.solution = {"": solved}
        self.sums_of_squares = {"": float(np.nan_to_num(result.sum_of_squares))}

    def far_ends_fixed(self, far: Ints, rows: Ints) -> Bools:
        """Mark the distances whose far ends are fixed along all axes that the distance depends on."""
        # A control point may have its height levelled, and a horizontal distance does not depend on that.
        horizontal = self.model.observations.kind[rows] == Kind.DISTANCE
        return np.asarray(self.anchored[far] | (horizontal & self.model.fixed[far, :2].all(axis=1)))

    def _points_of(self, rows: Ints) -> Ints:
        """Return the points that these observations use, with the backsights of angles."""
        points = np.r_[self.ends[rows].ravel(), self.model.observations.back[rows]]
        return np.asarray(points[points >= 0])

    def _start_to_end(self, rows: Ints) -> Floats:
        """Return the lines of sight (rows, dim): from instrument to target, or level for a horizontal distance."""
        table = self.model.observations
        sights = self.coordinates[table.end[rows]] - self.coordinates[table.start[rows]]
        if self.model.dim == 3:
            rise = sights[:, 2] + table.to_height[rows] - table.from_height[rows]
            sights[:, 2] = np.where(table.kind[rows] == Kind.SLOPE_DISTANCE, rise, 0.0)
        return sights

    def free_terms(self, rows: Ints) -> Floats:
        """Return the misclosures (rows, 1): measured less computed, and zero for a plan."""
        return np.nan_to_num(self.model.observations.value[rows] - norms(self._start_to_end(rows)))[:, None]

    def with_substitutes(self, replacements: list[Replacement]) -> Network:
        return self._build_model(self.model, replacements, stars_only=False)

    def substitutes_alone(self, replacements: list[Replacement]) -> Network:
        """Return the stars alone, with misclosures that give each point its present correction."""
        # The stars alone cannot estimate m₀. To keep the ellipsoids' size, the present m₀ becomes their a priori σ₀,
        # unless the observations were exact and m₀ is zero.
        sigma0 = self.result.m0 if self.result.m0 > NO_RESIDUALS * self.model.sigma0 else self.model.sigma0
        corrections = np.nan_to_num(self.solution[""] - self.coordinates)
        replacements = [
            replace(one, free_terms=-one.star.directions @ corrections[one.point][:, None]) for one in replacements
        ]
        return self._build_model(
            replace(self.model, sigma0=sigma0, sigma_used="apriori"), replacements, stars_only=True
        )

    def _build_model(self, network: Network, replacements: list[Replacement], stars_only: bool) -> Network:
        """Return the network with the substitutes appended to the observations that stay."""
        rows, points, ends, anchors = self._lay_out(replacements, stars_only)
        positions = np.where(np.isnan(self.coordinates), network.coordinates, self.coordinates)
        coordinates = np.concatenate([positions[points], anchors])
        anchor_names = tuple(name for replacement in replacements for name in replacement.ends)
        weights = np.concatenate([replacement.star.weights for replacement in replacements])
        misclosures = np.concatenate([replacement.free_terms[:, 0] for replacement in replacements])
        sights = coordinates[ends[len(rows) :, 1]] - anchors
        rises = sights[:, 2:]  # empty in the plane, and NaN at a point without a height
        # A substitute is a slope distance if it rises, or if it has heights in a network of slope distances.
        sloping = np.nan_to_num(rises).any(axis=1) | (np.isfinite(rises).any(axis=1) & self._in_space)
        substitutes: dict[str, Array] = {
            "kind": np.where(sloping, Kind.SLOPE_DISTANCE, Kind.DISTANCE),
            "value": np.full(len(anchors), np.nan) if self.result.plan else norms(np.nan_to_num(sights)) + misclosures,
            "sigma": network.sigma0 / np.sqrt(weights),
            "back": np.full(len(anchors), -1),
        }
        kept = network.observations.take(rows)
        kept = replace(
            kept,
            sigma=np.nan_to_num(kept.sigma, nan=network.sigma0),
            back=np.where(kept.back < 0, -1, np.searchsorted(points, kept.back)),
        )
        return replace(
            network,
            points=pick(network.points, points) + anchor_names,
            coordinates=coordinates,
            observations=_append_rows(kept, substitutes, ends),
            fixed=np.concatenate([network.fixed[points], np.isfinite(anchors)]),
            datum=np.zeros(1, bool),
        )

    @cached_property
    def _in_space(self) -> bool:
        """Whether the network has slope distances, so that its substitutes are such too."""
        return bool(self.model.observations.of(Kind.SLOPE_DISTANCE).any())

    def with_weights(self, rows: Ints, weights: Floats) -> Network:
        """Return the network with the standard deviations that give these distances their new weights."""
        sigma = self.model.sigma0 / np.sqrt(self.weights)
        sigma[rows] = self.model.sigma0 / np.sqrt(weights)
        return replace(self.model, observations=replace(self.model.observations, sigma=sigma))


def _append_rows(table: Observations, new_columns: dict[str, Array], ends: Ints) -> Observations:
    """Return the table with further rows, and with these ends (all rows, 2).

    In the columns that are not given, the new rows get empty texts and zeros. An optional column that is empty stays
    so.
    """
    count = len(ends) - len(table)
    columns: dict[str, Any] = {"covariances": table.covariances, "start": ends[:, 0], "end": ends[:, 1]}
    for name in [field.name for field in fields(table) if field.name not in columns]:
        column = getattr(table, name)
        if isinstance(column, tuple):
            columns[name] = column + ("",) * count if column else ()
        elif name not in COSTS or len(column):
            columns[name] = np.r_[column, new_columns.get(name, np.zeros(count))]
    return Observations(**columns)
