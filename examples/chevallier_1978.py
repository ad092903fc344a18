"""Provisional coordinates at one stroke, after Chevallier (1978), doi:10.5169/seals-229228."""

import numpy as np

import geodesy
import trussnet

network = trussnet.example("survey")
found = geodesy.provisional(network)
print(trussnet.summary(found))
apart = np.linalg.norm(found.network.coordinates - geodesy.adjust(network).coordinates, axis=1)
print(f"The rigorous adjustment moves them by {1e3 * apart.max():.3f} mm at most.")
