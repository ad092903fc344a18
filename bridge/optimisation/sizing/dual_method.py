"""Resizing for any number of groups: each gets the area that its forces need, and more where that stiffens best.

This is Fleury's (1979) dual method, with the strengths as bounds. It comes near a least mass in a few steps.
"""

from contextlib import suppress

import numpy as np

from bridge.optimisation.sizing.problem import AIM, MET, Problem, Trial
from normal.common.arrays import Floats
from normal.common.errors import UnsolvableError
from normal.common.progress import progress

DEAREST = 1e3  # the share of the mass that one whole limit may cost; beyond that it counts as out of reach


def typical_area(problem: Problem) -> float:
    """The one with which all bars would bear the applied loads; zero without any. It depends on no given area.

    Halving all areas doubles what loads do, and leaves alone what self-weight, heat, settlements and springs do.
    """
    model = problem.model
    if not (model.loads.any() or model.prestress.any() or (model.mass.any() and model.gravity.any())):
        return 0.0
    area = float(model.lengths.mean() / 300) ** 2
    whole, half = (problem.tried(np.full(len(problem), one)).ratios for one in (area, area / 2))
    bars, loaded = len(problem.group), (half - whole).clip(min=0)
    return area * float(np.delete(loaded.reshape(-1, problem.width), slice(2 * bars, 3 * bars), axis=1).max())


def uniform(problem: Problem, area: float) -> Trial:
    """All areas alike, and from this one up as far as that helps."""
    trial = problem.tried(np.full(len(problem), area))
    for _ in range(4):
        if trial.worst < 1.02:
            break
        other = problem.tried(trial.areas * _growths(trial).max())
        if other.worst > trial.worst**0.7:
            break
        trial = other
    return trial


def _growths(trial: Trial) -> Floats:
    """(groups,) the factors on the areas with which unchanged forces would just reach a limit."""
    moved = trial.ratios.reshape(-1, trial.problem.width)[:, 3 * len(trial.problem.group) :].max()
    return np.asarray(np.maximum(trial.needed / trial.areas, moved / AIM))


def enlarged(trial: Trial, most: float, singly: int = 0) -> Trial:
    """Within the limits, if growth can bring that about: so many times of the groups that need it, and then of all."""
    for attempt in range(singly + 5):
        if trial.worst <= MET:
            break
        growths = _growths(trial).clip(min=1.0)
        growths = growths**2 if attempt < singly else growths.max() ** (1 + attempt - singly)
        other = trial.problem.tried((trial.areas * growths).clip(max=most))
        if other.worst >= trial.worst and attempt >= singly:
            break
        trial = other
    return trial


def resized(trial: Trial, least: float, most: float, steps: int) -> Trial:
    """The last of so many steps, each shorter than the one before."""
    problem, limits = trial.problem, np.empty(0, np.intp)
    prices: Floats = np.empty(0)
    with suppress(UnsolvableError):  # the areas lie too far apart for the digits
        for step, reach in enumerate(np.geomspace(2.0, 1.0 / steps, steps)):
            progress("Sizing", step / steps)
            areas, limits = trial.areas, limits[prices > 0]
            fresh = np.setdiff1d(trial.nearest(0.5, 0, 30), limits)
            limits, prices = np.r_[limits, fresh], np.r_[prices[prices > 0], np.zeros(len(fresh))]
            high = (areas * (1 + 2 * reach)).clip(least, most)
            low = np.maximum(trial.needed, areas / (1 + reach)).clip(least, high)
            areas, prices = _stiffened(trial, trial.slopes(limits), trial.ratios[limits], prices, low, high)
            if np.allclose(areas, trial.areas, rtol=1e-8, atol=0):
                break
            trial = problem.tried(areas)
    return trial


def _stiffened(
    trial: Trial, slopes: Floats, ratios: Floats, prices: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The lightest areas if the ratios were linear in 1/area, and what each limit costs."""
    from scipy.optimize import minimize

    if not len(ratios):
        return low, prices
    shares = trial.problem.prices * trial.areas / trial.mass

    def scales(prices: Floats) -> Floats:
        return np.asarray(np.sqrt((-prices @ slopes / shares).clip(min=0)).clip(low / trial.areas, high / trial.areas))

    def dual(prices: Floats) -> tuple[float, Floats]:
        scale = scales(prices)
        excess = ratios - slopes @ (1 / scale - 1) - AIM
        return -float(shares @ scale + prices @ excess), -excess

    options = {"maxiter": 60, "ftol": 1e-13, "gtol": 1e-8}
    prices = minimize(dual, prices, jac=True, method="L-BFGS-B", bounds=[(0, DEAREST)] * len(prices), options=options).x
    return (trial.areas * scales(prices)).clip(low, high), prices
