"""Test whether a network that fits badly has right numbers under a wrong convention.

Each hypothesis, such as "the angles are in degrees, not in gon", is a changed copy of the network, and costs one trial
adjustment. It is accepted if the network then fits, or at least fits far better. Each text completes the sentence "the
observations fit ...". A *ratio* is σ₀ a posteriori over σ₀ a priori, and a network is *distorted* if its residuals
are too large for linear tests. In every function, `parameters` names the additional unknowns.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from geodesy.crs.systems import zones_beside
from geodesy.earth.positions import in_metres
from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.estimation.restarts import is_distorted, try_solve
from geodesy.model.copies import with_columns, with_convention, with_coordinates
from geodesy.model.kinds import (
    ANGULAR,
    AZIMUTHS,
    COMPONENTS,
    COORDINATES,
    DIFFERENCES,
    GNSS,
    HEIGHT_DIFFERENCES,
    LENGTHS,
    POSITIONS,
    Kind,
)
from geodesy.model.network import Network
from geodesy.model.network_base import AXES_CONVENTIONS, east_north
from geodesy.quality.blunders.hypothesis_pool import LARGE_NETWORK
from geodesy.quality.reliability import FITTING_RATIO
from normal.common.arrays import Bools, Floats, Ints
from normal.common.names import Names
from normal.common.units import METRES, RADIANS

FOOT = METRES["ft"]
FAR_BETTER = 20  # the factor in σ₀ at which a hypothesis is named even if the network still does not fit
CLEARLY_BETTER = 4  # the factor that a hypothesis must gain even if the network then fits
ALIKE_FACTOR, ALIKE_MARGIN = 1.2, 0.1  # ratios of σ₀ within these of the best cannot be told apart
MAX_NAMED = 3  # hypotheses that fit alike
# Shares of the network's extent. Nobody's provisional coordinates are so far out, and good ones are so near.
FAR_FROM_PROVISIONAL, NEAR_PROVISIONAL = 0.2, 0.02
MIN_HEIGHT_RANGE = 1.0  # metres; provisional heights that differ less are placeholders


class ConventionHypothesis(NamedTuple):
    """What would have to be true, and the network if it were."""

    text: str
    network: Network


class ConventionFinding(NamedTuple):
    """The hypotheses that fit best and alike, and the ratio of σ₀ under them."""

    texts: tuple[str, ...]
    sigma0_ratio: float
    about_control: bool = False  # they blame a fixed point


def find_wrong_convention(
    network: Network, parameters: Names, solution: GaussNewtonSolution | None
) -> ConventionFinding | None:
    """Try the conventions on a network that fits badly, or that has no `solution` at all."""
    hypotheses = list(_small_effect_hypotheses(network))
    # Wrong axes or units distort a network. In a large one that is not distorted, they are not worth their time.
    if not solution or is_distorted(solution) or len(network.observations) < LARGE_NETWORK:
        hypotheses += [*_axis_hypotheses(network), *_unit_hypotheses(network)]
    return best_hypotheses(hypotheses, parameters, solution)


def find_mirror_image(network: Network, solution: GaussNewtonSolution) -> ConventionFinding | None:
    """Try the conventions on a network that fits well, but far from its provisional coordinates.

    With few fixed points, a wrong convention or unit gives a mirrored or scaled network that fits perfectly.
    """
    is_stated = network.fixed | (network.coordinates != 0)  # a provisional zero may mean unknown
    provisional = in_metres(network, np.where(is_stated, network.coordinates, np.nan))
    ranges = np.nan_to_num(np.fmax.reduce(provisional) - np.fmin.reduce(provisional))
    width = ranges[:2].max() or np.inf  # one point alone has no shape to stray from
    extents = np.r_[width, width, np.where(ranges[2:] > MIN_HEIGHT_RANGE, ranges[2:], np.inf)]

    def strays(other: GaussNewtonSolution, share: float) -> bool:
        """Whether some point lies further from its provisional place than this share of the network's extent."""
        return bool((np.abs(in_metres(network, other.coordinates) - provisional) > share * extents).any())

    if not strays(solution, FAR_FROM_PROVISIONAL):
        return None
    hypotheses = dict([*_axis_hypotheses(network), *_unit_hypotheses(network), *_small_effect_hypotheses(network)])
    limit = max(FITTING_RATIO, 2 * solution.sigma0_ratio)  # it need not fit better, only about as well
    ratios = {}
    for text, variant in hypotheses.items():
        trial = try_solve(variant, solution.equations.parameters)
        if trial and not strays(trial, NEAR_PROVISIONAL) and trial.sigma0_ratio < limit:
            ratios[text] = trial.sigma0_ratio
    return ConventionFinding(tuple(ratios)[:2], next(iter(ratios.values()))) if ratios else None


def best_hypotheses(
    hypotheses: Iterable[ConventionHypothesis], parameters: Names, solution: GaussNewtonSolution | None
) -> ConventionFinding | None:
    """Adjust under each hypothesis, and give the best ones if they improve enough on `solution`."""
    before = solution.sigma0_ratio if solution else np.inf
    ratios = {}
    for text, variant in hypotheses:
        trial = try_solve(variant, parameters)
        if not trial or not trial.factor.dof or is_distorted(trial):
            continue
        # Where nothing gives the scale, a smaller unit shrinks the residuals with the values, which proves nothing.
        if not np.isclose(trial.sigma0_ratio / before, [FOOT, 1e-3], rtol=0.02, atol=0).any():
            ratios[text] = trial.sigma0_ratio
    best = min(ratios.values(), default=np.inf)
    if not best < max(before / FAR_BETTER, min(FITTING_RATIO, before / CLEARLY_BETTER)):
        return None
    alike = [text for text, ratio in ratios.items() if ratio < ALIKE_FACTOR * best + ALIKE_MARGIN]
    return ConventionFinding(tuple(alike[:MAX_NAMED]), best)


def _other_values(text: str, network: Network, rows: Bools, values: Floats) -> ConventionHypothesis:
    return ConventionHypothesis(text, with_columns(network, value=np.where(rows, values, network.observations.value)))


def _other_kinds(text: str, network: Network, rows: Bools, kinds: Ints | Kind) -> ConventionHypothesis:
    return ConventionHypothesis(text, with_columns(network, kind=np.where(rows, kinds, network.observations.kind)))


def _axis_hypotheses(network: Network) -> Iterator[ConventionHypothesis]:
    """The axes point elsewhere, the angles run the other way, or the grid is that of the next zone."""
    observations = network.observations
    system_kind = network.system.kind if network.crs else ""
    if system_kind == "geographic" and np.nanmax(np.abs(network.coordinates[:, 0]), initial=0) <= 90:
        swapped = with_coordinates(network, network.coordinates[:, [1, 0, 2][: network.dim]])
        yield ConventionHypothesis("if latitude and longitude are swapped, for x is the longitude", swapped)
    if system_kind == "projected" and observations.of(*GNSS, *POSITIONS).any():  # nothing else tells where a grid lies
        for zone, crs in zones_beside(network.crs).items():
            yield ConventionHypothesis(f"if the points lie in zone {zone} of UTM", with_convention(network, crs=crs))
    if not observations.of(Kind.DIRECTION, Kind.ANGLE, *AZIMUTHS).any():
        return
    swapped_axes = network.axes[::-1]
    other_sense = "counterclockwise" if network.clockwise else "clockwise"
    if not network.crs:  # with a crs, other axes would put the points outside its area, which is refused earlier
        text = f"with the setting `axes` = `{swapped_axes}`, as if x and y were swapped"
        yield ConventionHypothesis(text, with_convention(network, axes=swapped_axes))
    text = f"with the setting `angles` = `{other_sense}`"
    yield ConventionHypothesis(text, with_convention(network, clockwise=not network.clockwise))
    if observations.of(*AZIMUTHS).any() and not network.crs:  # only azimuths tell where north is
        yield from _north_hypotheses(network, other_sense)


def _north_hypotheses(network: Network, other_sense: str) -> Iterator[ConventionHypothesis]:
    """The remaining conventions of axes, and swapped axes together with the other sense of angles."""
    handedness = np.linalg.det(network.to_east_north)
    for axes in AXES_CONVENTIONS:
        if axes not in (network.axes, network.axes[::-1]):
            yield ConventionHypothesis(f"with the setting `axes` = `{axes}`", with_convention(network, axes=axes))
        elif np.linalg.det(east_north(axes)) != handedness:
            text = f"with the settings `axes` = `{axes}` and `angles` = `{other_sense}`"
            yield ConventionHypothesis(text, with_convention(network, axes=axes, clockwise=not network.clockwise))


def _unit_hypotheses(network: Network) -> Iterator[ConventionHypothesis]:
    """The angles or the lengths are in another unit, or the vertical angles count from the horizon."""
    observations, values = network.observations, network.observations.value
    units = np.array(observations.units or [""] * len(observations))
    names = {"gon": "gon", "deg": "degrees", "rad": "radians"}
    for stated, meant in (("gon", "deg"), ("deg", "gon"), ("rad", "gon"), ("rad", "deg")):
        rows = observations.of(*ANGULAR) & (units == stated)
        if rows.any():
            text = f"if the angles are in {names[meant]}, not in {names[stated]}"
            yield _other_values(text, network, rows, values * RADIANS[meant] / RADIANS[stated])
    zeniths = observations.of(Kind.ZENITH_ANGLE)
    if zeniths.any():
        yield _other_values(
            "if the zenith angles are elevations above the horizon", network, zeniths, np.pi / 2 - values
        )
    lengths = ~observations.of(*ANGULAR, *COORDINATES)
    if lengths.any():
        for text, factor in (
            ("if the measured lengths are in feet", FOOT),
            ("if the coordinates are in feet, and the measured lengths are not", 1 / FOOT),
            ("if the measured lengths are in millimetres", 1e-3),
            ("if the measured lengths are in kilometres", 1e3),
        ):
            yield _other_values(text, network, lengths, factor * values)
    distances = observations.of(*LENGTHS)
    if distances.any() and (distances != lengths).any():  # there are height differences or vectors too
        yield _other_values("if the distances alone are in feet", network, distances, FOOT * values)


def _small_effect_hypotheses(network: Network) -> Iterator[ConventionHypothesis]:
    """The mistakes that need not distort the network."""
    observations = network.observations
    yield from _sexagesimal_hypothesis(network)
    levelled = observations.of(*HEIGHT_DIFFERENCES)
    if levelled.any():
        yield _other_values("if the height differences have the other sign", network, levelled, -observations.value)
    if levelled.all() and len(observations) >= LARGE_NETWORK:  # levelling is linear, so no unit distorts it
        yield from _unit_hypotheses(network)
    differences = observations.of(*DIFFERENCES)
    if network.crs and network.dim == 3 and differences.any():
        text = "if dx, dy and dz are geocentric, and so of the kinds `gnss-x`, `gnss-y` and `gnss-z`"
        yield _other_kinds(text, network, differences, np.array(GNSS)[COMPONENTS[observations.kind]])
    if np.nan_to_num(network.geoid).any():
        yield ConventionHypothesis(
            "if the geoid heights have the other sign", with_convention(network, geoid=-network.geoid)
        )
    if network.crs and network.system.kind == "projected":
        plane_unit, _, height_unit = network.system.units
        if network.dim == 3 and plane_unit != height_unit:
            text = "if z is in the unit of x and y, which a compound crs such as EPSG:2229+6360 would say"
            yield ConventionHypothesis(
                text, with_coordinates(network, network.coordinates * [1, 1, plane_unit / height_unit])
            )
        yield from _confused_kinds(network, Kind.DISTANCE, Kind.GRID_DISTANCE)
        yield from _confused_kinds(network, Kind.AZIMUTH, Kind.GRID_AZIMUTH)
    if network.dim == 3:
        yield from _confused_kinds(network, Kind.DISTANCE, Kind.SLOPE_DISTANCE)


def _sexagesimal_hypothesis(network: Network) -> Iterator[ConventionHypothesis]:
    """Angles that were read as decimal degrees are packed degrees, minutes and seconds, if all of them could be."""
    observations = network.observations
    rows = observations.of(*ANGULAR) & (np.array(observations.units or [""]) == "deg")
    if not rows.any():
        return
    # 57.3228 becomes 57 and 3228. The rounding undoes the way through radians.
    degrees, rest = np.divmod(np.round(np.abs(np.degrees(observations.value)) * 1e4, 6), 1e4)
    minutes, seconds = np.divmod(rest, 100)
    if max(minutes[rows].max(), seconds[rows].max()) < 60:
        values = np.copysign(np.radians(degrees + minutes / 60 + seconds / 3600), observations.value)
        yield _other_values("if an angle such as 57.3228 means 57°32'28\"", network, rows, values)


def _confused_kinds(network: Network, first: Kind, second: Kind) -> Iterator[ConventionHypothesis]:
    """All observations of either kind are of the other, if that leaves the same coordinates observed."""
    for stated, meant in ((first, second), (second, first)):
        rows = network.observations.of(stated)
        if rows.any():
            hypothesis = _other_kinds(f"if every {stated.label} is of the kind `{meant.label}`", network, rows, meant)
            if (hypothesis.network.observed == network.observed).all():
                yield hypothesis
