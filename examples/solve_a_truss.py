"""A small truss written by hand: forces, the loss of a bar, and errors of fabrication."""

import truss
import trussnet

model = truss.Truss.build(
    nodes={"A": (0, 0), "B": (4, 0), "C": (4, 3), "D": (0, 3)},
    bars={name: tuple(name) for name in ("AB", "BC", "CD", "DA", "AC", "BD")},
    fix={"A": "xy", "B": "y"},
    loads={"wind": {"D": (20e3, 0)}, "snow": {"C": (0, -30e3), "D": (0, -30e3)}},
    modulus=210e9,
    area=8e-4,
)
result = truss.solve(model)
print(trussnet.summary(result))
print("Forces in wind without bar AC:", result.without("AC").forces[0].round())
print("Scatter of the forces if lengths err by 1 mm:", result.scatter(0.001).forces.round())
