"""Fitting a local survey to control points, after Ansermet (1938), doi:10.5169/seals-197306."""

import geodesy
import trussnet

local = {"A": (0, 0), "B": (400, 20), "C": (380, 300), "D": (-10, 280), "new": (200, 150)}
control = {"A": (5000.01, 8000.00), "B": (5308.00, 8255.98), "C": (5124.02, 8468.01), "D": (4823.98, 8218.01)}
print(trussnet.summary(geodesy.transform(local, control)))
print("With the discrepancies removed:", geodesy.transform(local, control, exact=True).coordinates[-1].round(4))
