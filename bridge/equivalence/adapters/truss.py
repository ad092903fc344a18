"""A solved truss behind the interface `ModelAdapter`, whose methods are described there.

The members are the bars, and their weights the axial stiffnesses. Substitutes are fictitious bars from new fixed nodes,
the anchors. The truss must be linear, since equivalence rests on superposition.

A `Replacement` is the *star* of substitutes for one node. A support whose stiffness is NaN is rigid, and any other is a
spring.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bridge.analogue import refuse_constraints, unused_names
from bridge.equivalence.adapters.base import ModelAdapter, Replacement
from normal.common.arrays import Floats, Ints, Sparse, norms
from normal.common.errors import InputError
from normal.common.names import pick
from normal.common.options import for_caller
from truss import Supports, Truss, TrussResult
from truss.assembly.system import lack_of_fit, self_weight
from truss.model import BAR_PROPERTIES


class TrussAdapter(ModelAdapter):
    """A linear truss without constraints, seen as bars between nodes."""

    model: Truss
    result: TrussResult
    member = "bar"

    def __init__(self, result: TrussResult) -> None:
        self.result = result
        self.model = model = result.model
        refuse_constraints(model, "equivalence covers bars and supports only")
        if result.nonlinear or model.prestress.any():
            raise InputError(
                "equivalence rests on superposition, which slack bars, prestress and large displacements break; "
                f"`{for_caller(python='to_network', command='convert --to network')}` gives the linear model of "
                "one case, or remove 'takes', 'prestress' and 'large'"
            )
        if np.isnan(model.weights).any():
            raise InputError("equivalence needs E and area, or a stiffness, for every bar")
        self.names = self.view.names
        self.coordinates = self.view.coordinates
        self.ends = model.ends
        self.weights = model.weights
        self.is_member = np.ones(len(model.bars), bool)
        self.anchored = ~self.free
        self.solution = dict(zip(result.cases, result.displacements, strict=True))
        self.sums_of_squares = dict(zip(result.cases, (2 * result.strain_energy).tolist(), strict=True))

    def _start_to_end(self, rows: Ints) -> Floats:
        return self.model.directions[rows] * self.model.lengths[rows, None]

    def free_terms(self, rows: Ints) -> Floats:
        """Return the bars' lack of fit (rows, cases), less the stretch from the settlement of their fixed ends."""
        ends = self.ends[rows]
        settlements = self.result.displacements[: len(self.model.cases), ends] * self.anchored[ends][..., None]
        stretch = np.einsum("cij,ij->ci", settlements[:, :, 1] - settlements[:, :, 0], self.model.directions[rows])
        return np.asarray((lack_of_fit(self.model)[:, rows] - stretch).T)

    def modulus(self, rows: Ints) -> float:
        """Return the median modulus of these bars; NaN if none has one."""
        known = self.model.modulus[rows][~np.isnan(self.model.modulus[rows])]
        return float(np.median(known)) if len(known) else np.nan

    def normal(self) -> Sparse:
        """Return the stiffness matrix in the model's axes, where the factor has local ones at inclined rollers."""
        rotation = self.result.system.rotation().tocsr()
        return (rotation.T @ super().normal() @ rotation).tocsr()

    def with_substitutes(self, replacements: list[Replacement]) -> Truss:
        """Return the truss with the substitutes. They have another mass, so the self-weight becomes nodal loads."""
        model = self.model
        loads = model.loads + self_weight(model) if model.gravity.any() else model.loads
        return self._build_model(replacements, loads, stars_only=False)

    def substitutes_alone(self, replacements: list[Replacement]) -> Truss:
        """Return the stars alone, under the loads that give each node its present displacement."""
        loads = np.zeros(self.model.loads.shape)
        for replacement in replacements:
            loads[:, replacement.point] = (
                self.result.displacements[: len(loads), replacement.point] @ replacement.star.normal
            )
        return self._build_model(replacements, loads, stars_only=True)

    def _build_model(self, replacements: list[Replacement], loads: Floats, stars_only: bool) -> Truss:
        """Return the truss with the substitutes after the bars that stay, under these loads (cases, nodes, dim)."""
        model = self.model
        rows, nodes, ends, anchors = self._lay_out(replacements, stars_only)
        anchor_names = tuple(name for replacement in replacements for name in replacement.ends)
        counts = [len(replacement.ends) for replacement in replacements]
        weights = np.concatenate([replacement.star.weights for replacement in replacements])
        modulus = np.repeat([self.modulus(replacement.rows) for replacement in replacements], counts)
        coordinates = np.concatenate([model.coordinates[nodes], anchors])
        lengths = norms(coordinates[ends[len(rows) :, 1]] - anchors)
        of_substitutes = {
            "modulus": modulus,
            "area": weights * lengths / modulus,
            "stiffness": np.where(np.isnan(modulus), weights, np.nan),
        }
        blank = np.full(len(weights), np.nan)
        arrays: dict[str, Any] = {
            name: np.r_[getattr(model, name)[rows], of_substitutes.get(name, blank)] for name in BAR_PROPERTIES
        }
        for name, values in (("loads", loads), ("settlements", model.settlements)):
            arrays[name] = np.pad(values[:, nodes], ((0, 0), (0, len(anchors)), (0, 0)))
        arrays["temperatures"] = np.pad(model.temperatures[:, rows], ((0, 0), (0, len(anchors))))
        arrays["misfits"] = np.hstack(
            [model.misfits[:, rows], *(replacement.free_terms.T for replacement in replacements)]
        )
        supports = model.supports
        # A star that stands alone already includes the springs' stiffness, so then only the rigid supports stay.
        stay = np.isin(supports.nodes, nodes) & (np.isnan(supports.stiffness) | (not stars_only))
        return Truss(
            nodes=pick(model.nodes, nodes) + anchor_names,
            coordinates=coordinates,
            ends=ends,
            fixed=np.concatenate([self.result.system.fixed[nodes], np.ones(anchors.shape, bool)]),
            bars=pick(model.bars, rows) + unused_names(list(anchor_names), model.bars),
            groups=pick(model.groups, rows) + ("substitutes",) * len(anchors) if model.groups else (),
            supports=Supports(
                np.searchsorted(nodes, supports.nodes[stay]), supports.normals[stay], supports.stiffness[stay]
            ),
            cases=model.cases,
            mass=np.pad(model.nodal_mass[nodes], (0, len(anchors))),
            combinations=model.combinations,
            factors=model.factors,
            **arrays,
        )

    def with_weights(self, rows: Ints, weights: Floats) -> Truss:
        """Return the truss with these bars' areas, or given stiffnesses, scaled to the new weights."""
        scale = np.ones(len(self.weights))
        scale[rows] = weights / self.weights[rows]
        model = self.model
        inertia = np.where(scale == 1, model.inertia, np.nan)  # it belonged to the section that is replaced
        return replace(model, area=model.area * scale, stiffness=model.stiffness * scale, inertia=inertia)
