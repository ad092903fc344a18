"""DynaML files. They are parsed one station or measurement at a time."""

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
    STATIONS,
    Part,
    Records,
    Scalar,
    amount,
    head_of,
    packed,
    year_of,
)

_KNOWN = "Type Ignore First Second Third Value StdDev InstHeight TargHeight Source MeasurementID ClusterID Epoch Total "
_KNOWN += "Directions ReferenceFrame Vscale Pscale Lscale Hscale Coords GPSBaseline Clusterpoint"


def read_file(path: Path, records: Records) -> None:
    context = records.context
    root: dict[str, str] = {}  # the attributes of the root element
    builder = TreeBuilder()
    lines = list[int]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        if not lines:
            root.update({"referenceframe": DEFAULT_FRAME, "epoch": "01.01.2020"} | attributes)
            records.stated_frames.append(root["referenceframe"])
        lines.append(parser.CurrentLineNumber)
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        element = builder.end(tag)
        place = f"{path}, line {lines.pop()}"
        if len(lines) != 1:
            return
        try:
            if tag == "DnaStation":
                records.frame = root["referenceframe"]
                records.year = year_of(root["epoch"])
                _station(records, element, place)
            elif tag == "DnaMeasurement":
                _measurement(records, element, place, root)
            else:
                raise ValueError(f"the element {quote_cell(tag)} is not known; remove it")
        except ValueError as error:
            context.error(place, str(error))
        element.clear()

    def refuse(reason: str) -> NoReturn:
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
    return element.findtext(tag, "").strip()


def _station(records: Records, element: Element, place: str) -> None:
    *values, zone = (_text(element, f"StationCoord/{tag}") for tag in ("XAxis", "YAxis", "Height", "HemisphereZone"))
    name, constraints, kind = (_text(element, tag) for tag in ("Name", "Constraints", "Type"))
    system = next((height.get("system", "") for height in element.findall("StationCoord/Height")), "")
    records.add_station(name, constraints, kind, values, zone, place, system.strip().lower())


def _measurement(records: Records, element: Element, place: str, root: dict[str, str]) -> None:
    kind = _text(element, "Type").upper()
    if kind not in (*STATIONS, *"GXY"):
        raise ValueError(f"there is no type of measurement {quote_cell(kind)}; correct it")
    if strange := {child.tag for child in element} - set(_KNOWN.split()):
        raise ValueError(f"the element {quote_cell(min(strange))} is not known; correct or remove it")
    members = element.findall("Directions") + element.findall("GPSBaseline") + element.findall("Clusterpoint")
    if kind in "DXY" and _text(element, "Total") != str(len(members)):
        raise ValueError(
            f"its Total is {quote_cell(_text(element, 'Total'))}, but {len(members)} follow; make them agree"
        )
    if _text(element, "Ignore"):
        records.ignored += max(len(members) + (kind == "D"), 1)
    elif kind in "GXY":
        scales = tuple(_text(element, letter + "scale") for letter in "VPLH")
        frame = _text(element, "ReferenceFrame") or root["referenceframe"]
        epoch = _text(element, "Epoch") or root["epoch"]
        head = head_of(_text(element, "Coords") if kind == "Y" else "XYZ", scales, frame, epoch)
        ends = [
            [(end.text or "").strip() for end in element.findall(tag)]
            for tag in ("First", "Second")[: 1 + (kind != "Y")]
        ]
        if not members or {len(names) for names in ends} != {len(members)}:
            raise ValueError("each baseline needs its First and Second, and each point its First")
        records.add_cluster(
            kind, head, [_part(tuple(names), member, place) for member, *names in zip(members, *ends, strict=True)]
        )
    else:
        stations = tuple(_text(element, tag) for tag in ("First", "Second", "Third")[: STATIONS[kind]])
        name = str(len(records.scalars) + 1) if kind == "D" else ""
        rays = [(stations, element), *(((stations[0], _text(ray, "Target")), ray) for ray in members)]
        records.ignored += sum(bool(_text(ray, "Ignore")) for ray in members)
        records.scalars += (_scalar(kind, names, ray, place, name) for names, ray in rays if not _text(ray, "Ignore"))


def _scalar(kind: str, stations: tuple[str, ...], element: Element, place: str, name: str) -> Scalar:
    value = (packed if kind in ANGLES + PACKED else amount)(_text(element, "Value"))
    lifts = [amount(_text(element, tag), 0.0) * (kind in "SVZ") for tag in ("InstHeight", "TargHeight")]
    return Scalar(kind, stations, value, amount(_text(element, "StdDev")), place, (lifts[0], lifts[1]), name)


def _part(stations: tuple[str, ...], member: Element, place: str) -> Part:
    own = [amount(_text(member, "Sigma" + "".join(sorted(a + b)))) for a in "XYZ" for b in "XYZ"]
    blocks = member.findall("GPSCovariance") + member.findall("PointCovariance")
    others = [[amount(_text(block, f"m{i}{j}")) for i in "123" for j in "123"] for block in blocks]
    return stations, [_text(member, axis) for axis in "XYZ"], own, others, place
