"""A truss as the rows and weights of the normal equations."""
