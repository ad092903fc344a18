"""Abaqus and CalculiX decks (.inp), as far as they describe an elastic truss.

`cards` splits a deck into keywords, `mesh` reads its nodes and elements, and `reader` assembles the truss with the
other modules. The two programs read some decks differently. A deck with instances is read as Abaqus does, and any other
as CalculiX does.
"""

from trussnet.formats.abaqus import reader, writer
from trussnet.formats.common.interface import Format

FORMAT = Format(reader.read, writer.write)
