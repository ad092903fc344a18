"""The commands. Each is the module of its name, which defines `COMMAND`, and is imported only when it is chosen.

A command declares its options, reads its input, calls the library, and returns a report from `trussnet.reports`. It
computes and prints nothing itself. `common` is no command, but what several share.
docs/extending.md has the recipe for a new one.
"""

# Each command's line in the help.
COMMANDS = {
    "solve": "solve a truss: forces, displacements, redundancy, ellipsoids",
    "adjust": "adjust a survey network: coordinates, residuals, tests, ellipsoids",
    "monitor": "analyse deformation: the points that moved between epochs, their shifts and the strain",
    "optimise": "find the lightest sections, the cheapest survey, or the best one for a budget",
    "compare": "solve a model both as a truss and as a network, or set two networks side by side",
    "convert": "write a model in another format, or a truss as a network and the reverse",
    "equivalent": "replace a point's bars or distances by fictitious ones that have the same effect",
    "design": "find the weights or areas that give a point's ellipsoid a wanted shape",
    "provisional": "compute the provisional coordinates that a network lacks",
    "transform": "fit one set of points to another by a Helmert transformation",
    "example": "list the examples, or write one out to edit",
}
