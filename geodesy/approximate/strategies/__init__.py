"""The ways of finding coordinates. Each is a `Strategy` with a line in `search`, and none imports another."""
