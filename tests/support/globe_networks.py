"""Sites on the ellipsoid that several tests share."""

from itertools import combinations

import numpy as np

UTM = "EPSG:32632", 11.3, 47.0


PAIRS = list(combinations(range(5), 2))


def misses(result, globe):
    return np.abs(result.geocentric - globe.xyz).max()
