"""Lay out a model as the product's own tables, for CSV files and workbooks alike.

The tables read back to the same model. Columns that say nothing are left out, and a network's lengths are written in
its `length_unit`.
"""

import math

import numpy as np

from geodesy.model.kinds import ANGULAR, Kind
from geodesy.model.network import Network
from geodesy.model.observations import COSTS, Observations
from geodesy.reference_frames import frame_to_store
from normal.common.arrays import AXES, Floats
from normal.common.errors import InputError
from normal.common.names import Names, default_names, pick
from normal.common.units import METRES, RADIANS
from truss.model import BAR_PROPERTIES, Truss
from trussnet.formats.common.numerals import format_sexagesimal, tidy
from trussnet.formats.common.source import Model
from trussnet.formats.common.writing import angle_units, axis_letters
from trussnet.formats.tables.cells.sheet import Columns
from trussnet.formats.tables.network.earth import is_unconverted, metres_per_value
from trussnet.formats.tables.truss.settings import COUNTS, SWITCHES, UNITS


def tables_of(model: Model) -> dict[str, Columns]:
    """The model's tables that have rows, by name, each as its columns by header."""
    tables = _truss_tables(model) if isinstance(model, Truss) else _network_tables(model)
    return {name: columns for name, columns in tables.items() if len(next(iter(columns.values())))}


def _axis_columns(prefix: str, values: Floats) -> Columns:
    """A column for each axis of `values` (rows, dim), such as fx and fy for the prefix f."""
    return {prefix + axis: column for axis, column in zip(AXES, values.T, strict=False)}


def _place_columns(names: Names, model: Model, coordinates: Columns) -> Columns:
    """The columns that nodes and points have in common."""
    columns: Columns = {"id": names, **coordinates, "fix": axis_letters(model.fixed)}
    return columns | ({"datum": axis_letters(model.datum)} if model.datum.any() else {})


def _truss_tables(truss: Truss) -> dict[str, Columns]:
    """All tables of a truss, also those without rows."""
    nodes = _place_columns(truss.nodes, truss, _axis_columns("", truss.coordinates))
    if truss.mass.any():
        nodes["mass"] = truss.mass
    supports = truss.supports
    ties = truss.ties
    weighed = np.flatnonzero(truss.gravity.any(axis=1))
    return {
        "nodes": nodes,
        "bars": _bar_columns(truss),
        "loads": _load_columns(truss),
        "bar_loads": _bar_load_columns(truss),
        "supports": {
            "node": pick(truss.nodes, supports.nodes),
            **_axis_columns("n", supports.normals),
            "stiffness": supports.stiffness,
        },
        "ties": {
            "tie": pick(ties.names, ties.tie),
            "node": pick(truss.nodes, ties.nodes),
            **_axis_columns("c", ties.coefficients),
        },
        "gravity": {"case": pick(truss.cases, weighed), **_axis_columns("g", truss.gravity[weighed])},
        "combinations": _combination_columns(truss),
        "settings": _truss_settings(truss),
    }


def _bar_columns(truss: Truss) -> Columns:
    """The bars, with the properties that some have. E and area stand there empty if they remain to be given."""
    columns: Columns = {
        "id": truss.bars,
        "from": pick(truss.nodes, truss.ends[:, 0]),
        "to": pick(truss.nodes, truss.ends[:, 1]),
    }
    for name in BAR_PROPERTIES:
        to_complete = name in ("modulus", "area") and np.isnan(truss.stiffness).any()
        if to_complete or not np.isnan(getattr(truss, name)).all():
            columns["E" if name == "modulus" else name] = getattr(truss, name)
    if truss.groups:
        columns["group"] = truss.groups
    if truss.takes:
        columns["takes"] = truss.takes
    if truss.prestress.any():
        columns["prestress"] = truss.prestress
    return columns


def _load_columns(truss: Truss) -> Columns:
    """A row for each node that has a force or a settlement in a case."""
    loaded = np.asarray(truss.loads.any(axis=2) | truss.settlements.any(axis=2))
    loaded[:, 0] |= ~loaded.any(axis=1)  # a row of zeros keeps an idle case, and the order of the cases
    case, node = np.nonzero(loaded)
    columns: Columns = {"case": pick(truss.cases, case), "node": pick(truss.nodes, node)}
    columns |= _axis_columns("f", truss.loads[case, node])
    if truss.settlements.any():
        columns |= _axis_columns("u", truss.settlements[case, node])
    return columns


def _bar_load_columns(truss: Truss) -> Columns:
    """A row for each bar that has a temperature or a misfit in a case."""
    case, bar = np.nonzero((truss.temperatures != 0) | (truss.misfits != 0))
    columns: Columns = {"case": pick(truss.cases, case), "bar": pick(truss.bars, bar)}
    for name, values in (("temperature", truss.temperatures), ("misfit", truss.misfits)):
        if values.any():
            columns[name] = values[case, bar]
    return columns


def _combination_columns(truss: Truss) -> Columns:
    """A row for each case in a combination."""
    terms = truss.factors != 0
    terms[:, :1] |= ~terms.any(axis=1, keepdims=True)  # a factor of zero keeps an empty combination
    combination, case = np.nonzero(terms)
    return {
        "name": pick(truss.combinations, combination),
        "case": pick(truss.cases, case),
        "factor": truss.factors[combination, case],
    }


def _truss_settings(truss: Truss) -> Columns:
    """The units and the requests that the truss has."""
    settings = {name: getattr(truss, name) for name in UNITS if getattr(truss, name)}
    settings |= {name: str(getattr(truss, name)).lower() for name in (*SWITCHES, *COUNTS) if getattr(truss, name)}
    return {"name": list(settings), "value": list(settings.values())}


def _network_tables(network: Network) -> dict[str, Columns]:
    """All tables of a network, also those without rows."""
    size = METRES[network.length_unit or "m"]
    covariances = _covariance_columns(network.observations, size)
    points = _place_columns(network.points, network, _coordinate_columns(network))
    geoid: dict[str, Floats] = {"geoid": _in_unit(network.geoid, size), "xi": network.xi, "eta": network.eta}
    return {
        "points": points | {name: values for name, values in geoid.items() if values.size},
        "observations": _observation_columns(network, size),
        "covariances": covariances,
        "settings": _network_settings(network),
    }


def _observation_columns(network: Network, size: float) -> Columns:
    """The observations, with lengths in the unit of `size` metres."""
    table = network.observations
    points = (*network.points, "")  # row −1 is no point
    labels = {kind.value: kind.label for kind in Kind}
    columns: Columns = {"id": table.ids} if table.ids else {}
    columns["kind"] = list(map(labels.__getitem__, table.kind.tolist()))
    columns["from"] = pick(points, table.start)
    columns["to"] = pick(points, table.end)
    if (table.back >= 0).any():
        columns["back"] = pick(points, table.back)
    columns |= _value_columns(network, size)
    for name, texts in (("set", table.sets), ("extern", table.extern), ("group", table.groups)):
        if any(texts):
            columns[name] = texts
    if any(table.setups):
        columns.setdefault("set", ("1",) * len(table))  # alone, the setups would be read as the sets
        columns["setup"] = table.setups
    if any(table.faces):
        columns["face"] = table.faces
    columns |= {name: getattr(table, name) for name in COSTS if len(getattr(table, name))}
    if table.from_height.any() or table.to_height.any():
        columns["from_height"] = _in_unit(table.from_height, size)
        columns["to_height"] = _in_unit(table.to_height, size)
    return columns


def _covariance_columns(table: Observations, size: float) -> Columns:
    """The covariances, in radians and in the unit of `size` metres. They name observations by id, or by row from 1."""
    pairs = table.covariances
    ids = table.ids or default_names(len(table) if len(pairs) else 0)
    if len(pairs) and len(set(ids) - {""}) < len(table):
        raise InputError("covariances refer to ids, but some observations have none or the same; give each its own")
    sizes = np.where(table.of(*ANGULAR), 1.0, size)
    values = pairs.value / (sizes[pairs.first] * sizes[pairs.second])
    return {"first": pick(ids, pairs.first), "second": pick(ids, pairs.second), "value": values}


def _network_settings(network: Network) -> Columns:
    """The settings that differ from their defaults."""
    metres = " m" if network.length_unit else ""
    settings = {
        name: text
        for name, text, default in (
            ("length_unit", network.length_unit, ""),
            ("axes", network.axes, Network.axes),
            ("angles", "clockwise" if network.clockwise else "counterclockwise", "clockwise"),
            ("sigma0", repr(network.sigma0), repr(Network.sigma0)),
            ("sigma_used", network.sigma_used, Network.sigma_used),
            ("confidence", repr(network.confidence), repr(Network.confidence)),
            ("tolerance", f"{network.tolerance!r}{metres}", f"{Network.tolerance!r}{metres}"),
            ("linear", "true" if network.linear else "false", "false"),
            ("description", network.description, ""),
            ("crs", network.crs, ""),
            ("radius", f"{network.radius!r}{metres}", f"None{metres}"),
            ("refraction", repr(network.refraction), repr(Network.refraction)),
            ("mean_height", f"{network.mean_height!r}{metres}", f"None{metres}"),
            ("geoid", network.geoid_grid, ""),
            ("frame", frame_to_store(network), ""),
        )
        if text != default
    }
    return {"name": list(settings), "value": list(settings.values())}


def _in_unit(metres: Floats, size: float) -> Floats:
    """Lengths in the unit of `size` metres."""
    return metres if size == 1 else tidy(metres / size)


def _coordinate_columns(network: Network) -> Columns:
    """The points' coordinates. In a network with a `length_unit`, each header names its unit."""
    if not network.length_unit:
        return _axis_columns("", network.coordinates)
    units = network.coordinate_units
    columns = zip(AXES, units.names, units.applied_to(network.coordinates).T, strict=False)
    return {f"{axis} [{unit}]": values for axis, unit, values in columns}


def _length_values(network: Network, size: float) -> Floats:
    """The values of the observations in the unit of `size` metres. Those of angles mean nothing."""
    table = network.observations
    if not network.length_unit:
        return table.value
    model_sizes = metres_per_value(table.kind, network.system if network.crs else None)
    as_they_are = is_unconverted(table.kind, size, model_sizes)
    return np.where(as_they_are, table.value, _in_unit(table.value * model_sizes, size))


def _value_columns(network: Network, size: float) -> Columns:
    """The values and sigmas, with lengths in the unit of `size` metres.

    If there are angles, a column gives their units.
    """
    table = network.observations
    angular = table.of(*ANGULAR)
    lengths = _length_values(network, size)
    length_sigmas = _in_unit(table.sigma, size)
    if not angular.any():
        return {"value": lengths, "sigma": length_sigmas}
    units = angle_units(network)
    sizes = np.array(list(map({**RADIANS, "": 1.0}.get, units)))
    values = np.where(angular, tidy(table.value / sizes), lengths)
    sigmas = np.where(angular, tidy(table.sigma / sizes), length_sigmas)
    if "dms" not in units:
        return {"value": values, "sigma": sigmas, "unit": units}
    value_texts, sigma_texts = (
        ["" if math.isnan(number) else repr(number) for number in column.tolist()] for column in (values, sigmas)
    )
    seconds = tidy(sigmas * 3600).tolist()
    for row, unit in enumerate(units):
        if unit == "dms":  # a spreadsheet would turn 12-05-30 into a date, but leaves 12°05'30" alone
            value_texts[row] = value_texts[row] and format_sexagesimal(float(values[row]), "°'\"")
            sigma_texts[row] = sigma_texts[row] and f"{seconds[row]!r} arcsec"
    return {"value": value_texts, "sigma": sigma_texts, "unit": units}
