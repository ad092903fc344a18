"""Doubt numbers that name no unit, and that no real truss has in the units that the rest of the model names.

If the coordinates are headed [mm] and E is a bare 210, then E counts in N/mm², which is no structural material. Each
such finding becomes a caveat on the bare column that causes it. `reader` calls this last.

A column is *bare* if it names no unit. A *caveat* is a warning that heads the summary and withholds its approval.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.units import METRES, NEWTONS
from trussnet.formats.common.context import ReadContext
from trussnet.formats.tables.truss.scales import Scales, usual_unit


class _Range(NamedTuple):
    """The usual values of one property: those of structural materials with a wide margin, or the earth's gravity,
    perhaps factored.
    """

    columns: tuple[str, ...]  # that may give the property
    powers: tuple[int, int]  # of length and force
    unit: str
    size: float  # of that unit, in m and N
    low: float  # in that unit
    high: float


_RANGES = {
    "modulus": _Range(("E",), (-2, 1), "GPa", 1e9, 2, 2000),
    "strength": _Range(("strength",), (-2, 1), "MPa", 1e6, 1, 10_000),
    "compressive_strength": _Range(("compressive_strength",), (-2, 1), "MPa", 1e6, 1, 10_000),
    "density": _Range(("density",), (-4, 1), "kg/m3", 1.0, 20, 25_000),
    "gravity": _Range(("gz", "gy", "gx"), (1, 0), "m/s2", 1.0, 5, 25),
}
_SHAPES = 0.002, 100  # inertia over area squared: a flat bar of 1 by 40, and far beyond the thinnest tube
_STOCKIEST = 2  # thickness over length; textbooks give unit areas to bars of unit length
_SPEEDS_OF_SOUND = 300, 30_000  # m/s: √(E/density) can be checked even without a unit of force


class _Finding(NamedTuple):
    """An implausible size."""

    columns: tuple[str, ...]  # that may be the cause, the likeliest first
    effect: str  # continues "to take the column in these units ..."


def check_magnitudes(fields: Mapping[str, object], lengths: Floats, scales: Scales, context: ReadContext) -> bool:
    """Whether the bare numbers among a truss's `fields` are plausible. Each column that is not gets a caveat."""
    if not scales.length_unit:
        return True
    values = {name: np.asarray(fields.get(name, np.nan), float) for name in (*_RANGES, "area", "inertia")}
    values["gravity"] = norms(np.atleast_2d(values["gravity"])).max(initial=0.0, keepdims=True)
    bare_places = {name: table.grid.header_place for table, name in scales.bare}
    system = " and ".join(filter(None, (scales.length_unit, scales.force_unit)))
    plausible = True
    for columns, effect in [*_check_materials(values, scales), *_check_sections(values, lengths)]:
        if column := next((name for name in columns if name in bare_places), ""):
            plausible = False
            context.caveat(
                "implausible-magnitude",
                bare_places[column],
                f"{column!r} names no unit, and to take it in {system}, to suit {', '.join(scales.named_by)}, "
                f"{effect}; name the unit in each header, as in '{column} [{usual_unit(column)}]', or give the right "
                "length_unit and force_unit in the settings",
            )
    return plausible


def _check_materials(values: dict[str, Floats], scales: Scales) -> Iterator[_Finding]:
    """Find properties outside their ranges. Without a unit of force, most sizes are NaN and pass."""
    metres = METRES[scales.length_unit]
    newtons = NEWTONS.get(scales.force_unit, np.nan)
    for field, usual in _RANGES.items():
        size = _typical(values[field]) * metres ** usual.powers[0] * newtons ** usual.powers[1] / usual.size
        if size < usual.low or size > usual.high:
            yield _Finding(usual.columns, f"makes the {field.replace('_', ' ')} {size:.3g} {usual.unit}")
    speed = np.sqrt(_typical(values["modulus"]) / _typical(values["density"])) * metres
    if not scales.force_unit and (speed < _SPEEDS_OF_SOUND[0] or speed > _SPEEDS_OF_SOUND[1]):
        yield _Finding(("density", "E"), f"makes the speed of sound in the bars {speed:.3g} m/s")


def _check_sections(values: dict[str, Floats], lengths: Floats) -> Iterator[_Finding]:
    """Find areas that do not suit the lengths of the bars, and inertias that do not suit the areas."""
    if np.sqrt(_typical(values["area"])) > _STOCKIEST * _typical(lengths):
        yield _Finding(("area", "diameter", "x"), "makes the bars far thicker than they are long")
    shape = _typical(values["inertia"] / values["area"] ** 2)
    if shape < _SHAPES[0] or shape > _SHAPES[1]:
        yield _Finding(("inertia", "area"), f"makes the inertia {shape:.3g} times the area squared, as no section has")


def _typical(values: Floats) -> float:
    """The median of the values above zero, since a few bars may stand for rigid links or for
    weightless ones; or NaN.
    """
    positive = values[values > 0]
    return float(np.median(positive)) if positive.size else np.nan
