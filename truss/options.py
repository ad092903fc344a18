"""The options of one analysis.

`truss.solve` resolves them once, from its keywords and the defaults that the model carries. The solvers and the result
read the options, and never the model's defaults.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from normal.common.checks import as_mode_count, require_type
from truss.model import Truss


@dataclass(frozen=True)
class AnalysisOptions:
    """What `solve` was asked to do."""

    free: bool = False  # let a truss that lacks supports float
    large: bool = False  # find equilibrium in the displaced shape
    limit: bool = False  # find the load factor at which each case loses stability
    buckling: int = 0  # the number of linear buckling factors for each case
    modes: int = 0  # the number of natural frequencies

    @classmethod
    def resolve(
        cls,
        model: Truss,
        *,
        free: bool,
        large: bool | None,
        limit: bool | None,
        buckling: int | None,
        modes: int | None,
    ) -> Self:
        """Check the keywords of `solve`, and take the model's default for each that is None."""
        return cls(
            free=free,
            large=_as_switch(model.large if large is None else large, "large"),
            limit=_as_switch(model.limit if limit is None else limit, "limit"),
            buckling=as_mode_count(model.buckling if buckling is None else buckling, "buckling"),
            modes=as_mode_count(model.modes if modes is None else modes, "modes"),
        )

    @property
    def asks_stability(self) -> bool:
        """Whether limit loads, buckling factors or frequencies are wanted beside the statics."""
        return bool(self.limit or self.buckling or self.modes)

    def record_in(self, model: Truss) -> Truss:
        """Return the model with these options as its defaults. Saving or solving it again then repeats the analysis."""
        return model._with_analyses(large=self.large, limit=self.limit, buckling=self.buckling, modes=self.modes)


def _as_switch(value: bool, name: str) -> bool:
    """Refuse anything but True and False."""
    require_type(value, bool | np.bool_, name, "True or False")
    return bool(value)
