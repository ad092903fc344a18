"""DNA files of version 3.01, whose fields stand in fixed columns and may touch."""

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
    STATIONS,
    Part,
    Records,
    Scalar,
    amount,
    head_of,
    packed,
    year_of,
)

Line: TypeAlias = tuple[str, str]  # its place and its text


def read_file(path: Path, records: Records) -> None:
    context = records.context
    (header, *rest) = read_text(path, records.context).splitlines() or [""]
    place = f"{path}, line 1"
    if path.suffix.lower() == ".geo":
        _geoid(path, [header, *rest], records)
        return
    if not re.match(r"!#=DNA +3\.0[1-9] +(STN|MSR)", header):
        context.stop(place, "this is not the header of DNA 3.01, and other versions have other columns; convert it")
    frame = header[29:43].strip()
    epoch = header[43:57].strip()
    if "MSR" in header[:15]:
        records.stated_frames.append(frame)
        rest = [text[:1].upper() + text[1:] for text in rest]
    lines = ((f"{path}, line {at}", text) for at, text in enumerate(rest, 2) if text.strip() and text[0] != "*")
    try:
        if "STN" in header[:15]:
            records.frame = frame
            records.year = year_of(epoch)
    except ValueError as error:
        context.error(place, str(error))
    for place, text in lines:
        try:
            if "STN" in header[:15]:
                fields = text[27:47], text[47:67], text[67:87]
                records.add_station(text[:20].strip(), text[20:23], text[24:27], fields, text[87:90].strip(), place)
            elif text[0] in "GXY":
                _cluster(records, (place, text), lines, frame, epoch)
            elif text[0] == "D":
                _directions(records, (place, text), lines)
            elif text[0] not in STATIONS:
                context.stop(
                    place, f"there is no type of measurement {quote_cell(text[0])}; correct it, or the count above"
                )
            elif text[1:2] == "*":
                records.ignored += 1
            else:
                records.scalars.append(_scalar(text[0], _stations(text)[: STATIONS[text[0]]], text, place))
        except ValueError as error:
            (context.stop if text[0] in "DGXY" and "MSR" in header[:15] else context.error)(place, str(error))


def _geoid(path: Path, lines: list[str], records: Records) -> None:
    """The first line may be a title, even without the mark of a comment."""
    for number, text in enumerate(lines, 1):
        if not text.strip() or text[0] == "*":
            continue
        try:
            records.geoid[text[:40].strip()] = amount(text[40:50]), amount(text[50:69], 0.0), amount(text[69:], 0.0)
        except ValueError as error:
            if text[0] != "#" and (number > 1 or text[:40].strip() in {one.name for one in records.stations}):
                records.context.error(f"{path}, line {number}", str(error))


def _stations(text: str) -> tuple[str, ...]:
    return text[2:22].strip(), text[22:42].strip(), text[42:62].strip()


def _scalar(kind: str, stations: tuple[str, ...], text: str, place: str) -> Scalar:
    if kind in ANGLES:
        size = abs(amount(text[76:80])) + amount(text[80:82]) / 60 + amount(text[82:90]) / 3600
        value = -size if "-" in text[76:80] else size
    else:
        value = packed(text[62:76]) if kind in PACKED else amount(text[62:76])
    heights = text[99:122].split() if len(text[99:122].split()) == 2 else (text[99:106], text[106:113])  # some are late
    lifts = (amount(heights[0], 0.0), amount(heights[1], 0.0)) if kind in "SVZ" else (0.0, 0.0)
    return Scalar(kind, stations, value, amount(text[90:99]), place, lifts)


def _following(lines: Iterator[Line], count: int) -> list[Line]:
    if len(found := list(islice(lines, count))) < count:
        raise ValueError("the file ends within this measurement; complete it, or correct its count")
    return found


def _count(text: str) -> int:
    if not text[42:62].strip().isdecimal() or not 0 < int(text[42:62]) < 10**6:
        raise ValueError("columns 43 to 62 must say how many follow")
    return int(text[42:62])


def _directions(records: Records, first: Line, lines: Iterator[Line]) -> None:
    station = first[1][2:22].strip()
    name = str(len(records.scalars) + 1)
    for number, (place, text) in enumerate([first, *_following(lines, _count(first[1]))]):
        if text[0] not in "D ":
            raise ValueError("the set has fewer directions than it says; correct the count")
        if "*" in (first[1][1], text[1:2]):
            records.ignored += 1
        else:
            target = _stations(text)[2 if number else 1]
            records.scalars.append(_scalar("D", (station, target), text, place)._replace(set=name))


def _cluster(records: Records, first: Line, lines: Iterator[Line], frame: str, epoch: str) -> None:
    text = first[1]
    parts = list[Part]()
    kind = text[0]
    count = 1 if text[0] == "G" else _count(text)
    for later in reversed(range(count)):
        place, opening = _following(lines, 1)[0] if parts else first
        rows = [row for _, row in _following(lines, 3 + 3 * later)]
        if opening[0] != kind or any(row[0] != " " for row in rows):
            raise ValueError("its lines do not match its count of members; correct that")
        cells = [(row[82:102], row[102:122], row[122:142]) for row in rows]
        xx, xy, yy, xz, yz, zz = map(amount, (*cells[0][:1], *cells[1][:2], *cells[2]))
        own = xx, xy, xz, xy, yy, yz, xz, yz, zz
        others = [[amount(cell) for row in cells[at : at + 3] for cell in row] for at in range(3, len(rows), 3)]
        parts.append((_stations(opening)[: 1 + (kind != "Y")], [row[62:82] for row in rows[:3]], own, others, place))
    scales = text[62:72], text[72:82], text[82:92], text[92:102]
    coordinates = text[22:42].strip() if kind == "Y" else ""
    head = head_of(coordinates, scales, text[102:122].strip() or frame, text[122:142].strip() or epoch)
    if text[1] == "*":
        records.ignored += count
    else:
        records.add_cluster(kind, head, parts)
