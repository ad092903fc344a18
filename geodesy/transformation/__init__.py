"""Fitting one network to another, after Ansermet (1938), doi:10.5169/seals-197306."""

from geodesy.transformation.fit import Transformation, transform

__all__ = ["Transformation", "transform"]
