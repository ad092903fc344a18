"""The model of the earth that a network was adjusted on, in its JSON and its summary.

A network on a flat earth gets nothing from here. One on a sphere or in a crs states what its heights count from, and
each *operation*: a transformation between reference frames, or a geoid grid, that was applied on the way.
"""

import numpy as np

from geodesy import Adjustment, Network
from geodesy.crs.operations import Operation, is_classical, on_wgs84
from geodesy.model.earth_model import earth_model_of
from geodesy.model.kinds import BY_GNSS
from trussnet.render.json import Document


def json_fields(result: Adjustment) -> Document:
    """Return the JSON keys of a network on the curved earth."""
    network = result.network
    if not network.curved:
        return {}
    fields: Document = {"crs": network.crs or None, "radius": network.radius, "refraction": network.refraction}
    if network.crs:
        fields["operations"] = operations(result)
    return fields


def operations(result: Adjustment) -> list[Document]:
    """List every change of frame or of height system in a network with a crs, with its accuracy in metres."""
    earth = earth_model_of(result.network)
    datum = result.network.system.datum_name
    objects = [
        _operation_fields(change.operation, "gnss", change.source, change.target)
        for change in earth.frame_changes
        if change.operation.steps
    ]
    if earth.geoid_grid:
        objects.append(_operation_fields(earth.geoid_grid, "heights", "geoid", datum))
    to_maps = _operation_to_wgs84(result)
    if to_maps.accuracy or to_maps.steps:
        objects.append(_operation_fields(to_maps, "layers", datum, "WGS 84"))
    return objects


def _operation_fields(operation: Operation, purpose: str, source: str, target: str) -> Document:
    """Return one operation as a JSON object."""
    accuracy = None if np.isnan(operation.accuracy) else operation.accuracy
    return {"for": purpose, "from": source, "to": target, "name": operation.name, "accuracy": accuracy}


def _operation_to_wgs84(result: Adjustment) -> Operation:
    """Return the operation that takes the points to WGS 84 for the GeoJSON layers."""
    _, operation = on_wgs84(result.network.system, np.radians(result.geographic))
    return operation


def summary_lines(result: Adjustment) -> list[str]:
    """State the model of the earth, and what was assumed of axes and frames."""
    network = result.network
    if not network.curved:
        return []
    line = (
        f"On the curved earth: {_describe_surface(network)}, with {_describe_heights(network)}. Precision is along "
        "true east, north and up."
    )
    return [line, *_crs_lines(result)] if network.crs else [line]


def _crs_lines(result: Adjustment) -> list[str]:
    """State how the axes of a crs were read, and how measurements came into its frame."""
    network = result.network
    system = network.system
    earth = earth_model_of(network)
    lines = []
    if system.kind == "projected" and network.axes == "en" and system.crs.axis_info[0].direction != "east":
        lines.append("x is east and y north, whatever the order of the crs; the setting axes changes that.")
    for change in earth.frame_changes:
        lines += change.sentences()
    if not earth.frame_changes and network.observations.of(*BY_GNSS).any():
        lines.append(f"GNSS measurements were taken to be in {system.datum_name}; the setting frame names another.")
    if is_classical(system, earth.site):
        lines.append(f"Layers for maps reach WGS 84 by {_operation_to_wgs84(result)}.")
    return lines


def _describe_surface(network: Network) -> str:
    """Name the crs or the sphere."""
    if not network.crs:
        return f"a sphere of {network.radius:,.0f} m"
    name = network.system.crs.name
    return "the given crs" if name == "unknown" else name  # PROJ's name for a crs that is given by its parameters


def _describe_heights(network: Network) -> str:
    """Say what z counts from."""
    system = network.system
    earth = earth_model_of(network)
    sense = "heights above" if system.up > 0 else "depths below"
    if earth.geoid_grid:
        return f"{sense} the geoid of {earth.geoid_grid}"
    if earth.has_geoid:
        return f"{sense} the geoid"
    if system.vertical and not system.geoid_grids:
        return f"z as {system.vertical.name} but no geoid"
    return f"{sense} the ellipsoid" if network.crs else f"{sense} it"
