"""The network as data: points, observations and conventions."""
