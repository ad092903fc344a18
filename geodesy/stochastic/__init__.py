"""Additions to the stochastic model: centring errors and weighted control points."""
