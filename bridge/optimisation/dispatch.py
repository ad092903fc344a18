"""`optimise`, the entry point for designing a whole model.

It checks the keywords, and hands the model to one of three searches: sizing for a truss, and for a planned network
either the selection of observations or the allocation of a budget.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar, overload

from bridge.optimisation.network_design.allocation import Allocation, allocate_budget
from bridge.optimisation.network_design.selection import Selection, select_observations
from bridge.optimisation.sizing.search import Sizing, size_truss
from geodesy import Network
from normal.common.checks import MAX_MAGNITUDE, as_readonly_array
from normal.common.copy_on_read import sharing_arrays
from normal.common.errors import InputError
from normal.common.names import Id
from normal.common.options import for_caller, option
from normal.common.progress import report_only
from truss import Truss

# the keywords that are numbers
AMOUNTS = ("max_displacement", "min_area", "max_semi_axis", "min_redundancy", "budget", "setup_cost")
_TRUSS_KEYWORDS = ("max_displacement", "min_area", "catalogue")
_Section = TypeVar("_Section", float, Sequence[float])


@overload
def optimise(
    model: Truss,
    *,
    max_displacement: float | None = None,
    min_area: float | None = None,
    catalogue: Mapping[Id, _Section] | None = None,
) -> Sizing: ...
@overload
def optimise(model: Network, *, budget: float, setup_cost: float | None = None) -> Allocation: ...
@overload
def optimise(
    model: Network,
    *,
    max_semi_axis: float | None = None,
    min_redundancy: float | None = None,
    setup_cost: float | None = None,
) -> Selection: ...
@sharing_arrays()
def optimise(
    model: Truss | Network,
    *,
    max_displacement: float | None = None,
    min_area: float | None = None,
    catalogue: Mapping[Id, _Section] | None = None,
    max_semi_axis: float | None = None,
    min_redundancy: float | None = None,
    budget: float | None = None,
    setup_cost: float | None = None,
) -> Sizing | Selection | Allocation:
    """Find the lightest truss, the cheapest choice among planned observations, or the best use of a budget.

    A truss is sized for its strengths and Euler loads. For a network, give either limits or a budget.

    Parameters
    ----------
    model : Truss or Network
        A truss with loads, or a network that plans all observations that could be made.
    max_displacement : float, optional
        For a truss: the limit on the displacement of any node along any axis.
    min_area : float, optional
        For a truss: the least area of a bar.
    catalogue : mapping, optional
        For a truss: the sections to choose from, as `{name: (area, inertia)}` or `{name: area}`.
    max_semi_axis : float, optional
        For a network: the limit, in metres, on the semi-axes of every point's error ellipsoid.
    min_redundancy : float, optional
        For a network: the least redundancy number of every chosen observation.
    budget : float, optional
        For a network: the cost to spend on repeats, so that the sum of the coordinates' variances is least.
    setup_cost : float, optional
        For a network: the cost of each instrument setup that states none.

    Returns
    -------
    Sizing, Selection or Allocation
        For a truss, for a network with limits, and for a network with a budget.

    Raises
    ------
    InputError
        If a keyword does not suit the model, or the model lacks data.
    UnsolvableError
        If no design is found that meets the limits.

    Examples
    --------
    >>> import bridge
    >>> from truss import Truss
    >>> hanger = Truss.build(
    ...     nodes={"A": (0, 0), "B": (0, -2)},
    ...     bars=[("A", "B")],
    ...     fix={"A": "xy", "B": "x"},
    ...     loads={"B": (0, -100)},
    ...     modulus=1e5,
    ...     strength=50,
    ... )
    >>> bridge.optimise(hanger).areas.round(3)
    array([2.])
    """
    values = max_displacement, min_area, max_semi_axis, min_redundancy, budget, setup_cost
    asked: dict[str, float] = {
        name: _read_amount(name, value) for name, value in zip(AMOUNTS, values, strict=True) if value is not None
    }
    if not isinstance(model, Truss | Network):
        raise InputError(f"optimise takes a Truss or a Network, not a {type(model).__name__}")
    _require_suitable(model, list(asked) if catalogue is None else [*asked, "catalogue"])
    limits = asked.get("max_semi_axis"), asked.get("min_redundancy", 0.0)
    if isinstance(model, Network) and ("budget" in asked) == any(limits):
        raise InputError(
            f"a plan is made cheapest within {_spell('max_semi_axis')} and {_spell('min_redundancy')}, or most precise "
            f"within {_spell('budget')}; ask for one of the two"
        )
    with report_only("Sizing", "Optimising", "Choosing", "Exchanging"):
        if isinstance(model, Truss):
            return size_truss(model, asked.get("max_displacement"), asked.get("min_area"), catalogue)
        if "budget" in asked:
            return allocate_budget(model, asked["budget"], asked.get("setup_cost"))
        return select_observations(model, *limits, asked.get("setup_cost"))


def _spell(keyword: str) -> str:
    """Name a keyword as the subject of a sentence, or its flag on the command line."""
    return for_caller(python=keyword, command=option(keyword, None))


def _require_suitable(model: Truss | Network, keywords: list[str]) -> None:
    """Refuse a keyword that belongs to the other kind of model."""
    is_truss = isinstance(model, Truss)
    kind, other_kind = ("truss", "network") if is_truss else ("network", "truss")
    for keyword in keywords:
        if (keyword in _TRUSS_KEYWORDS) != is_truss:
            raise InputError(f"{_spell(keyword)} is for a {other_kind}, and this is a {kind}; leave it out")


def _read_amount(name: str, amount: object) -> float:
    """Return a numeric keyword as a float, or refuse it if it is out of range."""
    value = float(as_readonly_array(amount, name, (), float))
    largest = MAX_MAGNITUDE**0.25  # the searches take squares of squares
    special_ranges = {"setup_cost": (0.0, largest, "zero or more"), "min_redundancy": (0.0, 1.0, "from 0 to below 1")}
    least, most, rule = special_ranges.get(name, (1 / largest, largest, "a number above zero"))
    if not least <= value < most:
        raise InputError(f"{_spell(name)} is {value:g}, but must be {rule}")
    return value
