"""The distributions of the statistical tests, under their usual names.

`scipy.stats` has them too, but takes longer to import than a small network takes to adjust. Each quantile is the value
that is *exceeded* with the probability `tail`, which keeps its digits for the very small levels of large networks.
The exception is `f_quantile`, for which scipy takes 1 − tail.
"""

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Floats


def normal_quantile(tail: float) -> float:
    """The value that a standard normal variable exceeds with this probability."""
    from scipy.special import ndtri

    return -float(ndtri(tail))


def t_quantile(tail: float, dof: int) -> float:
    """The value that Student's t exceeds with this probability; NaN without degrees of freedom."""
    from scipy.special import stdtrit

    return -float(stdtrit(dof, tail))


def chi2_quantile(tail: ArrayLike, dof: ArrayLike) -> Floats:
    """The value that χ² exceeds with this probability."""
    from scipy.special import chdtri

    return np.asarray(chdtri(dof, tail))


def f_quantile(tail: float, numerator_dof: ArrayLike, denominator_dof: ArrayLike) -> Floats:
    """The value that Fisher's F exceeds with this probability."""
    from scipy.special import fdtri

    return np.asarray(fdtri(numerator_dof, denominator_dof, 1 - tail))


def chi2_tail(value: float, dof: int) -> float:
    """The probability that χ² exceeds this value."""
    from scipy.special import chdtrc

    return float(chdtrc(dof, value))


def f_tail(value: float, numerator_dof: int, denominator_dof: int) -> float:
    """The probability that F exceeds this value."""
    from scipy.special import fdtrc

    return float(fdtrc(numerator_dof, denominator_dof, value))


MEDIAN_ABSOLUTE_NORMAL = 0.6745  # the median of |x| for a standard normal x, which turns a median into a sigma
