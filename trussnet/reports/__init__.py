"""The reports of results."""
