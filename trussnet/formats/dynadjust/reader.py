"""Which of DynAdjust's files belong together, and their network."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from geodesy.model.network import SKIP_IT, Network
from normal.common.arrays import made
from normal.common.wording import quote_names
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.sniffing import dynadjust_content
from trussnet.formats.common.source import Source
from trussnet.formats.dynadjust import columns, dynaml
from trussnet.formats.dynadjust.frames import in_frame_of_stations
from trussnet.formats.dynadjust.measurements import observations_of
from trussnet.formats.dynadjust.records import DEFAULT_FRAME, Records
from trussnet.formats.dynadjust.stations import Stations


def read(context: ReadContext) -> Source:
    records = Records(context)
    for path in _files(context):
        (dynaml if path.suffix.lower() == ".xml" else columns).read_file(path, records)
    context.check()
    for items, word in ((records.stations, "stations"), (records.scalars, "measurements")):
        if not items:
            context.stop(context.path, f"no {word} were found; put their file beside this one, under the same name")
    if not records.frame:
        _take_default_frame(records)
    declared = len(records.stations)
    _admit_strangers(records)
    stations = Stations(records)
    station_places = [one.place for one in records.stations]
    places = [one.place for one in records.scalars]
    context.places["points"] = station_places.__getitem__
    context.places["observations"] = places.__getitem__
    index = {name: row for row, name in enumerate(stations.names)} | {"": -1}
    ends = np.array([[index[name] for name in (*one.stations, "", "")[:3]] for one in records.scalars])
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        table = observations_of(records, stations, ends)
    context.places["covariances"] = lambda row: places[table.covariances.first[row]]
    if records.ignored:
        context.note(
            "measurements-ignored", f"{records.ignored:,} measurement(s) are marked to be ignored, and were left out."
        )
    geoid = {"geoid": stations.geoid, "xi": stations.xi, "eta": stations.eta} if records.geoid else {}
    settings = {"crs": stations.crs, "refraction": 0.0, "sigma_used": "apriori", **geoid}  # as in DynAdjust
    if len(stations.names) > declared:
        settings["undeclared"] = np.arange(len(stations.names))[:, None] >= declared
        stations.coordinates[declared:] = np.nan
    network = partial(Network, stations.names, stations.coordinates, table, stations.fixed)
    return context.finish(lambda: in_frame_of_stations(made(network, settings), records, stations))


def _take_default_frame(records: Records) -> None:
    records.frame = DEFAULT_FRAME
    text = f"name no frame, and were taken to be in {DEFAULT_FRAME}, as in DynAdjust"
    records.context.note("default-frame", f"The stations {text}.")
    if others := {frame.upper() for frame in records.stated_frames} - {"", DEFAULT_FRAME}:
        remedy = f"the measurements are in {min(others)}, so name the stations' frame in their header"
        records.context.warn("default-frame", records.stations[0].place, f"the stations {text}; {remedy}")


def _admit_strangers(records: Records) -> None:
    """Only to be skipped; until then they borrow the first station's place."""
    known = {station.name for station in records.stations}
    first = {name: one.place for one in reversed(records.scalars) for name in one.stations if name not in known}
    for name, place in reversed(first.items()):
        if records.context.skip:
            records.stations.append(records.stations[0]._replace(name=name, constraints="FFF", place=place))
        else:
            records.context.error(place, f"there is no station {quote_cell(name)}; add it{SKIP_IT}")
    records.context.check()


def _files(context: ReadContext) -> list[Path]:
    """Of a folder, all. Beside a named file, those of its name; and the only geoid, stations or measurements."""
    named = context.path
    folder = named if named.is_dir() else named.parent
    found = {path: held for path in sorted(folder.iterdir()) if (held := dynadjust_content(path))}

    def stem(path: Path) -> str:
        return re.sub(r"[-_. ]*(stn|msr|geo)$", "", path.stem.casefold())

    chosen: list[Path] = []
    for content in ("stations", "measurements", "geoid"):
        paths = [path for path, held in found.items() if content in held]
        if named != folder:
            alike = [path for path in paths if stem(path) == stem(named)]
            spelt = [path for path in alike if (path.suffix.lower() == ".xml") == (named.suffix.lower() == ".xml")]
            paths = [path for path in paths if path.samefile(named)] or spelt or alike or paths
        if len(paths) > 1 and (content != "measurements" or named != folder):
            names = quote_names([path.name for path in paths], 4)
            context.stop(named, f"the {content} could be those of {names}; name a file, and give its fellows its name")
        chosen += paths
    context.note("files-read", f"Read from {', '.join(path.name for path in dict.fromkeys(chosen))}.")
    return list(dict.fromkeys(chosen))
