"""The result of `solve`, and the stability analyses that it holds."""
