"""Parse DynAdjust's DNA files of version 3.01 into `Records`. Their fields stand in fixed columns, and may touch.

A line that opens with * is a comment. A measurement opens with the letter of its type (see `records`), and a * after
that marks it as ignored. A set of directions (D) and a GNSS measurement (G, X, Y) go on over further lines.

A *scalar* is a measurement of one number, or one component of a GNSS measurement. A *member* is one baseline or
position of a *cluster*, whose members are correlated. G is a single baseline, X a cluster of baselines, and Y one of
positions. Only S, V and Z (slope distance, zenith angle and vertical angle) have heights of instrument and target.
"""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from trussnet.formats.common.decoding import read_text
from trussnet.formats.common.places import quote_cell
from trussnet.formats.dynadjust.records import (
    ANGLES,
    PACKED,
    STATION_COUNTS,
    Part,
    Records,
    Scalar,
    parse_amount,
    parse_cluster_head,
    parse_epoch,
    parse_packed,
)

PlacedLine: TypeAlias = tuple[str, str]  # its place and its text


def read_file(path: Path, records: Records) -> None:
    """Add the content of a file of stations, measurements or geoid values to the records."""
    context = records.context
    texts = read_text(path, context).splitlines() or [""]
    if path.suffix.lower() == ".geo":
        _read_geoid(path, texts, records)
        return
    header = texts[0]
    header_place = f"{path}, line 1"
    if not re.match(r"!#=DNA +3\.0[1-9] +(STN|MSR)", header):
        context.stop(
            header_place, "this is not the header of DNA 3.01, and other versions have other columns; convert it"
        )
    frame = header[29:43].strip()
    epoch = header[43:57].strip()
    lines = ((f"{path}, line {at}", text) for at, text in enumerate(texts[1:], 2) if text.strip() and text[0] != "*")
    if "STN" in header[:15]:
        try:
            records.year = parse_epoch(epoch)
        except ValueError as error:
            context.error(header_place, str(error))
        records.frame = frame
        _read_stations(records, lines)
    else:
        records.stated_frames.append(frame)
        _read_measurements(records, ((place, text[0].upper() + text[1:]) for place, text in lines), frame, epoch)


def _read_stations(records: Records, lines: Iterator[PlacedLine]) -> None:
    """Add a station for each line."""
    for place, text in lines:
        try:
            records.add_station(
                name=text[:20].strip(),
                constraints=text[20:23],
                kind=text[24:27],
                texts=(text[27:47], text[47:67], text[67:87]),
                zone=text[87:90].strip(),
                place=place,
            )
        except ValueError as error:
            records.context.error(place, str(error))


def _read_measurements(records: Records, lines: Iterator[PlacedLine], frame: str, epoch: str) -> None:
    """Add all measurements. `frame` and `epoch` are the header's, which serve the GNSS measurements that state none."""
    context = records.context
    for place, text in lines:
        kind = text[0]
        if kind not in (*STATION_COUNTS, *"GXY"):
            context.stop(place, f"there is no type of measurement {quote_cell(kind)}; correct it, or the count above")
        try:
            if kind in "GXY":
                _read_cluster(records, (place, text), lines, frame, epoch)
            elif kind == "D":
                _read_directions(records, (place, text), lines)
            elif text[1:2] == "*":
                records.ignored += 1
            else:
                records.scalars.append(_parse_scalar(kind, _station_names(text)[: STATION_COUNTS[kind]], text, place))
        except ValueError as error:
            if kind in "DGXY":  # it is then not known where the next measurement begins
                context.stop(place, str(error))
            context.error(place, str(error))


def _read_geoid(path: Path, lines: list[str], records: Records) -> None:
    """Add each line's geoid height and deflections.

    The first line may be a title, even without the mark of a comment.
    """
    for number, text in enumerate(lines, 1):
        if not text.strip() or text[0] == "*":
            continue
        try:
            records.geoid[text[:40].strip()] = (
                parse_amount(text[40:50]),
                parse_amount(text[50:69], 0.0),
                parse_amount(text[69:], 0.0),
            )
        except ValueError as error:
            # A line that opens with # is a comment, and a first line that names no station is a title.
            if text[0] != "#" and (number > 1 or text[:40].strip() in {station.name for station in records.stations}):
                records.context.error(f"{path}, line {number}", str(error))


def _station_names(text: str) -> tuple[str, ...]:
    """The three fields of a line that name stations."""
    return text[2:22].strip(), text[22:42].strip(), text[42:62].strip()


def _parse_scalar(kind: str, stations: tuple[str, ...], text: str, place: str) -> Scalar:
    """The measurement of one number in a line. Angles have fields for degrees, minutes and seconds."""
    if kind in ANGLES:
        size = abs(parse_amount(text[76:80])) + parse_amount(text[80:82]) / 60 + parse_amount(text[82:90]) / 3600
        value = -size if "-" in text[76:80] else size
    else:
        value = parse_packed(text[62:76]) if kind in PACKED else parse_amount(text[62:76])
    heights = text[99:122].split()  # some programs write these two a little to the right
    if len(heights) != 2:
        heights = [text[99:106], text[106:113]]
    set_up_heights = (parse_amount(heights[0], 0.0), parse_amount(heights[1], 0.0)) if kind in "SVZ" else (0.0, 0.0)
    return Scalar(kind, stations, value, parse_amount(text[90:99]), place, set_up_heights)


def _take_lines(lines: Iterator[PlacedLine], count: int) -> list[PlacedLine]:
    """The next so many lines, which must be there."""
    taken = list(islice(lines, count))
    if len(taken) < count:
        raise ValueError("the file ends within this measurement; complete it, or correct its count")
    return taken


def _parse_count(text: str) -> int:
    """The number of further directions in a set, or of members in a cluster."""
    if not text[42:62].strip().isdecimal() or not 0 < int(text[42:62]) < 10**6:
        raise ValueError("columns 43 to 62 must say how many follow")
    return int(text[42:62])


def _read_directions(records: Records, first: PlacedLine, lines: Iterator[PlacedLine]) -> None:
    """Add a set of directions.

    Its `first` line has the station and the first target, and each further line a target.
    """
    station = first[1][2:22].strip()
    name = str(len(records.scalars) + 1)
    for number, (place, text) in enumerate([first, *_take_lines(lines, _parse_count(first[1]))]):
        if text[0] not in "D ":
            raise ValueError("the set has fewer directions than it says; correct the count")
        # A * on the first line marks the whole set as ignored, and one on a further line that direction.
        if "*" in (first[1][1], text[1:2]):
            records.ignored += 1
        else:
            target = _station_names(text)[2 if number else 1]
            records.scalars.append(_parse_scalar("D", (station, target), text, place)._replace(set=name))


def _read_cluster(records: Records, first: PlacedLine, lines: Iterator[PlacedLine], frame: str, epoch: str) -> None:
    """Add a GNSS baseline, or a cluster of baselines or positions.

    Each member has a line with its stations; three with its components and the lower triangle of their covariances; and
    three for its covariances with each later member.
    """
    text = first[1]
    parts = list[Part]()
    kind = text[0]
    count = 1 if text[0] == "G" else _parse_count(text)
    for later in reversed(range(count)):
        place, opening = _take_lines(lines, 1)[0] if parts else first
        rows = [row for _, row in _take_lines(lines, 3 + 3 * later)]
        if opening[0] != kind or any(row[0] != " " for row in rows):
            raise ValueError("its lines do not match its count of members; correct that")
        parts.append(_parse_member(opening, rows, place))
    scales = text[62:72], text[72:82], text[82:92], text[92:102]
    coordinates = text[22:42].strip() if kind == "Y" else ""
    head = parse_cluster_head(coordinates, scales, text[102:122].strip() or frame, text[122:142].strip() or epoch)
    if text[1] == "*":
        records.ignored += count
    else:
        records.add_cluster(kind, head, parts)


def _parse_member(opening: str, rows: list[str], place: str) -> Part:
    """One baseline or position, from its first line and the rows below. Covariances are flat blocks of 3 × 3."""
    cells = [(row[82:102], row[102:122], row[122:142]) for row in rows]
    xx, xy, yy, xz, yz, zz = map(parse_amount, (*cells[0][:1], *cells[1][:2], *cells[2]))
    own_block = xx, xy, xz, xy, yy, yz, xz, yz, zz
    others = [[parse_amount(cell) for row in cells[at : at + 3] for cell in row] for at in range(3, len(rows), 3)]
    stations = _station_names(opening)[: 1 if opening[0] == "Y" else 2]
    return stations, [row[62:82] for row in rows[:3]], own_block, others, place
