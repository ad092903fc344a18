"""The table of a network's settings."""

from normal.common.units import METRES
from trussnet.formats.common import units
from trussnet.formats.common.frames import decimal_year
from trussnet.formats.common.length_units import Mention
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.lengths import read_length_unit
from trussnet.formats.tables.network import precision
from trussnet.formats.tables.network.measures import measure

_SWITCHES = {
    "angles": {"clockwise": True, "lefthanded": True, "counterclockwise": False, "righthanded": False},
    "linear": {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False},
}
_TEXTS = ("description", "crs", "geoid", "frame", "gsi_codes")
_LENGTHS = ("tolerance", "radius", "mean_height")
_EARTH_RADII = 6.3e6, 6.4e6  # metres
SETTINGS = (
    *("length_unit", "axes", "angles", "sigma0", "sigma_used", "confidence", "tolerance", "linear", "description"),
    *("crs", "radius", "refraction", "mean_height", "geoid", "frame", "epoch", "gsi_codes", *precision.SETTINGS),
)


def read_settings(table: Table) -> dict[str, object]:
    """By name, with lengths in metres. The reading learns the unit of bare lengths."""
    read_length_unit(table)
    known = {schema.key(name): name for name in SETTINGS} | {"height": "mean_height"} | precision.SYNONYMS
    found: dict[str, object] = {}
    for row, (typed, text) in enumerate(zip(table.texts("name"), table.texts("value"), strict=True)):
        name = known.get(schema.key(typed), "")
        # A truss that shares the settings needs force_unit, and columns has served already.
        if schema.key(typed) in ("forceunit", "columns"):
            continue
        try:
            if not name:
                raise ValueError(f"is the value of no known setting; use {', '.join(SETTINGS)}, columns")
            if name in found:
                raise ValueError("is a second value; remove one")
            if text:
                found[name] = _setting(table, name, text, Mention(table.place(row), f"the setting {quote_cell(typed)}"))
        except ValueError as error:
            table.context.error(table.place(row), f"{table.item(row)}{quote_cell(text)} {error}")
    typed_as = dict(zip(map(known.get, map(schema.key, table.texts("name"))), table.texts("value"), strict=True))
    if sigmas := [f"{name} {typed_as[name]}" for name in precision.SETTINGS if name in found]:
        table.context.note("sigmas-from-settings", f"Precision by the settings: {', '.join(sigmas)}.")
    if "angles" in found:
        found["clockwise"] = found.pop("angles")
    table.context.length_units.has_crs = "crs" in found
    return found


def _setting(table: Table, name: str, text: str, mention: Mention) -> object:
    if name in _SWITCHES:
        if schema.key(text) not in _SWITCHES[name]:
            raise ValueError(f"must be one of {', '.join(_SWITCHES[name])}")
        return _SWITCHES[name][schema.key(text)]
    if name in precision.SETTINGS:
        return precision.stated(table, name, text, mention)
    if name in _LENGTHS:
        return _length(table, name, text, mention)
    if name == "length_unit":
        return table.context.length_units.setting
    if name in ("axes", "sigma_used"):
        return schema.key(text)
    if name == "epoch":
        return decimal_year(text)
    return text if name in _TEXTS else table.number(text)


def _length(table: Table, name: str, text: str, mention: Mention) -> float:
    known = table.context.length_units
    amount, unit = measure(table, text)
    if unit in units.ANGLE_UNITS:
        raise ValueError("is not a length; write it as '250 m'")
    if unit:
        known.record_unit(unit, mention, sets_scale=False)
    elif name == "radius" and _EARTH_RADII[0] < amount < _EARTH_RADII[1]:
        if known.default != "m":
            raise ValueError(f"is the earth's in metres, but length_unit is {known.default}; write '{text} m'")
    elif amount and name != "tolerance":  # which only draws a warning
        known.record_bare(mention)
    return amount * METRES[unit or known.default]
