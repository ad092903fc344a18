"""What equivalence needs of a truss and of a network: a point's members, and a model in which they are replaced."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

import truss
from bridge.analogue import adjusted, fresh_names
from bridge.equivalence.stars import Star
from geodesy import Adjustment, Kind, Network, Observations
from geodesy.observations import LENGTHS
from normal.arrays import Bools, Floats, Ints, Names, Sparse, norms, pick
from normal.errors import InputError
from normal.factor import Factor
from truss import Supports, Truss, TrussResult
from truss.frame import lack_of_fit, self_weight
from truss.model import BAR_PROPERTIES


@dataclass(frozen=True, eq=False)
class Graft:
    """A star to put at a point, in place of some rows."""

    point: int
    rows: Ints
    star: Star
    terms: Floats  # (members, cases)
    length: float
    ends: Names


class Trade(ABC):
    """A solved model, seen as members between points."""

    model: Truss | Network
    result: TrussResult | Adjustment
    member: str
    names: Names
    coordinates: Floats  # the geometry of the linear problem, NaN along axes that play no part
    ends: Ints  # (rows, 2)
    straight: Bools  # (rows,) those that are bars or distances
    weights: Floats  # (rows,)
    anchored: Bools  # (points,) wholly fixed
    solution: dict[str, Floats]  # by case, (points, dim)
    sums_of_squares: dict[str, float]

    @property
    def factor(self) -> Factor:
        return self.result._factor

    @cached_property
    def free(self) -> Bools:
        """(points,) those with an unknown."""
        return np.asarray(
            ~self.factor.layout.fixed[: self.coordinates.size].reshape(self.coordinates.shape).all(axis=1)
        )

    def unknown_axes(self, point: int) -> int:
        dim = self.coordinates.shape[1]
        return int(np.count_nonzero(~self.factor.layout.fixed[point * dim : (point + 1) * dim]))

    def design_rows(self, rows: Ints) -> Floats:
        """(unknowns, rows) these members' rows of A, as columns."""
        in_factor = np.arange(len(self.factor.weights.diagonal))[self.result._rows][rows]
        return np.asarray(self.factor.design.matrix[in_factor].toarray().T)

    def members(self, point: int) -> Ints:
        return np.flatnonzero(self.straight & (self.ends == point).any(axis=1))

    def holds(self, far: Ints, rows: Ints) -> Bools:
        """(rows,) whether these members' far ends are fixed, as far as the members can tell."""
        return self.anchored[far]

    def sights(self, point: int, rows: Ints) -> Floats:
        """(rows, dim) from the point to the far ends."""
        return self._sights(rows) * np.where(self.ends[rows, :1] == point, 1, -1)

    def cofactor(self, point: int) -> Floats:
        """The point's block of Q from a few solves, which is less than inverting."""
        known = np.flatnonzero(np.isfinite(self.coordinates[point]))
        functions = np.zeros((len(known), *self.coordinates.shape))
        functions[np.arange(len(known)), point, known] = 1
        along = functions[:, point]
        return np.asarray(along.T @ self.result.cofactor(functions) @ along)

    def normal(self) -> Sparse:
        """N over all axes of all points."""
        matrix = self.factor.design.matrix
        return (matrix.T @ self.factor.weights.matrix(self.factor.weights.terms) @ matrix).tocsr()

    def new_ends(self, point: int, count: int, also_taken: Names) -> Names:
        wanted = [f"{self.names[point]}_{number}" for number in range(1, count + 1)]
        return fresh_names(wanted, self.names + also_taken)

    def _grafted(self, grafts: list[Graft], alone: bool) -> tuple[Ints, Ints, Ints, Floats]:
        """The rows and points that stay, the ends of all rows in the new numbering, and the new fixed points."""
        rows = np.delete(np.arange(len(self.ends)), np.concatenate([graft.rows for graft in grafts]))
        rows = rows[:0] if alone else rows
        stays = np.zeros(len(self.names), bool)
        if not alone:
            stays[:] = True
            stays[np.concatenate([self.ends[graft.rows].ravel() for graft in grafts])] = False
            stays[self._points_of(rows)] = True
        centres = np.concatenate([np.full(len(graft.ends), graft.point) for graft in grafts])
        stays[centres] = True
        number = np.append(np.cumsum(stays) - 1, -1)
        arms = np.concatenate([graft.length * graft.star.directions for graft in grafts])
        new = np.stack([stays.sum() + np.arange(len(centres)), number[centres]], axis=1)
        return (
            rows,
            np.flatnonzero(stays),
            np.concatenate([number[self.ends[rows]], new]),
            self.coordinates[centres] + arms,
        )

    def _points_of(self, rows: Ints) -> Ints:
        return self.ends[rows].ravel()

    @abstractmethod
    def _sights(self, rows: Ints) -> Floats: ...

    @abstractmethod
    def terms(self, rows: Ints) -> Floats:
        """(rows, cases) the free terms of members whose far ends are fixed."""

    @abstractmethod
    def replaced(self, grafts: list[Graft]) -> Truss | Network:
        """The model with these stars in place of their rows."""

    @abstractmethod
    def condensed(self, grafts: list[Graft]) -> Truss | Network:
        """The stars alone, with the solution that their points have now."""

    @abstractmethod
    def reweighted(self, rows: Ints, weights: Floats) -> Truss | Network: ...

    def modulus(self, rows: Ints) -> float:
        """E for the substitutes of these rows."""
        return np.nan


def trade_of(model: Truss | Network | TrussResult | Adjustment) -> Trade:
    if isinstance(model, Truss | TrussResult):
        return TrussTrade(truss.solve(model) if isinstance(model, Truss) else model)
    if isinstance(model, Network | Adjustment):
        return NetworkTrade(adjusted(model) if isinstance(model, Network) else model)
    raise InputError(f"a Truss, a Network or the result of one is needed, not a {type(model).__name__}")


class TrussTrade(Trade):
    model: Truss
    result: TrussResult
    member = "bar"

    def __init__(self, result: TrussResult) -> None:
        self.result = result
        self.model = model = result.model
        if np.isnan(model.weights).any():
            raise InputError("equivalence needs E and area, or a stiffness, for every bar")
        self.names, self.coordinates, _ = result._places()
        self.ends, self.weights = model.ends, model.weights
        self.straight = np.ones(len(model.bars), bool)
        self.anchored = ~self.free
        self.solution = dict(zip(result.cases, result.displacements, strict=True))
        self.sums_of_squares = dict(zip(result.cases, (2 * result.strain_energy).tolist(), strict=True))

    def _sights(self, rows: Ints) -> Floats:
        return self.model.directions[rows] * self.model.lengths[rows, None]

    def terms(self, rows: Ints) -> Floats:
        ends = self.ends[rows]
        settled = self.result.displacements[: len(self.model.cases), ends] * self.anchored[ends][..., None]
        stretch = np.einsum("cij,ij->ci", settled[:, :, 1] - settled[:, :, 0], self.model.directions[rows])
        return np.asarray((lack_of_fit(self.model)[:, rows] - stretch).T)

    def modulus(self, rows: Ints) -> float:
        known = self.model.modulus[rows][~np.isnan(self.model.modulus[rows])]
        return float(np.median(known)) if len(known) else np.nan

    def normal(self) -> Sparse:
        frame, count = self.result._frame, len(self.names)
        frames = np.tile(np.eye(self.model.dim), (count, 1, 1))
        frames[frame.turned] = frame.frames
        turn = scipy.sparse.bsr_array((frames, np.arange(count), np.arange(count + 1))).tocsr()
        return (turn.T @ super().normal() @ turn).tocsr()

    def replaced(self, grafts: list[Graft]) -> Truss:
        model = self.model
        # The substitutes have another mass, so the self-weight stays as the loads that it is.
        return self._built(grafts, False, model.loads + self_weight(model) if model.gravity.any() else model.loads)

    def condensed(self, grafts: list[Graft]) -> Truss:
        loads = np.zeros(self.model.loads.shape)
        for graft in grafts:
            loads[:, graft.point] = self.result.displacements[: len(loads), graft.point] @ graft.star.normal
        return self._built(grafts, True, loads)

    def _built(self, grafts: list[Graft], alone: bool, loads: Floats) -> Truss:
        model = self.model
        rows, nodes, ends, anchors = self._grafted(grafts, alone)
        new_ends = tuple(name for graft in grafts for name in graft.ends)
        counts = [len(graft.ends) for graft in grafts]
        weights = np.concatenate([graft.star.weights for graft in grafts])
        modulus = np.repeat([self.modulus(graft.rows) for graft in grafts], counts)
        coordinates = np.concatenate([model.coordinates[nodes], anchors])
        lengths = norms(coordinates[ends[len(rows) :, 1]] - anchors)
        given = {
            "modulus": modulus,
            "area": weights * lengths / modulus,
            "stiffness": np.where(np.isnan(modulus), weights, np.nan),
        }
        blank = np.full(len(weights), np.nan)
        arrays: dict[str, Any] = {
            name: np.r_[getattr(model, name)[rows], given.get(name, blank)] for name in BAR_PROPERTIES
        }
        for name, values in (("loads", loads), ("settlements", model.settlements)):
            arrays[name] = np.pad(values[:, nodes], ((0, 0), (0, len(anchors)), (0, 0)))
        arrays["temperatures"] = np.pad(model.temperatures[:, rows], ((0, 0), (0, len(anchors))))
        arrays["misfits"] = np.hstack([model.misfits[:, rows], *(graft.terms.T for graft in grafts)])
        old = model.supports
        stay = np.isin(old.nodes, nodes) & (np.isnan(old.stiffness) | (not alone))  # a condensed star holds the springs
        return Truss(
            pick(model.nodes, nodes) + new_ends,
            coordinates,
            ends,
            np.concatenate([self.result._frame.fixed[nodes], np.ones(anchors.shape, bool)]),
            pick(model.bars, rows) + fresh_names(list(new_ends), model.bars),
            groups=model.groups and pick(model.groups, rows) + ("substitutes",) * len(anchors),
            supports=Supports(np.searchsorted(nodes, old.nodes[stay]), old.normals[stay], old.stiffness[stay]),
            cases=model.cases,
            combinations=model.combinations,
            factors=model.factors,
            **arrays,
        )

    def reweighted(self, rows: Ints, weights: Floats) -> Truss:
        scale = np.ones(len(self.weights))
        scale[rows] = weights / self.weights[rows]
        return replace(self.model, area=self.model.area * scale, stiffness=self.model.stiffness * scale)


class NetworkTrade(Trade):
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

    def replaced(self, grafts: list[Graft]) -> Network:
        return self._built(self.model, grafts, False)

    def condensed(self, grafts: list[Graft]) -> Network:
        # Without redundancy the σ₀ that scaled the ellipsoids must become the a priori one.
        sigma0 = self.result.m0 if self.result.m0 > 1e-12 * self.model.sigma0 else self.model.sigma0
        moved = self.solution[""] - self.coordinates
        grafts = [replace(g, terms=-g.star.directions @ np.nan_to_num(moved[g.point])[:, None]) for g in grafts]
        return self._built(replace(self.model, sigma0=sigma0, sigma_used="apriori"), grafts, True)

    def _built(self, network: Network, grafts: list[Graft], alone: bool) -> Network:
        rows, points, ends, anchors = self._grafted(grafts, alone)
        kept = network.observations.take(rows)
        coordinates = np.concatenate(
            [np.where(np.isnan(self.coordinates), network.coordinates, self.coordinates)[points], anchors]
        )
        sights = coordinates[ends[len(rows) :, 1]] - anchors
        sloping = np.nan_to_num(sights[:, 2:]).any(axis=1) | (np.isfinite(sights[:, 2:]).any(axis=1) & self._in_space)
        lengths = norms(np.nan_to_num(sights)) + np.concatenate([graft.terms[:, 0] for graft in grafts])
        new: dict[str, Any] = {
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
        columns: dict[str, Any] = {"start": ends[:, 0], "end": ends[:, 1]}
        for name in (f.name for f in fields(kept) if f.name not in ("start", "end", "covariances")):
            old = getattr(kept, name)
            if isinstance(old, tuple):
                columns[name] = old and old + ("",) * len(anchors)
            else:
                columns[name] = np.r_[old, new.get(name, np.zeros(len(anchors)))]
        return replace(
            network,
            points=pick(network.points, points) + tuple(name for graft in grafts for name in graft.ends),
            coordinates=coordinates,
            observations=Observations(**columns, covariances=kept.covariances),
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
