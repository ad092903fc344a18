"""Turn the rows that `Network.build` takes, tuples or mappings with the points' names, into `Observations`."""

from collections.abc import Iterable, Mapping, Sequence, Sized

import numpy as np

from geodesy.model.default_sigmas import fill_sigmas
from geodesy.model.kinds import ANGULAR, Kind
from geodesy.model.observations import AS_READ, COSTS, Observations
from normal.common.arrays import Floats, Ints
from normal.common.checks import as_readonly_array, rows_of
from normal.common.errors import InputError
from normal.common.names import Names
from normal.common.units import RADIANS

_TUPLE_KEYS = ("from", "to", "value", "sigma")
_KEYS = (
    *_TUPLE_KEYS,
    *("kind", "back", "unit", "set", "from_height", "to_height", "extern", "id", "group", "setup", "face", "length"),
    *COSTS,
)


def observations_from_rows(
    given_rows: Iterable[Sequence[object] | Mapping[str, object]],
    points: Names,
    dim: int,
    default_sigma: float | None,
    sigma_settings: Mapping[str, object],
) -> Observations:
    """Gather rows into columns, in metres and radians. A row without a kind is the distance in `dim` dimensions."""
    rows = [_as_mapping(row) for row in given_rows]
    default_kind = Kind.DISTANCE if dim == 2 else Kind.SLOPE_DISTANCE
    kinds = [Kind.named(str(row.get("kind", default_kind.label))) for row in rows]
    units = [_angular_unit(row) if kind in ANGULAR else "" for row, kind in zip(rows, kinds, strict=True)]
    unit_sizes = np.array([RADIANS.get(unit, 1.0) for unit in units])

    def numbers(key: str, default: float | None = None) -> Floats:
        """A column of floats, with NaN for None."""
        return as_readonly_array([row.get(key, default) for row in rows], key, (len(rows),), float)

    def point_rows(key: str) -> Ints:
        """A column of points, with −1 where a row names none."""
        column = np.full(len(rows), -1)
        column[[key in row for row in rows]] = rows_of((row[key] for row in rows if key in row), points, "point")
        return column

    def texts(key: str) -> Names:
        return tuple(str(row.get(key, "")) for row in rows)

    def optional_texts(key: str) -> Names:
        return texts(key) if any(key in row for row in rows) else ()

    values = numbers("value")
    sigmas = numbers("sigma", default_sigma)
    if sigma_settings:
        missing = np.isnan(numbers("sigma"))
        sigmas = fill_sigmas(sigma_settings, np.array(kinds), missing, sigmas, values, numbers("length"))
    return Observations(
        kind=np.array(kinds, np.intp),
        start=point_rows("from"),
        end=point_rows("to"),
        value=values * unit_sizes,
        sigma=sigmas * unit_sizes,
        back=point_rows("back"),
        from_height=numbers("from_height", 0.0),
        to_height=numbers("to_height", 0.0),
        sets=texts("set"),
        units=tuple(units),
        extern=texts("extern"),
        ids=optional_texts("id"),
        groups=optional_texts("group"),
        setups=optional_texts("setup"),
        faces=tuple(AS_READ if face == "2" else face for face in optional_texts("face")),
        cost=numbers("cost"),
        setup_cost=numbers("setup_cost"),
    )


def _as_mapping(row: Sequence[object] | Mapping[str, object]) -> Mapping[str, object]:
    """One row by its keys. An unknown key is an error."""
    if isinstance(row, Mapping):
        rows_of(row, _KEYS, "column of the observations")
        return row
    if not isinstance(row, Sized) or not 2 <= len(row) <= len(_TUPLE_KEYS):
        raise InputError(f"observation {row!r} must be (from, to, distance), (from, to, distance, sigma) or a mapping")
    return dict(zip(_TUPLE_KEYS, row, strict=False))


def _angular_unit(row: Mapping[str, object]) -> str:
    """The unit of an angle. There is no default, since gon and degrees cannot be told apart by their size."""
    unit = str(row.get("unit", ""))
    if unit not in RADIANS:
        raise InputError("every angle needs a 'unit': 'gon', 'deg' or 'rad'")
    return unit
