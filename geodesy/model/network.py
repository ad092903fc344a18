"""The survey network that users build and that `adjust` takes. Its constructor copies and checks all input."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from geodesy.model.default_sigmas import SIGMAS
from geodesy.model.network_base import NetworkBase
from geodesy.model.observation_rows import observations_from_rows
from geodesy.model.observations import Observations
from geodesy.model.validation import validate
from normal.common.checks import (
    as_readonly_array,
    axes_mask,
    coerce_field,
    coerce_names,
    dimension_of,
    require_type,
    size_of,
)
from normal.common.labelled import reorder_fields
from normal.common.names import Id
from normal.common.units import METRES, require_unit

GEOID_COLUMNS = ("geoid", "xi", "eta")


@dataclass(frozen=True, eq=False, repr=False)
class Network(NetworkBase):
    """A survey network in metres and radians: on a flat earth, or with a `crs` or a `radius` on a curved one.

    The unknowns are the coordinates that an observation depends on and that are not fixed. Points with a height
    alone, with x and y, and with all three can therefore mix. `Network.build` takes names in place of rows.

    Parameters
    ----------
    points : sequence of str
        The points' names.
    coordinates : array of float, shape (points, dim)
        NaN where they are not known. `dim` is 3 as soon as a height plays a part, and else 2.
    observations : Observations
    fixed : array of bool, shape (points, dim), optional
        The coordinates that are held.
    datum : array of bool, shape (points, dim), optional
        In a free network, the coordinates whose corrections are kept least. With none marked, all are.
    axes : str, default "en"
        Where x and y point, such as ``"ne"`` for north and east.
    clockwise : bool, default True
        The sense of directions, angles and azimuths.
    sigma0 : float, default 1
        The a priori standard deviation of unit weight. A weight is (sigma0/sigma)².
    sigma_used : {"aposteriori", "apriori"}
        Which standard deviation of unit weight scales the results.
    confidence : float, default 0.95
        The level of the tests and of the confidence ellipsoids.
    tolerance : float, default 1
        A misclosure or a residual above this many metres draws a warning.
    linear : bool, default False
        Take one step from the given coordinates, as a truss does, and do not iterate.
    description : str, optional
    undeclared : array of bool, shape (points, dim), optional
        Coordinates that a file neither holds nor adjusts. `adjust` refuses them, unless it may skip them.
    crs : str, optional
        A coordinate reference system, as pyproj accepts it. The coordinates are then in its units.
    radius : float, optional
        The radius in metres of the sphere under a local grid.
    refraction : float, default 0.13
        The coefficient of refraction, on a curved earth.
    mean_height : float, optional
        Stands in for the heights that a curved network neither has nor determines.
    geoid : array of float, shape (points,), optional
        The geoid's height above the ellipsoid. z is then the height above the geoid.
    xi, eta : array of float, shape (points,), optional
        The deflection of the vertical to the north and to the east, in arc seconds.
    geoid_grid : str, optional
        A file that gives the geoid heights which `geoid` lacks.
    length_unit : str, optional
        The unit in which the outputs give coordinates, such as ``"ft"``. It converts none of the model's numbers.

    Raises
    ------
    InputError
        If a value is out of range, or an observation does not fit the points. It lists up to twenty problems.

    Examples
    --------
    >>> from geodesy import Kind, Observations
    >>> Network(
    ...     points=["A", "B", "P"],
    ...     coordinates=[(0, 0), (100, 0), (60, 50)],
    ...     observations=Observations(Kind.DISTANCE, start=[0, 1], end=[2, 2], value=[80.0, 60.0], sigma=0.002),
    ...     fixed=[(True, True), (True, True), (False, False)],
    ... )
    Network(3 points, 2 observations, 2D)
    """

    def __post_init__(self) -> None:
        require_type(self.observations, Observations, "observations", "an Observations; Network.build takes a list")
        coerce_names(self, "points")
        fills = {"fixed": False, "datum": False} | dict.fromkeys(("coordinates", *GEOID_COLUMNS), np.nan)
        reorder_fields(self, fills, self.points, "point")
        require_unit(self.length_unit, METRES, "length_unit")
        shape = (len(self.points), dimension_of(self.coordinates))
        coerce_field(self, "coordinates", shape)
        coerce_field(self, "fixed", shape, bool, False)
        coerce_field(self, "datum", shape, bool, False)
        # The optional arrays stay empty. So they fit any points, and `replace` may change the number of those.
        if size_of(self.undeclared):
            coerce_field(self, "undeclared", shape, bool)
        for name in GEOID_COLUMNS:
            column = vars(self)[name]
            is_given = column is not None and size_of(column)
            coerce_field(self, name, shape[:1] if is_given else (0,), fill=np.nan)
        object.__setattr__(self, "crs", str(self.crs or ""))
        object.__setattr__(self, "geoid_grid", str(self.geoid_grid or ""))
        validate(self)

    def __repr__(self) -> str:
        system = f", crs {self.crs!r:.40}" if self.crs else ""
        return f"Network({len(self.points):,} points, {len(self.observations):,} observations, {self.dim}D{system})"

    @classmethod
    def build(
        cls,
        points: Mapping[Id, Sequence[float | None] | None],
        observations: Iterable[Sequence[object] | Mapping[str, object]],
        *,
        sigma: float | None = None,
        fix: Mapping[Id, str] | None = None,
        datum: Mapping[Id, str] | None = None,
        **settings: Any,
    ) -> Self:
        """Build a network from names.

        Parameters
        ----------
        points : mapping
            The coordinates of each point, or None where they are to be found.
        observations : iterable
            Each is ``(from, to, distance)``, ``(from, to, distance, sigma)``, or a mapping with the columns of the
            table of observations. An angle needs a ``"unit"``.
        sigma : float, optional
            The standard deviation of the observations that get none from their row or from a setting.
        fix, datum : mapping, optional
            The axes of each point that are held, or that define the datum of a free network: ``{"A": "xy"}``.
        **settings
            The other parameters of `Network`, and the sigmas of whole kinds: `sigma_direction` and `sigma_zenith`
            in each row's own unit, `sigma_distance` in metres or as (metres, ppm), and `sigma_levelling` in metres
            for one kilometre.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If a name, a kind or a column is not known, or the network fails its checks.

        Examples
        --------
        >>> Network.build(
        ...     points={"A": (0, 0), "B": (100, 0), "P": None},
        ...     observations=[
        ...         ("A", "P", 80.002),
        ...         {"kind": "angle", "from": "A", "back": "P", "to": "B", "value": 40.9666, "unit": "gon"},
        ...     ],
        ...     sigma_distance=(0.002, 2),
        ...     sigma_direction=0.001,
        ...     fix={"A": "xy", "B": "xy"},
        ... )
        Network(3 points, 2 observations, 2D)
        """
        require_type(points, Mapping, "points", "a mapping from names to coordinates")
        require_type(observations, Iterable, "observations", "a list")
        names = tuple(map(str, points))
        dim = dimension_of([place for place in points.values() if place is not None] or [(0, 0)])
        places = [(None,) * dim if place is None else place for place in points.values()]
        sigma_settings = {name: settings[name] for name in SIGMAS if settings.get(name) is not None}
        return cls(
            observations=observations_from_rows(observations, names, dim, sigma, sigma_settings),
            points=names,
            fixed=axes_mask(fix, names, dim, "point"),
            datum=axes_mask(datum, names, dim, "point"),
            coordinates=as_readonly_array(places, "coordinates", (len(names), dim), float),
            **{name: value for name, value in settings.items() if name not in SIGMAS},
        )
