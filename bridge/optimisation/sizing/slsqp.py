"""The descent to a least mass: scipy's SLSQP on the limits that are near, with exact gradients."""

from contextlib import suppress

import numpy as np

from bridge.optimisation.sizing.dual_method import DEAREST, enlarged
from bridge.optimisation.sizing.problem import AIM, MET, Trial
from normal.common.arrays import Floats, Ints
from normal.common.errors import UnsolvableError
from normal.common.progress import progress

REACH = np.log(10)  # of the areas in one run
FAR = 1.05  # of a limit; a search that stays beyond this is not worth refining
KNEE = 0.3  # ratios count by their logarithm, in which loads alone make them nearly linear; below this, as they are


def descended(trial: Trial, least: float, most: float, precision: float, runs: int, steps: int) -> Trial:
    """Each run starts with a fresh scale and a fresh choice of limits. `precision` is a share of the mass."""
    limits, best = np.empty(0, np.intp), enlarged(trial, most)
    reach = REACH if trial.ratios.size < 3000 else REACH / 8
    worsts = [best.worst]
    for run in range(runs):
        progress("Optimising", run / runs)
        near = trial.nearest(0.2, max(3, 300 // len(trial.areas)), 40)
        course = _Run(trial, np.union1d(limits[trial.ratios[limits] > 0.8], near), least, most)
        ended = course.go(reach, steps, precision / 100)
        last, trial, limits = trial, course.trial, np.union1d(course.limits, course.passed)
        best = min(best, enlarged(trial, most), key=lambda one: one.rank)
        worsts += [best.worst] * (trial is not last)
        if len(worsts) > 3 and best.worst > max(FAR, 0.98 * worsts[-4]):
            break
        reach = reach / 2 if course.astray else min(1.3 * reach, REACH)
        still = abs(trial.mass / last.mass - 1) + abs(max(trial.worst, 1) - max(last.worst, 1)) < precision
        if still and not course.astray and (ended or abs(trial.worst - 1.005) > 0.005 - precision):
            break
    return best


class _Run:
    """The variables are the logarithms of the areas, scaled so that the mass has a curvature of about one; and last
    the excess over the limits, which is dear. With it, every step has a solution."""

    def __init__(self, start: Trial, limits: Ints, least: float, most: float) -> None:
        self.start = self.trial = self._latest = start
        self.limits, self.least, self.most = limits, least, most
        self.passed = np.empty(0, np.intp)  # limits that were not watched
        self.astray = False
        self.shares = start.problem.prices * start.areas / start.mass
        self.scale = np.sqrt(2 * self.shares.clip(min=1e-3 / len(self.shares)))

    def go(self, reach: float, steps: int, precision: float) -> bool:
        """Whether it converged."""
        from scipy.optimize import minimize

        low, high = (
            np.log(bound / self.start.areas).clip(-reach, reach) * self.scale for bound in (self.least, self.most)
        )
        with suppress(UnsolvableError, StopIteration):  # the first if the areas lie too far apart for the digits
            found = minimize(
                self._mass,
                np.r_[np.zeros(len(low)), DEAREST * np.log(max(self.start.worst / AIM, 1.0))],
                jac=True,
                method="SLSQP",
                bounds=[*zip(low, high, strict=True), (0, None)],
                constraints={"type": "ineq", "fun": self._margins, "jac": self._slopes} if len(self.limits) else (),
                callback=self._watch,
                options={"maxiter": steps, "ftol": precision},
            )
            self._watch(found.x)
            return bool(found.success)
        return False

    def _areas(self, x: Floats) -> Floats:
        areas = self.start.areas * np.exp(x[:-1] / self.scale)
        return np.where(areas < self.least * (1 + 1e-9), self.least, areas.clip(max=self.most))

    def _at(self, x: Floats) -> Trial:
        if not np.array_equal(areas := self._areas(x), self._latest.areas):
            self._latest = self.start.problem.tried(areas)
        return self._latest

    def _mass(self, x: Floats) -> tuple[float, Floats]:
        shares = self.shares * np.exp(x[:-1] / self.scale)
        return float(shares.sum() + x[-1]), np.r_[shares / self.scale, 1.0]

    def _margins(self, x: Floats) -> Floats:
        ratios = self._at(x).ratios[self.limits] / AIM
        return np.asarray(x[-1] / DEAREST - np.log(ratios.clip(min=KNEE)) - (ratios / KNEE - 1).clip(max=0))

    def _slopes(self, x: Floats) -> Floats:
        trial = self._at(x)
        slopes = trial.slopes(self.limits) / trial.ratios[self.limits, None].clip(min=KNEE * AIM)
        return np.column_stack([-slopes / self.scale, np.full(len(slopes), 1 / DEAREST)])

    def _watch(self, x: Floats) -> None:
        trial = self._at(x)
        watched = trial.ratios[self.limits].max(initial=MET)
        if trial.worst > watched:
            self.passed = np.union1d(self.passed, trial.nearest(watched, 2, 20))
        self.astray = trial.worst > 1.05 * watched
        if self.astray:
            raise StopIteration
        self.trial = trial
