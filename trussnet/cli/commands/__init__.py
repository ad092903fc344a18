"""The commands. Each is the module or folder of its name here, and is imported only when it is chosen."""

COMMANDS = {
    "solve": "solve a truss: forces, displacements, redundancy, ellipsoids",
    "adjust": "adjust a survey network: coordinates, residuals, tests, ellipsoids",
    "monitor": "find the points that moved between epochs, their shifts and the strain",
    "optimise": "find the lightest sections, the cheapest survey, or the best one for a budget",
    "compare": "solve a model as both trades, or set two networks side by side",
    "convert": "write a model in another format, or write its analogue",
    "equivalent": "replace a point's bars or distances by fictitious ones",
    "design": "find the weights or areas that give a point's ellipsoid a shape",
    "provisional": "find the coordinates that a network lacks",
    "transform": "fit one set of points to another",
    "example": "list the examples, or write one out to edit",
}
