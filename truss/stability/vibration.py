"""Natural frequencies and mode shapes of small vibrations about an equilibrium.

The masses M are lumped at the nodes. The eigensolver finds the largest μ = 1/ω² of M x = μ K x on the factor of the
tangent stiffness K. The rigid-body motions of a free truss are left out.
"""

from dataclasses import replace

import numpy as np

from normal.common.arrays import Floats
from normal.factor import Factor
from normal.modes import largest_eigenpairs
from truss.assembly.system import lumped_masses
from truss.nonlinear.corotational import State
from truss.stability.mode_set import ModeSet


def find_vibration_modes(state: State, tangent: Factor, count: int) -> ModeSet:
    """Return the `count` lowest frequencies, in cycles per unit of time, with their shapes."""
    model = state.elements.model
    system = state.elements.system
    masses = lumped_masses(model).repeat(model.dim)[:, None]
    # A free truss vibrates about its centre of mass, which is the datum that weights each unknown by its mass.
    mass_datum = replace(tangent.datum, marked=masses[:, 0] / masses.max()) if tangent.datum else None

    def remove_rigid_motion(x: Floats) -> Floats:
        x = system.apply_constraints(x)
        return x - mass_datum.drift(x) if mass_datum else x

    def inertia_forces(x: Floats) -> Floats:
        return system.transfer_loads(masses * remove_rigid_motion(x))

    values, vectors, complete = largest_eigenpairs(tangent, inertia_forces, count)
    frequencies = 1 / (2 * np.pi * np.sqrt(values))
    return ModeSet.from_vectors(system, count, frequencies, remove_rigid_motion(vectors), complete)
