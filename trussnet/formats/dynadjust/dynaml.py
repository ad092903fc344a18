"""Parse DynAdjust's DynaML files into `Records`.

Each station or measurement is built as an element, converted, and cleared, so a large file is never held as a tree. The
letters of the types of measurement are explained in `records`.

A *scalar* is a measurement of one number, or one component of a GNSS measurement. A *member* is one baseline or
position of a *cluster*, whose members are correlated. D is a set of directions, G a single baseline, X a cluster of
baselines, and Y one of positions.
"""

from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from trussnet.formats.common.decoding import read_text
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.xml_parsers import create_xml_parser
from trussnet.formats.dynadjust.records import (
    ANGLES,
    DEFAULT_FRAME,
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

# the children that a measurement may have
_KNOWN = "Type Ignore First Second Third Value StdDev InstHeight TargHeight Source MeasurementID ClusterID Epoch Total "
_KNOWN += "Directions ReferenceFrame Vscale Pscale Lscale Hscale Coords GPSBaseline Clusterpoint"


def read_file(path: Path, records: Records) -> None:
    """Add the stations and measurements of a file to the records."""
    context = records.context
    root: dict[str, str] = {}  # the attributes of the root element
    builder = TreeBuilder()
    lines: list[int] = []  # of the elements that are open

    def start(tag: str, attributes: dict[str, str]) -> None:
        """Open an element. The root gives the default frame and epoch."""
        if not lines:
            root.update({"referenceframe": DEFAULT_FRAME, "epoch": "01.01.2020"} | attributes)
            records.stated_frames.append(root["referenceframe"])
        lines.append(parser.CurrentLineNumber)
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        """Close an element, and convert it if it is a child of the root."""
        element = builder.end(tag)
        place = f"{path}, line {lines.pop()}"
        if len(lines) != 1:
            return
        try:
            if tag == "DnaStation":
                records.frame = root["referenceframe"]
                records.year = parse_epoch(root["epoch"])
                _read_station(records, element, place)
            elif tag == "DnaMeasurement":
                _read_measurement(records, element, place, root)
            else:
                raise ValueError(f"the element {quote_cell(tag)} is not known; remove it")
        except ValueError as error:
            context.error(place, str(error))
        element.clear()

    def refuse(reason: str) -> NoReturn:
        """Stop at the line that the parser has reached."""
        context.stop(f"{path}, line {parser.CurrentLineNumber}", reason)

    parser: expat.XMLParserType = create_xml_parser(refuse, allow_doctype=True)
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data

    try:
        parser.Parse(read_text(path, context).lstrip().encode(errors="replace").decode(), True)
    except expat.ExpatError as error:
        context.stop(f"{path}, line {error.lineno}", f"the XML is broken ({expat.ErrorString(error.code)}); repair it")


def _text(element: Element, tag: str) -> str:
    """The text of an element's child, or ""."""
    return element.findtext(tag, "").strip()


def _read_station(records: Records, element: Element, place: str) -> None:
    """Add the station of a DnaStation element."""
    *values, zone = (_text(element, f"StationCoord/{tag}") for tag in ("XAxis", "YAxis", "Height", "HemisphereZone"))
    name, constraints, kind = (_text(element, tag) for tag in ("Name", "Constraints", "Type"))
    system = next((height.get("system", "") for height in element.findall("StationCoord/Height")), "")
    records.add_station(name, constraints, kind, values, zone, place, system.strip().lower())


def _read_measurement(records: Records, element: Element, place: str, root: dict[str, str]) -> None:
    """Add the measurements of a DnaMeasurement element. `root` has the attributes of the file's root."""
    kind = _text(element, "Type").upper()
    if kind not in (*STATION_COUNTS, *"GXY"):
        raise ValueError(f"there is no type of measurement {quote_cell(kind)}; correct it")
    if unknown := {child.tag for child in element} - set(_KNOWN.split()):
        raise ValueError(f"the element {quote_cell(min(unknown))} is not known; correct or remove it")
    members = element.findall("Directions") + element.findall("GPSBaseline") + element.findall("Clusterpoint")
    total = _text(element, "Total")
    if kind in "DXY" and total != str(len(members)):
        raise ValueError(f"its Total is {quote_cell(total)}, but {len(members)} follow; make them agree")
    if _text(element, "Ignore"):
        records.ignored += len(members) + 1 if kind == "D" else max(len(members), 1)
    elif kind in "GXY":
        _read_cluster(records, kind, element, members, place, root)
    else:
        _read_scalars(records, kind, element, members, place)


def _read_cluster(
    records: Records, kind: str, element: Element, members: list[Element], place: str, root: dict[str, str]
) -> None:
    """Add a GNSS baseline, or a cluster. The stations of the members are listed beside them, in the same order."""
    head = parse_cluster_head(
        coordinates=_text(element, "Coords") if kind == "Y" else "XYZ",
        scales=tuple(_text(element, letter + "scale") for letter in "VPLH"),
        frame=_text(element, "ReferenceFrame") or root["referenceframe"],
        epoch=_text(element, "Epoch") or root["epoch"],
    )
    tags = ("First",) if kind == "Y" else ("First", "Second")
    ends = [[(end.text or "").strip() for end in element.findall(tag)] for tag in tags]
    if not members or {len(names) for names in ends} != {len(members)}:
        raise ValueError("each baseline needs its First and Second, and each point its First")
    records.add_cluster(
        kind, head, [_parse_member(tuple(names), member, place) for member, *names in zip(members, *ends, strict=True)]
    )


def _read_scalars(records: Records, kind: str, element: Element, directions: list[Element], place: str) -> None:
    """Add a measurement of one number.

    In a set, the element is the first direction, and `directions` are the others.
    """
    stations = tuple(_text(element, tag) for tag in ("First", "Second", "Third")[: STATION_COUNTS[kind]])
    set_name = str(len(records.scalars) + 1) if kind == "D" else ""
    records.scalars.append(_parse_scalar(kind, stations, element, place, set_name))
    for direction in directions:
        if _text(direction, "Ignore"):
            records.ignored += 1
        else:
            records.scalars.append(
                _parse_scalar(kind, (stations[0], _text(direction, "Target")), direction, place, set_name)
            )


def _parse_scalar(kind: str, stations: tuple[str, ...], element: Element, place: str, set_name: str) -> Scalar:
    """The measurement in an element. Only slope distances, zenith angles and vertical angles use the two heights."""
    parse = parse_packed if kind in ANGLES + PACKED else parse_amount
    value = parse(_text(element, "Value"))
    heights = parse_amount(_text(element, "InstHeight"), 0.0), parse_amount(_text(element, "TargHeight"), 0.0)
    return Scalar(
        type=kind,
        stations=stations,
        value=value,
        sigma=parse_amount(_text(element, "StdDev")),
        place=place,
        heights=heights if kind in "SVZ" else (0.0, 0.0),
        set=set_name,
    )


def _parse_member(stations: tuple[str, ...], member: Element, place: str) -> Part:
    """One baseline or position, with its covariances as flat blocks of 3 × 3."""
    own_block = [parse_amount(_text(member, "Sigma" + "".join(sorted(a + b)))) for a in "XYZ" for b in "XYZ"]
    blocks = member.findall("GPSCovariance") + member.findall("PointCovariance")
    others = [[parse_amount(_text(block, f"m{i}{j}")) for i in "123" for j in "123"] for block in blocks]
    return stations, [_text(member, axis) for axis in "XYZ"], own_block, others, place
