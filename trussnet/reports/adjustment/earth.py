"""What we tell of the earth that a network lies on, and of the operations that brought its measurements there."""

import numpy as np

from geodesy import Adjustment, Network
from geodesy.crs.operations import Operation, is_classical, on_wgs84
from geodesy.model.earth_model import earth_model_of
from geodesy.model.kinds import GNSS, POSITIONS
from trussnet.render.json import Document


def body(result: Adjustment) -> Document:
    """The JSON keys of a network on the curved earth."""
    network = result.network
    if not network.curved:
        return {}
    found: Document = {"crs": network.crs or None, "radius": network.radius, "refraction": network.refraction}
    return found | ({"operations": operations(result)} if network.crs else {})


def operations(result: Adjustment) -> list[dict[str, object]]:
    """Every change of frame or of height system, with its accuracy in metres if one is stated."""
    network = result.network
    datum = network.system.datum_name
    used = [
        ("gnss", one.source, one.target, one.operation)
        for one in earth_model_of(network).frame_changes
        if one.operation.steps
    ]
    if geoid_grid := earth_model_of(network).geoid_grid:
        used.append(("heights", "geoid", datum, geoid_grid))
    if (to_maps := _to_maps(result)).accuracy or to_maps.steps:
        used.append(("layers", datum, "WGS 84", to_maps))
    return [
        {"for": purpose, "from": source, "to": target, "name": one.name}
        | {"accuracy": None if np.isnan(one.accuracy) else one.accuracy}
        for purpose, source, target, one in used
    ]


def verdict(result: Adjustment) -> list[str]:
    """The sentences of the summary."""
    network = result.network
    if not network.curved:
        return []
    name = network.system.crs.name if network.crs else f"a sphere of {network.radius:,.0f} m"
    name = "the given crs" if name == "unknown" else name
    lines = [f"On the curved earth: {name}, with {_heights(network)}. Precision is along true east, north and up."]
    if not network.crs:
        return lines
    system = network.system
    if system.kind == "projected" and network.axes == "en" and system.crs.axis_info[0].direction != "east":
        lines.append("x is east and y north, whatever the order of the crs; the setting axes changes that.")
    lines += [line for change in earth_model_of(network).frame_changes for line in change.sentences()]
    if not earth_model_of(network).frame_changes and network.observations.of(*GNSS, *POSITIONS).any():
        lines.append(f"GNSS measurements were taken to be in {system.datum_name}; the setting frame names another.")
    if is_classical(system, earth_model_of(network).site):
        lines.append(f"Layers for maps reach WGS 84 by {_to_maps(result)}.")
    return lines


def _heights(network: Network) -> str:
    what = "heights above" if network.system.up > 0 else "depths below"
    if earth_model_of(network).geoid_grid:
        return f"{what} the geoid of {earth_model_of(network).geoid_grid}"
    if network.system.vertical and not (earth_model_of(network).has_geoid or network.system.geoid_grids):
        return f"z as {network.system.vertical.name} but no geoid"
    return f"{what} " + ("the geoid" if earth_model_of(network).has_geoid else "the ellipsoid" if network.crs else "it")


def _to_maps(result: Adjustment) -> Operation:
    return on_wgs84(result.network.system, np.radians(result.geographic))[1]
