"""The modes of buckling and of vibration."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.errors import UnsolvableError
from normal.factor import Factor
from normal.modes import Modes, largest_eigenpairs, normalise_shapes
from truss.assembly.system import AssembledSystem, node_masses
from truss.nonlinear.corotational import Load, State

FAR = 1e9  # times the load at which a bar would be squashed flat; a factor beyond it is rounding


class Shapes(NamedTuple):
    """As many as were asked for; NaN stands for those that do not exist."""

    values: Floats  # (modes,) ascending
    shapes: Floats  # (modes, nodes, dim), each moving some node by one
    complete: bool = True
    slackening: float = np.nan  # a lower factor, at which only cables would lose their tension

    @classmethod
    def of(cls, frame: AssembledSystem, count: int, values: Floats, vectors: Floats, complete: bool = True) -> "Shapes":
        lacking = (0, count - len(values))
        shapes = normalise_shapes(frame.as_vectors(frame.followed(vectors)))
        shapes = np.pad(shapes, (lacking, (0, 0), (0, 0)), constant_values=np.nan)
        return cls(np.pad(values, lacking, constant_values=np.nan), shapes, complete)

    @classmethod
    def none(cls, frame: AssembledSystem, count: int) -> "Shapes":
        return cls.of(frame, count, np.empty(0), np.empty((frame.unknowns.size, 0)))


def stiffened(state: State, tangent: Factor, forces: Floats) -> Factor:
    """A factor of small displacements, with what these forces add across their bars."""
    if not forces.any():
        return tangent
    if found := state.tangent(state.joined(tangent.weights.terms, forces / state.lengths)):
        return found
    raise UnsolvableError("the truss buckles under its prestress alone; lower it, or solve with --large to see where")


def buckling(state: State, tangent: Factor, load: Load, count: int) -> Shapes:
    """The forces grow from this state as the tangent says, and the prestress stays as it is."""
    law, start = state.law, 1.0
    rates, tangent = state.force_rate(tangent, load), state.caught(tangent)
    rates[np.abs(rates) < 1e-10 * np.abs(np.r_[rates, law.stiffness * load.misfits]).max()] = 0
    if not law.large and (rates < 0).any():
        start, tangent = 0.0, stiffened(state, tangent, (state.forces[law.bars] - rates) * law.frame.prestressed)
    found, easing = _factors(state, tangent, rates, start, count), (law.signs > 0) & (rates < 0)
    for value, shape in zip(found.values.tolist(), found.shapes, strict=True) if easing.any() else ():
        turns = norms(state.across(law.frame.as_unknowns(np.nan_to_num(shape)[None])[:, 0])) ** 2 / state.lengths
        works = -rates.clip(max=0) * turns
        if 2 * works[easing].sum() > works.sum():  # a cable does not buckle: it goes slack
            return _factors(state, tangent, rates * ~easing, start, count)._replace(slackening=value)
    return found


def _factors(state: State, tangent: Factor, rates: Floats, start: float, count: int) -> Shapes:
    law = state.law
    if not (rates < 0).any():
        return Shapes.none(law.frame, count)

    def softening(x: Floats) -> Floats:
        return state.sideways(-rates, x)

    squashed = 1 / (-rates / (law.stiffness * state.lengths)).max()
    found = largest_eigenpairs(tangent, softening, count)
    if not found.complete:  # the negative factors drown the others; from just below the first, they do not
        shift, shifted = _below_the_first(state, tangent, rates, found, squashed)
        start, found = start + shift, largest_eigenpairs(shifted, softening, count)
    real = found.values * FAR * squashed > 1
    return Shapes.of(law.frame, count, start + 1 / found.values[real], found.vectors[:, real], found.complete)


def _below_the_first(state: State, tangent: Factor, rates: Floats, found: Modes, most: float) -> tuple[float, Factor]:
    terms, bars = tangent.weights.terms, len(rates)
    sideways = terms[-bars:] if len(terms) > len(state.law.weights) else 0.0
    shift = 0.5 / found.values[0] if len(found.values) else most
    for _ in range(30):
        if shifted := state.tangent(state.joined(terms, sideways + shift * rates / state.lengths)):
            return shift, shifted
        shift /= 4
    return 0.0, tangent


def vibration(state: State, tangent: Factor, count: int) -> Shapes:
    """The frequencies, with the masses lumped at the nodes. A free truss's motions as a whole are none."""
    frame = state.law.frame
    masses = node_masses(state.law.model).repeat(frame.shape[1])[:, None]
    centred = tangent.datum and replace(tangent.datum, marked=masses[:, 0] / masses.max())

    def about_the_centre(x: Floats) -> Floats:
        x = frame.followed(x)
        return x - centred.drift(x) if centred else x

    values, vectors, complete = largest_eigenpairs(
        tangent, lambda x: frame.carried(masses * about_the_centre(x)), count
    )
    return Shapes.of(frame, count, 1 / (2 * np.pi * np.sqrt(values)), about_the_centre(vectors), complete)
