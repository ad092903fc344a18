"""The linear solver: small displacements, with every bar taking both tension and compression.

The stiffness matrix is factored once for all load cases, and combinations follow by superposition. `truss.solve` calls
`solve_linear`, and the nonlinear solver starts from its result. Throughout, x (unknowns, cases) are the displacements,
v (rows, cases) the elastic elongations, and the free terms (rows, cases) the lack of fit.

The *rows* are the bars, then the springs and the auxiliary rows of constraints; `bar_rows` picks the bars among them. A
row's *weight* is its axial stiffness, and NaN marks a bar whose stiffness is not given.
"""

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
from normal.rounding import RIGID_RATIO, refine_forces
from normal.weights import Weights
from truss.assembly.system import AssembledSystem
from truss.diagnostics.mechanism import describe_mechanism
from truss.model import Truss
from truss.nonlinear.case_states import CaseStates
from truss.options import AnalysisOptions
from truss.results.result import TrussResult
from truss.stability.estimate import estimate_limit_factors

MAX_RESULTANT = 1e-6  # of the sum of the loads' sizes; the loads on a free truss may miss balance by this much


def solve_linear(
    model: Truss, system: AssembledSystem, stiffnesses: Floats, options: AnalysisOptions
) -> "LinearResult":
    """Solve all cases with these axial stiffnesses (bars,). If one is NaN, the truss must be statically determinate."""
    has_stiffness = not math.isnan(stiffnesses[stiffnesses.argmax()])  # argmax stops at the first NaN
    weights = system.row_weights(stiffnesses if has_stiffness else None)
    bar_rows = slice(len(model.bars))
    free_terms, loads = system.free_terms_and_loads(model, bar_rows)
    try:
        factor = Factor(
            system.layout, system.design, Weights(weights), system.datum, free_terms, system.transfer_loads(loads)
        )
    except MechanismError as error:
        raise describe_mechanism(error, model, system) from None
    except WeightRangeError:
        of_bars = weights[bar_rows]
        if of_bars.max() < RIGID_RATIO * of_bars.min():
            raise  # the bars are too alike to be the cause
        # Blame the bars that are stiffer than the geometric mean of the two extremes.
        raise too_stiff_error(model, of_bars > np.sqrt(of_bars.max() * of_bars.min())) from None
    if not has_stiffness and factor.dof:  # `dof` is the degree of static indeterminacy
        reason = f"the truss is statically indeterminate (degree {factor.dof}), so its forces depend on them"
        problems = ProblemList()
        problems.flag(
            np.isnan(model.weights),
            "bars",
            lambda i: f"bar {model.bars[i]!r} needs E and area, or a stiffness: {reason}",
        )
        problems.raise_any()
    return _superpose(model, system, options, factor, bar_rows, has_stiffness, factor.solution, free_terms, loads)


def _superpose(
    model: Truss,
    system: AssembledSystem,
    options: AnalysisOptions,
    factor: Factor,
    bar_rows: Ints | slice,
    has_stiffness: bool,
    solution: tuple[Floats, Floats],
    free_terms: Floats | None,
    loads: Floats,
) -> "LinearResult":
    """Complete the solution (x, v) of the load cases with the settlements, the combinations and the prestress."""
    if system.datum:
        require_balance(model, system.datum, loads)
    x, v = solution
    v = _refine_elongations(model, factor, bar_rows, x, v, free_terms, system.transfer_loads(loads))
    if system.settlements is not None:
        x = x + system.settlements
    if model.combinations:
        x, v, loads = (np.hstack([columns, columns @ model.factors.T]) for columns in (x, v, loads))
    weights = factor.weights.terms
    if system.has_prestress:  # it is added last, because it acts once in a combination too
        no_loads = np.zeros((len(x), 1))
        misfits = np.zeros((len(weights), 1))
        misfits[bar_rows, 0] = -model.prestress / weights[bar_rows]
        x_prestress, v_prestress = factor.adjust(misfits)
        v_prestress = _refine_elongations(model, factor, bar_rows, x_prestress, v_prestress, misfits, no_loads)
        if model.cases:
            x = x + x_prestress
            v = v + v_prestress
        else:
            x = x_prestress
            v = v_prestress
            loads = no_loads
    return LinearResult(
        model=model,
        options=options,
        system=system,
        _weights=weights,
        _bar_rows=bar_rows,
        _has_stiffness=has_stiffness,
        _x=x,
        _v=v,
        _loads=loads,
        _states=CaseStates(model, system, weights, x, large=False),
        factor=factor,
    )


def _refine_elongations(
    model: Truss, factor: Factor, bar_rows: Ints | slice, x: Floats, v: Floats, free_terms: Floats | None, loads: Floats
) -> Floats:
    """Return v with six sound digits in the forces, or raise an error that names the bars which are too stiff."""
    try:
        return refine_forces(factor, x, v, free_terms, loads)
    except WeightRangeError as error:
        raise too_stiff_error(model, np.isin(np.arange(len(v))[bar_rows], error.rows)) from None


def too_stiff_error(model: Truss, at_fault: Bools) -> UnsolvableError:
    """Return the error for bars (bars,) that are so stiff beside the others that rounding spoils their forces."""
    culprits = f"bar {quote_names(pick(model.bars, at_fault))}" if at_fault.any() else "the springs"
    ratio = np.nanmax(model.weights) / np.nanmin(model.weights)
    return UnsolvableError(
        f"rounding leaves fewer than six digits in the forces of {culprits}: they move far more than they stretch. The "
        f"ratio of the largest to the least stiffness is {ratio:.0e}; to make a part rigid, a million will do"
    )


def require_balance(model: Truss, datum: Datum, loads: Floats) -> None:
    """Refuse loads (unknowns, cases) on a free truss that have a resultant force or moment."""
    unbalanced = np.abs(datum.resultant_forces(loads)).sum(axis=0) > MAX_RESULTANT * np.abs(loads).sum(axis=0)
    if unbalanced.any():
        raise UnsolvableError(
            f"the loads of case {quote_names(pick(model.all_cases, unbalanced))} are not in balance, so the free truss "
            "would fly off or spin; balance them, or add supports"
        )


@dataclass(frozen=True, eq=False, repr=False)
class LinearResult(TrussResult):
    """A result with one stiffness matrix for all cases."""

    factor: Factor

    _solve_statics = staticmethod(solve_linear)

    def _tangent_factor(self, case: int) -> Factor:
        return self.factor

    def _estimate_limit_factors(self) -> Floats:
        return estimate_limit_factors(self._states.elements.at_rest, self.factor, self._x, self.forces)

    def _solve_remainder(self, model: Truss, kept: Ints) -> TrussResult:
        """Solve the truss with fewer bars by a low-rank update of the existing factor."""
        if self.options.asks_stability:  # those analyses need a system with the rows of just these bars
            return super()._solve_remainder(model, kept)
        system = self.system
        rows = np.arange(len(self._v))[self._bar_rows]
        try:
            factor = self.factor.without(np.delete(rows, kept))
        except MechanismError as error:
            raise describe_mechanism(error, self.model, system) from None
        free_terms, loads = system.free_terms_and_loads(model, rows[kept])
        solution = factor.adjust(free_terms, system.transfer_loads(loads))
        return _superpose(
            model, system, self.options, factor, rows[kept], self._has_stiffness, solution, free_terms, loads
        )
