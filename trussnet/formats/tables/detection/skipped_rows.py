"""Account for every line of a sheet, so that no row of data is lost without a word.

`layout` calls this after it has found the tables. The skipped lines are found by subtracting the used ones from the
filled ones, so a line that was dropped for no recorded reason is listed too.
"""

from collections.abc import Iterable, Mapping

from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.places import describe_lines, quote_cell


def note_skipped_rows(
    sheet: str, word: str, filled: Iterable[int], used: set[int], reasons: Mapping[int, str], context: ReadContext
) -> None:
    """Note the lines of a sheet that are `filled` but were not `used` in a table, grouped by their `reasons`.

    `word` is "line" for a text file and "row" for a workbook.
    """
    by_reason: dict[str, list[int]] = {}
    for number in filled:
        if number not in used:
            by_reason.setdefault(reasons.get(number, "outside the tables"), []).append(number)
    if by_reason:
        parts = [f"{describe_lines(numbers, word)} ({reason})" for reason, numbers in by_reason.items()]
        context.note("rows-skipped", f"Not read as data in {quote_cell(sheet)}: {'; '.join(parts)}.")
