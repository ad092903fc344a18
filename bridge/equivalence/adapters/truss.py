"""A truss, as equivalence sees it."""

from dataclasses import replace
from functools import partial

import numpy as np

from bridge.analogue import fresh_names, refuse_ties
from bridge.equivalence.adapters.base import ModelAdapter, Replacement
from normal.common.arrays import Floats, Ints, Sparse, made, norms
from normal.common.errors import InputError
from normal.common.names import pick
from truss import Supports, Truss, TrussResult
from truss.assembly.system import lack_of_fit, self_weight
from truss.model import BAR_PROPERTIES


class TrussTrade(ModelAdapter):
    model: Truss
    result: TrussResult
    member = "bar"

    def __init__(self, result: TrussResult) -> None:
        self.result = result
        self.model = model = result.model
        refuse_ties(model, "equivalence covers bars and supports only")
        if result.nonlinear or model.prestress.any():
            raise InputError(
                "equivalence rests on superposition, which slack bars, prestress and large displacements break; "
                "`convert --to network` gives the linear model of one case, or remove 'takes', 'prestress' and 'large'"
            )
        if np.isnan(model.weights).any():
            raise InputError("equivalence needs E and area, or a stiffness, for every bar")
        self.names, self.coordinates, _ = result._places()
        self.ends = model.ends
        self.weights = model.weights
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
        """Return the stiffness matrix in the model's axes, where the factor has local ones at inclined rollers."""
        rotation = self.result.system.rotation().tocsr()
        return (rotation.T @ super().normal() @ rotation).tocsr()

    def replaced(self, grafts: list[Replacement]) -> Truss:
        model = self.model
        # The substitutes have another mass, so the self-weight stays as the loads that it is.
        return self._built(grafts, False, model.loads + self_weight(model) if model.gravity.any() else model.loads)

    def condensed(self, grafts: list[Replacement]) -> Truss:
        loads = np.zeros(self.model.loads.shape)
        for graft in grafts:
            loads[:, graft.point] = self.result.displacements[: len(loads), graft.point] @ graft.star.normal
        return self._built(grafts, True, loads)

    def _built(self, grafts: list[Replacement], alone: bool, loads: Floats) -> Truss:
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
        arrays: dict[str, object] = {
            name: np.r_[getattr(model, name)[rows], given.get(name, blank)] for name in BAR_PROPERTIES
        }
        for name, values in (("loads", loads), ("settlements", model.settlements)):
            arrays[name] = np.pad(values[:, nodes], ((0, 0), (0, len(anchors)), (0, 0)))
        arrays["temperatures"] = np.pad(model.temperatures[:, rows], ((0, 0), (0, len(anchors))))
        arrays["misfits"] = np.hstack([model.misfits[:, rows], *(graft.terms.T for graft in grafts)])
        old = model.supports
        stay = np.isin(old.nodes, nodes) & (np.isnan(old.stiffness) | (not alone))  # a condensed star holds the springs
        frame = partial(
            Truss,
            pick(model.nodes, nodes) + new_ends,
            coordinates,
            ends,
            np.concatenate([self.result.system.fixed[nodes], np.ones(anchors.shape, bool)]),
            pick(model.bars, rows) + fresh_names(list(new_ends), model.bars),
            groups=model.groups and pick(model.groups, rows) + ("substitutes",) * len(anchors),
            supports=Supports(np.searchsorted(nodes, old.nodes[stay]), old.normals[stay], old.stiffness[stay]),
            cases=model.cases,
            mass=np.pad(model.mass[nodes], (0, len(anchors))),
            combinations=model.combinations,
            factors=model.factors,
        )
        return made(frame, arrays)

    def reweighted(self, rows: Ints, weights: Floats) -> Truss:
        scale = np.ones(len(self.weights))
        scale[rows] = weights / self.weights[rows]
        model = self.model
        inertia = np.where(scale == 1, model.inertia, np.nan)  # it belonged to the section that is replaced
        return replace(model, area=model.area * scale, stiffness=model.stiffness * scale, inertia=inertia)
