"""DynAdjust's files of stations, measurements and geoid, in its two spellings: DNA (fixed columns) and DynaML (XML).

`columns` and `dynaml` parse them into `records`. `stations`, `measurements` and `frames` turn those into a network, and
`reader` calls them all.
"""

from trussnet.formats.common.interface import Format
from trussnet.formats.dynadjust import reader

FORMAT = Format(reader.read)
