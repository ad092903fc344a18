"""Read the table of a network's settings, whose columns are name and value.

Most become fields of the Network. `reader` takes out the others: the sigmas, and the geoid, frame and epoch.
"""

from normal.common.units import METRES
from trussnet.formats.common import units
from trussnet.formats.common.frames import decimal_year
from trussnet.formats.common.length_units import Mention
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.lengths import read_length_unit
from trussnet.formats.tables.network import precision
from trussnet.formats.tables.network.measures import parse_measure

# By setting: the value for the key of each text that it may have.
_SWITCHES = {
    "angles": {"clockwise": True, "lefthanded": True, "counterclockwise": False, "righthanded": False},
    "linear": {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False},
}
_TEXTS = ("description", "crs", "geoid", "frame", "gsi_codes")
_LENGTHS = ("tolerance", "radius", "mean_height")
_EARTH_RADII = 6.3e6, 6.4e6  # metres; a bare radius between these is the earth's in metres
SETTINGS = (
    *("length_unit", "axes", "angles", "sigma0", "sigma_used", "confidence", "tolerance", "linear", "description"),
    *("crs", "radius", "refraction", "mean_height", "geoid", "frame", "epoch", "gsi_codes", *precision.SETTINGS),
)


def read_settings(table: Table) -> dict[str, object]:
    """The settings that have a value, by name, with lengths in metres. Records `length_unit` in the context."""
    read_length_unit(table)
    names = {schema.key(name): name for name in SETTINGS} | {"height": "mean_height"} | precision.SYNONYMS
    settings: dict[str, object] = {}
    for row, (typed, text) in enumerate(zip(table.texts("name"), table.texts("value"), strict=True)):
        name = names.get(schema.key(typed), "")
        # A truss that shares the settings needs force_unit, and the setting `columns` was applied earlier.
        if schema.key(typed) in ("forceunit", "columns"):
            continue
        try:
            if not name:
                raise ValueError(f"is the value of no known setting; use {', '.join(SETTINGS)}, columns")
            if name in settings:
                raise ValueError("is a second value; remove one")
            if text:
                settings[name] = _parse_setting(
                    table, name, text, Mention(table.place(row), f"the setting {quote_cell(typed)}")
                )
        except ValueError as error:
            table.context.error(table.place(row), f"{table.item(row)}{quote_cell(text)} {error}")
    _note_sigmas(table, names, settings)
    if "angles" in settings:
        settings["clockwise"] = settings.pop("angles")
    table.context.length_units.has_crs = "crs" in settings
    return settings


def _note_sigmas(table: Table, names: dict[str, str], settings: dict[str, object]) -> None:
    """Note the sigmas among the settings for the summary, as they were typed. `names` has the setting of each key."""
    typed = {
        names.get(schema.key(name)): text for name, text in zip(table.texts("name"), table.texts("value"), strict=True)
    }
    if sigmas := [f"{name} {typed[name]}" for name in precision.SETTINGS if name in settings]:
        table.context.note("sigmas-from-settings", f"Precision by the settings: {', '.join(sigmas)}.")


def _parse_setting(table: Table, name: str, text: str, mention: Mention) -> object:
    """The value of one setting, or ValueError with the reason. `mention` names it in later messages."""
    if name in _SWITCHES:
        if schema.key(text) not in _SWITCHES[name]:
            raise ValueError(f"must be one of {', '.join(_SWITCHES[name])}")
        return _SWITCHES[name][schema.key(text)]
    if name in precision.SETTINGS:
        return precision.parse_stated_sigma(table, name, text, mention)
    if name in _LENGTHS:
        return _parse_length(table, name, text, mention)
    if name == "length_unit":
        return table.context.length_units.setting
    if name in ("axes", "sigma_used"):
        return schema.key(text)
    if name == "epoch":
        return decimal_year(text)
    return text if name in _TEXTS else table.number(text)


def _parse_length(table: Table, name: str, text: str, mention: Mention) -> float:
    """A setting that is a length, in metres, or ValueError. Its unit, or the lack of one, is recorded."""
    record = table.context.length_units
    amount, unit = parse_measure(table, text)
    if unit in units.ANGLE_UNITS:
        raise ValueError("is not a length; write it as '250 m'")
    if unit:
        record.record_unit(unit, mention, sets_scale=False)
    elif name == "radius" and _EARTH_RADII[0] < amount < _EARTH_RADII[1]:
        if record.default != "m":
            raise ValueError(f"is the earth's in metres, but length_unit is {record.default}; write '{text} m'")
    elif amount and name != "tolerance":  # a tolerance in a wrong unit would only change a warning
        record.record_bare(mention)
    return amount * METRES[unit or record.default]
