"""How PROJ is used."""

import struct
from dataclasses import replace

import numpy as np
import pyproj
from numpy.testing import assert_allclose

import geodesy
from tests.support.diagnostics import caveats
from tests.support.globe import Globe
from tests.support.globe_networks import PAIRS, UTM


def test_geoid_heights_come_from_a_grid(tmp_path):
    def geoid(longitude, latitude):
        return 40 + 2 * (longitude - 11) - 3 * (latitude - 47)

    heights = geoid(*np.meshgrid([11.0, 11.5, 12.0], [46.5, 47.0, 47.5])).astype(">f4")
    (tmp_path / "geoid.gtx").write_bytes(struct.pack(">4d2i", 46.5, 11.0, 0.5, 0.5, 3, 3) + heights.tobytes())
    globe = Globe.around(*UTM, 9e3, geoid=geoid(*Globe.around(*UTM, 9e3).places.T[:2]))
    network = globe.baselines(PAIRS).levelled(PAIRS).network(missing=True)
    result = geodesy.adjust(replace(network, geoid=None, geoid_grid=tmp_path / "geoid.gtx"))
    assert_allclose(result.coordinates, globe.coordinates, atol=1e-4, rtol=0)
    assert "levelling-without-geoid" in caveats(geodesy.adjust(replace(network, geoid=None)))


def test_pyproj_never_uses_the_network():
    geodesy.adjust(Globe.around(*UTM, 1e3).baselines(PAIRS).network())
    assert not pyproj.network.is_network_enabled()
