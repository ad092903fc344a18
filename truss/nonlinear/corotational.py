"""The forces and the stiffness of a truss at any displacement.

A force stiffens or softens its bar sideways by T/L. The tangent takes that in as rows across the bar, with this weight.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse

from normal.common.arrays import Bools, Floats, Ints, Sparse, norms
from normal.datum import Datum
from normal.equations import DesignMatrix
from normal.factor import Factor
from normal.kernel.layout import Layout
from normal.rank import EPSILON
from normal.tangent import Tangent
from truss.assembly.system import AssembledSystem, lack_of_fit
from truss.model import Truss

# The share of its stiffness that a slack bar keeps in the tangent, and only there. It leaves the forces exact, and
# tells a node that has nothing else where to stay.
SLIGHT = 1e-8


class Load(NamedTuple):
    """All that acts in one case."""

    forces: Floats  # (unknowns,) as the ties pass them on
    misfits: Floats  # (bars,)
    settled: Floats  # (unknowns,)

    def plus(self, factor: float, other: "Load") -> "Load":
        return Load(*(mine + factor * its for mine, its in zip(self, other, strict=True)))


class Law:
    def __init__(self, model: Truss, frame: AssembledSystem, weights: Floats, large: bool) -> None:
        """`weights` are those of the frame's rows."""
        self.model, self.frame, self.weights, self.large = model, frame, weights, large
        self.bars = slice(len(model.bars))
        self.stiffness, self.signs = weights[self.bars], model._signs
        self.drawn = model.directions * model.lengths[:, None]
        self.nothing = Load(np.zeros(frame.unknowns.size), np.zeros(len(model.bars)), np.zeros(frame.unknowns.size))
        self.prestress = self.nothing._replace(misfits=-model.prestress / self.stiffness)

    @cached_property
    def nodal_loads(self) -> Floats:
        """(unknowns, cases and combinations)"""
        return self._combined(self.frame.actions(self.model, self.bars)[1])

    @cached_property
    def loads(self) -> list[Load]:
        """Of each case and combination, without the prestress."""
        frame = self.frame
        settled = np.zeros(self.nodal_loads.shape) if frame.settled is None else self._combined(frame.settled)
        columns = frame.carried(self.nodal_loads), self._combined(lack_of_fit(self.model).T), frame.followed(settled)
        return list(map(Load, *(values.T for values in columns)))

    def _combined(self, columns: Floats) -> Floats:
        model = self.model
        return (
            np.c_[columns, columns @ model.factors.T] if model.cases else np.zeros((len(columns), len(model._columns)))
        )

    @cached_property
    def _incidence(self) -> Sparse:
        ends = self.model.ends
        signs = np.broadcast_to(np.array([-1.0, 1.0]), ends.shape)
        return DesignMatrix.from_rows(ends, signs, len(self.model.nodes)).matrix

    def apart(self, x: Floats) -> Floats:
        """(bars, dim) how far displacements (unknowns,) move each bar's end against its start."""
        return np.asarray(self._incidence @ self.frame.as_vectors(self.frame.followed(x[:, None]))[0])

    def pulls(self, vectors: Floats) -> Floats:
        """The transpose of `apart`."""
        return self.frame.carried(self.frame.as_unknowns((self._incidence.T @ vectors)[None]))[:, 0]

    @cached_property
    def _widened(self) -> tuple[Layout, Sparse]:
        """The layout and the pattern of the frame's rows, followed by those across the bars."""
        rows: Ints = np.r_[np.arange(len(self.weights)), np.tile(np.arange(len(self.signs)), self.model.dim - 1)]
        return self.frame.layout.repeating(rows), self.frame.design.matrix[rows]

    def design(self, directions: Floats, across: bool) -> DesignMatrix:
        frame, drawn = self.frame, self.frame.design.matrix
        rows = [frame.along(way) for way in (directions, *(_normals(directions) if across else ()))]
        first, *others = ((frame.followers.passed(one) if frame.followers else one).data for one in rows)
        pattern = self._widened[1] if across else drawn
        entries = np.concatenate([first, drawn.data[len(first) :], *others])
        return DesignMatrix(scipy.sparse.csr_array((entries, pattern.indices, pattern.indptr), pattern.shape))

    @cached_property
    def at_rest(self) -> "State":
        """As drawn, with no force at all."""
        return State(self, self.nothing.settled, self.nothing)

    def at(self, x: Floats, load: Load) -> "State":
        """With the held unknowns where the load settles them."""
        x = self.frame.followed(np.where(self.frame.layout.fixed, load.settled, x)[:, None])[:, 0]
        return State(self, x, load)


def _normals(directions: Floats) -> list[Floats]:
    """Unit vectors across each bar."""
    if directions.shape[1] == 2:
        return [directions[:, ::-1] * [-1, 1]]
    x, y, z = directions.T  # after Duff and others (2017), with no branch and no loss of digits
    sign = np.copysign(1.0, z)
    scale = -1 / (sign + z)
    first = np.stack([1 + sign * x * x * scale, sign * x * y * scale, -sign * x], axis=1)
    return [first, np.stack([x * y * scale, sign + y * y * scale, -y], axis=1)]


@dataclass(frozen=True, eq=False)
class State:
    """Displacements under a load, in equilibrium or not."""

    law: Law
    x: Floats  # (unknowns,)
    load: Load

    @cached_property
    def apart(self) -> Floats:
        return self.law.apart(self.x)

    @cached_property
    def lengths(self) -> Floats:
        return norms(self.law.drawn + self.apart).clip(min=1e-150) if self.law.large else self.law.model.lengths

    @cached_property
    def directions(self) -> Floats:
        return (self.law.drawn + self.apart) / self.lengths[:, None] if self.law.large else self.law.model.directions

    @cached_property
    def stretch(self) -> Floats:
        """(rows,) e − l, which for a slack bar is its gap."""
        law = self.law
        stretch: Floats = law.frame.design.matrix @ self.x
        if law.large:  # the difference of the lengths themselves would lose the digits of a small strain
            squares = np.einsum("ij,ij->i", 2 * law.drawn + self.apart, self.apart)
            stretch[law.bars] = squares / (self.lengths + law.model.lengths)
        stretch[law.bars] -= self.load.misfits
        return stretch

    @cached_property
    def slack(self) -> Bools:
        """(bars,) those with a gap that is more than rounding."""
        return self._opened(1.0)

    @cached_property
    def idle(self) -> Bools:
        """(bars,) those of one sign with neither force nor gap. They count as taut, but hold one way only."""
        return np.asarray(self._opened(-10.0) & ~self.slack & (self.law.signs != 0))

    def _opened(self, times: float) -> Bools:
        law = self.law
        if not law.model.takes:
            return np.zeros(len(law.signs), bool)
        trace = self.noise + 1e-10 * np.abs(self.forces).max() / law.stiffness + 1e-300
        return np.asarray(law.signs * self.stretch[law.bars] < -times * trace)

    @cached_property
    def elongations(self) -> Floats:
        """(rows,) the elastic ones."""
        v, bars = self.stretch.copy(), self.law.bars
        v[bars][self.law.signs * v[bars] < 0] = 0
        return v

    @cached_property
    def forces(self) -> Floats:
        """(rows,)"""
        return self.law.weights * self.elongations

    @cached_property
    def design(self) -> DesignMatrix:
        return self.law.design(self.directions, False) if self.law.large else self.law.frame.design

    @cached_property
    def datum(self) -> Datum | None:
        law, frame = self.law, self.law.frame
        if not (law.large and frame.datum):
            return frame.datum
        return frame.datum_at(law.model, law.model.coordinates + frame.as_vectors(self.x[:, None])[0], self.design)

    @cached_property
    def imbalance(self) -> Floats:
        """(unknowns,) what the bars leave of the load. A free truss is spared the resultant."""
        left: Floats = (self.load.forces - self.design.transposed @ self.forces) * ~self.law.frame.layout.fixed
        return left - self.datum.unbalanced(left[:, None])[:, 0] if self.datum else left

    @cached_property
    def noise(self) -> Floats:
        """(bars,) what rounding leaves in the stretch."""
        moved = norms(self.x.reshape(self.law.frame.shape))
        starts, ends = self.law.model.ends.T
        return np.asarray(8 * EPSILON * (moved[starts] + moved[ends] + np.abs(self.load.misfits)))

    def gain(self, other: "State") -> float:
        """How much lower the energy is in another state under the same load."""
        change = other.elongations - self.elongations
        return float(np.sum(self.load.forces * (other.x - self.x)) - np.sum((self.forces + other.forces) * change) / 2)

    def terms(self, ease: float, swinging: bool = False) -> Floats:
        """The weights of the tangent. Slack bars keep the share `ease` of their stiffness, along and across.

        A cable is stiffened at least as much sideways, and so is every bar of a mechanism that is `swinging`.
        """
        law, terms = self.law, self.law.weights.copy()
        terms[law.bars] *= np.where(self.slack, ease, 1.0)
        if not law.large:
            return terms
        sideways, least = self.forces[law.bars] / self.lengths, ease * law.stiffness
        sideways = np.where(self.slack | (law.signs > 0), np.maximum(sideways, least), sideways + swinging * least)
        return self.joined(terms, sideways)

    def without(self, bars: Bools) -> Tangent | None:
        """The tangent if these were slack too."""
        terms = self.terms(SLIGHT)
        terms[self.law.bars][bars] = SLIGHT * self.law.stiffness[bars]
        return self.tangent(terms)

    def joined(self, terms: Floats, sideways: Floats) -> Floats:
        """The weights of the frame's rows, and those across the bars."""
        return np.concatenate([terms[: len(self.law.weights)], np.tile(sideways, self.law.model.dim - 1)])

    @cached_property
    def widened(self) -> DesignMatrix:
        return self.law.design(self.directions, True)

    def rows(self, terms: Floats) -> tuple[Layout, DesignMatrix]:
        """Those that these weights belong to."""
        law = self.law
        return (law.frame.layout, self.design) if len(terms) == len(law.weights) else (law._widened[0], self.widened)

    def tangent(self, terms: Floats | None = None) -> Tangent | None:
        """None if the state is not stable."""
        terms = self.terms(SLIGHT) if terms is None else terms
        return Tangent.if_definite(*self.rows(terms), terms, self.datum)

    def play(self, tangent: Factor) -> Floats:
        """(unknowns,) a blend of the motions that nothing resists until a slack bar tightens, or else zeros."""
        terms = tangent.weights.terms
        if not (self.law.model.takes and isinstance(tangent, Tangent) and (slight := terms - self.terms(0.0)).any()):
            return np.zeros(len(self.x))
        return tangent.held_only_by(slight)

    def caught(self, tangent: Factor) -> Factor:
        """The stiffness once any play is taken up. Of two crossed rods one will tighten, so each counts half."""
        if not (play := self.play(tangent)).any():
            return tangent
        terms, moved = tangent.weights.terms.copy(), np.abs(self.design.matrix @ play)[self.law.bars]
        catching = self.slack & (moved > 1e-4 * moved.max())
        terms[self.law.bars][catching] = self.law.stiffness[catching] / 2
        return self.tangent(terms) or tangent

    def rate(self, tangent: Factor, load: Load) -> Floats:
        """(unknowns,) the tangent's displacements under a further load."""
        gaps = -(tangent.design.matrix @ load.settled)
        gaps[self.law.bars] += load.misfits
        return tangent.adjust(gaps[:, None], load.forces[:, None])[0][:, 0] + load.settled

    def force_rate(self, tangent: Factor, load: Load) -> Floats:
        """(bars,) the tangent's forces under a further load."""
        stretch = (self.design.matrix @ self.rate(tangent, load))[self.law.bars] - load.misfits
        return np.asarray(self.law.stiffness * stretch * ~self.slack)

    def across(self, x: Floats) -> Floats:
        """(bars, dim) the part of `apart` that turns each bar."""
        apart = self.law.apart(x)
        return np.asarray(apart - np.einsum("ij,ij->i", apart, self.directions)[:, None] * self.directions)

    def sideways(self, forces: Floats, columns: Floats) -> Floats:
        """The stiffness that these bar forces give across their bars, times (unknowns, k)."""
        weights, product = (forces / self.lengths)[:, None], np.empty(columns.shape)
        for column, x in zip(product.T, columns.T, strict=True):
            column[:] = self.law.pulls(weights * self.across(x))
        return product
