"""Numbers and angles as people write them, and back. Decimal commas are read only where the file leaves no doubt."""

import math
import re
from collections.abc import Sequence

import numpy as np
import orjson

from normal.common.arrays import Floats

MINUS = str.maketrans(dict.fromkeys("−–‐‑‒﹣－", "-"))
_BLANK = {"": "nan"}
_DMS = (
    r"([+-]?)\s*(\d{1,4})(?:\s*[°ºd:-]\s*|\s+)(\d\d?)(?:\s*['′’m:-]\s*|\s+)"
    r"""(\d\d?(?:[.,]\d*)?)\s*(?:["″”s]|''|′′|’’)?"""
)
_DM = r"""([+-]?)\s*(\d{1,4})\s*[°º]\s*(\d\d?(?:[.,]\d*)?)\s*['′’]()"""
# 1,234 or 1.234: a fraction in one country and a thousand in another.
_DOUBTFUL = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_GROUPED = r"([+-]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?"


def is_number(text: str) -> bool:
    """Whether a cell looks like a number of any country."""
    return re.fullmatch(r"[-+−]?[.,]?\d[\d.,'’ ]*(?:[eE][-+−]?\d+)?", text.strip()) is not None


def starts_with_number(text: str) -> bool:
    """Whether a cell opens as an amount does, such as `2 mm`, `±3` or `10-00-00`. No name of a column does."""
    return re.match(r"[-+−±(' ]*[.,]?\d", text.strip()) is not None


def strict_floats(text: str) -> Floats | None:
    """Numbers between commas, the fastest way, if all are written as JSON has them; else None."""
    if not text or not text.isascii() or text.encode().translate(None, b"0123456789+-.eE,"):
        return None
    try:
        return np.array(orjson.loads(f"[{text}]"), float)
    except orjson.JSONDecodeError:
        return None


def plain_floats(cells: Sequence[str]) -> Floats | None:
    """A column of plain finite numbers, NaN for an empty cell; None if any cell needs a closer look."""
    blanks = cells.count("")
    if blanks == len(cells):
        return np.full(blanks, np.nan)
    try:
        values = np.fromiter(map(float, map(_BLANK.get, cells, cells) if blanks else cells), float, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).sum() + blanks == len(cells) and "_" not in "".join(cells) else None


def parse_number(text: str) -> float:
    """One finite number with a decimal point, or ValueError."""
    value = float(text if text.isascii() else text.translate(MINUS))
    if "_" in text or not math.isfinite(value):
        raise ValueError(text)
    return value


def proves_decimal(mark: str, column: str) -> bool:
    """Whether a column holds a number in which this mark can only be the decimal one."""
    sign = re.escape(mark)
    return mark in column and bool(
        re.search(rf"(?:\d{{4}}|(?<![\d.,])0|\d[^\d\0{sign}]\d{{3}}){sign}\d|{sign}(?!\d{{3}}(?![\deE]))\d", column)
    )


def doubtful_mark(text: str) -> str:
    """The mark in a number that reads two ways, or ""."""
    text = text.strip().translate(MINUS)
    return text[-4] if re.fullmatch(_DOUBTFUL, text) else ""


def local_number(text: str) -> float:
    """A number with either decimal mark and any grouping, or ValueError. A doubtful mark is taken as decimal."""
    text = text.strip().translate(MINUS)
    if not doubtful_mark(text) and (found := re.fullmatch(_GROUPED, text)):
        return parse_number(f"{found[1].replace(found[2], '')}.{found[3] or 0}")
    return parse_number(text.replace(",", "."))


def sexagesimal(text: str) -> float | None:
    """Degrees from `57-32-28.4` or `57°32'28.4"`; None if the text is of another form."""
    text = text.strip().translate(MINUS)
    found = len(text) < 60 and (re.fullmatch(_DMS, text) or re.fullmatch(_DM, text))
    if not found:
        return None
    degrees, minutes, seconds = (float(part.replace(",", ".") or 0) for part in found.groups()[1:])
    if minutes >= 60 or seconds > 60:  # programs that round write 60.0 seconds
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if found[1] == "-" else 1)


def write_sexagesimal(degrees: float, marks: str | Sequence[str]) -> str:
    """Degrees, minutes and seconds to a billionth of a second, each followed by its mark."""
    whole, fraction = divmod(round(abs(degrees) * 3600e9), 10**9)
    seconds = f"{whole % 60:02}.{fraction:09}".rstrip("0").rstrip(".")
    return f"{'-' * (degrees < 0)}{whole // 3600}{marks[0]}{whole // 60 % 60:02}{marks[1]}{seconds}{marks[2]}"


def tidy(values: Floats) -> Floats:
    """Undo the last bits that a change of unit disturbs, so that 28.2057 gon does not return as 28.205700000000004."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(13 - np.floor(np.log10(np.abs(values))), 0, 22)
        rounded = np.round(values * scale) / scale
        return np.where(np.abs(rounded - values) <= 3 * np.spacing(np.abs(values)), rounded, values)
