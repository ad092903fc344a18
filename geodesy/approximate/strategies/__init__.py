"""The ways of placing points. Each is a `Strategy` with a line in `search`, and none imports another."""
