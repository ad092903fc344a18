"""The curved earth. Observations are never reduced to a grid: the grid is only a way to name places."""
