"""The reports of `trussnet equivalent`."""
