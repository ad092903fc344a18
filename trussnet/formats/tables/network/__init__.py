"""The tables of a network."""
