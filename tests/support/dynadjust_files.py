"""DynAdjust's files with every type of measurement, in both spellings, from known points."""

import numpy as np

from tests.support.globe import Globe

GLOBE = Globe.around("EPSG:7844", 145.0, -37.8, 9e3, geoid=[4.1, 4.3, 4.0, 4.2, 4.6], deflections=[[6.0, -9.0]] * 5)


def parts(degrees):
    whole, rest = divmod(round(abs(degrees) * 3600, 5), 3600)
    return "-" * bool(degrees < 0) + f"{whole:.0f}", int(rest // 60), rest % 60


def packed(degrees):
    whole, minutes, seconds = parts(degrees)
    return f"{whole}.{minutes:02}{seconds * 1e5:07.0f}"


def truths():
    """(type, stations, value in metres or degrees)"""
    places, geod, geoid = GLOBE.places, GLOBE.geod, GLOBE.geoid
    (longitude, latitude, level), (xi, eta) = places[2], GLOBE.deflections[2] / 3600
    sights = [GLOBE._horizon(0) @ (end - GLOBE.xyz[0]) for end in GLOBE.xyz]
    azimuths = [np.degrees(np.arctan2(*sight[:2])) % 360 for sight in sights]
    elevation = np.degrees(np.arcsin(sights[2][2] / np.linalg.norm(sights[2])))
    east, north, _ = Globe(GLOBE.crs, places)._horizon(0) @ (GLOBE.xyz[2] - GLOBE.xyz[0])
    feet, sea = (Globe(GLOBE.crs, places * [1, 1, 0], heights).xyz for heights in (None, geoid))
    radius = geod.b / (1 - geod.es * np.sin(np.radians(latitude)) ** 2) + geoid[[0, 2]].mean()
    pairs = {"B": np.degrees(np.arctan2(east, north)) % 360, "K": azimuths[2], "V": 90 - elevation, "Z": elevation}
    pairs |= {"S": np.linalg.norm(sights[2]), "C": np.linalg.norm(feet[2] - feet[0]), "L": level - places[0, 2]}
    pairs["E"] = geod.inv(*places[0, :2], longitude, latitude)[2]
    pairs["M"] = 2 * radius * np.arcsin(np.linalg.norm(sea[2] - sea[0]) / (2 * radius))
    alone = {"H": level, "R": level + geoid[2], "P": latitude, "Q": longitude, "I": latitude + xi}
    alone["J"] = longitude + eta / np.cos(np.radians(latitude))
    rows = [("A", "012", (azimuths[2] - azimuths[1]) % 360)]
    return rows + [(k, "02", v) for k, v in pairs.items()] + [(k, "2", v) for k, v in alone.items()]


def header(content):
    return f"!#=DNA 3.01 {content}{'01.01.2020':>14}{'GDA2020':>14}{'01.01.2020':>14}{1:10}\n"


def write(folder, xml=False):
    stations = [
        (str(at), "FFF" if at == 2 else "CCC", packed(north), packed(east), level + 0.3 * (at == 2))
        for at, (east, north, level) in enumerate(GLOBE.places[:3])
    ]
    geoid = [f"{at:<40}{GLOBE.geoid[at]:10.3f}{6.0:19.3f}{-9.0:19.3f}\n" for at in range(3)]
    (folder / "job.geo").write_text("# geoid\n" + "".join(geoid))
    if xml:
        text = '<?xml version="1.0"?>\n<DnaXmlFormat type="Combined File" referenceframe="GDA2020">\n'
        for name, held, north, east, level in stations:
            text += f"<DnaStation><Name>{name}</Name><Constraints>{held}</Constraints><Type>LLH</Type><StationCoord>"
            text += f"<XAxis>{north}</XAxis><YAxis>{east}</YAxis><Height>{level}</Height></StationCoord></DnaStation>\n"
        for kind, names, value in truths():
            ends = "".join(
                f"<{tag}>{name}</{tag}>" for tag, name in zip(("First", "Second", "Third"), names, strict=False)
            )
            text += f"<DnaMeasurement><Type>{kind}</Type><Ignore/>{ends}<StdDev>0.01</StdDev>"
            text += f"<Value>{packed(value) if kind in 'ABKVZPQIJ' else value}</Value></DnaMeasurement>\n"
        (folder / "job.xml").write_text(text + "</DnaXmlFormat>\n")
        return folder / "job.xml"
    lines = ["{:20}{} LLH{:>20}{:>20}{:20.4f}\n".format(*station) for station in stations]
    (folder / "job.stn").write_text(header("STN") + "".join(lines))
    text = header("MSR")
    for kind, names, value in truths():
        cells = f"{packed(value):>14}" if kind in "PQIJ" else f"{value:14.5f}"
        cells = "{:>18}{:02}{:8.5f}".format(*parts(value)) if kind in "ABKVZ" else cells
        text += f"{kind} {''.join(name.ljust(20) for name in names):60}{cells:28}{0.01:9.3f}\n"
    (folder / "job.msr").write_text(text)
    return folder / "job.msr"
