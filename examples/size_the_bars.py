"""Fully stressed design: a loop that solves again with new areas on the same ordering."""

import numpy as np

import truss
import trussnet

result = truss.solve(trussnet.example("bridge"))
print(f"Before: mass {result.mass:.0f} kg")
for _ in range(200):
    result = result.again(area=(np.abs(result.forces).max(axis=0) / result.model.strength).clip(min=1e-4))
print(f"After: mass {result.mass:.0f} kg, largest stress {np.abs(result.stresses).max() / 1e6:.0f} MPa")
