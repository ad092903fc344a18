"""Layers of a map, as GeoJSON."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import orjson

from normal.common.arrays import Floats
from trussnet.render.json import Values, labelled, woven_rows


class Layer(NamedTuple):
    shape: str  # Point, LineString or Polygon
    places: Floats  # (features, ..., 2) longitude and latitude in degrees on WGS 84, nested as GeoJSON has them
    properties: Mapping[str, Values]
    members: Mapping[str, object] = {}  # of the whole collection, beside its features


def geojson_chunks(layer: Layer) -> Iterator[bytes]:
    opening = b'{"type": "Feature", "geometry": {"type": "%b", "coordinates": ' % layer.shape.encode()
    (label, first), *rest = labelled(layer.properties)
    columns = [(opening, layer.places.round(9)), (b'}, "properties": ' + label, first), *rest]
    yield orjson.dumps({"type": "FeatureCollection", **layer.members})[:-1] + b', "features": ['
    yield from woven_rows(columns, b"}}", b"\n")
    yield b"\n]}\n"
