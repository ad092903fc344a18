"""How near a linear solution is to instability, from a few solves on the factor that it has.

A short Krylov space gives each case's first buckling modes. A shallow dome snaps at a fifth of their load, so the path
is then followed with those few modes alone, on which the energy is a small polynomial.
"""

import numpy as np

from normal.common.arrays import Floats
from normal.factor import Factor
from normal.modes import ritz_basis
from truss.nonlinear.corotational import State

NEAR = 3.0  # times the load; a truss that loses stability sooner gets a warning
SNAP = 6.0  # the buckling load of a shallow arch over the estimate of its snap
FEWEST_ROUNDS, MOST_ROUNDS = 2, 12
MOST_MODES = 8
PURSUED = 2  # cases in each round


def estimated_limits(drawn: State, factor: Factor, x: Floats, forces: Floats) -> Floats:
    """(cases,) from displacements (unknowns, cases) and forces (cases, bars). Infinite where it is far off."""
    law, limits = drawn.law, np.full(len(forces), np.inf)
    softening = -forces / drawn.lengths
    worst = softening.max(axis=0).clip(min=0)
    if not worst.any():
        return limits
    space = _Space(drawn, factor, softening)
    noise = np.random.default_rng(1945).standard_normal(drawn.directions.shape) * np.sqrt(worst)[:, None]
    noise -= np.einsum("ij,ij->i", noise, drawn.directions)[:, None] * drawn.directions
    moved = x[:, [np.einsum("cb,cb->c", softening, softening).argmax()]]
    loads, before = np.c_[law.pulls(noise), drawn.sideways(worst * drawn.lengths, moved)], np.zeros(len(forces))
    for done in range(1, MOST_ROUNDS + 1):
        if not space.grow(loads):
            break
        values = space.values[:, -1]
        # Each round brings the values nearer from below, so the less room they need to be sure.
        unsure = (values * SNAP * NEAR * (1 + 100 / 4**done) > 1) & (values > 1.02 * before)
        # Modes that tension stiffens come out first, and may hide the others.
        hidden = (-space.values[:, 0] * SNAP * NEAR > 2**done) & (values * NEAR < 1)
        open_cases = np.flatnonzero(unsure | hidden | (done < FEWEST_ROUNDS))
        if not len(open_cases):
            break
        before, pursued = values, open_cases[np.argsort(-values[open_cases])[:PURSUED]]
        loads = np.stack([law.pulls(softening[c, :, None] * space.mode(c, -1)[0]) for c in pursued], axis=1)
    for case in np.flatnonzero(space.values[:, -1:] * SNAP * NEAR > 0.5).tolist():
        ranks = np.flatnonzero(space.values[case] > 0.1 * space.values[case, -1])[-MOST_MODES:]
        modes = space.motions @ space.blends[case][:, ranks]
        limits[case] = min(1 / space.values[case, -1], _snap(drawn, factor, x[:, case], forces[case], modes))
    return limits


class _Space:
    """A few motions, orthonormal in the stiffness, and each case's buckling modes among them."""

    def __init__(self, drawn: State, factor: Factor, softening: Floats) -> None:
        self.drawn, self.factor, self.softening = drawn, factor, softening
        self.motions = np.empty((len(drawn.x), 0))
        self.turns: list[Floats] = []
        self.matrices = np.empty((len(softening), 0, 0))
        self.values, self.blends = np.empty((len(softening), 0)), self.matrices

    def grow(self, loads: Floats) -> bool:
        new = ritz_basis(self.factor, loads, self.motions)
        self.motions = np.c_[self.motions, new]
        for motion in new.T:
            self.turns.append(turn := self.drawn.across(motion))
            products = np.array([np.einsum("ij,ij->i", turn, other) for other in self.turns])
            self.matrices = np.pad(self.matrices, ((0, 0), (0, 1), (0, 1)))
            self.matrices[:, -1] = self.softening @ products.T
        self.values, self.blends = np.linalg.eigh(self.matrices)
        return bool(new.size)

    def mode(self, case: int, rank: int) -> tuple[Floats, Floats]:
        """How it turns the bars (bars, dim), and its motion (unknowns,)."""
        motion = self.motions @ self.blends[case, :, rank]
        return self.drawn.across(motion), motion


def _snap(drawn: State, factor: Factor, x: Floats, forces: Floats, modes: Floats) -> float:
    """Koiter's cubic tells where to look. It also folds for a girder that only stiffens, so the quartic must agree."""
    motions = np.c_[x, modes]
    amounts, way = _Energy(drawn, forces, motions).folding()
    if not amounts[0] < 2 * NEAR:
        return np.inf
    # Bars that turn so must be free to draw their ends in, or the quartic would be far too stiff.
    moved, critical = drawn.across(motions @ amounts), drawn.across(modes @ way)
    stiffness, loads = drawn.law.stiffness * ~drawn.slack / drawn.lengths, []
    for one, other in ((moved, moved), (moved, critical), (critical, critical)):
        loads.append(drawn.law.pulls((stiffness * np.einsum("ij,ij->i", one, other))[:, None] * drawn.directions))
    found = float(_Energy(drawn, forces, motions, ritz_basis(factor, np.transpose(loads), modes)).folding()[0][0])
    return found if found < 2 * NEAR else np.inf


class _Energy:
    """As a polynomial in the amounts of some motions. The first is the case itself, and its amount the load factor."""

    def __init__(self, drawn: State, forces: Floats, motions: Floats, relief: Floats | None = None) -> None:
        """The quartic needs further motions for its `relief`, which take whatever amounts make it least."""
        law, count = drawn.law, motions.shape[1]
        stiffness = law.stiffness * ~drawn.slack
        every = motions.T[1:] if relief is None else np.r_[motions.T[1:], relief.T]
        pulls = stiffness * np.array([np.einsum("ij,ij->i", law.apart(motion), drawn.directions) for motion in every])
        turns = np.array([drawn.across(motion) for motion in motions.T])
        first, second = np.triu_indices(count)
        pair = np.zeros((count, count), np.intp)
        pair[first, second] = pair[second, first] = np.arange(len(first))
        bows = np.array([np.einsum("ij,ij->i", turns[a], turns[b]) for a, b in zip(first, second, strict=True)])
        bows /= drawn.lengths
        works = bows @ np.r_[forces[None], pulls].T
        part = works[:, :count][pair]
        self.cubic = part + part.transpose(1, 2, 0) + part.transpose(2, 0, 1)
        self.quartic = np.zeros((count,) * 4)
        if relief is not None:
            bows *= np.sqrt(stiffness)
            part = (bows @ bows.T - works[:, count:] @ works[:, count:].T)[pair][..., pair]
            self.quartic = part + part.transpose(0, 2, 1, 3) + part.transpose(0, 2, 3, 1)

    def folding(self) -> tuple[Floats, Floats]:
        """The last stable amounts as the load grows, and the softest blend of the other motions there."""
        amounts, unit = np.zeros(len(self.cubic)), np.eye(len(self.cubic) - 1)
        step, way = 0.1 / np.abs(np.linalg.eigvalsh(self.cubic[0, 1:, 1:])).max(), unit[0]
        for _ in range(100):
            if amounts[0] >= 2 * NEAR or step < 0.01 * amounts[0]:
                return amounts, way
            trial, leap = amounts + np.r_[step, np.zeros(len(unit))], 0.0
            for _ in range(4):
                third, fourth = self.cubic @ trial, self.quartic @ trial @ trial
                values, blends = np.linalg.eigh(unit + (third + fourth / 2)[1:, 1:])
                if values[0] <= 0:
                    break
                change = blends @ (blends.T @ (trial[1:] + (third / 2 + fourth / 6)[1:] @ trial) / values)
                trial[1:] -= change
                leap = max(leap, abs(float(self.cubic[1:, 1:, 1:] @ change @ blends[:, 0] @ blends[:, 0])))
            if values[0] > 0 and leap < 0.3:  # a longer change might pass right through a snap
                amounts, way, step = trial, blends[:, 0], min(1.5 * step, trial[0] / 3)
            else:
                step /= 3
        return np.r_[np.inf, amounts[1:]], way
