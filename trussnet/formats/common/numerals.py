"""Parse numbers and angles as people write them, and write angles back.

1,234 is a fraction in one country and a thousand in another. Such a number is called *ambiguous*; the reader of tables
accepts it only where other numbers prove which mark is the decimal one.
"""

import math
import re
from collections.abc import Sequence

import numpy as np
import orjson

from normal.common.arrays import Floats

MINUS = str.maketrans(dict.fromkeys("−–‐‑‒﹣－", "-"))  # turns every dash into the ASCII minus
_BLANK = {"": "nan"}
# Sign, degrees, minutes and seconds, with marks, dashes, colons or blanks between them.
_DMS = (
    r"([+-]?)\s*(\d{1,4})(?:\s*[°ºd:-]\s*|\s+)(\d\d?)(?:\s*['′’m:-]\s*|\s+)"
    r"""(\d\d?(?:[.,]\d*)?)\s*(?:["″”s]|''|′′|’’)?"""
)
# Sign, degrees and decimal minutes; the last group stands for the seconds.
_DM = r"""([+-]?)\s*(\d{1,4})\s*[°º]\s*(\d\d?(?:[.,]\d*)?)\s*['′’]()"""
# Such as 1,234 or 1.234.
_AMBIGUOUS = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
# The whole part in groups of three, the mark between those, and the decimals.
_GROUPED = r"([+-]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?"


def is_number(text: str) -> bool:
    """Whether a cell looks like a number of any country."""
    return re.fullmatch(r"[-+−]?[.,]?\d[\d.,'’ ]*(?:[eE][-+−]?\d+)?", text.strip()) is not None


def starts_with_number(text: str) -> bool:
    """Whether a cell opens as an amount does, such as `2 mm`, `±3` or `10-00-00`. No name of a column does."""
    return re.match(r"[-+−±(' ]*[.,]?\d", text.strip()) is not None


def strict_floats(text: str) -> Floats | None:
    """Parse numbers between commas in the fastest way, if all are written as JSON has them; else None."""
    if not text or not text.isascii() or text.encode().translate(None, b"0123456789+-.eE,"):
        return None
    try:
        return np.array(orjson.loads(f"[{text}]"), float)
    except orjson.JSONDecodeError:
        return None


def plain_floats(cells: Sequence[str]) -> Floats | None:
    """Parse cells of finite numbers with a decimal point, with NaN for an empty one; None if any is something else."""
    blanks = cells.count("")
    if blanks == len(cells):
        return np.full(blanks, np.nan)
    try:
        values = np.fromiter(map(float, map(_BLANK.get, cells, cells) if blanks else cells), float, len(cells))
    except ValueError:
        return None
    # `float` also accepts nan, inf and 1_000, which a table must not have.
    return values if np.isfinite(values).sum() + blanks == len(cells) and "_" not in "".join(cells) else None


def parse_number(text: str) -> float:
    """One finite number with a decimal point, or ValueError."""
    value = float(text if text.isascii() else text.translate(MINUS))
    if "_" in text or not math.isfinite(value):
        raise ValueError(text)
    return value


def proves_decimal(mark: str, column: str) -> bool:
    """Whether a column holds a number in which this mark can only be the decimal one.

    That is so if four digits, a lone zero or another mark's group stand before it, or if other than three digits follow
    it. The column is one text, with a NUL between its cells.
    """
    sign = re.escape(mark)
    return mark in column and bool(
        re.search(rf"(?:\d{{4}}|(?<![\d.,])0|\d[^\d\0{sign}]\d{{3}}){sign}\d|{sign}(?!\d{{3}}(?![\deE]))\d", column)
    )


def ambiguous_mark(text: str) -> str:
    """The mark in an ambiguous number such as 1,234, or "" for any other text."""
    text = text.strip().translate(MINUS)
    return text[-4] if re.fullmatch(_AMBIGUOUS, text) else ""


def parse_local_number(text: str) -> float:
    """A number with either decimal mark and any grouping, or ValueError. An ambiguous mark is taken as decimal."""
    text = text.strip().translate(MINUS)
    grouped = None if ambiguous_mark(text) else re.fullmatch(_GROUPED, text)
    if grouped:
        whole, mark, decimals = grouped.groups()
        return parse_number(f"{whole.replace(mark, '')}.{decimals or 0}")
    return parse_number(text.replace(",", "."))


def parse_sexagesimal(text: str) -> float | None:
    """Degrees from `57-32-28.4` or `57°32'28.4"`; None if the text is of another form."""
    text = text.strip().translate(MINUS)
    if len(text) >= 60:  # no angle is so long, and the patterns would be slow
        return None
    match = re.fullmatch(_DMS, text) or re.fullmatch(_DM, text)
    if not match:
        return None
    degrees, minutes, seconds = (float(part.replace(",", ".") or 0) for part in match.groups()[1:])
    if minutes >= 60 or seconds > 60:  # programs that round write 60.0 seconds
        return None
    size = degrees + minutes / 60 + seconds / 3600
    return -size if match[1] == "-" else size


def format_sexagesimal(degrees: float, marks: str | Sequence[str]) -> str:
    """Degrees, minutes and seconds to a billionth of a second, each followed by one of the three `marks`."""
    whole_seconds, billionths = divmod(round(abs(degrees) * 3600e9), 10**9)
    sign = "-" if degrees < 0 else ""
    seconds = f"{whole_seconds % 60:02}.{billionths:09}".rstrip("0").rstrip(".")
    return f"{sign}{whole_seconds // 3600}{marks[0]}{whole_seconds // 60 % 60:02}{marks[1]}{seconds}{marks[2]}"


def tidy(values: Floats) -> Floats:
    """Undo the last bits that a change of unit disturbs, so that 28.2057 gon does not return as 28.205700000000004.

    A value is rounded to 14 digits if that moves it by at most three units in its last place.
    """
    with np.errstate(all="ignore"):
        decimals = np.clip(13 - np.floor(np.log10(np.abs(values))), 0, 22)  # 10²² is the last exact power of ten
        scale = 10.0**decimals
        rounded = np.round(values * scale) / scale
        return np.where(np.abs(rounded - values) <= 3 * np.spacing(np.abs(values)), rounded, values)
