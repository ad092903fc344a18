"""The reports of `trussnet optimise`."""
