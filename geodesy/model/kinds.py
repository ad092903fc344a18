"""The kinds of observation, and the one table that defines them.

`KINDS` has a `KindSpec` for every member of `Kind`, and no field of it has a default. The tuples at the end of this
module, such as `LENGTHS` and `ANGULAR`, are derived from that table, and the rest of the program selects observations
through them. A new kind is therefore one member and one row here, and one row of `CURVED_MODELS` in
`geodesy.earth.observation_models`. If any of these is missing, the import fails.
"""

from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from typing import Self

import numpy as np

from geodesy.model import formulas
from normal.common.arrays import AXES
from normal.common.errors import InputError
from normal.common.wording import did_you_mean


class Kind(IntEnum):
    """The kinds of observation, as the values of `Observations.kind`.

    The numbers stay the same in every release, since ParaView files hold them. Tables and results use each
    kind's `label`.

    Examples
    --------
    >>> Kind.SLOPE_DISTANCE.label
    'slope-distance'
    >>> Kind.named("zenith-angle")
    <Kind.ZENITH_ANGLE: 5>
    """

    DISTANCE = 0  # horizontal
    SLOPE_DISTANCE = 1
    DIRECTION = 2
    ANGLE = 3  # at `start`, from `back` to `end`
    AZIMUTH = 4  # about the plumb line
    ZENITH_ANGLE = 5
    HEIGHT_DIFF = 6
    DX = 7  # a difference of the network's own coordinates
    DY = 8
    DZ = 9
    COORDINATE_X = 10  # one of the network's own coordinates of `start`
    COORDINATE_Y = 11
    COORDINATE_Z = 12
    GNSS_X = 13  # a geocentric component of a baseline
    GNSS_Y = 14
    GNSS_Z = 15
    POSITION_X = 16  # a geocentric coordinate of `start`
    POSITION_Y = 17
    POSITION_Z = 18
    GRID_DISTANCE = 19
    GRID_AZIMUTH = 20
    ELLIPSOID_DISTANCE = 21
    GEODETIC_AZIMUTH = 22  # about the ellipsoid's normal
    HORIZON_E = 23  # a baseline's component in the station's horizon, about the ellipsoid's normal
    HORIZON_N = 24
    HORIZON_U = 25

    @property
    def label(self) -> str:
        """The kind's name in tables and results."""
        return self.name.lower().replace("_", "-")

    @classmethod
    def named(cls, label: str) -> Self:
        """Look up a kind by its label.

        Parameters
        ----------
        label : str
            Such as ``"height-diff"``.

        Returns
        -------
        Kind

        Raises
        ------
        InputError
            If no kind has that label.

        Examples
        --------
        >>> Kind.named("height-diff").name
        'HEIGHT_DIFF'
        """
        by_label = {kind.label: kind for kind in cls}
        if label not in by_label:
            raise InputError(f"there is no kind of observation {label!r}{did_you_mean(str(label), list(by_label))}")
        return by_label[label]


class Quantity(Enum):
    """What sort of number an observation is."""

    LENGTH = auto()  # in metres and above zero; not linear in the coordinates, so the adjustment iterates
    ANGLE = auto()  # in radians, and the same after a full turn; not linear either
    COMPONENT = auto()  # a coordinate, or a difference of two; linear


class Role(Enum):
    """What an observation tells of the network's shape, which is how the search for provisional coordinates uses it."""

    HORIZONTAL_DISTANCE = auto()
    SLOPE_DISTANCE = auto()
    AZIMUTH = auto()
    HEIGHT_DIFFERENCE = auto()
    DIRECTION = auto()
    ANGLE = auto()
    ZENITH_ANGLE = auto()
    COORDINATE_DIFFERENCE = auto()
    COORDINATE = auto()
    BASELINE = auto()
    POSITION = auto()
    HORIZON_BASELINE = auto()


class Earth(Enum):
    """The models of the earth on which a kind has a meaning."""

    ANY = auto()
    FLAT_OR_PROJECTED = auto()  # there must be a grid to measure on
    CURVED = auto()  # a crs, or a sphere
    CRS = auto()  # there must be geocentric axes


@dataclass(frozen=True, kw_only=True)
class KindSpec:
    """All that the program knows of one kind of observation."""

    quantity: Quantity
    role: Role
    targets: int  # 0 for a coordinate, 2 for an angle, and else 1
    axes: str  # on which the value depends, out of "xyz"
    component: int | None  # 0, 1 or 2 if it is one of the three components of a vector
    formula: formulas.Formula  # on a flat earth
    earth: Earth
    sigma_setting: str | None  # the setting that gives a sigma to rows without one


_DISTANCE = KindSpec(
    quantity=Quantity.LENGTH,
    role=Role.HORIZONTAL_DISTANCE,
    targets=1,
    axes="xy",
    component=None,
    formula=formulas.length,
    earth=Earth.ANY,
    sigma_setting="sigma_distance",
)
_AZIMUTH = KindSpec(
    quantity=Quantity.ANGLE,
    role=Role.AZIMUTH,
    targets=1,
    axes="xy",
    component=None,
    formula=formulas.bearing,
    earth=Earth.ANY,
    sigma_setting="sigma_direction",
)


def _vector(*kinds: Kind, role: Role, targets: int, earth: Earth) -> dict[Kind, KindSpec]:
    """The rows of a vector's three components. One that is not along the network's own axes depends on all three."""
    return {
        kind: KindSpec(
            quantity=Quantity.COMPONENT,
            role=role,
            targets=targets,
            axes=AXES[axis] if earth is Earth.ANY else AXES,
            component=axis,
            formula=formulas.component(axis),
            earth=earth,
            sigma_setting=None,
        )
        for axis, kind in enumerate(kinds)
    }


KINDS: dict[Kind, KindSpec] = {
    Kind.DISTANCE: _DISTANCE,
    Kind.SLOPE_DISTANCE: replace(_DISTANCE, role=Role.SLOPE_DISTANCE, axes="xyz"),
    Kind.GRID_DISTANCE: replace(_DISTANCE, earth=Earth.FLAT_OR_PROJECTED),
    Kind.ELLIPSOID_DISTANCE: _DISTANCE,
    Kind.DIRECTION: replace(_AZIMUTH, role=Role.DIRECTION),  # the equations subtract its set's orientation
    Kind.ANGLE: replace(_AZIMUTH, role=Role.ANGLE, targets=2, formula=formulas.angle),
    Kind.AZIMUTH: _AZIMUTH,
    Kind.GRID_AZIMUTH: replace(_AZIMUTH, earth=Earth.FLAT_OR_PROJECTED),
    Kind.GEODETIC_AZIMUTH: _AZIMUTH,
    Kind.ZENITH_ANGLE: replace(
        _AZIMUTH, role=Role.ZENITH_ANGLE, axes="xyz", formula=formulas.zenith_angle, sigma_setting="sigma_zenith"
    ),
    Kind.HEIGHT_DIFF: KindSpec(
        quantity=Quantity.COMPONENT,
        role=Role.HEIGHT_DIFFERENCE,
        targets=1,
        axes="z",
        component=None,
        formula=formulas.component(2),
        earth=Earth.ANY,
        sigma_setting="sigma_levelling",
    ),
    **_vector(Kind.DX, Kind.DY, Kind.DZ, role=Role.COORDINATE_DIFFERENCE, targets=1, earth=Earth.ANY),
    **_vector(
        Kind.COORDINATE_X, Kind.COORDINATE_Y, Kind.COORDINATE_Z, role=Role.COORDINATE, targets=0, earth=Earth.ANY
    ),
    **_vector(Kind.GNSS_X, Kind.GNSS_Y, Kind.GNSS_Z, role=Role.BASELINE, targets=1, earth=Earth.CRS),
    **_vector(Kind.POSITION_X, Kind.POSITION_Y, Kind.POSITION_Z, role=Role.POSITION, targets=0, earth=Earth.CRS),
    **_vector(
        Kind.HORIZON_E, Kind.HORIZON_N, Kind.HORIZON_U, role=Role.HORIZON_BASELINE, targets=1, earth=Earth.CURVED
    ),
}


def kinds_with(*properties: Quantity | Role | Earth) -> tuple[Kind, ...]:
    """The kinds that have any of these quantities, roles or models of the earth, in the order of the table."""
    return tuple(kind for kind, spec in KINDS.items() if {spec.quantity, spec.role, spec.earth} & set(properties))


def _check_table() -> None:
    """Stop the import if a kind is not defined, or takes a role that the program would not recognise it in."""
    if missing := [kind.name for kind in Kind if kind not in KINDS]:
        raise NotImplementedError(f"add a row to KINDS for {', '.join(missing)}")
    # Orientation unknowns, the two faces and vectors are found by the names of their kinds, not by their roles.
    open_roles = Role.HORIZONTAL_DISTANCE, Role.SLOPE_DISTANCE, Role.AZIMUTH, Role.HEIGHT_DIFFERENCE
    closed = [(spec.role, spec.component) for spec in KINDS.values() if spec.role not in open_roles]
    if len(set(closed)) < len(closed):
        raise NotImplementedError(f"a further kind can take only the roles {[role.name for role in open_roles]}")


_check_table()

LENGTHS = kinds_with(Quantity.LENGTH)
HORIZONTAL_DISTANCES = kinds_with(Role.HORIZONTAL_DISTANCE)
SLOPE_DISTANCES = kinds_with(Role.SLOPE_DISTANCE)
ANGULAR = kinds_with(Quantity.ANGLE)
AZIMUTHS = kinds_with(Role.AZIMUTH)
HEIGHT_DIFFERENCES = kinds_with(Role.HEIGHT_DIFFERENCE)
DIFFERENCES = kinds_with(Role.COORDINATE_DIFFERENCE)
OWN_COORDINATES = kinds_with(Role.COORDINATE)  # observed in the network's own system, as weighted control is
GNSS = kinds_with(Role.BASELINE)
IN_HORIZON = kinds_with(Role.HORIZON_BASELINE)
POSITIONS = kinds_with(Role.POSITION)
BY_GNSS = (*GNSS, *POSITIONS, *IN_HORIZON)  # all that receivers measure
COORDINATES = (*OWN_COORDINATES, *POSITIONS)  # these have no target
ALONG_AXES = (*DIFFERENCES, *OWN_COORDINATES)  # their values are in the units of the crs, as coordinates are

# Columns of the table as arrays, to be indexed with `Observations.kind`.
AXES_SEEN = np.array([[axis in KINDS[kind].axes for axis in AXES] for kind in Kind])  # (kinds, 3)
TARGET_COUNTS = np.array([KINDS[kind].targets for kind in Kind])
COMPONENTS = np.array([-1 if KINDS[kind].component is None else KINDS[kind].component for kind in Kind])
