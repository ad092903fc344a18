"""The tables of a truss."""
