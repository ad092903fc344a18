"""A model as tables, for CSV files and workbooks alike."""

import numpy as np

from geodesy.crs.coordinate_units import SAME_FOOT
from geodesy.model.network import Network
from geodesy.model.observations import ANGULAR, COSTS, DIFFERENCES, Kind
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
from trussnet.formats.tables.network.earth import metres_per_value
from trussnet.formats.tables.truss.requests import COUNTS, SWITCHES, UNITS


def tables_of(model: Model) -> dict[str, Columns]:
    """The tables that have rows, each with the columns that say something."""
    tables = _truss(model) if isinstance(model, Truss) else _network(model)
    return {name: columns for name, columns in tables.items() if len(next(iter(columns.values())))}


def _vectors(prefix: str, values: Floats) -> Columns:
    return {prefix + axis: column for axis, column in zip(AXES, values.T, strict=False)}


def _places(names: Names, model: Model, coordinates: Columns) -> Columns:
    columns: Columns = {"id": names, **coordinates, "fix": axis_letters(model.fixed)}
    return columns | ({"datum": axis_letters(model.datum)} if model.datum.any() else {})


def _truss(truss: Truss) -> dict[str, Columns]:
    nodes = truss.nodes
    cases = truss.cases
    supports = truss.supports
    ties = truss.ties
    bars: Columns = {"id": truss.bars, "from": pick(nodes, truss.ends[:, 0]), "to": pick(nodes, truss.ends[:, 1])}
    for name in BAR_PROPERTIES:
        to_complete = name in ("modulus", "area") and np.isnan(truss.stiffness).any()
        if to_complete or not np.isnan(getattr(truss, name)).all():
            bars["E" if name == "modulus" else name] = getattr(truss, name)
    if truss.groups:
        bars["group"] = truss.groups
    if truss.takes:
        bars["takes"] = truss.takes
    if truss.prestress.any():
        bars["prestress"] = truss.prestress
    settings = {name: unit for name in UNITS if (unit := getattr(truss, name))}
    settings |= {name: str(value).lower() for name in (*SWITCHES, *COUNTS) if (value := getattr(truss, name))}

    loaded = np.asarray(truss.loads.any(axis=2) | truss.settlements.any(axis=2))
    loaded[:, 0] |= ~loaded.any(axis=1)  # a row of zeros keeps an idle case, and the order of the cases
    case, node = np.nonzero(loaded)
    loads: Columns = {"case": pick(cases, case), "node": pick(nodes, node), **_vectors("f", truss.loads[case, node])}
    if truss.settlements.any():
        loads |= _vectors("u", truss.settlements[case, node])

    case, bar = np.nonzero((truss.temperatures != 0) | (truss.misfits != 0))
    bar_loads: Columns = {"case": pick(cases, case), "bar": pick(truss.bars, bar)}
    for name, values in (("temperature", truss.temperatures), ("misfit", truss.misfits)):
        if values.any():
            bar_loads[name] = values[case, bar]

    heavy = np.flatnonzero(truss.gravity.any(axis=1))
    terms = truss.factors != 0
    terms[:, :1] |= ~terms.any(axis=1, keepdims=True)
    total, case = np.nonzero(terms)
    return {
        "nodes": _places(nodes, truss, _vectors("", truss.coordinates))
        | ({"mass": truss.mass} if truss.mass.any() else {}),
        "bars": bars,
        "loads": loads,
        "bar_loads": bar_loads,
        "supports": {
            "node": pick(nodes, supports.nodes),
            **_vectors("n", supports.normals),
            "stiffness": supports.stiffness,
        },
        "ties": {
            "tie": pick(ties.names, ties.tie),
            "node": pick(nodes, ties.nodes),
            **_vectors("c", ties.coefficients),
        },
        "gravity": {"case": pick(cases, heavy), **_vectors("g", truss.gravity[heavy])},
        "combinations": {
            "name": pick(truss.combinations, total),
            "case": pick(cases, case),
            "factor": truss.factors[total, case],
        },
        "settings": {"name": list(settings), "value": list(settings.values())},
    }


def _network(network: Network) -> dict[str, Columns]:
    table = network.observations
    pairs = network.observations.covariances
    points = (*network.points, "")  # row −1 is no point
    ids = table.ids or default_names(len(table) if len(pairs) else 0)
    if len(pairs) and len(set(ids) - {""}) < len(table):
        raise InputError("covariances refer to ids, but some observations have none or the same; give each its own")
    columns: Columns = {"id": ids} if table.ids else {}
    columns["kind"] = pick([kind.label for kind in Kind], table.kind)
    columns |= {"from": pick(points, table.start), "to": pick(points, table.end)}
    if table.of(Kind.ANGLE).any():
        columns["back"] = pick(points, table.back)
    size = METRES[network.length_unit or "m"]
    columns |= _measures(network, size)
    for name, texts in (("set", table.sets), ("extern", table.extern), ("group", table.groups)):
        if any(texts):
            columns[name] = texts
    if any(table.setups):  # alone, this column would be read as the sets
        columns |= {"set": columns.get("set", ("1",) * len(table)), "setup": table.setups}
    if any(table.faces):
        columns["face"] = table.faces
    columns |= {name: costs for name in COSTS if len(costs := getattr(table, name))}
    if table.from_height.any() or table.to_height.any():
        columns |= {"from_height": _in_unit(table.from_height, size), "to_height": _in_unit(table.to_height, size)}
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
    geoid: dict[str, Floats] = {"geoid": _in_unit(network.geoid, size), "xi": network.xi, "eta": network.eta}
    points_table = _places(network.points, network, _coordinates(network))
    sizes = np.where(table.of(*ANGULAR), 1.0, size)
    covariances = pairs.value / (sizes[pairs.first] * sizes[pairs.second])
    return {
        "points": points_table | {name: values for name, values in geoid.items() if values.size},
        "observations": columns,
        "covariances": {"first": pick(ids, pairs.first), "second": pick(ids, pairs.second), "value": covariances},
        "settings": {"name": list(settings), "value": list(settings.values())},
    }


def _in_unit(metres: Floats, size: float) -> Floats:
    return metres if size == 1 else tidy(metres / size)


def _coordinates(network: Network) -> Columns:
    if not network.length_unit:
        return _vectors("", network.coordinates)
    units = network._output_units
    columns = zip(AXES, units.names, units.applied_to(network.coordinates).T, strict=False)
    return {f"{axis} [{unit}]": values for axis, unit, values in columns}


def _lengths(network: Network, size: float) -> Floats:
    """The values of the observations, as far as they are lengths, in the unit of this size."""
    table = network.observations
    if not network.length_unit:
        return table.value
    own = metres_per_value(table.kind, network.system if network.crs else None)
    as_they_are = np.isnan(own) | (~table.of(*DIFFERENCES) & (np.abs(own / size - 1) <= SAME_FOOT) & (own != 1))
    return np.where(as_they_are, table.value, _in_unit(table.value * own, size))


def _measures(network: Network, size: float) -> Columns:
    table = network.observations
    angular = table.of(*ANGULAR)
    lengths = _lengths(network, size)
    length_sigmas = _in_unit(table.sigma, size)
    if not angular.any():
        return {"value": lengths, "sigma": length_sigmas}
    units = angle_units(network)
    sizes = np.array(list(map({**RADIANS, "": 1.0}.get, units)))
    values = np.where(angular, tidy(table.value / sizes), lengths)
    sigmas = np.where(angular, tidy(table.sigma / sizes), length_sigmas)
    if "dms" not in units:
        return {"value": values, "sigma": sigmas, "unit": units}
    value_texts, sigma_texts = (["" if x != x else repr(x) for x in column.tolist()] for column in (values, sigmas))
    seconds = tidy(sigmas * 3600).tolist()
    for row, unit in enumerate(units):
        if unit == "dms":  # a spreadsheet would turn 12-05-30 into a date, but leaves 12°05'30" alone
            value_texts[row] = value_texts[row] and format_sexagesimal(float(values[row]), "°'\"")
            sigma_texts[row] = sigma_texts[row] and f"{seconds[row]!r} arcsec"
    return {"value": value_texts, "sigma": sigma_texts, "unit": units}
