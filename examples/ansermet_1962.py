"""Networks of distances: the cases of Ansermet (1962), doi:10.5169/seals-217707."""

import numpy as np

import geodesy
import normal

np.set_printoptions(precision=4, suppress=True)

# A baseline in three sections; AC, BD, AB and CD are measured, and a station off the line sees all four points.
design = [(1, 1, 0), (0, 1, 1), (1, 0, 0), (0, 0, 1)]
p = np.array([1, 1, 1.5, 1.5])
c, w = geodesy.cross_ratio_condition(np.arctan2([-70, 30, 130, 230], 180), (100, 100, 100))
plain = normal.adjust(design, p)
bound = normal.adjust(design, p, conditions=c, misclosures=w)
print("Baseline: Q =", plain.cofactor(np.eye(3))[0], "p/P =", p / plain.adjusted_weights)
print(f"  with the condition {c}: cQc = {plain.cofactor(c):.4f}, p/P =", p / bound.adjusted_weights)

turns = np.radians(72 * np.arange(5))
corners = dict(zip("ABCDE", np.c_[np.cos(turns), np.sin(turns)] / (2 * np.sin(np.pi / 5)), strict=True))
sides = [tuple(side) for side in ("AB", "BC", "CD", "DE", "EA", "AC", "BE", "BD", "CE")]
pentagon = geodesy.adjust(geodesy.Network.build(corners, sides, sigma=1), plan=True)
side = pentagon.between("A", "D")
unit = (corners["D"] - corners["A"]) / side.distance
print(f"Pentagon: the cofactor of AD is {side.cofactor:.5f}, and its coefficients are")
print(pentagon.influence({"A": -unit, "D": unit}))
print("Its conditions, or states of self-stress:", pentagon.conditions(), sep="\n")
