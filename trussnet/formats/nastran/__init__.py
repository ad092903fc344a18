"""Nastran decks (.bdf, .dat, .nas) of MSC, NX and MYSTRAN, as far as they describe an elastic truss of rods.

`cards` splits a deck, `control` reads its solution and subcases, `structure` its grid points and rods, and `reader`
assembles the truss with the other modules.
"""

from trussnet.formats.common.interface import Format
from trussnet.formats.nastran import reader

FORMAT = Format(reader.read)
