"""Small decks whose large displacements, buckling loads and frequencies are known in closed form."""

import numpy as np
from scipy.optimize import brentq

ARCH = """*NODE, NSET=ALL
1, 0., 0., 0.
2, 4., 0., 0.
3, 2., 1.5, 0.
*ELEMENT, TYPE=T3D2, ELSET=BARS
1, 1, 3
2, 2, 3
*MATERIAL, NAME=STEEL
*ELASTIC
2e11, 0.3
*DENSITY
8000.
*SOLID SECTION, ELSET=BARS, MATERIAL=STEEL
1e-3
*BOUNDARY
1, 1, 3
2, 1, 3
3, 3, 3
"""
HANGER = """*NODE, NSET=ALL
4, 2., 3.5, 0.
*ELEMENT, TYPE=T3D2, ELSET=HANGER
3, 3, 4
*MATERIAL, NAME={name}
{law}
*SOLID SECTION, ELSET=HANGER, MATERIAL={name}
1e-3
*BOUNDARY
4, 1, 3
"""
ELASTIC = "*ELASTIC\n2e11, 0.3"
HUNG = ARCH + HANGER.format(name="ROD", law=ELASTIC)
ACROSS, UPRIGHT, OF_HANGER = 1.024e8, 5.76e7, 1e8  # stiffness at the crown
CRITICAL = UPRIGHT * 2.5 * 0.6 / 0.64  # the load of linear buckling


def step(body="", options="", procedure="*STATIC"):
    return f"*STEP{options}\n{procedure}\n{body}\n*END STEP\n"


def carried(sag):
    length = np.hypot(2, 1.5 - sag)
    return 2 * 8e7 * (2.5 - length) * (1.5 - sag) / length


def sag_under(force):
    return brentq(lambda sag: carried(sag) - force, 0, 0.6, xtol=1e-16)


def hertz(stiffness, mass):
    return np.sqrt(np.array(stiffness) / mass) / (2 * np.pi)
