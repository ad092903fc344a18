"""The order in which the ways of finding coordinates are tried."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geodesy.model import Network
from geodesy.observations import COORDINATES
from geodesy.provisional.branches import branch
from geodesy.provisional.diagnosis import unplaced
from geodesy.provisional.figure import Figure, Notes
from geodesy.provisional.frames import adopt, attach
from geodesy.provisional.free_stations import orient
from geodesy.provisional.graphs import complete
from geodesy.provisional.heights import level, local_origin
from geodesy.provisional.polish import misclosures, polish
from geodesy.provisional.reciprocal import carry_orientations
from geodesy.provisional.reduction import Survey, known_coordinates, permuted, working_axes
from geodesy.provisional.spreading import gained, spread
from geodesy.provisional.surfaces import cross_surfaces
from geodesy.provisional.turning import turn
from normal.arrays import Bools, Floats
from normal.errors import InputError

PLANE, SPACE, HEIGHT = slice(0, 2), slice(0, 3), slice(2, 3)
ALWAYS_POLISHED = 5000  # points; a larger network only if its misclosures call for it

Way = Callable[[Figure, Floats, Bools, Notes], Floats]


@dataclass(frozen=True, eq=False)
class Provisional:
    """A network with a value for every coordinate that its observations depend on."""

    network: Network
    computed: Bools  # (points, dim) the coordinates that were missing
    warnings: tuple[str, ...] = ()


def provisional(network: Network) -> Provisional:
    """Find the missing coordinates from the observations; those that are given stay as they are.

    Raises `UnsolvableError`, naming the points that cannot be placed and what each lacks.
    """
    if not isinstance(network, Network):
        raise InputError(f"provisional takes a Network, not a {type(network).__name__}")
    search = _Search(network)
    computed = np.isnan(network.coordinates) & network.observed
    if computed.any():
        network = replace(network, coordinates=np.where(computed, search.run(), network.coordinates))
    return Provisional(network, computed, tuple(search.notes.warnings))


class _Search:
    """Holds the coordinates found so far, in the working axes and from an origin among the known points."""

    def __init__(self, network: Network) -> None:
        self.network, self.notes, self.survey = network, Notes(), Survey.of(network)
        self.axes = working_axes(network)
        self.wanted = self._mask(network.observed)
        places = np.where(self.wanted, permuted(known_coordinates(network), self.axes), np.nan)
        self.given = ~np.isnan(places)
        self.origin = (np.nansum(places, axis=0) / self.given.sum(axis=0).clip(min=1)).round()
        self.places = places - self.origin
        # A point that only dx or only dy reaches needs just one coordinate in the plane; any value does for the other.
        idle = self.wanted[:, PLANE].any(axis=1, keepdims=True) & ~self.wanted[:, PLANE]
        self.places[:, PLANE][idle] = 0
        self.fixed = self._mask(network.fixed) & self.given
        control = np.where(self.fixed, self.places, np.nan)[:, PLANE]
        self.rays, self.lines = carry_orientations(network, self.survey, control, self.notes)

    def run(self) -> Floats:
        """(points, dim) in the network's axes."""
        guess = partial(spread, guess=True)
        steps: list[Callable[[], object]] = [
            self._level,
            *(partial(self._try, spread, axes) for axes in (PLANE, HEIGHT, SPACE)),
            *(partial(self._try, adopt, axes, self._is_free) for axes in (SPACE, PLANE)),
            *(partial(self._try, attach, axes) for axes in (PLANE, SPACE)),
            *(partial(self._try, way, PLANE) for way in (turn, branch)),
            self._cross_surfaces,
            *(partial(self._try, guess, axes, self._is_clear) for axes in (PLANE, HEIGHT, SPACE)),
            self._choose_a_height,
        ]
        while (self.wanted & np.isnan(self.places)).any():
            before = self.places.copy()
            for step in steps:
                step()
                if gained(self.places, before):
                    self.notes.mirrors.clear()
                    break
            else:
                lengths = self._figure(PLANE).lengths, self._figure(SPACE).lengths
                raise unplaced(self.network, self.places, self.origin, lengths, self.notes.mirrors)
        self._polish()
        return permuted(self.places + self.origin, self.axes.T)[:, : self.network.dim]

    def _mask(self, mask: Bools) -> Bools:
        return np.pad(mask, ((0, 0), (0, 3 - mask.shape[1])))[:, np.abs(self.axes).argmax(axis=0)]

    def _figure(self, axes: slice) -> Figure:
        survey = self.survey
        if axes == PLANE:
            return Figure(survey.horizontal_lengths(self.places), self.rays, self.lines, survey.shifts)
        if axes == HEIGHT:
            return Figure(survey.vertical_lengths(self.places))
        return Figure(survey.slopes.best(), self.rays, self.lines, survey.shifts, survey.squares_in_space)

    def _try(self, way: Way, axes: slice, allowed: Callable[[slice], bool] = lambda axes: True) -> None:
        wanted, places = np.asarray(self.wanted[:, axes].any(axis=1)), self.places[:, axes]
        if complete(places)[wanted].all() or (axes != PLANE and not len(self.survey.slopes)) or not allowed(axes):
            return
        notes = Notes(self.notes.warnings)
        self.places[:, axes] = way(self._figure(axes), places, wanted, notes)
        for point, both in notes.mirrors.items():
            positions = np.tile(self.places[point], (2, 1))
            positions[:, axes] = both
            self.notes.mirrors.setdefault(point, positions)

    def _level(self) -> None:
        if (self.wanted[:, 2] & np.isnan(self.places[:, 2])).any():
            self.places[:, 2] = level(self.survey.rises(self.places), self.places[:, 2])

    def _cross_surfaces(self) -> None:
        if len(self.survey.slopes) or len(self.survey.zeniths):
            lines = orient(self._figure(PLANE), self.places[:, PLANE])
            self.places = cross_surfaces(self.survey, lines, self.places, self.wanted[:, 2], self.notes)

    def _is_clear(self, axes: slice) -> bool:
        """Whether no search has shown a true ambiguity, which a guess would hide."""
        return not self.notes.mirrors

    def _is_free(self, axes: slice) -> bool:
        """Whether the known coordinates are too few for a datum."""
        known, survey = ~np.isnan(self.places[:, axes]), self.survey
        whole = int(known.all(axis=1).sum())
        oriented = bool((self.lines.bundle == 0).any())
        anchored = self.fixed[:, axes].any() or self.network.observations.of(*COORDINATES).any()
        if axes == PLANE:
            if not anchored and not oriented:
                return whole <= 2
            return bool(known.sum() < 3 and not (oriented and known.any(axis=0).all() and self._has_scale()))
        if (known & ~self.given)[:, PLANE].any():
            return False  # the plane is placed already, so the vertical is no longer a choice
        if len(self.rays) or len(survey.zeniths) or len(survey.levelled) or len(survey.distances):
            # These tell where up is. The plane comes first, unless only the slope distances are enough for a figure.
            count = int(self.wanted[:, 2].sum())
            in_plane = len(self._figure(PLANE).lengths) + len(self.lines) >= 2 * count - 3
            braced = len(survey.slopes) >= 3 * count - 6
            return bool(known.sum() <= 3 and not (oriented and whole) and braced and not in_plane)
        return bool(known.any(axis=1).sum() < 3 or known.sum() < 6) if anchored else whole <= 3

    def _has_scale(self) -> bool:
        return bool(len(self.survey.slopes) or len(self._figure(PLANE).lengths))

    def _choose_a_height(self) -> None:
        rises = self.survey.rises(self.places)
        if len(rises) and np.isnan(self.places[:, 2]).all():
            point = local_origin(rises, len(self.places))
            self.places[point, 2] = 0
            self.notes.warn(
                f"no height is known, so heights are in a local frame with {self.network.points[point]!r} at 0"
            )

    def _polish(self) -> None:
        """Spread what is left of the misclosures as an adjustment would."""
        if self.given[:, PLANE][self.wanted[:, PLANE]].all():
            return
        survey = self.survey
        axes = SPACE if len(survey.slopes) and not len(survey.rises(self.places)) + len(survey.distances) else PLANE
        figure, places = self._figure(axes), self.places[:, axes]
        if len(places) <= ALWAYS_POLISHED or np.mean(misclosures(figure, places) ** 2) > 9:
            self.places[:, axes] = polish(figure, places, self.given[:, axes])
