"""Nastran decks."""

from trussnet.formats.common.interface import Format
from trussnet.formats.nastran import reader

FORMAT = Format(reader.read)
