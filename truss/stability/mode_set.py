"""The form in which the buckling and vibration analyses return their modes."""

from typing import NamedTuple, Self

import numpy as np

from normal.common.arrays import Floats
from normal.modes import normalise_shapes
from truss.assembly.system import AssembledSystem


class ModeSet(NamedTuple):
    """As many modes as were asked for. NaN stands for those that the truss does not have."""

    values: Floats  # (modes,) buckling factors or frequencies, ascending
    shapes: Floats  # (modes, nodes, dim), scaled so that the largest displacement is one
    complete: bool = True  # False if the eigensolver did not converge, so that some modes may be missing
    # for buckling: a lower load factor, at which cables would only lose their tension
    slackening_factor: float = np.nan

    @classmethod
    def from_vectors(
        cls, system: AssembledSystem, count: int, values: Floats, vectors: Floats, complete: bool = True
    ) -> Self:
        """Convert eigenvectors (unknowns, k) to nodal shapes, and pad them and their values to `count` modes."""
        padding = (0, count - len(values))
        shapes = normalise_shapes(system.as_vectors(system.apply_constraints(vectors)))
        return cls(
            values=np.pad(values, padding, constant_values=np.nan),
            shapes=np.pad(shapes, (padding, (0, 0), (0, 0)), constant_values=np.nan),
            complete=complete,
        )

    @classmethod
    def blank(cls, system: AssembledSystem, count: int) -> Self:
        """Return `count` modes that are all NaN."""
        return cls(np.full(count, np.nan), np.full((count, *system.shape), np.nan))
