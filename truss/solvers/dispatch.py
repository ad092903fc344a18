"""`solve`, the entry point of the truss analysis.

It resolves the options, assembles the truss, solves the load cases with the linear or the nonlinear solver, and runs
the stability analyses that were asked for.
"""

from dataclasses import replace

import numpy as np

from normal.common.checks import ProblemList
from normal.common.copy_on_read import sharing_arrays
from normal.common.errors import InputError, MechanismError, OverloadError
from normal.common.options import option
from truss import messages
from truss.assembly.system import AssembledSystem, lumped_masses
from truss.model import Truss
from truss.nonlinear.load_cases import is_stiffened_by_forces
from truss.options import AnalysisOptions
from truss.results.result import TrussResult
from truss.solvers.linear import solve_linear
from truss.solvers.nonlinear import solve_nonlinear


@sharing_arrays()
def solve(
    model: Truss,
    *,
    free: bool = False,
    large: bool | None = None,
    limit: bool | None = None,
    buckling: int | None = None,
    modes: int | None = None,
) -> TrussResult:
    """Solve all load cases and combinations of a truss.

    Tension-only and compression-only bars go slack where they must. A keyword that is None takes the value of the
    model's field with the same name, which is off unless the model or its deck sets it.

    Parameters
    ----------
    model : Truss
        The structure and its loads.
    free : bool, default False
        Let a truss that lacks supports float. Its loads must be in balance.
    large : bool, optional
        Find equilibrium in the displaced shape.
    limit : bool, optional
        Find the load factor at which each case loses stability.
    buckling : int, optional
        The number of linear buckling factors to find for each case.
    modes : int, optional
        The number of natural frequencies to find.

    Returns
    -------
    TrussResult
        Forces, displacements, reactions, member checks, and the analyses that were asked for.

    Raises
    ------
    InputError
        If an option is invalid, or the model lacks data that the analysis needs.
    MechanismError
        If nodes can move without straining any bar.
    OverloadError
        If a nonlinear truss cannot carry a case.
    UnsolvableError
        If the iteration does not converge, or rounding would spoil the forces.

    Examples
    --------
    >>> from truss import Truss, solve
    >>> model = Truss.build(
    ...     nodes={"A": (0, 0), "B": (8, 0), "C": (4, 3)},
    ...     bars=[("A", "C"), ("B", "C")],
    ...     fix={"A": "xy", "B": "xy"},
    ...     loads={"C": (0, -12)},
    ...     modulus=210e6,
    ...     area=1e-3,
    ... )
    >>> solve(model).forces.round(3)
    array([[-10., -10.]])
    """
    if not isinstance(model, Truss):
        raise InputError(f"solve takes a Truss, not a {type(model).__name__}")
    options = AnalysisOptions.resolve(model, free=free, large=large, limit=limit, buckling=buckling, modes=modes)
    model = options.record_in(model)
    _require_data(model, options)
    return _solve_statics(model, AssembledSystem(model, free), options)._with_stability()


def _require_data(model: Truss, options: AnalysisOptions) -> None:
    """Refuse options for which the model lacks stiffnesses, load cases or masses."""
    switches = [option(name) for name in ("large", "limit") if getattr(options, name)]
    counts = [option(name, getattr(options, name)) for name in ("buckling", "modes") if getattr(options, name)]
    requests = switches + counts
    if not requests:
        return
    problems = ProblemList()
    problems.flag(
        np.isnan(model.weights),
        "bars",
        lambda i: f"bar {model.bars[i]!r} needs E and area, or a stiffness, for {requests[0]}",
    )
    if (options.limit or options.buckling) and not model.cases:
        request = option("limit") if options.limit else option("buckling", options.buckling)
        problems.add(f"{request} multiplies a load case, and there is none; add one")
    if options.modes and not lumped_masses(model).any():
        request = option("modes", options.modes)
        problems.add(f"{request} needs masses; give the bars a density and an area, or the nodes a mass")
    problems.raise_any()


def _solve_statics(model: Truss, system: AssembledSystem, options: AnalysisOptions) -> TrussResult:
    """Solve the load cases with the solver that the truss needs.

    A cable net is a mechanism to small displacements. If a stability analysis is asked for, which implies geometric
    stiffness anyway, it is solved again with large displacements. Otherwise the error proposes them.
    """
    # `behaviour` is empty unless some bar takes only tension or only compression. A NaN weight is a missing stiffness.
    solver = solve_nonlinear if options.large or model.behaviour else solve_linear
    try:
        return solver(model, system, model.weights, options)
    except MechanismError as error:
        if options.large or isinstance(error, OverloadError) or np.isnan(model.weights).any():
            raise
        remedy = f"solve it with {option('large')}"
        if not is_stiffened_by_forces(model, system):
            if system.has_lack_of_fit:
                error.args = (f"{error}\nIf misfits or temperatures are meant to tighten it, {remedy}.",)
            raise
        cause = "its prestress" if system.has_prestress else "the pull of its cables"
        if not options.asks_stability:
            error.args = (f"as drawn the truss is a mechanism, which only {cause} stiffens; {remedy}",)
            raise
    system.diagnostics.append(messages.SWITCHED_TO_LARGE(cause=cause))
    options = replace(options, large=True)
    return solve_nonlinear(options.record_in(model), system, model.weights, options)
