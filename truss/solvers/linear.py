"""The linear solution."""

import math
from dataclasses import dataclass

import numpy as np

from normal.common.arrays import Bools, Floats, Ints
from normal.common.checks import ProblemList
from normal.common.errors import MechanismError, UnsolvableError, WeightRangeError
from normal.common.names import pick
from normal.common.wording import quote_names
from normal.datum import Datum
from normal.factor import Factor
from normal.rounding import GAP, refine_forces
from normal.weights import Weights
from truss.assembly.system import AssembledSystem
from truss.diagnostics.mechanism import explained
from truss.model import Truss
from truss.results.result import TrussResult
from truss.stability.estimate import estimated_limits


def solved(model: Truss, frame: AssembledSystem, weights: Floats) -> "Linear":
    """All cases on one factor, with every bar taking either sign."""
    elastic = not math.isnan(weights[weights.argmax()])
    weights = frame.weights(weights if elastic else None)
    bars = slice(len(model.bars))
    observed, loads = frame.actions(model, bars)
    try:
        factor = Factor(frame.layout, frame.design, Weights(weights), frame.datum, observed, frame.carried(loads))
    except MechanismError as error:
        raise explained(error, model, frame) from None
    except WeightRangeError:
        if weights[bars].max() < GAP * weights[bars].min():
            raise
        raise too_stiff(model, weights[bars] > np.sqrt(weights[bars].max() * weights[bars].min())) from None
    if not elastic and factor.dof:
        findings = ProblemList()
        why = f"the truss is statically indeterminate (degree {factor.dof}), so its forces depend on them"
        findings.flag(
            np.isnan(model.weights), "bars", lambda i: f"bar {model.bars[i]!r} needs E and area, or a stiffness: {why}"
        )
        findings.raise_any()
    return _result(model, frame, factor, bars, elastic, factor.solution, observed, loads)


def too_stiff(model: Truss, stiff: Bools) -> UnsolvableError:
    """`stiff` (bars,) marks those at fault."""
    named = f"bar {quote_names(pick(model.bars, stiff))}" if stiff.any() else "the springs"
    return UnsolvableError(
        f"rounding leaves fewer than six digits in the forces of {named}: they move far more than they stretch. The "
        f"contrast of stiffnesses is {np.nanmax(model.weights) / np.nanmin(model.weights):.0e}; to make a part rigid, "
        "a million will do"
    )


def _result(
    model: Truss,
    frame: AssembledSystem,
    factor: Factor,
    bars: Ints | slice,
    elastic: bool,
    solution: tuple[Floats, Floats],
    observed: Floats | None,
    loads: Floats,
) -> "Linear":
    if frame.datum:
        require_balance(model, frame.datum, loads)
    x, v = solution
    v = _sharpened(model, factor, bars, x, v, observed, frame.carried(loads))
    if frame.settled is not None:
        x = x + frame.settled
    if model.combinations:
        x, v, loads = (np.hstack([columns, columns @ model.factors.T]) for columns in (x, v, loads))
    if frame.prestressed:  # it acts once in a combination too
        weights, none = factor.weights.terms, np.zeros((len(x), 1))
        misfits = np.zeros((len(weights), 1))
        misfits[bars, 0] = -model.prestress / weights[bars]
        moved, strained = factor.adjust(misfits)
        strained = _sharpened(model, factor, bars, moved, strained, misfits, none)
        x, v, loads = (x + moved, v + strained, loads) if model.cases else (moved, strained, none)
    return Linear(model, frame, factor.weights.terms, bars, elastic, x, v, loads, factor)


def _sharpened(
    model: Truss, factor: Factor, bars: Ints | slice, x: Floats, v: Floats, observed: Floats | None, loads: Floats
) -> Floats:
    try:
        return refine_forces(factor, x, v, observed, loads)
    except WeightRangeError as error:
        raise too_stiff(model, np.isin(np.arange(len(v))[bars], error.rows)) from None


def require_balance(model: Truss, datum: Datum, loads: Floats) -> None:
    unbalanced = np.abs(datum.unbalanced(loads)).sum(axis=0) > 1e-6 * np.abs(loads).sum(axis=0)
    if unbalanced.any():
        raise UnsolvableError(
            f"the loads of case {quote_names(pick(model._columns, unbalanced))} are not in balance, so the free truss "
            "would fly off or spin; balance them, or add supports"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Linear(TrussResult):
    _factor: Factor

    _solved = staticmethod(solved)

    def _without(self, model: Truss, kept: Ints, opening: str) -> TrussResult:
        """From the existing factor."""
        if model.limit or model.buckling or model.modes:  # they need the rows of just these bars
            return super()._without(model, kept, opening)
        rows = np.arange(len(self._v))[self._bars]
        try:
            factor = self._factor.without(np.delete(rows, kept))
        except MechanismError as error:
            raise explained(error, self.model, self._frame, opening) from None
        observed, loads = self._frame.actions(model, rows[kept])
        solution = factor.adjust(observed, self._frame.carried(loads))
        return _result(model, self._frame, factor, rows[kept], self._elastic, solution, observed, loads)

    def _stiffness(self, case: int) -> Factor:
        return self._factor

    def _estimates(self) -> Floats:
        return estimated_limits(self._law.at_rest, self._factor, self._x, self.forces)
