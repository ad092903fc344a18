"""Turn the attributes of a GNU Gama file's elements into columns of texts and numbers."""

import re
from collections.abc import Sequence
from itertools import repeat

import numpy as np

from normal.common.arrays import Floats
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.numerals import parse_number, parse_sexagesimal, plain_floats
from trussnet.formats.common.places import Place, quote_cell


def parse_floats(texts: Sequence[str], name: str, place: Place, context: ReadContext) -> Floats:
    """The texts of the attribute `name` as numbers, with NaN for an empty one.

    Any other text is an error, and gives 1.
    """
    values = plain_floats(texts)
    if values is None:
        values = np.full(len(texts), np.nan)
        for row, text in enumerate(texts):
            try:
                values[row] = parse_number(text) if text.strip() else np.nan
            except ValueError:
                values[row] = 1.0
                context.error(place(row), f"{name}={quote_cell(text)} is not a finite number; write one such as 12.5")
    return values


def parse_degrees(text: str) -> float | None:
    """Degrees from a text such as 57-32-28.4; None for a plain number. Gama lets minutes and seconds pass 60."""
    if match := re.fullmatch(r"([+-]?)(\d{1,9})-(\d{1,9})-(\d{1,9}\.?\d*)", text):
        return (int(match[2]) + int(match[3]) / 60 + float(match[4]) / 3600) * (-1 if match[1] == "-" else 1)
    return parse_sexagesimal(text)


def attribute_column(tags: Sequence[dict[str, str]], name: str) -> list[str]:
    """One attribute of each of these elements, without blanks at its ends; "" where it is absent."""
    return list(map(str.strip, map(dict.get, tags, repeat(name), repeat(""))))
