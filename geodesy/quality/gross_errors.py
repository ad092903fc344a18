"""Gross blunders, which bend a network so far that its residuals no longer point at them.

A fit that gives misfits ever less weight names candidates. Only an adjustment without them convicts them.
"""

from dataclasses import dataclass

import numpy as np

from geodesy.estimation.equations import Equations, weights_of
from geodesy.estimation.gauss_newton import Iterated, iterate
from geodesy.estimation.restarts import is_distorted, misfit, offset, started, tried
from geodesy.instrument.collimation import correct_instrument_errors
from geodesy.model.network import Network
from geodesy.quality.reliability import spreads
from normal.common.arrays import Bools, Floats, Ints, replace_unvalidated
from normal.common.errors import UnsolvableError
from normal.common.names import Names
from normal.factor import Factor
from normal.weights import Weights

FITS = 3.0  # the ratio of σ₀ up to which an explanation is accepted at once; real sigmas are seldom truer
MOST_ROUNDS = 30
TRIAL_ROWS = 30_000  # observations that all trials of leaving one out may come to
MOST_TRIALS = 100


@dataclass(frozen=True, eq=False)
class Blunders:
    """There are none if the search has only found a better minimum of the whole network."""

    rows: Ints  # the worst first
    errors: Floats  # how much too large each value is
    clean: Iterated  # without them
    linear: Iterated  # all observations, linearised at the clean coordinates, where linear tests hold


class Search:
    """For the few observations without which the network fits. `troubled` names where an adjustment failed."""

    def __init__(self, network: Network, troubled: Names = ()) -> None:
        self.network, self._near = network, np.isin(network.points, troubled)
        self.rejected: Blunders | None = None  # by the fit that gives misfits ever less weight, if the rest is sound
        self._hint: Floats | None = None
        try:
            equations = started(network, network.coordinates)[0]
        except UnsolvableError:
            return
        x, sizes = cauchy_fit(equations)
        self._hint, self._order = equations.coordinates(x), np.argsort(-sizes, kind="stable")
        rows = self._order[: int((sizes > 10).sum())]
        if 0 < 3 * len(rows) <= len(network.observations):
            self.rejected = _without(network, rows, self._hint)

    @property
    def settled(self) -> bool:
        """Whether that fit has found one blunder at most, and no other observation need be tried."""
        return bool(self.rejected and len(self.rejected.rows) < 2 and misfit(self.rejected.clean) < FITS)

    def best(self) -> Blunders | None:
        """What that fit rejected, unless leaving out one observation does about as well."""
        network, table, several = self.network, self.network.observations, self.rejected
        if self.settled:
            return several
        if self._hint is None:
            return _best_alone(network, np.flatnonzero(table.touching(self._near & ~too_few(network))), None)
        # The fit may have given in to the blunder and rejected its neighbours, or had a start that it spoilt.
        near, order = self._near.copy(), self._order
        near[table.start[order[:5]]] = near[table.end[order[:5]].clip(min=0)] = True
        candidates = np.r_[order[:3], order[3:][np.argsort(~table.touching(near)[order[3:]], kind="stable")]]
        if several and misfit(several.clean) < FITS:  # then the linear tests hold, and tell which one it could be
            factor = several.linear.factor
            pulls = (factor.weights @ several.linear.residuals[:, None])[:, 0]
            candidates = np.r_[order[:3], np.argsort(-np.nan_to_num(pulls**2 / spreads(factor)), kind="stable")[:3]]
        one = _best_alone(network, candidates, self._hint)
        return one if one and not (several and misfit(several.clean) < misfit(one.clean) / 2) else several


def too_few(network: Network) -> Bools:
    """(points,) those with no more observations than unknowns."""
    table = network.observations
    counts = np.bincount(np.r_[table.start, table.end, table.back] + 1, minlength=len(network.points) + 1)[1:]
    return np.asarray(counts <= (network.observed & ~network.fixed).sum(axis=1))


def _best_alone(network: Network, candidates: Ints, hint: Floats | None) -> Blunders | None:
    best, most = None, int(np.clip(TRIAL_ROWS // len(network.observations), 2, MOST_TRIALS))
    for row in candidates[:most, None]:
        found = _without(network, row, hint)
        if found and not (best and misfit(best.clean) <= misfit(found.clean)):
            best = found
            if misfit(found.clean) < FITS:
                break
    return best


def _without(network: Network, rows: Ints, hint: Floats | None) -> Blunders | None:
    """Those of the rows that contradict the rest, if the rest is sound."""
    rest = network.without(rows)
    clean = tried(rest, hint) if network._is_covered_by(rest) else None
    if not clean or is_distorted(clean):
        return None
    equations = Equations(
        correct_instrument_errors(replace_unvalidated(network, coordinates=clean.coordinates, linear=True)),
        weights_of(network),
    )
    try:
        linear = iterate(equations, weights_of(network), offset(network, equations), False)
    except UnsolvableError:
        return None
    kept = np.delete(np.arange(len(network.observations)), rows)
    # The blunders have turned the zeros of their sets, which the other directions tell.
    sets = network.orientations + 1
    turns = np.bincount(sets[kept], linear.misclosures[kept] + clean.residuals, sets.max() + 1)
    turns = turns / np.bincount(sets[kept], minlength=len(turns)).clip(min=1)
    errors = (linear.misclosures - turns[sets])[rows]
    sizes = np.abs(errors) / _sigmas(equations)[rows] / max(misfit(clean), 1)
    wrong = np.argsort(-sizes, kind="stable")[: int((sizes > 10).sum())]
    if linear.factor.defect != clean.factor.defect:
        return None
    if 0 < len(wrong) < len(rows):
        return _without(network, rows[wrong], clean.coordinates)
    return Blunders(rows[wrong], errors[wrong], clean, linear)


def _sigmas(equations: Equations) -> Floats:
    """As given, or else those of a modest survey."""
    return np.where(
        np.isnan(given := equations.network.observations.sigma), np.where(equations.angular, 1e-4, 0.01), given
    )


def cauchy_fit(equations: Equations) -> tuple[Floats, Floats]:
    """The unknowns under Cauchy's weights, whose scale shrinks round by round; and each misfit, in that scale."""
    sigmas, pattern, x = _sigmas(equations), weights_of(equations.network), np.zeros(equations.size)
    design, _, misclosures = equations.linearised(x)
    scale = max(float(np.quantile(np.abs(misclosures) / sigmas, 0.7)), 1.0)

    def cost(misclosures: Floats) -> float:
        return float(np.log1p((misclosures / (3 * scale * sigmas)) ** 2).sum())

    for _ in range(MOST_ROUNDS):
        trust = (1 / (1 + (misclosures / (3 * scale * sigmas)) ** 2)).clip(min=1e-10)
        weights = Weights(np.r_[trust / sigmas**2, np.zeros(len(pattern.first))], pattern.first, pattern.second)
        try:
            factor = Factor(equations.layout, design, weights, equations.datum(design, x), misclosures[:, None])
        except UnsolvableError:
            break
        step, before = factor.solution[0][:, 0], cost(misclosures)
        del factor
        for _ in range(12):
            design, _, misclosures = equations.linearised(x + step)
            if cost(misclosures) <= before:
                break
            step = step / 2
        x, settled = x + step, cost(misclosures) > 0.99 * before
        scale, last = max(float(np.quantile(np.abs(misclosures) / sigmas, 0.7)), scale / 4, 1.0), scale
        if settled and scale > 0.9 * last:
            break
    return x, np.abs(misclosures) / (scale * sigmas)
