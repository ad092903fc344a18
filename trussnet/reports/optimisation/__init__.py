"""The reports of `bridge.optimise`: the sizing of a truss, and the design of a survey network."""
