"""The reports of `trussnet compare`."""
