"""How many modes a deck asks for. We find the lowest so many, where other programs can also search a range."""

from normal.common.checks import MAX_MODES
from trussnet.formats.common.deck import Line
from trussnet.formats.common.reading import ReadContext

UNCOUNTED = 10  # modes, where a deck gives no number


def how_many(count: int, low: float, high: float, option: str, line: Line, reading: ReadContext) -> int:
    """Zero stands for a value that is not given. `option` is that of `solve` which sets another count."""
    found = min(count or UNCOUNTED, MAX_MODES)
    span = f"from {low:g} " * (low > 0) + f"up to {high:g} " * bool(high)
    if span or found != count:
        why = f"the range {span}is not applied" if span else "no number of modes is given"
        why = f"at most {MAX_MODES:,} modes are found" if count > found else why
        reading.warn(line, f"{why}, so the lowest {found} are sought; --{option} N sets another number")
        reading.notes.append(f"For --{option} {found}: {why}.")
    return found
