"""What is asked of a whole model, checked and handed to the search that answers it."""

from collections.abc import Mapping, Sequence
from typing import TypeVar, overload

from bridge.optimisation.network_design.allocation import Allocation, allocated
from bridge.optimisation.network_design.selection import Selection, cheapest
from bridge.optimisation.sizing.search import Sizing, lightest
from geodesy import Network
from normal.common.checks import MAX_MAGNITUDE, as_readonly_array
from normal.common.copy_on_read import sharing_arrays
from normal.common.errors import InputError
from normal.common.names import Id
from normal.common.progress import report_only
from truss import Truss

AMOUNTS = ("max_displacement", "min_area", "max_semi_axis", "min_redundancy", "budget", "setup_cost")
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
    """The lightest truss, the cheapest choice among planned observations, or their best repeats for a `budget`.

    A `catalogue` is `{name: (area, inertia)}`, or `{name: area}`. `setup_cost` is that of each setup which states none.
    """
    given = max_displacement, min_area, max_semi_axis, min_redundancy, budget, setup_cost
    asked: dict[str, float] = {
        name: _amount(name, value) for name, value in zip(AMOUNTS, given, strict=True) if value is not None
    }
    if not isinstance(model, Truss | Network):
        raise InputError(f"optimise takes a Truss or a Network, not a {type(model).__name__}")
    named, is_truss = [*asked, *["catalogue"] * (catalogue is not None)], isinstance(model, Truss)
    if wrong := [name for name in named if (name in (*AMOUNTS[:2], "catalogue")) != is_truss]:
        found, other = ("truss", "network") if is_truss else ("network", "truss")
        raise InputError(f"{_flag(wrong[0])} is for a {other}, and this is a {found}; leave it out")
    limits = asked.get("max_semi_axis"), asked.get("min_redundancy", 0.0)
    if not is_truss and ("budget" in asked) == any(limits):
        raise InputError(
            "a plan is made cheapest within --max-semi-axis and --min-redundancy, or most precise within --budget; "
            "ask for one of the two"
        )
    with report_only("Sizing", "Optimising", "Choosing", "Exchanging"):
        if isinstance(model, Truss):
            return lightest(model, asked.get("max_displacement"), asked.get("min_area"), catalogue)
        if "budget" in asked:
            return allocated(model, asked["budget"], asked.get("setup_cost"))
        return cheapest(model, *limits, asked.get("setup_cost"))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _amount(name: str, given: object) -> float:
    value, rule = float(as_readonly_array(given, name, (), float)), "a number above zero"
    least, most = MAX_MAGNITUDE**-0.25, MAX_MAGNITUDE**0.25
    if name in ("min_redundancy", "setup_cost"):
        least, most, rule = (0.0, most, "zero or more") if name == "setup_cost" else (0.0, 1.0, "from 0 to below 1")
    if not least <= value < most:
        raise InputError(f"{_flag(name)} is {value:g}, but must be {rule}")
    return value
