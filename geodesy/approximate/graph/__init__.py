"""The network as a graph, built once: its points, its observations as edges, and the figures that they make."""
