"""TRANSITIONAL, and about to go: use trussnet.render.listing and trussnet.render.columns.make_listing."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Floats, Ints
from trussnet.render.listing import PAGE_ROWS, Cells, Listing, page_rows
from trussnet.render.summary import vectors

MOST_ROWS = PAGE_ROWS
worst = page_rows


class Sheet(Listing):
    def __init__(
        self, of: Listing, item: str = "", rows: Sequence[int] = (), order: str = "", flagged: Sequence[bool] = ()
    ) -> None:
        super().__init__(
            of.key,
            of.title,
            of.columns,
            of.total,
            of.left,
            (),
            item or of.item,
            rows or of.rows,
            order or of.order,
            flagged or of.flagged,
        )


def sheet_of(title: str, columns: Cells, total: int, item: str, rows: Ints, order: str, flags: ArrayLike = ()) -> Sheet:
    columns = {name: cells for name, cells in columns.items() if set(cells) - {"", "-"} or not len(rows)}
    words = [name for name, cells in columns.items() if isinstance(cells, tuple)]
    listing = Listing(title, title, columns, int(total), words)
    return Sheet(listing, item, rows.tolist(), order, np.asarray(flags).tolist())


def semi_axis_cells(values: Floats, unit: str = "") -> Cells:
    sizes = vectors("{}", np.where(values > 0, values, np.nan), ".2f" if unit else "")
    return {f"semi-axis {letter}{unit}": cells for letter, cells in zip("abc", sizes.values(), strict=False)}
