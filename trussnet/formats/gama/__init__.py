"""The input files of GNU Gama's `gama-local`: XML with the points and observations of one network.

`grammar` parses and checks the XML, `reader` builds the network from it, and `writer` does the reverse.
"""

from trussnet.formats.common.interface import Format
from trussnet.formats.gama import reader, writer

FORMAT = Format(reader.read, writer.write)
