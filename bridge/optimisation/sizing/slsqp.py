"""Descend to a local minimum of a truss's mass, by scipy's SLSQP with exact gradients.

A *limit* is one constraint in one case, and its *ratio* is what acts over what is allowed. There are too many limits to
give SLSQP all, so the descent is a series of short runs. Each watches only the most used limits, and changes the areas
within a move limit. `least` and `most` bound the areas.

The variables are the areas of the *groups* of bars. A `Trial` is one design with its solution; a feasible trial has a
lower `rank` than any other, and of two feasible ones the lighter has the lower.
"""

from contextlib import suppress

import numpy as np

from bridge.optimisation.sizing.dual_method import MAX_MULTIPLIER, restore_feasibility
from bridge.optimisation.sizing.problem import MAX_RATIO, TARGET_RATIO, Trial
from normal.common.arrays import Floats, Ints
from normal.common.errors import UnsolvableError
from normal.common.progress import progress

MOVE_LIMIT = np.log(10)  # the largest change of an area's logarithm in one run
HOPELESS_RATIO = 1.05  # a search that stays beyond this ratio is not worth refining
# A constraint is the logarithm of its ratio, which under loads alone is nearly linear in the logarithms of the areas.
# Below this ratio the logarithm is continued by its tangent, since a ratio may be zero or negative.
KNEE = 0.3
MANY_LIMITS = 3000  # with more limits, only a small share is watched, so the first move limit is an eighth
MOVE_LIMIT_GROWTH = 1.3  # the factor on the move limit after a run that was not aborted
WATCHED_FROM = 0.2  # a limit with a lower ratio does not become watched
WATCHED_LIMITS = 300  # about so many are shared among the groups
STILL_WATCHED = 0.8  # a limit stays watched while its ratio is above this
STAGNATION = 0.98  # three runs that do not lower the worst ratio to this share end an infeasible search
NEARLY_FEASIBLE = 1.01  # a run that is cut off between 1 and this ratio is worth another
MAX_UNWATCHED_EXCESS = 1.05  # times the worst watched ratio; a run is aborted if another limit goes beyond this
AT_BOUND = 1 + 1e-9  # times the least area; a smaller one is set to it exactly
PATIENCE = 3  # rounds over which an infeasible design must improve


def minimise_by_slsqp(trial: Trial, least: float, most: float, precision: float, runs: int, steps: int) -> Trial:
    """Return the best design of up to `runs` runs, of so many `steps` each. `precision` is a share of the mass."""
    limits = np.empty(0, np.intp)
    best = restore_feasibility(trial, most)
    move_limit = MOVE_LIMIT if trial.ratios.size < MANY_LIMITS else MOVE_LIMIT / 8
    history = [best.worst_ratio]  # after each run that made a step
    for number in range(runs):
        progress("Optimising", number / runs)
        critical = trial.critical_limits(WATCHED_FROM, per_group=max(3, WATCHED_LIMITS // len(trial.areas)), others=40)
        run = _SlsqpRun(trial, np.union1d(limits[trial.ratios[limits] > STILL_WATCHED], critical), least, most)
        converged = run.run(move_limit, steps, precision / 100)
        previous = trial
        trial = run.trial
        limits = np.union1d(run.limits, run.violated)
        best = min(best, restore_feasibility(trial, most), key=lambda one: one.rank)
        if trial is not previous:
            history.append(best.worst_ratio)
        has_stalled = len(history) > PATIENCE and best.worst_ratio > STAGNATION * history[-1 - PATIENCE]
        if has_stalled and best.worst_ratio > HOPELESS_RATIO:
            break
        if run.aborted:
            move_limit /= 2
            continue
        move_limit = min(MOVE_LIMIT_GROWTH * move_limit, MOVE_LIMIT)
        change = abs(trial.mass / previous.mass - 1) + abs(max(trial.worst_ratio, 1) - max(previous.worst_ratio, 1))
        nearly_feasible = 1 + precision <= trial.worst_ratio <= NEARLY_FEASIBLE - precision
        if change < precision and (converged or not nearly_feasible):
            break
    return best


class _SlsqpRun:
    """One run of SLSQP on a fixed set of watched limits. `trial` is its last accepted design.

    The variables are the logarithms of the areas, scaled so that the mass has a curvature of about one. A last variable
    is the excess over the limits: MAX_MULTIPLIER times the logarithm of the ratio that is tolerated. It is added to the
    objective as a penalty, and gives every step a solution even if the limits cannot be met.
    """

    def __init__(self, start: Trial, limits: Ints, least: float, most: float) -> None:
        self.start = self.trial = self._latest = start
        self.limits = limits
        self.least = least
        self.most = most
        self.violated = np.empty(0, np.intp)  # limits that were not watched, and became worse than those that were
        self.aborted = False
        self.mass_shares = start.problem.unit_masses * start.areas / start.mass
        self.scale = np.sqrt(2 * self.mass_shares.clip(min=1e-3 / len(self.mass_shares)))

    def run(self, move_limit: float, steps: int, precision: float) -> bool:
        """Run SLSQP, and tell whether it converged."""
        from scipy.optimize import minimize

        low, high = (
            np.log(bound / self.start.areas).clip(-move_limit, move_limit) * self.scale
            for bound in (self.least, self.most)
        )
        first_excess = MAX_MULTIPLIER * np.log(max(self.start.worst_ratio / TARGET_RATIO, 1.0))
        # Areas of very different sizes can make the truss unsolvable, and `_accept_step` aborts by StopIteration.
        with suppress(UnsolvableError, StopIteration):
            solution = minimize(
                self._objective,
                np.r_[np.zeros(len(low)), first_excess],
                jac=True,
                method="SLSQP",
                bounds=[*zip(low, high, strict=True), (0, None)],
                constraints={"type": "ineq", "fun": self._margins, "jac": self._margin_derivatives}
                if len(self.limits)
                else (),
                callback=self._accept_step,
                options={"maxiter": steps, "ftol": precision},
            )
            self._accept_step(solution.x)
            return bool(solution.success)
        return False

    def _areas(self, x: Floats) -> Floats:
        """Return the areas (groups,) that the variables stand for."""
        areas = self.start.areas * np.exp(x[:-1] / self.scale)
        return np.where(areas < self.least * AT_BOUND, self.least, areas.clip(max=self.most))

    def _evaluate(self, x: Floats) -> Trial:
        """Solve the truss at these variables, unless that was the last design solved."""
        areas = self._areas(x)
        if not np.array_equal(areas, self._latest.areas):
            self._latest = self.start.problem.evaluate(areas)
        return self._latest

    def _objective(self, x: Floats) -> tuple[float, Floats]:
        """Return the mass relative to that of the start plus the price of the excess, and its gradient."""
        shares = self.mass_shares * np.exp(x[:-1] / self.scale)
        return float(shares.sum() + x[-1]), np.r_[shares / self.scale, 1.0]

    def _margins(self, x: Floats) -> Floats:
        """Return the constraints (watched limits,), which SLSQP keeps from being negative."""
        ratios = self._evaluate(x).ratios[self.limits] / TARGET_RATIO
        return np.asarray(x[-1] / MAX_MULTIPLIER - np.log(ratios.clip(min=KNEE)) - (ratios / KNEE - 1).clip(max=0))

    def _margin_derivatives(self, x: Floats) -> Floats:
        """Return the Jacobian (watched limits, variables) of the margins."""
        trial = self._evaluate(x)
        slopes = trial.ratio_derivatives(self.limits) / trial.ratios[self.limits, None].clip(min=KNEE * TARGET_RATIO)
        return np.column_stack([-slopes / self.scale, np.full(len(slopes), 1 / MAX_MULTIPLIER)])

    def _accept_step(self, x: Floats) -> None:
        """Keep SLSQP's new design, or abort the run if a limit that is not watched has gone too far."""
        trial = self._evaluate(x)
        watched = trial.ratios[self.limits].max(initial=MAX_RATIO)
        if trial.worst_ratio > watched:
            self.violated = np.union1d(self.violated, trial.critical_limits(watched, per_group=2, others=20))
        self.aborted = trial.worst_ratio > MAX_UNWATCHED_EXCESS * watched
        if self.aborted:
            raise StopIteration
        self.trial = trial
