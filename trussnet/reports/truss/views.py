"""Which pictures of a solved truss exist, and which load case each shows.

A `View` holds the user's choices: `show` names the picture, and `case` and `mode` may be None. The functions here fill
in what was not chosen, for `plots.py` and for the listings of the HTML page.
"""

import numpy as np

from normal.common.arrays import Floats
from normal.common.checks import rows_of
from normal.common.errors import InputError
from normal.common.names import Names
from normal.common.options import option
from truss import TrussResult
from trussnet.render.scene import View

CASE_SHOWS = ("forces", "deformed", "utilisation")  # of one load case
STIFFNESS_SHOWS = ("redundancy", "ellipsoids")  # of the stiffness alone
STATIC_SHOWS = (*CASE_SHOWS, *STIFFNESS_SHOWS)
SHAPE_SHOWS = ("limit", "buckling", "modes")  # each needs the option of `solve` that has its name
SHOWS = (*STATIC_SHOWS, *SHAPE_SHOWS, "curve")

# The HTML page holds every picture that it offers, so it offers only so many.
MOST_MODES = 10
MOST_CASES = 12


def missing_for(result: TrussResult, show: str, case: str | None = None) -> str:
    """Say what the model would need for this picture, or return "" if it can be drawn."""
    model = result.model
    if show in SHAPE_SHOWS:
        return _missing_for_shape(result, show, case)
    if show == "curve" and not (result.cases and (model.large or model.limit)):
        return f"a load case, and {option('large')} or {option('limit')}"
    if show in CASE_SHOWS and not result.cases:
        return "a load case"
    if show in ("deformed", "ellipsoids") and np.isnan(model.weights).any():
        return "E and area, or a stiffness, for every bar"
    if show == "utilisation" and np.isnan(result.utilisation).all():
        return "a strength or an inertia for the bars"
    return ""


def _missing_for_shape(result: TrussResult, show: str, case: str | None) -> str:
    """Say what is missing for a picture in `SHAPE_SHOWS`."""
    if not getattr(result.model, show):
        return option(show, True if show == "limit" else None)
    values, _ = modes_of(result, View(show, case))
    return "" if len(values) else "a case that has one"


def default_show(result: TrussResult, case: str | None = None) -> str:
    """Choose the picture: a shape that was asked for, or else the most telling one that can be drawn."""
    preferences = (*SHAPE_SHOWS, "forces", "ellipsoids", "redundancy")
    return next(show for show in preferences if not missing_for(result, show, case))


def case_row(cases: Names, case: str | None, default: int = 0) -> int | None:
    """Return the row of a case's name, or `default` if none is named, or None if there is no load case."""
    if case is None:
        return default if cases else None
    if not cases:
        raise InputError(f"there is no load case here, so {case!r} cannot be chosen; leave the case out")
    return int(rows_of([case], cases, "case")[0])


def shown_case(result: TrussResult, view: View) -> int:
    """Return the row of the chosen case, or else of the one that governs what is shown; 0 if there is no case."""
    governing = _governing_case(result, view.show) if result.cases else 0
    return case_row(result.cases, view.case, governing) or 0


def _governing_case(result: TrussResult, show: str | None) -> int:
    """Return the row of the least stable case, or of the one with the largest values in this picture."""
    model = result.model
    if show in ("limit", "buckling", "curve") and (model.limit or model.buckling):
        by_buckling = model.buckling and (show == "buckling" or not model.limit)
        factors = result.buckling_factors[:, 0] if by_buckling else result.limit_factors
        return int(np.argsort(factors, kind="stable")[0])  # NaN sorts last
    if show in STIFFNESS_SHOWS and result.tangent_case:
        return result.cases.index(result.tangent_case)
    if show in ("deformed", "curve"):
        values = result.displacements
    else:
        values = result.utilisation if show == "utilisation" else result.forces
    return int(np.nan_to_num(np.abs(values)).reshape(len(result.cases), -1).max(axis=1).argmax())


def modes_of(result: TrussResult, view: View) -> tuple[Floats, Floats]:
    """Return the load factors or frequencies that a view chooses among, and their shapes (modes, nodes, dim)."""
    if view.show == "modes":
        state = result if view.case is None else result.tangent(view.case)
        values, shapes = state.frequencies, state.mode_shapes
    elif view.show == "limit":
        cases = [shown_case(result, view)]
        values, shapes = result.limit_factors[cases], result.limit_shapes[cases]
    else:
        case = shown_case(result, view)
        values, shapes = result.buckling_factors[case], result.buckling_shapes[case]
    return values[~np.isnan(values)], shapes


def other_views(result: TrussResult, view: View) -> list[View]:
    """Return the pictures that the HTML page offers: all of the shown case, the modes, and other cases' forces."""
    case = result.cases[shown_case(result, view)] if result.cases else None
    views = [View(show, case) for show in (*STATIC_SHOWS, "limit") if not missing_for(result, show, case)]
    for show, mode_case in (("buckling", case), ("modes", view.case)):
        if not missing_for(result, show, mode_case):
            values, _ = modes_of(result, View(show, mode_case))
            views += [View(show, mode_case, mode=row + 1) for row in range(min(len(values), MOST_MODES))]
    return views + [View("forces", name) for name in result.cases[:MOST_CASES] if name != case]
