"""Build a Network from a GNU Gama input file.

`grammar` gathers the file's elements, `points` and `observations` turn them into arrays, and this module adds the
settings. Where Gama has a rule of its own, such as its default axes, that rule is followed, so that both programs
adjust the same network.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from geodesy.crs.systems import ellipsoid_radius
from geodesy.model.kinds import Kind
from geodesy.model.network import Network
from normal.common.arrays import AXES, Bools
from normal.common.errors import InputError
from normal.common.names import pick
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.hints import skip_hint
from trussnet.formats.common.numerals import parse_number
from trussnet.formats.common.places import LinePlaces, quote_cell
from trussnet.formats.common.source import Source
from trussnet.formats.gama.attributes import parse_degrees, parse_floats
from trussnet.formats.gama.conventions import SIGMA0, mishandled_covariances
from trussnet.formats.gama.grammar import Document
from trussnet.formats.gama.observations import ObservationReader
from trussnet.formats.gama.points import Points

# the kinds that make a network spatial
_HEIGHTS = (Kind.SLOPE_DISTANCE, Kind.ZENITH_ANGLE, Kind.HEIGHT_DIFF, Kind.DZ, Kind.COORDINATE_Z)


def read(context: ReadContext) -> Source:
    """Read the file that the context names."""
    document = Document(context)
    settings = _read_settings(document)
    points = Points(document)
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        table = ObservationReader(document, points).observations()
    is_spatial = table.of(*_HEIGHTS).any() or not np.isnan(points.coordinates[:, 2]).all()
    dim = 3 if is_spatial else 2
    coordinates = points.coordinates[:, :dim]
    fixed = points.fixed[:, :dim]
    if context.skip:
        fixed = fixed & ~np.isnan(coordinates)

    def build() -> Network:
        """The network, with a warning if Gama would get its covariances wrong."""
        network = Network(points.names, coordinates, table, fixed, points.datum[:, :dim], **settings)
        if len(mishandled := mishandled_covariances(network)):
            context.warn(
                "gama-covariance-sign",
                context.places["covariances"](int(mishandled[0])),
                "this covariance with y is taken as written; Gama reverses y but not its covariances when axes and "
                "angles differ in handedness, so its result differs",
            )
        return _check_roles(network, fixed | points.adjusted[:, :dim], context)

    return context.finish(build)


def _check_roles(network: Network, has_role: Bools, context: ReadContext) -> Network:
    """Refuse coordinates that are observed but neither fixed nor adjusted, or under `context.skip` mark them so."""
    undeclared = network.observed & ~has_role
    if context.skip and undeclared.any():
        return replace(network, undeclared=undeclared)
    context.flag(
        undeclared.any(axis=1),
        context.places["points"],
        lambda i: (
            f"point {quote_cell(network.points[i])} is observed in {''.join(pick(AXES, undeclared[i]))}, but neither "
            f"fixed nor adjusted there; add those axes to its fix or adj, or remove its observations{skip_hint()}"
        ),
    )
    return network


def _read_settings(document: Document) -> dict[str, Any]:
    """The network's fields that the elements network, parameters and description give, with Gama's defaults."""
    context = document.context
    settings: dict[str, object] = {"axes": "ne", "sigma0": SIGMA0}
    # By attribute: the field, and the attribute's units in one of the field's.
    numeric = {"sigma-apr": ("sigma0", 1), "conf-pr": ("confidence", 1), "tol-abs": ("tolerance", 1000)}
    for element in document.settings:
        place = LinePlaces(str(context.path), [element.line])
        for name, text in element.attributes.items():
            text = text.strip()
            if name in numeric and text:
                field, divisor = numeric[name]
                settings[field] = float(parse_floats([text], name, place, context)[0]) / divisor
            elif name in ("axes-xy", "sigma-act"):
                settings["axes" if name == "axes-xy" else "sigma_used"] = text
            elif name == "angles" and text not in ("360", "400"):  # those choose the unit of Gama's listing
                settings["clockwise"] = text == "left-handed"
                if text not in ("left-handed", "right-handed"):
                    context.error(place(0), f"angles={quote_cell(text)} must be left-handed or right-handed")
    lines = " or ".join(str(element.line) for element in document.settings[:3])
    context.places["settings"] = lambda _: f"{context.path}, line {lines}"
    settings["description"] = "\n".join("".join(element.text) for element in document.descriptions).strip()
    return settings | _read_earth(document, lambda: context.places["settings"](0))


def _read_earth(document: Document, place: Callable[[], str]) -> dict[str, object]:
    """The radius of the sphere that fits the ellipsoid at the latitude, if the file names either.

    Gama knows no refraction.
    """
    attributes = {name: text.strip() for element in document.settings for name, text in element.attributes.items()}
    if not (attributes.get("latitude") or attributes.get("ellipsoid")):
        return {}
    text = attributes.get("latitude") or "50"  # gon
    name = attributes.get("ellipsoid") or "wgs84"
    degrees = parse_degrees(text)
    if degrees is None:
        try:
            degrees = 0.9 * parse_number(text)  # from gon
        except ValueError:
            degrees = np.nan
    if not abs(degrees) <= 90:
        document.context.stop(place(), f"latitude={quote_cell(text)} must be up to 100 gon, or degrees as in 49-30-00")
    try:
        radius = ellipsoid_radius(name, np.radians(degrees))
    except InputError:
        document.context.stop(
            place(), f"the ellipsoid {quote_cell(name)} is not known; name one such as wgs84 or bessel"
        )
    document.context.note("spherical-earth", f"The earth was taken as a sphere of {radius:,.0f} m, without refraction.")
    return {"radius": radius, "refraction": 0.0}
