"""Leica's GSI-8 and GSI-16, the files of total stations.

One is copied into a field book, and read with the tables beside it. The stages are `words` (text to words), `blocks`
(the readings of each line), `choice` and `codes` (the meaning of code blocks), `stations` (the setups), and
`transcript`, which calls them and makes the tables.
"""

from trussnet.formats.common.interface import Format
from trussnet.formats.gsi.transcript import transcribe

FORMAT = Format(transcribe=transcribe)
