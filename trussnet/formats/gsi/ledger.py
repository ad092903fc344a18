"""The account of a GSI file's lines: each is used, or is listed with the reason."""

import numpy as np

from normal.common.arrays import Bools, Ints
from normal.common.wording import quote_names
from trussnet.formats.common.places import describe_lines
from trussnet.formats.gsi.blocks import Blocks
from trussnet.formats.gsi.codes import Decoding
from trussnet.formats.gsi.stations import Stations


def account_for_lines(blocks: Blocks, codes: Decoding, stations: Stations, provisional: Ints) -> None:
    """`provisional` are the blocks whose coordinates the model takes."""
    words = blocks.words
    context = blocks.words.context
    lines = np.asarray(words.place.numbers)
    left = np.ones(len(blocks), bool)

    def take(marked: Bools) -> Ints:
        """Each line is entered once, under the first heading that it fits."""
        taken = marked & left
        left[taken] = False
        return np.asarray(lines[taken])

    is_station = blocks.is_record | codes.opens
    is_occupied = np.isin(stations.name, stations.name[blocks.is_pointing])
    is_code = words.has(41)
    used = {
        "pointings": take(blocks.is_pointing),
        "stations": take(is_station & is_occupied),
        "codes and heights": take(~is_station & (codes.is_used | (words.has(87, 58) & ~words.has(31, 32, 33, 81)))),
        "coordinates": take(np.isin(np.arange(len(blocks)), provisional)),
    }
    # What may have been meant to count draws a warning.
    spare_codes = is_code & ~codes.is_used & ~np.isin(np.arange(len(blocks)), provisional)
    code_names = quote_names(list(dict.fromkeys(words.texts(41)[spare_codes].tolist())))
    suspicious = {
        "stations without a pointing are not used": take(is_station),
        f"code blocks are not used: {code_names}": take(is_code),
        "readings without an angle or a distance are not used": take(_has_readings(blocks)),
        "words of a code block without its word 41 are not used": take(words.has(*range(42, 50))),
        "text that is no GSI is not used": words.title_lines,
    }
    harmless = {
        "coordinates alone": take(words.has(81, 82, 83)),
        "no measurement": take(left.copy()),
        "left out by ! or #": words.comment_lines,
    }
    if spare_codes.any() and not len(suspicious[f"code blocks are not used: {code_names}"]):  # they are in pointings
        blocks.warn("gsi-lines-not-used", int(spare_codes.argmax()), f"code blocks are not used: {code_names}")
    for reason, own in suspicious.items():
        if len(own):
            context.warn(
                "gsi-lines-not-used",
                f"{words.place.file}, line {own[0]}",
                reason + (f" ({describe_lines(own)})" if len(own) > 1 else ""),
            )
    unused = sum(map(len, (*suspicious.values(), *harmless.values())))
    counts = [f"{len(own):,} of {name}" for name, own in used.items() if len(own)]
    total = len(lines) + len(words.title_lines) + len(words.comment_lines)
    context.note("gsi-line-count", f"The GSI file has {total:,} line(s): {', '.join(counts)}, and {unused:,} not used.")
    if reasons := [f"{describe_lines(own)} ({reason})" for reason, own in harmless.items() if len(own)]:
        context.note("gsi-lines-skipped", f"Not used in the GSI file: {'; '.join(reasons)}.")


def _has_readings(blocks: Blocks) -> Bools:
    """The blocks with the word of a reading, even if it holds no value."""
    return blocks.words.blocks_with(np.flatnonzero(np.isin(blocks.words.index, (21, 22, 31, 32, 33))))
