"""`adjust`, as a pipeline of stages. Each takes a frozen state and returns a new one.

select_observations   refuse or skip what cannot enter                 selection.py
solve                 least squares; after a failure, recover and      solving.py, recovery.py
                      try again; search a distorted solution
add_parameters        scale, offset, refraction; then solve again      solving.py
one outlier strategy  report, snoop or robust, each with the           outliers.py, dropping.py
                      variance components
collect_diagnostics   when the result is first asked for them          findings.py
"""

from collections.abc import Iterable
from dataclasses import replace

from geodesy.adjustment.options import AdjustmentOptions
from geodesy.adjustment.outliers import STRATEGIES
from geodesy.adjustment.result import Adjustment, make_result
from geodesy.adjustment.selection import select_observations
from geodesy.adjustment.solving import add_parameters, solve
from geodesy.estimation.additional_parameters import parse_parameters
from geodesy.model.network import Network
from normal.common.copy_on_read import sharing_arrays
from normal.common.errors import InputError


@sharing_arrays()
def adjust(
    network: Network,
    *,
    plan: bool = False,
    snoop: bool = False,
    skip: bool = False,
    modes: int = 0,
    variances: bool = False,
    estimate: str | Iterable[str] = (),
    robust: bool = False,
) -> Adjustment:
    """Adjust a survey network by weighted least squares. Missing provisional coordinates are computed first.

    Parameters
    ----------
    network : Network
        The points and observations, in metres and radians.
    plan : bool, default False
        Make a pre-analysis: precision and reliability from the geometry and the sigmas, without measured values.
    snoop : bool, default False
        Use iterative data snooping: drop the worst suspect, or all observations that its cause spoils, and adjust
        again, until none is left.
    skip : bool, default False
        Leave out and list the points and observations that cannot be used or determined, instead of failing.
    modes : int, default 0
        How many principal components of the coordinates' covariance `weak_forms` gives.
    variances : bool, default False
        Estimate a variance component for each group of observations.
    estimate : str or iterable of str, optional
        Additional parameters, out of ``"scale"``, ``"offset"`` and ``"refraction"``.
    robust : bool, default False
        Find all outliers together, even those that hide each other, and keep them without weight.

    Returns
    -------
    Adjustment
        Coordinates, residuals, error ellipsoids and statistical tests.

    Raises
    ------
    InputError
        If an observation has no value, or the options conflict: `snoop` with `robust`, or `plan` with either or with
        `variances`.
    UnsolvableError
        If a point cannot be placed or is not determined, or the iteration does not converge.

    Examples
    --------
    >>> network = Network.build(
    ...     points={"A": (0, 0), "B": (100, 0), "P": (60, 50)},
    ...     observations=[("A", "P", 80.0), ("B", "P", 60.0)],
    ...     sigma=0.002,
    ...     fix={"A": "xy", "B": "xy"},
    ... )
    >>> adjust(network).coordinates[-1].round(3)
    array([64., 48.])

    Data snooping finds the blunder in the example `survey`.

    >>> import trussnet
    >>> len(adjust(trussnet.example("survey"), snoop=True).dropped)
    1
    """
    if not isinstance(network, Network):
        raise InputError(f"adjust takes a Network, not a {type(network).__name__}")
    options = AdjustmentOptions(
        plan=plan,
        snoop=snoop,
        robust=robust,
        skip=skip,
        variances=variances,
        estimate=parse_parameters(estimate),
        modes=modes,
    )
    state = select_observations(network, options)
    solved = solve(state, search_gross_errors=not robust)
    if options.estimate:
        solved = solve(add_parameters(solved), search_gross_errors=not robust)
    solved = STRATEGIES[options.outlier_strategy](solved)
    if solved.assessment.brief:  # the rounds of data snooping looked only for the next drop; the result tells all
        solved = replace(solved, assessment=replace(solved.assessment, brief=False))
    return make_result(solved)
