"""Which layout the code blocks have: the one that the setting names, or the only one that the file fits."""

import numpy as np

from trussnet.formats.common.instrument_files import Surroundings
from trussnet.formats.common.places import quote_cell
from trussnet.formats.gsi.blocks import Blocks
from trussnet.formats.gsi.codes import CodeBlocks, Decoding, Finding
from trussnet.formats.gsi.layouts import LAYOUTS, LISCAD, NO_CODES, PLAIN, WILDSOFT
from trussnet.formats.gsi.words import unpadded

_ASK = f"name the layout of the code blocks in settings.csv, as gsi_codes: one of {', '.join(LAYOUTS)}"


def decode(blocks: Blocks, surroundings: Surroundings) -> Decoding:
    """The code blocks in their layout. Stops if that cannot be told, or if they cannot be applied."""
    context = blocks.words.context
    source = CodeBlocks(blocks, unpadded(np.array(surroundings.ids, str)))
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
        context.caveat("gsi-doubtful-code", *_message(blocks, finding))
    for finding in chosen.warnings:
        context.warn("gsi-code-remark", *_message(blocks, finding))
    return chosen


def _message(blocks: Blocks, finding: Finding) -> tuple[str, str]:
    """The place and the text of its first block."""
    first = int(finding.blocks[0])
    others = len(finding.blocks) - 1
    more = f" (likewise {others:,} more line(s))" if others else ""
    return blocks.words.place(first), finding.text(first) + more


def _recognise(source: CodeBlocks) -> Decoding:
    blocks = source.blocks
    context = source.blocks.words.context
    plain, *others = (Decoding(source, layout) for layout in (PLAIN, WILDSOFT, LISCAD))
    candidates = [plain, *(other for other in others if other.opens.any() and other.is_likely)]
    fitting = [one for one in candidates if not one.faults and not one.doubts]
    fitting = [one for one in fitting if one.is_likely] or fitting
    if not fitting:
        for one in candidates:
            place, text = _message(blocks, [*one.faults, *one.doubts][0])
            context.error(place, f"{text}; so the file does not fit the layout {one.layout.name}")
        context.stop(blocks.words.place.file, f"the code blocks fit no layout; mend them, or {_ASK}")
    chosen, *rivals = fitting
    names = " and ".join(one.layout.name for one in fitting)
    for rival in rivals:
        if (block := _first_difference(blocks, chosen, rival)) is not None:
            context.stop(blocks.words.place(block), f"the file fits the layouts {names}, which differ here; {_ASK}")
    if not chosen.opens.any():
        _point_out_other_meanings(blocks, chosen, others)
    elif rivals:
        context.note("gsi-code-layout", f"The code blocks fit the layouts {names}, which read them alike.")
    else:
        context.note("gsi-code-layout", f"The code blocks were read in the layout {names}, the only one that they fit.")
    return chosen


def _first_difference(blocks: Blocks, one: Decoding, other: Decoding) -> int | None:
    """The first block from which two layouts give other observations."""
    differs = (one.station != other.station) | (np.nan_to_num(one.hi) != np.nan_to_num(other.hi))
    differs |= blocks.is_pointing & (np.nan_to_num(one.target_heights) != np.nan_to_num(other.target_heights))
    corrected = [{block for found in own.corrections for block in found.blocks.tolist()} for own in (one, other)]
    differs[list(corrected[0] ^ corrected[1])] = True
    return int(differs.argmax()) if differs.any() else None


def _point_out_other_meanings(blocks: Blocks, chosen: Decoding, others: list[Decoding]) -> None:
    """No code opens a setup, so all were taken to describe points. Some may yet be heights or corrections."""
    for other in others:
        if other.opens.any() or other.faults or other.doubts or not other.has_likely_heights:
            continue
        if (block := _first_difference(blocks, chosen, other)) is not None:
            text = f"the code blocks are not used, but would change this line in the layout {other.layout.name}; {_ASK}"
            blocks.words.context.caveat("gsi-codes-not-used", blocks.words.place(block), text)
