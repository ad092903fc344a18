"""TRANSITIONAL, and about to go: use trussnet.render.formatting and trussnet.render.listing."""

from collections.abc import Mapping, Sequence

from normal.common.arrays import Floats
from trussnet.render import formatting, listing
from trussnet.render.listing import Cells as Cells

SHOWN = listing.TERMINAL_ROWS
largest = listing.largest_rows
figures = formatting.format_numbers
figure = formatting.format_number
written = formatting.format_fixed
counted = formatting.format_count


def vectors(form: str, values: Floats, digits: str = "") -> Cells:
    return dict(formatting.format_vectors(form, values, digits))


class Listing(listing.Listing):
    def __init__(
        self, title: str, columns: Mapping[str, Sequence[str]], total: int = 0, left: Sequence[str] = ()
    ) -> None:
        super().__init__(title, title, columns, total, left, ("reason",))
