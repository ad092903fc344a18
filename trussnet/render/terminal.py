"""The summary in the terminal: a report's sentences, and then its listings as aligned text.

Names come from the user's files, so every text is made printable before it is shown.
"""

from collections.abc import Iterable, Sequence

from trussnet.files.columns import printable
from trussnet.render.listing import Listing

# One overlong name must not widen its whole column, so a cell beyond these lengths is cut to `CUT_LENGTH`.
LONGEST_CELL = 100
LONGEST_WIDE_CELL = 300  # in a column of whole sentences
CUT_LENGTH = 60


def format_summary(sentences: Iterable[str], listings: Iterable[Listing]) -> str:
    """Write the sentences, one a line, and each listing that has rows after a blank line."""
    paragraphs = ["\n".join(map(printable, sentences))]
    paragraphs += [_format_listing(listing) for listing in listings if listing]
    return "\n\n".join(paragraphs) + "\n"


def _format_listing(listing: Listing) -> str:
    """Write a listing's title, its headings and its rows."""
    columns = [_align_column(listing, heading, cells) for heading, cells in listing.columns.items()]
    row_count = len(columns[0]) - 1
    title = listing.title
    if listing.total > row_count:
        title += f" ({row_count} of {listing.total:,})"
    lines = [("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join([printable(title), *lines])


def _align_column(listing: Listing, heading: str, cells: Sequence[str]) -> list[str]:
    """Pad a heading and its cells to one width."""
    longest = LONGEST_WIDE_CELL if heading in listing.wide else LONGEST_CELL
    texts = [printable(text if len(text) <= longest else text[: CUT_LENGTH - 3] + "...") for text in (heading, *cells)]
    width = max(map(len, texts))
    return [text.ljust(width) if heading in listing.left else text.rjust(width) for text in texts]
