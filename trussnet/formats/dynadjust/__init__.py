"""DynAdjust's stations, measurements and geoid, as DNA or DynaML."""

from trussnet.formats.common.interface import Format
from trussnet.formats.dynadjust import reader

FORMAT = Format(reader.read)
