"""The reports of `trussnet adjust`."""
