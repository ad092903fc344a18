"""Account for every line of a GSI file, so that nothing is dropped without a word.

`transcript` calls this last. Each line is counted as used, or is listed with the reason. Lines that may have been meant
to count draw a warning, and the others a note.

A *block* is a line of the file, and a *word* one numbered field in it. A *pointing* is a block with readings to a
target, and a *record* one that states a station. Words 21 and 22 are the circles, 31 to 33 distances, 41 to 49 those of
a code block, 58 the prism constant, 81 to 83 coordinates, and 87 the target's height.
"""

import numpy as np

from normal.common.arrays import Bools, Ints
from normal.common.wording import quote_names
from trussnet.formats.common.places import describe_lines
from trussnet.formats.gsi.blocks import Blocks
from trussnet.formats.gsi.codes import Decoding
from trussnet.formats.gsi.stations import Stations
from trussnet.formats.gsi.words import Words


def account_for_lines(blocks: Blocks, codes: Decoding, stations: Stations, provisional: Ints) -> None:
    """Report the use of all lines. `provisional` are the blocks whose coordinates the model takes."""
    words = blocks.words
    lines = np.asarray(words.place.numbers)
    remaining = np.ones(len(blocks), bool)

    def take(marked: Bools) -> Ints:
        """The lines of the marked blocks that are not entered yet, so that each stands under the first heading that
        fits.
        """
        taken = marked & remaining
        remaining[taken] = False
        return np.asarray(lines[taken])

    is_station = blocks.is_record | codes.opens
    is_occupied = np.isin(stations.name, stations.name[blocks.is_pointing])
    is_code = words.has(41)
    sets_height_or_prism = words.has(87, 58) & ~words.has(31, 32, 33, 81)
    gives_coordinates = np.isin(np.arange(len(blocks)), provisional)
    used = {
        "pointings": take(blocks.is_pointing),
        "stations": take(is_station & is_occupied),
        "codes and heights": take(~is_station & (codes.is_used | sets_height_or_prism)),
        "coordinates": take(gives_coordinates),
    }
    is_unused_code = is_code & ~codes.is_used & ~gives_coordinates
    unused_codes = (
        f"code blocks are not used: {quote_names(list(dict.fromkeys(words.texts(41)[is_unused_code].tolist())))}"
    )
    suspicious = {
        "stations without a pointing are not used": take(is_station),
        unused_codes: take(is_code),
        "readings without an angle or a distance are not used": take(_has_readings(blocks)),
        "words of a code block without its word 41 are not used": take(words.has(*range(42, 50))),
        "text that is no GSI is not used": words.title_lines,
    }
    harmless = {
        "coordinates alone": take(words.has(81, 82, 83)),
        "no measurement": take(remaining.copy()),
        "left out by ! or #": words.comment_lines,
    }
    if is_unused_code.any() and not len(suspicious[unused_codes]):  # they stand within pointings
        blocks.warn("gsi-lines-not-used", int(is_unused_code.argmax()), unused_codes)
    _report(words, used, suspicious, harmless)


def _report(words: Words, used: dict[str, Ints], suspicious: dict[str, Ints], harmless: dict[str, Ints]) -> None:
    """Warn of the suspicious lines, count all, and list the harmless ones. Each argument has the lines by heading."""
    context = words.context
    for reason, lines in suspicious.items():
        if len(lines):
            text = f"{reason} ({describe_lines(lines)})" if len(lines) > 1 else reason
            context.warn("gsi-lines-not-used", f"{words.place.file}, line {lines[0]}", text)
    total = words.count + len(words.title_lines) + len(words.comment_lines)
    counts = ", ".join(f"{len(lines):,} of {name}" for name, lines in used.items() if len(lines))
    unused = sum(map(len, (*suspicious.values(), *harmless.values())))
    context.note("gsi-line-count", f"The GSI file has {total:,} line(s): {counts}, and {unused:,} not used.")
    if reasons := [f"{describe_lines(lines)} ({reason})" for reason, lines in harmless.items() if len(lines)]:
        context.note("gsi-lines-skipped", f"Not used in the GSI file: {'; '.join(reasons)}.")


def _has_readings(blocks: Blocks) -> Bools:
    """Which blocks have the word of a circle or a distance, even if it holds no value."""
    return blocks.words.blocks_with(np.flatnonzero(np.isin(blocks.words.index, (21, 22, 31, 32, 33))))
