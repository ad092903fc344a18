"""The reports of `trussnet solve`."""
