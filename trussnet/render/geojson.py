"""Write the layers of a map as GeoJSON (RFC 7946), one feature a line.

A report gives each layer's geometry and properties as whole arrays, which are written as the long lists of a JSON
document are.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import orjson

from normal.common.arrays import Floats
from trussnet.render.json import Values, join_rows, label_members

DEGREE_DECIMALS = 9  # about 0.1 mm on the ground


class Layer(NamedTuple):
    """Features that have one type of geometry and the same properties."""

    shape: str  # "Point", "LineString" or "Polygon"
    places: Floats  # (features, ..., 2) longitude and latitude in degrees on WGS 84, nested as GeoJSON has them
    properties: Mapping[str, Values]  # one column for each property
    members: Mapping[str, object] = {}  # further keys of the whole collection, beside its features


def geojson_chunks(layer: Layer) -> Iterator[bytes]:
    """Write a layer as a FeatureCollection, piece by piece."""
    feature_start = b'{"type": "Feature", "geometry": {"type": "%b", "coordinates": ' % layer.shape.encode()
    (first_label, first_property), *other_properties = label_members(layer.properties)
    columns = [
        (feature_start, layer.places.round(DEGREE_DECIMALS)),
        (b'}, "properties": ' + first_label, first_property),
        *other_properties,
    ]
    head = orjson.dumps({"type": "FeatureCollection", **layer.members})
    yield head.removesuffix(b"}") + b', "features": ['
    yield from join_rows(columns, b"}}", b"\n")
    yield b"\n]}\n"
