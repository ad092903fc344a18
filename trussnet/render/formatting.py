"""Numbers as text, for the sentences and listings that a person reads.

Files get every digit, and do not come through here. A value that is NaN or infinite is shown as "-".
"""

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import AXES, Floats

NO_VALUE = "-"
PLAIN_RANGE = (1e-4, 1e9)  # a column whose largest value lies outside this range is written with exponents
ROUNDING_NOISE = 1e-12  # of a column's largest value; smaller ones are written as zero


def format_fixed(values: ArrayLike, specification: str) -> list[str]:
    """Write each value by a format specification such as ".2f". Zero never gets a minus sign."""
    numbers = np.asarray(values, float).tolist()
    return [format(value, "z" + specification) if np.isfinite(value) else NO_VALUE for value in numbers]


def format_numbers(values: ArrayLike, digits: int = 4) -> list[str]:
    """Write a column with the same decimals throughout, so that its largest value has `digits` significant digits.

    >>> format_numbers([1234.56, 0.7, 1e-13])
    ['1,235', '1', '0']
    """
    sizes = np.abs(np.asarray(values, float))
    largest = sizes[np.isfinite(sizes)].max(initial=0.0)
    if largest and not PLAIN_RANGE[0] <= largest < PLAIN_RANGE[1]:
        return format_fixed(np.where(sizes < ROUNDING_NOISE * largest, 0.0, values), f".{digits - 1}e")
    exponent = int(np.floor(np.log10(largest or 1)))
    return format_fixed(values, f",.{max(digits - 1 - exponent, 0)}f")


def format_number(value: float, digits: int = 4) -> str:
    """Write one value with `digits` significant digits."""
    return format_numbers([value], digits)[0]


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """Write a value with its unit, which is "" if it is not known."""
    return f"{format_number(value, digits)} {unit}".rstrip()


def format_heading(label: str, unit: str) -> str:
    """Write the heading of a column or an axis, as in "force [kN]"."""
    return f"{label} [{unit}]" if unit else label


def format_test(name: str, passed: bool, statistic: float, critical_value: float) -> str:
    """Write the outcome of a statistical test as a sentence.

    >>> format_test("Test of equal variances", True, 1.05, 1.44)
    'Test of equal variances: passed (statistic 1.05, critical value 1.44).'
    """
    outcome = "passed" if passed else "FAILED"
    return f"{name}: {outcome} (statistic {format_number(statistic, 3)}, critical value {critical_value:.2f})."


def format_vectors(heading: str, vectors: Floats, specification: str = "") -> dict[str, list[str]]:
    """Write vectors (rows, dim) as one column for each axis, headed ux, uy and uz if `heading` is "u{}".

    Without a format specification, all components share the decimals that `format_numbers` chooses.
    """
    dim = vectors.shape[1]
    cells = format_fixed(vectors.ravel(), specification) if specification else format_numbers(vectors.ravel())
    return {heading.format(AXES[axis]): cells[axis::dim] for axis in range(dim)}
