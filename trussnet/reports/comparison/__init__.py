"""The reports of comparisons: one model as a truss and as a network, or two adjustments of the same points."""
