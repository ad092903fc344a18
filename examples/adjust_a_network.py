"""A new point from four distances, without provisional coordinates."""

import geodesy
import trussnet

network = geodesy.Network.build(
    points={"A": (0, 0), "B": (100, 0), "C": (100, 100), "D": (0, 100), "P": None},
    observations=[("A", "P", 80.003), ("B", "P", 59.998), ("C", "P", 63.249), ("D", "P", 82.459)],
    sigma=0.003,
    fix=dict.fromkeys("ABCD", "xy"),
)
result = geodesy.adjust(network)
print(trussnet.summary(result))
print("Semi-axes of P at 99 %:", result.confidence_ellipsoids(0.99).semi_axes[-1])
