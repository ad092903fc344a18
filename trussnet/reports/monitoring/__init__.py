"""The reports of `trussnet monitor`."""
