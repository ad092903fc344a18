"""GNU Gama's input files."""

from trussnet.formats.common.interface import Format
from trussnet.formats.gama import reader, writer

FORMAT = Format(reader.read, writer.write)
