"""Numbers that name no unit, and that no real truss has in the units that the rest of the model names."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.units import METRES, NEWTONS
from trussnet.formats.common.context import ReadContext
from trussnet.formats.tables.truss.scales import Scales, usual_unit


class _Range(NamedTuple):
    """What structural materials have, with a wide margin; gravity is the earth's, perhaps factored."""

    columns: tuple[str, ...]
    powers: tuple[int, int]  # of length and force
    unit: str
    size: float  # of that unit, in m and N
    low: float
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
_SPEEDS_OF_SOUND = 300, 30_000  # m/s: √(E/density) tells without the unit of force


def check_magnitudes(fields: Mapping[str, object], lengths: Floats, scales: Scales, context: ReadContext) -> bool:
    """Whether the bare numbers are plausible. Each that is not gets a caveat."""
    if not scales.length_unit:
        return True
    metres = METRES[scales.length_unit]
    newtons = NEWTONS.get(scales.force_unit, np.nan)
    headers = {name: table.grid.header_place for table, name in scales.bare}
    values = {name: np.asarray(fields.get(name, np.nan), float) for name in (*_RANGES, "area", "inertia")}
    values["gravity"] = norms(np.atleast_2d(values["gravity"])).max(initial=0.0, keepdims=True)
    findings = []
    for field, usual in _RANGES.items():
        size = _typical(values[field]) * metres ** usual.powers[0] * newtons ** usual.powers[1] / usual.size
        if size < usual.low or size > usual.high:
            findings.append((usual.columns, f"makes the {field.replace('_', ' ')} {size:.3g} {usual.unit}"))
    speed = np.sqrt(_typical(values["modulus"]) / _typical(values["density"])) * metres
    if not scales.force_unit and (speed < _SPEEDS_OF_SOUND[0] or speed > _SPEEDS_OF_SOUND[1]):
        findings.append((("density", "E"), f"makes the speed of sound in the bars {speed:.3g} m/s"))
    if np.sqrt(_typical(values["area"])) > _STOCKIEST * _typical(lengths):
        findings.append((("area", "diameter", "x"), "makes the bars far thicker than they are long"))
    shape = _typical(values["inertia"] / values["area"] ** 2)
    if shape < _SHAPES[0] or shape > _SHAPES[1]:
        findings.append(
            (("inertia", "area"), f"makes the inertia {shape:.3g} times the area squared, as no section has")
        )
    system = " and ".join(filter(None, (scales.length_unit, scales.force_unit)))
    plausible = True
    for columns, effect in findings:
        if column := next((name for name in columns if name in headers), ""):
            plausible = False
            context.caveat(
                "implausible-magnitude",
                headers[column],
                f"{column!r} names no unit, and to take it in {system}, to suit {', '.join(scales.named_by)}, "
                f"{effect}; name the unit in each header, as in '{column} [{usual_unit(column)}]', or give the right "
                "length_unit and force_unit in the settings",
            )
    return plausible


def _typical(values: Floats) -> float:
    """The median of those above zero, since a few bars may stand for rigid links or for weightless ones."""
    given = values[values > 0]
    return float(np.median(given)) if given.size else np.nan
