"""Fictitious observations that are equivalent to real ones (Ansermet, 1963), and the design of a point's weights."""
