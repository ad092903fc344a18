"""The account of a sheet's rows: each is in a table, or is listed with its line and the reason."""

from collections.abc import Iterable, Mapping, Sequence

from trussnet.formats.common.reading import quote_cell

_MOST_LISTED = 12


def lines_text(word: str, numbers: Sequence[int]) -> str:
    """Such as "lines 3, 7 and 12 more"; `word` is "line" or "row"."""
    listed = ", ".join(map(str, numbers[:_MOST_LISTED]))
    if len(numbers) > _MOST_LISTED:
        listed += f" and {len(numbers) - _MOST_LISTED:,} more"
    return f"{word} {listed}" if len(numbers) == 1 else f"{word}s {listed}"


def account_for(sheet: str, word: str, filled: Iterable[int], used: set[int], reasons: Mapping[int, str]) -> list[str]:
    """A sentence on the lines that hold something and are in no table; none if there are no such lines.

    They are found by counting, so a line that was dropped for no recorded reason is listed too.
    """
    by_reason: dict[str, list[int]] = {}
    for number in filled:
        if number not in used:
            by_reason.setdefault(reasons.get(number, "outside the tables"), []).append(number)
    if not by_reason:
        return []
    parts = [f"{lines_text(word, numbers)} ({reason})" for reason, numbers in by_reason.items()]
    return [f"Not read as data in {quote_cell(sheet)}: {'; '.join(parts)}."]
