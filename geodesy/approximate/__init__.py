"""Provisional coordinates from the observations alone, after Chevallier (1978), doi:10.5169/seals-229228.

`search` tries the `strategies` in turn. These share the constructions of `geometry`, which work on the network as
`graph` presents it. Throughout, *places* are coordinates in the working frame, with NaN for those not found yet.
"""

from geodesy.approximate.search import Provisional, provisional

__all__ = ["Provisional", "provisional"]
