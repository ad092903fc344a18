"""A record of what a network's input says of its unit of length, and of the lengths that name none.

Such a length is called *bare*. It counts in the setting `length_unit`, or else in metres. The readers of columns fill
in this record, and `tables.network.bare_lengths` then checks that nothing in the input speaks against metres.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from normal.common.units import IMPERIAL_LENGTHS, METRES


class Mention(NamedTuple):
    """A column or a setting that holds lengths."""

    place: str  # of its header, which also tells the tables apart
    label: str  # as a message calls it


@dataclass
class LengthUnits:
    """The units of length that a network's input names, and its bare lengths."""

    setting: str = ""  # the value of length_unit, or ""
    has_crs: bool = False
    # By unit: the first column that shows the job not to be in metres.
    contrary: dict[str, Mention] = field(default_factory=dict)
    bare: dict[Mention, None] = field(default_factory=dict)  # the columns with bare lengths, as an ordered set
    has_bare_plane: bool = False  # whether the coordinates x and y are bare
    bare_distances: set[str] = field(default_factory=set)  # the places of the tables that have bare distances

    @property
    def default(self) -> str:
        """The unit of a bare length."""
        return self.setting or "m"

    @property
    def default_size(self) -> float:
        """The metres in the unit of a bare length."""
        return METRES[self.default]

    def record_unit(self, unit: str, mention: Mention, sets_scale: bool) -> None:
        """Record that a column names this unit. `sets_scale` says that it holds coordinates or distances.

        Feet and inches always show that the job is not in metres. Millimetres and kilometres do so only where they set
        the scale, since jobs in metres have their sigmas in millimetres and their levelled lines in kilometres.
        """
        if unit in IMPERIAL_LENGTHS or (sets_scale and unit != "m"):
            self.contrary.setdefault(unit, mention)

    def record_bare(self, mention: Mention) -> None:
        """Record that a column holds lengths without a unit."""
        self.bare[mention] = None
