"""Measurements of speed, memory and the rates at which blunders are found. docs/speed.md has the figures."""
