"""Estimate how near a small-displacement solution is to instability, from a few solves on its existing factor.

Every such result is checked in this way for its diagnostics, so the method must be much cheaper than path following.

1. A short Krylov space, shared by all cases, gives each case's first linear buckling modes (Rayleigh–Ritz).
2. A shallow dome snaps through at a fifth of its linear buckling load. So for a case that comes near, the path is
followed with those few modes alone, in whose amplitudes the energy is a small polynomial (Koiter's reduction).

`drawn` is the state in the undeformed geometry, and `factor` its stiffness K. A bar's *softening* is its compression
over its length: the negative of its geometric stiffness. An eigenvalue μ of the softening against K is the inverse of a
linear buckling factor.
"""

import numpy as np

from normal.common.arrays import Floats
from normal.factor import Factor
from normal.modes import ritz_basis
from truss.nonlinear.corotational import State

WARNING_FACTOR = 3.0  # times the load; a truss that loses stability sooner gets a warning
SEARCH_FACTOR = 2 * WARNING_FACTOR  # the reduced path is followed this far
SNAP_RATIO = 6.0  # a shallow arch is estimated to snap at its linear buckling load divided by about this
RELEVANT = SNAP_RATIO * WARNING_FACTOR  # a case with a higher linear buckling factor needs no warning

MIN_ROUNDS = 2  # of growing the Krylov space
MAX_ROUNDS = 12
CASES_PER_ROUND = 2  # whose first mode is refined
STILL_RISING = 1.02  # an eigenvalue that grew by more in one round has not converged

MAX_MODES = 8  # in the reduced energy
MODE_SHARE = 0.1  # of the largest eigenvalue; modes with less are left out of the reduced energy
MAX_LOAD_STEPS = 100
NEWTON_STEPS = 4  # for each load step
PRECISION = 0.01  # relative, of the load factor at which the reduced path ends
MAX_STIFFNESS_CHANGE = 0.3  # of the softest mode in one Newton step; a longer step might pass right through a snap


def estimate_limit_factors(drawn: State, factor: Factor, x: Floats, forces: Floats) -> Floats:
    """Return the load factors (cases,) at which stability is likely to be lost; infinite where that is far off.

    `x` (unknowns, cases) and `forces` (cases, bars) are the small-displacement solution.
    """
    limits = np.full(len(forces), np.inf)
    softening = -forces / drawn.lengths
    if not (softening > 0).any():
        return limits
    space = _RitzSpace(drawn, factor, softening)
    space.converge(x)
    # A case is examined up to a buckling factor 1/μ of twice RELEVANT, since μ may not have quite converged.
    # The slice, unlike an index, also works if the space is empty.
    for case in np.flatnonzero(space.values[:, -1:] * RELEVANT > 0.5).tolist():
        largest = space.values[case, -1]
        chosen = np.flatnonzero(space.values[case] > MODE_SHARE * largest)[-MAX_MODES:]
        modes = space.basis @ space.vectors[case][:, chosen]
        limits[case] = min(1 / largest, _estimate_snap(drawn, factor, x[:, case], forces[case], modes))
    return limits


class _RitzSpace:
    """A few motions that are orthonormal in K, and each case's buckling eigenproblem projected onto them."""

    def __init__(self, drawn: State, factor: Factor, softening: Floats) -> None:
        self.drawn = drawn
        self.factor = factor
        self.softening = softening  # (cases, bars)
        self.basis = np.empty((len(drawn.x), 0))  # (unknowns, size)
        self._transverse: list[Floats] = []  # (bars, dim) for each motion of the basis
        self._projected = np.empty((len(softening), 0, 0))  # (cases, size, size), the lower triangles
        self.values = np.empty((len(softening), 0))  # (cases, size) the eigenvalues μ, ascending
        self.vectors = self._projected  # (cases, size, size) the eigenvectors as columns

    def converge(self, x: Floats) -> None:
        """Grow the space until each case's largest eigenvalue has converged, or is surely too small to matter."""
        loads = self._start_loads(x)
        previous = np.zeros(len(self.softening))
        for rounds in range(1, MAX_ROUNDS + 1):
            if not self._extend(loads):
                return
            largest = self.values[:, -1]
            # The eigenvalues converge from below, so the margin that they need shrinks with each round.
            margin = 1 + 100 / 4**rounds
            unsure = (largest * RELEVANT * margin > 1) & (largest > STILL_RISING * previous)
            # Modes that tension stiffens have μ < 0. If those are far larger in size, the iteration finds them first,
            # and needs more rounds before a buckling mode shows.
            hidden = (-self.values[:, 0] * RELEVANT > 2**rounds) & (largest * WARNING_FACTOR < 1)
            open_cases = np.flatnonzero(unsure | hidden | (rounds < MIN_ROUNDS))
            if not len(open_cases):
                return
            previous = largest
            pursued = open_cases[np.argsort(-largest[open_cases])[:CASES_PER_ROUND]]
            loads = np.stack([self._first_mode_load(case) for case in pursued], axis=1)

    def _start_loads(self, x: Floats) -> Floats:
        """Return two loads (unknowns, 2): random ones across the compressed bars, and the worst case's P–Δ loads."""
        drawn = self.drawn
        worst = self.softening.max(axis=0).clip(min=0)
        noise = np.random.default_rng(1945).standard_normal(drawn.directions.shape) * np.sqrt(worst)[:, None]
        noise -= np.einsum("ij,ij->i", noise, drawn.directions)[:, None] * drawn.directions
        case = np.einsum("cb,cb->c", self.softening, self.softening).argmax()
        p_delta = drawn.geometric_product(worst * drawn.lengths, x[:, [case]])
        return np.asarray(np.c_[drawn.elements.nodal_forces(noise), p_delta])

    def _extend(self, loads: Floats) -> bool:
        """Add the displacements under these loads (unknowns, k) to the basis. Tell whether any of them was new."""
        new = ritz_basis(self.factor, loads, self.basis)
        self.basis = np.c_[self.basis, new]
        for motion in new.T:
            transverse = self.drawn.transverse_motion(motion)
            self._transverse.append(transverse)
            products = np.array([np.einsum("ij,ij->i", transverse, other) for other in self._transverse])
            self._projected = np.pad(self._projected, ((0, 0), (0, 1), (0, 1)))
            self._projected[:, -1] = self.softening @ products.T
        self.values, self.vectors = np.linalg.eigh(self._projected)
        return bool(new.size)

    def _first_mode_load(self, case: int) -> Floats:
        """Return the load (unknowns,) for one step of inverse iteration on a case's first buckling mode."""
        transverse = self.drawn.transverse_motion(self.basis @ self.vectors[case, :, -1])
        return self.drawn.elements.nodal_forces(self.softening[case, :, None] * transverse)


def _estimate_snap(drawn: State, factor: Factor, x: Floats, forces: Floats, modes: Floats) -> float:
    """Return the load factor at which one case snaps through in these modes (unknowns, k), or infinity.

    The cubic energy tells where to look. It also has a limit point for a girder that in truth only stiffens, so the
    quartic energy must agree.
    """
    motions = np.c_[x, modes]
    amplitudes, softest = _ReducedEnergy(drawn, forces, motions).find_limit_point()
    if not amplitudes[0] < SEARCH_FACTOR:
        return np.inf
    # A bar that turns pulls its ends together. The `relief` motions, the responses to those second-order forces, let
    # the ends follow. Without them the quartic energy would be far too stiff.
    at_limit = drawn.transverse_motion(motions @ amplitudes)
    critical = drawn.transverse_motion(modes @ softest)
    stiffness = drawn.elements.stiffness * ~drawn.slack / drawn.lengths
    loads = []
    for first, second in ((at_limit, at_limit), (at_limit, critical), (critical, critical)):
        second_order_forces = stiffness * np.einsum("ij,ij->i", first, second)
        loads.append(drawn.elements.nodal_forces(second_order_forces[:, None] * drawn.directions))
    relief = ritz_basis(factor, np.transpose(loads), modes)
    amplitudes, _ = _ReducedEnergy(drawn, forces, motions, relief).find_limit_point()
    limit = float(amplitudes[0])  # the first amplitude is the load factor
    return limit if limit < SEARCH_FACTOR else np.inf


class _ReducedEnergy:
    """The potential energy as a polynomial in the amplitudes of a few motions (unknowns, k).

    The first motion is the linear solution, so its amplitude is the load factor. The others are orthonormal in K, which
    makes the quadratic term the identity. `cubic` (k, k, k) and `quartic` (k, k, k, k) are the third and fourth
    derivatives. The quartic is zero unless `relief` is given: further motions that are condensed out.
    """

    def __init__(self, drawn: State, forces: Floats, motions: Floats, relief: Floats | None = None) -> None:
        elements = drawn.elements
        count = motions.shape[1]
        stiffness = elements.stiffness * ~drawn.slack
        others = motions.T[1:] if relief is None else np.r_[motions.T[1:], relief.T]
        stretches = [np.einsum("ij,ij->i", elements.span_changes(motion), drawn.directions) for motion in others]
        motion_forces = np.r_[forces[None], stiffness * np.array(stretches)]  # (k + relief, bars)

        # (pairs, bars) the second-order stretch of each bar from the rotations in each pair of motions.
        transverse = np.array([drawn.transverse_motion(motion) for motion in motions.T])
        first, second = np.triu_indices(count)
        pair = np.zeros((count, count), np.intp)
        pair[first, second] = pair[second, first] = np.arange(len(first))
        pairs = zip(first, second, strict=True)
        second_order = np.array([np.einsum("ij,ij->i", transverse[a], transverse[b]) for a, b in pairs])
        second_order /= drawn.lengths

        # (pairs, k + relief) the work of each motion's forces on each pair's stretch. Indexing by `pair` unfolds the
        # pairs into two axes, and the sums over transposes make the derivatives symmetric.
        works = second_order @ motion_forces.T
        term = works[:, :count][pair]
        self.cubic = term + term.transpose(1, 2, 0) + term.transpose(2, 0, 1)
        self.quartic = np.zeros((count,) * 4)
        if relief is not None:
            second_order *= np.sqrt(stiffness)
            term = (second_order @ second_order.T - works[:, count:] @ works[:, count:].T)[pair][..., pair]
            self.quartic = term + term.transpose(0, 2, 1, 3) + term.transpose(0, 2, 3, 1)

    def find_limit_point(self) -> tuple[Floats, Floats]:
        """Return the last stable amplitudes (k,) as the load grows, and the softest mode (k − 1,) there.

        The first amplitude is the load factor. It is infinite if the steps run out before a limit is found.
        """
        amplitudes = np.zeros(len(self.cubic))
        identity = np.eye(len(self.cubic) - 1)
        step = 0.1 / np.abs(np.linalg.eigvalsh(self.cubic[0, 1:, 1:])).max()  # a tenth of the linear buckling factor
        softest = identity[0]
        for _ in range(MAX_LOAD_STEPS):
            if amplitudes[0] >= SEARCH_FACTOR or step < PRECISION * amplitudes[0]:
                return amplitudes, softest
            trial = amplitudes + np.r_[step, np.zeros(len(identity))]
            stiffness_change = 0.0
            for _ in range(NEWTON_STEPS):
                third = self.cubic @ trial
                fourth = self.quartic @ trial @ trial
                values, vectors = np.linalg.eigh(identity + (third + fourth / 2)[1:, 1:])
                if values[0] <= 0:
                    break
                gradient = trial[1:] + (third / 2 + fourth / 6)[1:] @ trial
                change = vectors @ (vectors.T @ gradient / values)
                trial[1:] -= change
                along_softest = float(self.cubic[1:, 1:, 1:] @ change @ vectors[:, 0] @ vectors[:, 0])
                stiffness_change = max(stiffness_change, abs(along_softest))
            if values[0] > 0 and stiffness_change < MAX_STIFFNESS_CHANGE:
                amplitudes = trial
                softest = vectors[:, 0]
                step = min(1.5 * step, trial[0] / 3)
            else:
                step /= 3
        return np.r_[np.inf, amplitudes[1:]], softest
