"""Choose the layout in which the code blocks of a GSI file are read (see `layouts`).

It is the one that the setting `gsi_codes` names. Without that, the file is decoded in every layout, and must fit
exactly one, or several that give the same observations. A layout fits if decoding finds no fault and no doubt.

A *block* is a line of the file, and a *word* one numbered field in it. A *code block* has a code in word 41, whose
meaning GSI leaves to the office's software; a *layout* is one program's meanings. A *fault* shows that the file cannot
be read in a layout, and a *doubt* that it was hardly meant so. `opens` marks the blocks that open a setup of the
instrument.
"""

import numpy as np

from trussnet.formats.common.instrument_files import Surroundings
from trussnet.formats.common.places import quote_cell
from trussnet.formats.gsi.blocks import Blocks
from trussnet.formats.gsi.codes import CodeBlocks, Decoding, Finding
from trussnet.formats.gsi.layouts import LAYOUTS, LISCAD, NO_CODES, PLAIN, WILDSOFT
from trussnet.formats.gsi.words import strip_padding

_ASK = f"name the layout of the code blocks in settings.csv, as gsi_codes: one of {', '.join(LAYOUTS)}"


def decode_code_blocks(blocks: Blocks, surroundings: Surroundings) -> Decoding:
    """Decode the code blocks in their layout, and report its findings.

    Stops if the layout cannot be told, or a code cannot be applied.
    """
    context = blocks.words.context
    source = CodeBlocks(blocks, strip_padding(np.array(surroundings.ids, str)))
    if stated := surroundings.gsi_codes:
        if stated.lower() not in LAYOUTS:
            text = f"gsi_codes is {quote_cell(stated)}, but must be one of {', '.join(LAYOUTS)}"
            context.stop(surroundings.settings_place, text)
        chosen = Decoding(source, LAYOUTS[stated.lower()])
        context.note(
            "gsi-code-layout", f"The code blocks were read in the layout {chosen.layout.name}, as gsi_codes says."
        )
    elif len(source.rows):
        chosen = _recognise(source)
    else:
        chosen = Decoding(source, NO_CODES)
    for finding in (*chosen.faults, *chosen.corrections, *chosen.unknown):
        context.flag(np.isin(np.arange(len(blocks)), finding.blocks), blocks.words.place, finding.text)
    context.check()
    for finding in (*chosen.doubts, *chosen.caveats):
        context.caveat(finding.code, *_message(blocks, finding))
    for finding in chosen.warnings:
        context.warn(finding.code, *_message(blocks, finding))
    return chosen


def _message(blocks: Blocks, finding: Finding) -> tuple[str, str]:
    """The place and the text of a finding's first block, with the number of the others."""
    first = int(finding.blocks[0])
    others = len(finding.blocks) - 1
    more = f" (likewise {others:,} more line(s))" if others else ""
    return blocks.words.place(first), finding.text(first) + more


def _recognise(source: CodeBlocks) -> Decoding:
    """The decoding in the layout that the file fits. Stops if several fit and differ."""
    blocks = source.blocks
    context = blocks.words.context
    plain, *others = (Decoding(source, layout) for layout in (PLAIN, WILDSOFT, LISCAD))
    fitting = _fitting(blocks, [plain, *(other for other in others if other.opens.any() and other.is_likely)])
    chosen, *alternatives = fitting
    names = " and ".join(decoding.layout.name for decoding in fitting)
    for alternative in alternatives:
        block = _first_difference(blocks, chosen, alternative)
        if block is not None:
            context.stop(blocks.words.place(block), f"the file fits the layouts {names}, which differ here; {_ASK}")
    if not chosen.opens.any():
        _doubt_unused_codes(blocks, chosen, others)
    elif alternatives:
        context.note("gsi-code-layout", f"The code blocks fit the layouts {names}, which read them alike.")
    else:
        context.note("gsi-code-layout", f"The code blocks were read in the layout {names}, the only one that they fit.")
    return chosen


def _fitting(blocks: Blocks, candidates: list[Decoding]) -> list[Decoding]:
    """The candidates without faults and doubts; only the likely ones, if there are such. Stops if none is left."""
    context = blocks.words.context
    fitting = [decoding for decoding in candidates if not decoding.faults and not decoding.doubts]
    if not fitting:
        for decoding in candidates:
            place, text = _message(blocks, [*decoding.faults, *decoding.doubts][0])
            context.error(place, f"{text}; so the file does not fit the layout {decoding.layout.name}")
        context.stop(blocks.words.place.file, f"the code blocks fit no layout; mend them, or {_ASK}")
    return [decoding for decoding in fitting if decoding.is_likely] or fitting


def _first_difference(blocks: Blocks, first: Decoding, second: Decoding) -> int | None:
    """The first block from which two decodings give other observations, or None."""
    differs = (first.station != second.station) | (np.nan_to_num(first.hi) != np.nan_to_num(second.hi))
    differs |= blocks.is_pointing & (np.nan_to_num(first.target_heights) != np.nan_to_num(second.target_heights))
    corrected = [
        {block for finding in decoding.corrections for block in finding.blocks.tolist()} for decoding in (first, second)
    ]
    # A block also differs if only one of the two reads it as a correction.
    differs[list(corrected[0] ^ corrected[1])] = True
    return int(differs.argmax()) if differs.any() else None


def _doubt_unused_codes(blocks: Blocks, chosen: Decoding, others: list[Decoding]) -> None:
    """Record a caveat if another layout would read heights or corrections where the chosen one sees
    only descriptions.
    """
    for other in others:
        if other.opens.any() or other.faults or other.doubts or not other.has_likely_heights:
            continue
        block = _first_difference(blocks, chosen, other)
        if block is not None:
            text = f"the code blocks are not used, but would change this line in the layout {other.layout.name}; {_ASK}"
            blocks.words.context.caveat("gsi-codes-not-used", blocks.words.place(block), text)
