"""The observations of a network, as columns with one row for each, and the covariances between them."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from geodesy.model.kinds import COMPONENTS, Kind
from normal.common.arrays import Bools, Floats, Ints
from normal.common.checks import as_readonly_array, coerce_field, coerce_names, optional_array, shape_of, size_of
from normal.common.errors import InputError
from normal.common.names import Names, pick

AS_READ = "2 as read"  # a reading in the second face, as the circle gave it
REDUCED = "2 reduced"  # a reading in the second face, as the first would have given it
FACES = ("", "1", AS_READ, REDUCED)
COSTS = ("cost", "setup_cost")


def wrap_angle(angles: Floats) -> Floats:
    """Bring angles into the range from −π to π."""
    return angles - 2 * np.pi * np.round(angles / (2 * np.pi))


@dataclass(frozen=True, eq=False, repr=False)
class Covariances:
    """The covariances between observations. Each pair stands once, in either order.

    Parameters
    ----------
    first, second : array of int, shape (pairs,)
        Rows of the observations.
    value : array of float, shape (pairs,)
        The covariance of each pair, in metres and radians.

    Examples
    --------
    >>> Covariances(first=[0, 0], second=[1, 2], value=[1e-6, -2e-6])
    Covariances(2 pairs)
    """

    first: Ints = optional_array()
    second: Ints = optional_array()
    value: Floats = optional_array()

    def __post_init__(self) -> None:
        shape = (size_of(self.first),)
        coerce_field(self, "first", shape, np.intp)
        coerce_field(self, "second", shape, np.intp)
        coerce_field(self, "value", shape)

    def __len__(self) -> int:
        return len(self.first)

    def __repr__(self) -> str:
        return f"Covariances({len(self):,} pairs)"


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """The observations of a network, in metres and radians. Each column has one row for each, or one value for all.

    Parameters
    ----------
    kind : array of int
        Values of `Kind`.
    start, end : array of int
        The station and the target, as rows of `Network.points`. `end` is −1 for an observed coordinate.
    value : array of float, optional
        NaN for an observation that is only planned.
    sigma : array of float, optional
        The standard deviations. Without any, all observations have equal weights.
    back : array of int, optional
        The backsight of an angle, and −1 for other kinds.
    from_height, to_height : array of float, optional
        The height of the instrument above `start`, and of the target above `end`.
    sets : sequence of str, optional
        Directions with one station and one name here share an orientation unknown.
    units : sequence of str, optional
        How each angle was written: ``"gon"``, ``"deg"``, ``"dms"`` or ``"rad"``. It is ``""`` for a length.
    extern : sequence of str, optional
        The user's own key for each observation.
    covariances : Covariances, optional
        Between the observations.
    ids : sequence of str, optional
        As in the column ``id`` of a table.
    groups : sequence of str, optional
        Observations with one name here share a variance component. ``""`` stands for the kind.
    setups : sequence of str, optional
        Rows with one station, one name here and one instrument height share centring and instrument errors.
    faces : sequence of str, optional
        ``"1"``, ``"2 as read"`` or ``"2 reduced"``. With ``""`` the readings decide.
    cost : array of float, optional
        For a plan, the cost of making each observation; 1 where it is NaN.
    setup_cost : array of float, optional
        For a plan, the cost of each observation's setup, which is paid once; none where it is NaN.

    Raises
    ------
    InputError
        If a column has another length than `start`, or holds no numbers.

    Examples
    --------
    >>> observations = Observations(Kind.DISTANCE, start=[0, 1], end=[2, 2], value=[80.0, 60.0], sigma=0.002)
    >>> observations
    Observations(2 rows: distance)
    >>> observations.sigma
    array([0.002, 0.002])
    """

    kind: Ints
    start: Ints
    end: Ints
    value: Floats = optional_array()
    sigma: Floats = optional_array()
    back: Ints = optional_array()
    from_height: Floats = optional_array()
    to_height: Floats = optional_array()
    sets: Names = ()
    units: Names = ()
    extern: Names = ()
    covariances: Covariances = field(default_factory=Covariances)
    ids: Names = ()
    groups: Names = ()
    setups: Names = ()
    faces: Names = ()
    cost: Floats = optional_array()
    setup_cost: Floats = optional_array()

    def __post_init__(self) -> None:
        shape = (size_of(self.start),)
        for name, fill in (("kind", None), ("start", None), ("end", -1), ("back", -1)):
            coerce_field(self, name, shape, np.intp, fill)
        for name, value in (("value", np.nan), ("sigma", np.nan), ("from_height", 0.0), ("to_height", 0.0)):
            coerce_field(self, name, shape, fill=value)
        for name in COSTS:
            costs = getattr(self, name)
            if np.isnan(as_readonly_array(costs, name, shape_of(costs), float)).all():
                object.__setattr__(self, name, np.empty(0))  # which fits any rows, so `replace` may change their number
            else:
                coerce_field(self, name, shape)
        for name in ("sets", "units", "extern", "ids", "groups", "setups", "faces"):
            coerce_names(self, name, shape[0])
        if unknown := set(self.faces) - set(FACES):
            raise InputError(f"a face is {min(unknown)!r}, but must be one of {', '.join(map(repr, FACES))}")

    def __len__(self) -> int:
        return len(self.start)

    def __repr__(self) -> str:
        labels = ", ".join(kind.label for kind in Kind if (self.kind == kind).any())
        return f"Observations({len(self):,} rows: {labels})"

    @property
    def has_sigmas(self) -> bool:
        """Whether standard deviations are given. In a network, either all observations have one or none has."""
        return len(self) > 0 and not np.isnan(self.sigma[0])

    def of(self, *kinds: Kind) -> Bools:
        """Select the observations of some kinds.

        Parameters
        ----------
        *kinds : Kind

        Returns
        -------
        array of bool, shape (observations,)

        Examples
        --------
        >>> Observations([Kind.DISTANCE, Kind.AZIMUTH], start=[0, 0], end=[1, 1]).of(Kind.AZIMUTH)
        array([False,  True])
        """
        wanted = np.zeros(len(Kind), bool)
        wanted[list(kinds)] = True
        return wanted[self.kind]

    def vectors(self, kinds: tuple[Kind, ...]) -> tuple[Ints, Ints, Floats]:
        """Gather measured components into one vector for each pair of points.

        Parameters
        ----------
        kinds : tuple of Kind
            The three components of one sort of vector.

        Returns
        -------
        start, end : array of int, shape (vectors,)
        components : array of float, shape (vectors, 3)
            NaN where a component was not measured, and the last one where it was measured again.

        Examples
        --------
        >>> observations = Observations([Kind.DX, Kind.DZ], start=[0, 0], end=[1, 1], value=[3.0, 0.5])
        >>> observations.vectors((Kind.DX, Kind.DY, Kind.DZ))[2]
        array([[3. , nan, 0.5]])
        """
        rows = np.flatnonzero(self.of(*kinds) & ~np.isnan(self.value))
        pair_keys = (self.start[rows] << 32) + self.end[rows]
        _, first, pair = np.unique(pair_keys, return_index=True, return_inverse=True)
        components = np.full((len(first), 3), np.nan)
        components[pair, COMPONENTS[self.kind[rows]]] = self.value[rows]
        return self.start[rows[first]], self.end[rows[first]], components

    def touching(self, points: Bools) -> Bools:
        """Select the observations that have one of these points as station or target.

        Parameters
        ----------
        points : array of bool, shape (points,)

        Returns
        -------
        array of bool, shape (observations,)

        Examples
        --------
        >>> Observations(Kind.DISTANCE, start=[0, 1], end=[2, 2]).touching([True, False, False])
        array([ True, False])
        """
        marked = np.append(points, False)  # the spare entry takes the −1 of "no point"
        return np.asarray(marked[self.start] | marked[self.end] | marked[self.back])

    def take(self, rows: Ints) -> Self:
        """Copy some rows, with the covariances among them.

        Parameters
        ----------
        rows : array of int

        Returns
        -------
        Observations

        Examples
        --------
        >>> Observations(Kind.DISTANCE, start=[0, 1], end=[2, 2], value=[80.0, 60.0]).take(np.array([1])).value
        array([60.])
        """
        new_rows = np.full(len(self), -1)
        new_rows[rows] = np.arange(len(rows))
        first, second = new_rows[self.covariances.first], new_rows[self.covariances.second]
        kept = (first >= 0) & (second >= 0)
        columns: dict[str, Any] = {"covariances": Covariances(first[kept], second[kept], self.covariances.value[kept])}
        for name in COLUMNS:
            column = getattr(self, name)
            if len(column):
                columns[name] = pick(column, rows) if isinstance(column, tuple) else column[rows]
        return type(self)(**columns)


COLUMNS = tuple(column.name for column in fields(Observations) if column.name != "covariances")
