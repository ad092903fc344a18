"""Match the names in a GSI file to the user's points.

GSI pads names with zeros, so its 00000001 may be the user's 1, 01 or 001.
"""

from collections import defaultdict

import numpy as np

from normal.common.arrays import Ints
from normal.common.names import Names, pick
from normal.common.wording import quote_names
from trussnet.formats.common.instrument_files import Surroundings
from trussnet.formats.common.places import quote_cell
from trussnet.formats.gsi.words import Strings, Words, strip_padding


def spell_as_declared(names: Strings, blocks: Ints, words: Words, surroundings: Surroundings) -> Strings:
    """The names as the table of points spells them. `blocks` are those in which they stand, for messages."""
    spellings = defaultdict(list)
    for bare, declared in zip(strip_padding(np.array(surroundings.ids, str)).tolist(), surroundings.ids, strict=True):
        if declared:
            spellings[bare].append(declared)
    distinct, first, inverse = np.unique(names, return_index=True, return_inverse=True)
    spellings_used = []
    for name, block in zip(distinct.tolist(), blocks[first].tolist(), strict=True):
        matches = spellings.get(name, [name])
        if len(matches) > 1:
            text = f"GSI pads names with zeros, so {quote_cell(name)} may be any of {quote_names(matches)}"
            words.context.error(words.place(block), f"{text} in {surroundings.points_place}; rename all but one there")
        spellings_used.append(matches[0])
    if padded := [name for name, bare in zip(spellings_used, distinct.tolist(), strict=True) if name != bare]:
        words.context.note(
            "gsi-padded-names", f"GSI pads names with zeros; they were matched to the points {quote_names(padded)}."
        )
    return np.array(spellings_used)[inverse]


def as_cells(names: Strings) -> Names:
    """The names as cells of a table, with an apostrophe before any that would read as a comment, a ditto mark or a
    dash.
    """
    distinct, inverse = np.unique(names, return_inverse=True)
    return pick([name if name[:1].isalnum() else "'" + name for name in distinct.tolist()], inverse)
