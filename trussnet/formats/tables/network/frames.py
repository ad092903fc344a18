"""Read the reference frame and the epoch of GNSS measurements, from their columns and from the settings.

`reader` gathers a `Frames` for each table of observations, and then has the measurements transformed to the frame of
the points.

A table is *as stored* if it has the header that `convert` writes and no column of frames. Its measurements need no
transformation.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geodesy.model.kinds import BY_GNSS
from geodesy.model.network import Network
from geodesy.reference_frames import left_in_own_frame
from normal.common.arrays import Floats, Ints
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.frames import decimal_year, transform_to_points_frame
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables.columns.by_name import Table

AS_STORED = re.compile(r"(id,)?kind,from,to,(back,)?value,sigma(,.*)?")  # the header that `convert` writes


class Frames(NamedTuple):
    """The frames and epochs that the rows of one table state."""

    names: NDArray[np.str_]  # (rows,) "" where none is stated
    years: Floats  # (rows,) NaN where none is stated
    as_stored: bool  # whether its GNSS rows may be those of a stored model, which are in the points' frame

    @classmethod
    def without_gnss(cls, count: int) -> "Frames":
        """The frames of a table that has no GNSS measurements."""
        return cls(np.full(count, ""), np.full(count, np.nan), as_stored=True)

    @classmethod
    def of(cls, table: Table, kind: Ints, has_crs: bool) -> "Frames":
        """Read a table's columns frame and epoch. `kind` (rows,) is each row's kind."""
        is_gnss = np.isin(kind, BY_GNSS)
        if not is_gnss.any() and "frame" not in table:
            return cls.without_gnss(len(table))
        names = np.array(table.texts("frame"), str)
        if "frame" in table and not has_crs:
            table.refuse("frame", "needs the points' own frame; add the setting crs")
        is_ignored = (names != "") & ~is_gnss
        if has_crs and is_ignored.any():
            row = int(is_ignored.argmax())
            text = f"the frame {quote_cell(str(names[row]))} is not used, since only GNSS measurements are transformed"
            table.context.warn("frame-not-used", table.place(row), text)
        at = table.spare_named("epoch")
        if at is not None and ("frame" in table or _holds_dates(table, at)):
            table.take("epoch", at)
        epochs = np.where(is_gnss, table.texts("epoch"), "").tolist()
        years = np.array(table.parse_cells("epoch", epochs, decimal_year, np.nan))
        as_stored = "frame" not in table and bool(AS_STORED.fullmatch(",".join(table.grid.header)))
        return cls(names, years, as_stored)


def _holds_dates(table: Table, at: int) -> bool:
    """Whether a column holds epochs. Without a frame beside it, one called epoch may only number the campaigns."""
    try:
        list(map(decimal_year, set(table.grid.cells(at))))
    except ValueError:
        return False
    return True


def in_frame_of_points(
    network: Network, parts: list[Frames], frame: str, epoch: float, context: ReadContext
) -> Network:
    """Transform the network's GNSS measurements to the frame of its points.

    `parts` has one entry for each table of observations. `frame` and `epoch` are the settings, which serve the rows
    that state none.
    """
    if not network.crs or not network.observations.of(*BY_GNSS).any():
        if frame:
            context.warn(
                "frame-not-used",
                context.places["settings"](-1),
                "frame is not used; it needs a crs, and GNSS measurements",
            )
        return network
    if not frame and all(part.as_stored for part in parts):
        return left_in_own_frame(network)
    names = np.concatenate([part.names for part in parts])
    years = np.concatenate([part.years for part in parts])
    return transform_to_points_frame(
        network, np.where(names == "", frame, names), np.where(np.isnan(years), epoch, years), context
    )
