"""Abaqus and CalculiX decks."""

from trussnet.formats.abaqus import reader, writer
from trussnet.formats.common.interface import Format

FORMAT = Format(reader.read, writer.write)
