"""The checks that every network passes when it is constructed.

Problems are collected, so that the user sees several at once. Each names its table and row, which a reader of files
turns into a file and a line. `earth_validation` adds the checks of a curved network.
"""

import numpy as np

from geodesy.model.default_sigmas import setting_for
from geodesy.model.earth_validation import check_earth
from geodesy.model.kinds import AXES_SEEN, LENGTHS, TARGET_COUNTS, Kind
from geodesy.model.network_base import AXES_CONVENTIONS, NetworkBase
from normal.common.arrays import Bools, Ints
from normal.common.checks import MAX_MAGNITUDE, ProblemList, as_readonly_array
from normal.common.errors import InputError

# A weight is (sigma0/sigma)², and must neither overflow nor vanish.
_MAX_SIGMA = MAX_MAGNITUDE**0.5
_MAX_SIGMA0 = MAX_MAGNITUDE**0.25


def validate(network: NetworkBase) -> None:
    """Raise an `InputError` with the network's problems, if it has any. Numeric settings become floats."""
    problems = ProblemList()
    _check_settings(network, problems)
    _check_references(network, problems)
    problems.raise_any()  # the other checks look up each observation's points
    _check_points(network, problems)
    _check_values(network, problems)
    _check_covariances(network, problems)
    check_earth(network, problems)
    problems.raise_any()


def _check_settings(network: NetworkBase, problems: ProblemList) -> None:
    """Each setting must be one of its choices, or lie in its range."""
    if network.axes not in AXES_CONVENTIONS:
        problems.add(f"axes is {network.axes!r}, but must be one of {', '.join(AXES_CONVENTIONS)}", "settings")
    if network.sigma_used not in ("apriori", "aposteriori"):
        problems.add(f"sigma_used is {network.sigma_used!r}, but must be apriori or aposteriori", "settings")
    for name, upper, rule in (
        ("sigma0", _MAX_SIGMA0, "finite and above zero"),
        ("tolerance", np.inf, "finite and above zero"),
        ("confidence", 1.0, "between 0 and 1"),
    ):
        value = float(as_readonly_array(getattr(network, name), name, (), float))
        object.__setattr__(network, name, value)
        if not 1 / _MAX_SIGMA0 < value < upper:
            problems.add(f"{name} is {value:g}, but must be {rule}", "settings")


def _check_references(network: NetworkBase, problems: ProblemList) -> None:
    """Names must be distinct, and each observation must refer to just the points that its kind needs."""
    observations = network.observations
    if not len(observations):
        problems.add("the network has no observations; add some", "observations")
    problems.check_unique(network.points, "points", "point")
    if len(observations) and not 0 <= observations.kind.min() <= observations.kind.max() < len(Kind):
        raise InputError("kind must hold values of geodesy.Kind")

    def check_column(name: str, points: Ints, needed: Bools) -> None:
        """Flag the rows that lack a point in this column, or have one that they must not."""

        def describe(row: int) -> str:
            fault = f"needs a known point as {name!r}" if needed[row] else f"takes no {name!r} point; leave it empty"
            return f"observation {row + 1} ({Kind(int(observations.kind[row])).label}) {fault}"

        unknown = (points < 0) | (points >= len(network.points))
        problems.flag(np.where(needed, unknown, points != -1), "observations", describe)

    check_column("from", observations.start, np.ones(len(observations), bool))
    check_column("to", observations.end, (TARGET_COUNTS > 0)[observations.kind])
    check_column("back", observations.back, (TARGET_COUNTS > 1)[observations.kind])


def _check_points(network: NetworkBase, problems: ProblemList) -> None:
    """Coordinates must be finite, and given wherever they are fixed."""
    names, coordinates = network.points, network.coordinates
    problems.flag(
        (np.abs(coordinates) >= MAX_MAGNITUDE).any(axis=1),
        "points",
        lambda row: f"point {names[row]!r}: coordinates must be finite",
    )
    problems.flag(
        (network.fixed & np.isnan(coordinates) & network.observed).any(axis=1),
        "points",
        lambda row: f"point {names[row]!r} is fixed along an axis without a coordinate; give it, or free the axis",
    )


def _check_values(network: NetworkBase, problems: ProblemList) -> None:
    """Each observation's points, value, sigma and heights must be possible."""
    observations = network.observations
    start, end, back = observations.start, observations.end, observations.back

    def flag(wrong: Bools | np.bool_, text: str) -> None:
        problems.flag(wrong, "observations", lambda row: f"{network.describe(row)}: {text}")

    def describe_missing_sigma(row: int) -> str:
        """The remedy names the setting that serves the row's kind, if there is one."""
        setting = setting_for(observations.kind[row])
        alternative = f", or the setting {setting}" if setting else ""
        return f"{network.describe(row)}: it has no sigma, but others have; give one to every observation{alternative}"

    flag((start == end) | (start == back) | ((back >= 0) & (back == end)), "it names one point twice; correct the ids")
    if network.dim == 2:
        flag(AXES_SEEN[observations.kind, 2], "it needs heights; give the points a z column")
    flag(np.abs(observations.value) >= MAX_MAGNITUDE, "the value must be finite")
    if not network.linear:  # the analogue of a truss has fictitious misclosures, which can be of any size
        flag(observations.of(*LENGTHS) & (observations.value <= 0), "the length must be above zero")
    sigmas = observations.sigma
    flag((sigmas < 1 / _MAX_SIGMA) | (sigmas > _MAX_SIGMA), "sigma must be finite and above zero")
    missing = np.isnan(sigmas)
    if not missing.all() or len(observations.covariances):
        problems.flag(missing, "observations", describe_missing_sigma)
    heights = np.abs([observations.from_height, observations.to_height])
    flag(~(heights < MAX_MAGNITUDE).all(axis=0), "instrument and target heights must be finite")


def _check_covariances(network: NetworkBase, problems: ProblemList) -> None:
    """Each covariance must join two observations once, with a correlation below 1."""
    observations = network.observations
    covariances = observations.covariances
    if not len(covariances):
        return
    low = np.minimum(covariances.first, covariances.second)
    high = np.maximum(covariances.first, covariances.second)
    invalid = (low < 0) | (high >= len(observations)) | (low == high)
    problems.flag(invalid, "covariances", lambda row: "a covariance must join two different observations")
    if invalid.any():
        return

    def flag(wrong: Bools, text: str) -> None:
        """Name each wrong pair by its two observations."""

        def describe(row: int) -> str:
            return f"the covariance of {network.describe(int(low[row]))} and {network.describe(int(high[row]))} {text}"

        problems.flag(wrong, "covariances", describe)

    repeated = np.ones(len(covariances), bool)
    repeated[np.unique(low * len(observations) + high, return_index=True)[1]] = False
    flag(repeated, "is given twice; remove one")
    possible = np.abs(covariances.value) < observations.sigma[low] * observations.sigma[high]
    flag(~possible, "must be below the product of their sigmas")
