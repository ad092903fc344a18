"""Provisional coordinates, after Chevallier (1978), doi:10.5169/seals-229228."""

from geodesy.approximate.search import Provisional, provisional

__all__ = ["Provisional", "provisional"]
