"""Find the weights of a point's members that give its ellipsoid a wanted shape, and are nearest to the given weights.

`design_point` poses the problem. The members are the bars or distances at the point, and the point's normal matrix is
the inverse of its block of the cofactor matrix Q. The sum of the weights is kept. The search is a least-squares problem
with equality constraints, solved by the method of multipliers (augmented Lagrangian).
"""

from dataclasses import dataclass

import numpy as np

from normal.common.arrays import Floats

MIN_SHARE = 1e-4  # of the mean weight; a member cannot vanish
# The weight of the distance from the given weights, beside that of the shape's error, in each round's least squares.
# A smaller value needs fewer rounds, but a far smaller one makes each round crawl along the curved set of solutions.
_PULL = 1e-2
_MAX_ROUNDS = 60
_EXACT = 1e-9  # a smaller error of the shape counts as none
_CONVERGED = 1e-11  # the change of the shares in one round at which the method of multipliers ends
_ROUNDING = 1e-14  # a smaller change of a share is only rounding


@dataclass(frozen=True)
class ShapeProblem:
    """The search for one point's weights.

    Its unknowns are *shares*: each new weight over the mean of the given ones.
    """

    cofactors: Floats  # Q of the members' lengths and then of the point's free axes: all that the weights act on
    original: Floats  # (members,) the given weights
    wanted: Floats  # (axes, axes) the point's normal matrix, with a trace of one

    def _update_normal(self, shares: Floats) -> tuple[Floats, Floats]:
        """Return the point's normal matrix for these shares (members,), by Woodbury's formula.

        The second result is the new cofactors (members, axes) between the members' lengths and the point.
        """
        count = len(self.original)
        q = self.cofactors
        change = shares * self.original.mean() - self.original
        cross = np.linalg.solve(np.eye(count) + q[:count, :count] * change, q[:count, count:])
        return np.linalg.inv(q[count:, count:] - q[count:, :count] * change @ cross), cross

    def shape_error(self, shares: Floats) -> Floats:
        """Return the errors of the normal matrix's entries, scaled to a trace of one, and of the weights' sum."""
        normal, _ = self._update_normal(shares)
        return np.asarray(np.r_[(normal / np.trace(normal) - self.wanted).ravel(), shares.mean() - 1])

    def jacobian(self, shares: Floats) -> Floats:
        """Return the derivatives (errors, members) of `shape_error` by the shares."""
        normal, cross = self._update_normal(shares)
        gradients = cross @ normal
        trace = np.trace(normal)
        # A member's weight changes the normal matrix by g gᵀ, with g its row of `gradients`. The quotient rule then
        # gives the change of the matrix over its trace.
        slopes = self.original.mean() * gradients[:, :, None] * gradients[:, None]
        slopes = (slopes - np.einsum("mii->m", slopes)[:, None, None] * normal / trace) / trace
        return np.vstack([slopes.reshape(len(shares), -1).T, np.full(len(shares), 1 / len(shares))])

    def nearest_shares(self) -> Floats:
        """Return the shares (members,) that solve the problem, or give the least error if the shape cannot be had."""
        from scipy.optimize import least_squares

        start = self.original / self.original.mean()
        pull = _PULL / np.sqrt(len(start))  # each share's effect on the shape falls with their number
        shares = start.clip(min=2 * MIN_SHARE)
        multipliers = np.zeros(self.wanted.size + 1)
        for _ in range(_MAX_ROUNDS):
            previous = shares
            shares = least_squares(
                lambda trial, shift=multipliers: np.r_[self.shape_error(trial) + shift, pull * (trial - start)],
                x0=previous,
                jac=lambda trial: np.vstack([self.jacobian(trial), pull * np.eye(len(trial))]),
                bounds=(MIN_SHARE, np.inf),
                **dict.fromkeys(("xtol", "ftol", "gtol"), _ROUNDING / 10),
                max_nfev=100,
            ).x
            multipliers = multipliers + self.shape_error(shares)
            if np.abs(shares - previous).max() < _CONVERGED:
                break
        # A last fit minimises the shape's error alone. It moves the shares so little that they stay the nearest.
        tolerances = dict.fromkeys(("xtol", "ftol", "gtol"), _ROUNDING)
        fit = least_squares(self.shape_error, shares, self.jacobian, (MIN_SHARE, np.inf), **tolerances, max_nfev=200)
        return self._project_onto_solutions(fit.x, start) if np.abs(fit.fun).max() < _EXACT else np.asarray(fit.x)

    def _project_onto_solutions(self, shares: Floats, start: Floats) -> Floats:
        """Refine exact shares by projecting `start` onto the set of solutions.

        A search that compares sums of squares finds only half the digits; the projection gives the others.
        """
        free = shares > 2 * MIN_SHARE  # the others lie at their bound
        for _ in range(_MAX_ROUNDS):
            jacobian = self.jacobian(shares)[:, free]
            offset = (shares - start)[free]
            step = np.zeros(len(shares))
            # The shortest offset from `start` at which the linearised error vanishes.
            new_offset = np.linalg.lstsq(jacobian, jacobian @ offset - self.shape_error(shares), rcond=_EXACT)[0]
            step[free] = new_offset - offset
            if not _ROUNDING < np.abs(step).max() < MIN_SHARE / 2:  # a longer one could pass a bound
                break
            shares = shares + step
        return shares
