"""Weights after adjustment: the cases of Ansermet (1951), doi:10.5169/seals-208330."""

import numpy as np

import normal

np.set_printoptions(precision=4, suppress=True)

# Six angles close the horizon, and three sectors span two of them each.
design = np.r_[np.eye(6), np.kron(np.eye(3), [1, 1])]
by_unknowns = normal.adjust(design, conditions=np.ones(6))
by_conditions = normal.adjust_by_conditions(np.r_[np.c_[design[6:], -np.eye(3)], [[0] * 6 + [1] * 3]])
print("P by unknowns:  ", by_unknowns.adjusted_weights)
print("P by conditions:", by_conditions.adjusted_weights)
print(f"Sum of p/P: {(1 / by_unknowns.adjusted_weights).sum():.4f}")
print("9 × the coefficients of the first sector:", 9 * by_unknowns.influence(design[6]))
print("18 × those of the first angle:", 18 * by_unknowns.influence(design[0]))

for count in (3, 4):
    turns = 2 * np.pi * np.arange(count) / count
    point = normal.adjust(np.c_[np.cos(turns), np.sin(turns)])
    circle = normal.Ellipsoids.from_cofactors(point.cofactor(np.eye(2))[None])
    print(f"{count} evenly spread distances: P =", point.adjusted_weights, "semi-axes", circle.semi_axes[0])
