"""Solving a truss in the way that it needs."""

import numpy as np

from normal.common.arrays import replace_unvalidated
from normal.common.copy_on_read import sharing_arrays
from normal.common.errors import InputError, MechanismError, OverloadError
from truss.assembly.system import AssembledSystem
from truss.model import Truss, check_requests
from truss.nonlinear.load_cases import stiffened_by_forces
from truss.results.result import TrussResult
from truss.results.stability import require_data
from truss.solvers import linear
from truss.solvers import nonlinear as tangents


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
    """All load cases. `free` lets a truss that lacks supports float, under loads in balance.

    `large` finds equilibrium in the displaced shape. `limit` asks for the factor at which each case loses stability,
    `buckling` for so many factors of linear buckling, and `modes` for so many frequencies. None is the model's own.
    """
    if not isinstance(model, Truss):
        raise InputError(f"solve takes a Truss, not a {type(model).__name__}")
    given = {"large": large, "limit": limit, "buckling": buckling, "modes": modes}
    if asked := {name: value for name, value in given.items() if value is not None}:
        check_requests(model := replace_unvalidated(model, **asked))
    require_data(model)
    frame = AssembledSystem(model, free)
    try:
        return (tangents.solved if model._nonlinear else linear.solved)(model, frame, model.weights)
    except MechanismError as error:
        if model.large or isinstance(error, OverloadError) or np.isnan(model.weights).any():
            raise
        if not stiffened_by_forces(model, frame):
            if frame.strained:
                error.args = (f"{error}\nIf misfits or temperatures are meant to tighten it, solve it with --large.",)
            raise
        cause = "its prestress" if frame.prestressed else "the pull of its cables"
        why = f"as drawn the truss is a mechanism, which only {cause} stiffens"
        if not (model.limit or model.buckling or model.modes):
            error.args = (f"{why}; solve it with --large",)
            raise
    frame.warnings.append(f"{why}, so it was solved with large displacements")
    return tangents.solved(replace_unvalidated(model, large=True), frame, model.weights)
