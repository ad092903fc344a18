"""A survey network: points, observations and conventions."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Self

import numpy as np

from geodesy.crs.coordinate_units import CoordinateUnits
from geodesy.crs.operations import FrameChange, Operation, geoid_model
from geodesy.crs.proj import middle_of
from geodesy.crs.systems import System, sphere, system_named
from geodesy.model import default_sigmas as data_sheet
from geodesy.model.earth_validation import check_earth
from geodesy.model.observations import (
    ANGULAR,
    AS_READ,
    BY_GNSS,
    COORDINATES,
    COSTS,
    LENGTHS,
    POSITIONS,
    RADIANS,
    Kind,
    Observations,
)
from normal.common.arrays import AXES, Bools, Floats, Ints, made, pad_to_three_axes, replace_unvalidated, sorted_unique
from normal.common.checks import (
    MAX_MAGNITUDE,
    ProblemList,
    as_readonly_array,
    axes_mask,
    coerce_field,
    coerce_names,
    dimension_of,
    optional_array,
    require_type,
    rows_of,
    size_of,
)
from normal.common.errors import InputError
from normal.common.labelled import reorder_fields
from normal.common.names import Id, Names
from normal.common.units import METRES, require_unit

AXES_CONVENTIONS = ("en", "ne", "sw", "es", "wn", "nw", "se", "ws")
SKIP_IT = " (or let `adjust --skip` leave it out)"
_COMPASS = {"e": (1.0, 0.0), "n": (0.0, 1.0), "w": (-1.0, 0.0), "s": (0.0, -1.0)}
_SEEN = {
    Kind.SLOPE_DISTANCE: "xyz",
    Kind.ZENITH_ANGLE: "xyz",
    Kind.HEIGHT_DIFF: "z",
    Kind.DX: "x",
    Kind.DY: "y",
    Kind.DZ: "z",
    Kind.COORDINATE_X: "x",
    Kind.COORDINATE_Y: "y",
    Kind.COORDINATE_Z: "z",
    **dict.fromkeys(BY_GNSS, "xyz"),
}
AXES_SEEN = np.array([[axis in _SEEN.get(kind, "xy") for axis in AXES] for kind in Kind])  # (kinds, 3)


def east_north(axes: str) -> Floats:
    return np.array([_COMPASS[axes[0]], _COMPASS[axes[1]]])


@dataclass(frozen=True, eq=False)
class Network:
    """A network in metres and radians: on a flat earth, or with a `crs` or a `radius` on a curved one.

    The unknowns are the coordinates that an observation depends on and that are not fixed, so points with a height
    alone, with x and y, and with all three can mix. Arrays are copied and checked. `Network.build` takes names.
    """

    points: Names
    coordinates: Floats  # (points, dim) NaN where not known; dim is 3 as soon as a height plays a part
    observations: Observations
    fixed: Bools = optional_array()  # (points, dim)
    datum: Bools = optional_array()  # (points, dim) the axes that shift least in a free network; none marked means all
    axes: str = "en"  # where x and y point
    clockwise: bool = True  # the sense of directions, angles and azimuths
    sigma0: float = 1.0  # a priori; a weight is (sigma0/sigma)²
    sigma_used: str = "aposteriori"  # or "apriori": which σ₀ scales the results
    confidence: float = 0.95
    tolerance: float = 1.0  # a misclosure above this many metres draws a warning
    linear: bool = False  # one step from the given coordinates, as a truss takes
    description: str = ""
    undeclared: Bools = optional_array()  # (points, dim) neither fixed nor to be adjusted: only `skip` gets past these
    crs: str = ""  # anything that pyproj accepts; the coordinates are in its units
    radius: float | None = None  # of the sphere under a local grid
    refraction: float = 0.13  # on a curved earth
    mean_height: float | None = None  # stands in for the heights that a curved network neither has nor determines
    geoid: Floats = optional_array()  # (points,) its height above the ellipsoid; z is then above the geoid
    xi: Floats = optional_array()  # (points,) the deflection of the vertical to the north, in arc seconds
    eta: Floats = optional_array()  # (points,) and to the east
    geoid_grid: str = ""  # a file that gives the geoid heights which `geoid` lacks
    length_unit: str = ""  # in which the outputs give coordinates, such as "ft"; the model's own numbers stay as above
    _caveats: Names = field(default=(), repr=False)  # on input that its reader could not use
    _parameters: Names = field(default=(), repr=False)  # further unknowns, which `adjust` sets for itself
    _frames: tuple[FrameChange, ...] = field(default=(), repr=False)  # what `with_frame` did to the values

    def __post_init__(self) -> None:
        require_type(self.observations, Observations, "observations", "an Observations; Network.build takes a list")
        coerce_names(self, "points")
        by_point = {"fixed": False, "datum": False} | dict.fromkeys(("coordinates", "geoid", "xi", "eta"), np.nan)
        reorder_fields(self, by_point, self.points, "point")
        require_unit(self.length_unit, METRES, "length_unit")
        shape = (len(self.points), dimension_of(self.coordinates))
        coerce_field(self, "coordinates", shape)
        for name in ("fixed", "datum"):
            coerce_field(self, name, shape, bool, False)
        # An empty one fits any points, so that `replace` may change their number.
        if size_of(self.undeclared):
            coerce_field(self, "undeclared", shape, bool)
        for name in ("geoid", "xi", "eta"):
            given = vars(self)[name]
            coerce_field(self, name, shape[:1] if given is not None and size_of(given) else (0,), fill=np.nan)
        object.__setattr__(self, "crs", str(self.crs or ""))
        object.__setattr__(self, "geoid_grid", str(self.geoid_grid or ""))
        findings = ProblemList()
        _check_settings(self, findings)
        _check_references(self, findings)
        findings.raise_any()
        _check_points(self, findings)
        _check_values(self, findings)
        _check_covariances(self, findings)
        check_earth(self, findings)
        findings.raise_any()

    @classmethod
    def build(
        cls,
        points: Mapping[Id, Sequence[float | None] | None],
        observations: Iterable[Sequence[object] | Mapping[str, object]],
        *,
        sigma: float | None = None,
        fix: Mapping[Id, str] | None = None,
        datum: Mapping[Id, str] | None = None,
        **settings: object,
    ) -> Self:
        """A network from names: `points={"A": (0, 0), "P": None}`, `fix={"A": "xy"}`.

        An observation is `(from, to, distance)`, with its own sigma as a fourth item if it has one, or a mapping
        with the columns of the observations table. Rows without a sigma take `sigma_direction` or `sigma_zenith`, in
        their own unit, `sigma_distance`, in metres or as (metres, ppm), `sigma_levelling`, or else `sigma`. Other
        keywords are fields of the class.
        """
        require_type(points, Mapping, "points", "a mapping from names to coordinates")
        require_type(observations, Iterable, "observations", "a list")
        names = tuple(map(str, points))
        dim = dimension_of([place for place in points.values() if place is not None] or [(0, 0)])
        given = [(None,) * dim if place is None else place for place in points.values()]
        rows = [_as_row(row) for row in observations]
        kinds = [Kind.named(str(row.get("kind", LENGTHS[dim - 2].label))) for row in rows]
        units = [str(row.get("unit", "")) if kind in ANGULAR else "" for row, kind in zip(rows, kinds, strict=True)]
        if any(kind in ANGULAR and unit not in RADIANS for kind, unit in zip(kinds, units, strict=True)):
            raise InputError("every angle needs a 'unit': 'gon', 'deg' or 'rad'")
        scale = np.array([RADIANS.get(unit, 1.0) for unit in units])

        def numbers(key: str, default: float | None) -> Floats:
            return as_readonly_array([row.get(key, default) for row in rows], key, (len(rows),), float)

        def places(key: str) -> Ints:
            found = np.full(len(rows), -1)
            found[[key in row for row in rows]] = rows_of((row[key] for row in rows if key in row), names, "point")
            return found

        def texts(key: str) -> Names:
            return tuple(str(row.get(key, "")) for row in rows) if any(key in row for row in rows) else ()

        stated = {name: value for name in data_sheet.SIGMAS if (value := settings.pop(name, None)) is not None}
        values, sigmas = numbers("value", None), numbers("sigma", sigma)
        if stated:
            bare = np.isnan(numbers("sigma", None))
            sigmas = data_sheet.filled(stated, np.array(kinds), bare, sigmas, values, numbers("length", None))
        table = Observations(
            np.array(kinds, np.intp),
            places("from"),
            places("to"),
            values * scale,
            sigmas * scale,
            places("back"),
            numbers("from_height", 0.0),
            numbers("to_height", 0.0),
            tuple(str(row.get("set", "")) for row in rows),
            tuple(units),
            tuple(str(row.get("extern", "")) for row in rows),
            ids=texts("id"),
            groups=texts("group"),
            setups=texts("setup"),
            faces=tuple(AS_READ if face == "2" else face for face in texts("face")),
            cost=numbers("cost", None),
            setup_cost=numbers("setup_cost", None),
        )
        fixed, marked = (axes_mask(axes, names, dim, "point") for axes in (fix, datum))
        return made(
            partial(
                cls, names, as_readonly_array(given, "coordinates", (len(names), dim), float), table, fixed, marked
            ),
            settings,
        )

    @cached_property
    def _output_units(self) -> CoordinateUnits:
        return CoordinateUnits.of(self.system if self.crs else None, self.length_unit)

    @property
    def dim(self) -> int:
        return int(self.coordinates.shape[1])

    @property
    def to_east_north(self) -> Floats:
        """(2, 2): `xy @ to_east_north` is (east, north)."""
        return east_north(self.axes)

    @property
    def compass(self) -> Floats:
        """(2, 2): `xy @ compass` is (across, north), where across is a quarter turn on in the sense of angles."""
        return self.to_east_north * [1 if self.clockwise else -1, 1]

    @property
    def curved(self) -> bool:
        return bool(self.crs) or self.radius is not None

    @cached_property
    def system(self) -> System:
        """Of a curved network. A local grid is true at the middle of its fixed points, or else of all."""
        if self.crs:
            return system_named(self.crs)
        places = self.coordinates[:, :2] @ self.to_east_north
        known = ~np.isnan(places).any(axis=1)
        held = known & self.fixed[:, :2].any(axis=1)
        places = places[held if held.any() else known]
        return sphere(self.radius or 1.0, (places.min(axis=0) + places.max(axis=0)) / 2 if len(places) else np.zeros(2))

    def geodetic(self, coordinates: Floats) -> Floats:
        """(points, 3) longitude and latitude in radians and z in metres, from (points, 3) in the network's system."""
        if self.system.kind == "geocentric":
            return self.system.geodetic(coordinates)
        return self.system.geodetic(np.column_stack([coordinates[:, :2] @ self.to_east_north, coordinates[:, 2]]))

    @cached_property
    def _whereabouts(self) -> Floats:
        """(k, 3) geodetic: the observed points with a place, and the measured positions; or the area's middle."""
        given, system = self.geodetic(pad_to_three_axes(self.coordinates)), self.system
        measured = system.from_geocentric(self.observations.vectors(POSITIONS)[2])
        for places in (np.r_[given[self.observed.any(axis=1)], measured], given):
            if (known := ~np.isnan(places[:, 0])).any():
                return np.asarray(places[known])
        return np.radians([[*middle_of(system.area), 0.0]])

    @cached_property
    def _geoid_model(self) -> Operation | None:
        """What gives the geoid heights that the points lack."""
        if not self.crs or not (self.geoid_grid or self.system.vertical):
            return None
        return geoid_model(self.system, self.geoid_grid, self._whereabouts, bool(np.isnan(self.geoid).all()))

    @property
    def _has_geoid(self) -> bool:
        return bool(self._geoid_model or not np.isnan(self.geoid).all())

    @cached_property
    def seen_axes(self) -> Bools:
        """(kinds, dim) the local axes that each kind depends on."""
        seen = AXES_SEEN[:, : self.dim].copy()
        if self.curved:  # the system's axes are turned against the local ones
            own = seen[Kind.DX : Kind.COORDINATE_Z + 1]
            own[:, :2] = own[:, :2].any(axis=1, keepdims=True) if self.system.kind == "projected" else own[:, :2]
            own |= self.system.kind == "geocentric"
        return seen

    @cached_property
    def observed(self) -> Bools:
        """(points, dim) the coordinates that some observation depends on."""
        table = self.observations
        seen = np.zeros((len(self.points) + 1, self.dim), bool)  # the spare row takes the −1 of "no point"
        for axis in range(self.dim):
            rows = self.seen_axes[:, axis][table.kind]
            for column in (table.start, table.end, table.back):
                seen[column[rows], axis] = True
        return seen[:-1]

    @cached_property
    def orientations(self) -> Ints:
        """(observations,) each direction's orientation unknown, numbered from 0; −1 for other kinds."""
        table = self.observations
        rows = np.flatnonzero(table.kind == Kind.DIRECTION)
        keys = table.start[rows]
        if table.sets and len(rows):
            number = {name: i for i, name in enumerate(dict.fromkeys(table.sets))}
            keys = keys * len(number) + np.fromiter(map(number.__getitem__, table.sets), np.intp)[rows]
        found = np.full(len(table), -1)
        found[rows] = np.searchsorted(sorted_unique(keys), keys)
        return found

    def _is_covered_by(self, rest: "Network") -> bool:
        """Whether `rest`, this network without some observations, still observes the same free coordinates."""
        return bool(((rest.observed == self.observed) | self.fixed).all())

    def without(self, rows: Ints) -> Self:
        """The network less these observations."""
        return replace_unvalidated(
            self, observations=self.observations.take(np.delete(np.arange(len(self.observations)), rows))
        )

    def describe(self, row: int) -> str:
        """An observation in words, for messages."""
        table = self.observations
        kind, start = Kind(table.kind[row]), self.points[table.start[row]]
        if kind in COORDINATES:
            return f"{kind.label} of {start!r}"
        end = self.points[table.end[row]]
        if kind == Kind.ANGLE:
            return f"angle at {start!r} from {self.points[table.back[row]]!r} to {end!r}"
        return f"{kind.label} from {start!r} to {end!r}{self._pointing(row)}"

    def _pointing(self, row: int) -> str:
        """Which of a field book's repetitions a row is."""
        table = self.observations
        if not table.setups or not table.setups[row]:
            return ""
        named = (("set", table.sets and table.sets[row]), ("face", table.faces and table.faces[row][:1]))
        parts = [f"{word} {name}" for word, name in named if name]
        return f" ({', '.join(parts)})" if parts else ""


_COLUMNS: tuple[str, ...] = ("from", "to", "value", "sigma", "kind", "back", "unit", "set", "from_height", "to_height")
_COLUMNS += ("extern", "id", "group", "setup", "face", "length", *COSTS)


def _as_row(given: Sequence[object] | Mapping[str, object]) -> Mapping[str, object]:
    if isinstance(given, Mapping):
        rows_of(given, _COLUMNS, "column of the observations")
        return given
    if not isinstance(given, Sized) or not 2 <= len(given) <= 4:
        raise InputError(
            f"observation {given!r} must be (from, to, distance), (from, to, distance, sigma) or a mapping"
        )
    return dict(zip(_COLUMNS, given, strict=False))


def _check_settings(network: Network, findings: ProblemList) -> None:
    if network.axes not in AXES_CONVENTIONS:
        findings.add(f"axes is {network.axes!r}, but must be one of {', '.join(AXES_CONVENTIONS)}", "settings")
    if network.sigma_used not in ("apriori", "aposteriori"):
        findings.add(f"sigma_used is {network.sigma_used!r}, but must be apriori or aposteriori", "settings")
    for name, limit, rule in (
        ("sigma0", MAX_MAGNITUDE**0.25, "finite and above zero"),
        ("tolerance", np.inf, "finite and above zero"),
        ("confidence", 1.0, "between 0 and 1"),
    ):
        value = float(as_readonly_array(getattr(network, name), name, (), float))
        object.__setattr__(network, name, value)
        if not MAX_MAGNITUDE**-0.25 < value < limit:
            findings.add(f"{name} is {value:g}, but must be {rule}", "settings")


def _check_references(network: Network, findings: ProblemList) -> None:
    table, count = network.observations, len(network.points)
    if not len(table):
        findings.add("the network has no observations; add some", "observations")
    findings.repeated(network.points, "points", "point")
    if len(table) and not 0 <= table.kind.min() <= table.kind.max() < len(Kind):
        raise InputError("kind must hold values of geodesy.Kind")
    for column, label, needed in (
        (table.start, "from", np.ones(len(table), bool)),
        (table.end, "to", ~table.of(*COORDINATES)),
        (table.back, "back", table.of(Kind.ANGLE)),
    ):
        findings.flag(
            np.where(needed, (column < 0) | (column >= count), column != -1),
            "observations",
            lambda i, label=label, needed=needed: (  # type: ignore[misc]
                f"observation {i + 1} ({Kind(int(table.kind[i])).label}) "
                + (f"needs a known point as {label!r}" if needed[i] else f"takes no {label!r} point; leave it empty")
            ),
        )


def _check_points(network: Network, findings: ProblemList) -> None:
    points, given = network.points, network.coordinates
    findings.flag(
        (np.abs(given) >= MAX_MAGNITUDE).any(axis=1),
        "points",
        lambda i: f"point {points[i]!r}: coordinates must be finite",
    )
    findings.flag(
        (network.fixed & np.isnan(given) & network.observed).any(axis=1),
        "points",
        lambda i: f"point {points[i]!r} is fixed along an axis without a coordinate; give it, or free the axis",
    )


def _check_values(network: Network, findings: ProblemList) -> None:
    table = network.observations

    def flag(wrong: Bools | np.bool_, text: str) -> None:
        findings.flag(wrong, "observations", lambda i: f"{network.describe(i)}: {text}")

    flag(
        (table.start == table.end) | (table.start == table.back) | ((table.back >= 0) & (table.back == table.end)),
        "it names one point twice; correct the ids",
    )
    if network.dim == 2:
        flag(AXES_SEEN[table.kind, 2], "it needs heights; give the points a z column")
    flag(np.abs(table.value) >= MAX_MAGNITUDE, "the value must be finite")
    if not network.linear:  # a fictitious misclosure can be of any size
        flag(table.of(*LENGTHS) & (table.value <= 0), "the length must be above zero")
    flag(
        (table.sigma < MAX_MAGNITUDE**-0.5) | (table.sigma > MAX_MAGNITUDE**0.5), "sigma must be finite and above zero"
    )
    missing = np.isnan(table.sigma)
    if not missing.all() or len(table.covariances):
        findings.flag(
            missing,
            "observations",
            lambda i: (
                f"{network.describe(i)}: it has no sigma, but others have; give one to every observation"
                + (f", or the setting {name}" if (name := data_sheet.setting_for(table.kind[i])) else "")
            ),
        )
    flag(
        ~(np.abs([table.from_height, table.to_height]) < MAX_MAGNITUDE).all(axis=0),
        "instrument and target heights must be finite",
    )


def _check_covariances(network: Network, findings: ProblemList) -> None:
    table = network.observations
    pairs, count = table.covariances, len(table)
    if not len(pairs):
        return
    low, high = np.minimum(pairs.first, pairs.second), np.maximum(pairs.first, pairs.second)
    astray = (low < 0) | (high >= count) | (low == high)
    findings.flag(astray, "covariances", lambda i: "a covariance must join two different observations")
    if astray.any():
        return
    again = np.ones(len(pairs), bool)
    again[np.unique(low * count + high, return_index=True)[1]] = False
    for wrong, text in (
        (again, "is given twice; remove one"),
        (~(np.abs(pairs.value) < table.sigma[low] * table.sigma[high]), "must be below the product of their sigmas"),
    ):
        findings.flag(
            wrong,
            "covariances",
            lambda i, text=text: (  # type: ignore[misc]
                f"the covariance of {network.describe(int(low[i]))} and {network.describe(int(high[i]))} {text}"
            ),
        )
