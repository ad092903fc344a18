"""Choose the DynAdjust files that belong together, and build their network.

A network needs a file of stations and one of measurements, and may have one of geoid values. The user names any of
them, or their folder.

A *place* is the file and line of a record, for messages. A *scalar* is one measured number.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from geodesy.model.network import Network
from normal.common.wording import quote_names
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.hints import skip_hint
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.sniffing import dynadjust_content
from trussnet.formats.common.source import Source
from trussnet.formats.dynadjust import columns, dynaml
from trussnet.formats.dynadjust.frames import transform_to_stations_frame
from trussnet.formats.dynadjust.measurements import observations_of
from trussnet.formats.dynadjust.records import DEFAULT_FRAME, Records
from trussnet.formats.dynadjust.stations import Stations

_ALL_FREE = "FFF"  # a station's constraints are a letter for each coordinate: F for free, C for constrained


def read(context: ReadContext) -> Source:
    """Read the network of the file or folder that the context names."""
    records = _read_records(context)
    declared_count = len(records.stations)
    _add_undeclared_stations(records)
    stations = Stations(records)
    places = [scalar.place for scalar in records.scalars]
    context.places["points"] = [station.place for station in records.stations].__getitem__
    context.places["observations"] = places.__getitem__
    index = {name: row for row, name in enumerate(stations.names)} | {"": -1}
    # The rows of up to three stations for each scalar (a measured number), padded with −1.
    ends = np.array([[index[name] for name in (*scalar.stations, "", "")[:3]] for scalar in records.scalars])
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        table = observations_of(records, stations, ends)
    context.places["covariances"] = lambda row: places[table.covariances.first[row]]
    if records.ignored:
        text = f"{records.ignored:,} measurement(s) are marked to be ignored, and were left out."
        context.note("measurements-ignored", text)
    settings: dict[str, Any] = {"crs": stations.crs, "refraction": 0.0, "sigma_used": "apriori"}  # as in DynAdjust
    if records.geoid:
        settings |= {"geoid": stations.geoid, "xi": stations.xi, "eta": stations.eta}
    if len(stations.names) > declared_count:
        settings["undeclared"] = np.arange(len(stations.names))[:, None] >= declared_count
        stations.coordinates[declared_count:] = np.nan

    def build() -> Network:
        """The network, with its GNSS measurements in the frame of its stations."""
        network = Network(stations.names, stations.coordinates, table, stations.fixed, **settings)
        return transform_to_stations_frame(network, records, stations)

    return context.finish(build)


def _read_records(context: ReadContext) -> Records:
    """Parse the files. Stops unless they hold both stations and measurements."""
    records = Records(context)
    for path in _choose_files(context):
        parser = dynaml if path.suffix.lower() == ".xml" else columns
        parser.read_file(path, records)
    context.check()
    for items, word in ((records.stations, "stations"), (records.scalars, "measurements")):
        if not items:
            context.stop(context.path, f"no {word} were found; put their file beside this one, under the same name")
    if not records.frame:
        _take_default_frame(records)
    return records


def _take_default_frame(records: Records) -> None:
    """Give stations that name no frame DynAdjust's default, with a warning if the measurements name another."""
    records.frame = DEFAULT_FRAME
    text = f"name no frame, and were taken to be in {DEFAULT_FRAME}, as in DynAdjust"
    records.context.note("default-frame", f"The stations {text}.")
    if others := {frame.upper() for frame in records.stated_frames} - {"", DEFAULT_FRAME}:
        remedy = f"the measurements are in {min(others)}, so name the stations' frame in their header"
        records.context.warn("default-frame", records.stations[0].place, f"the stations {text}; {remedy}")


def _add_undeclared_stations(records: Records) -> None:
    """Refuse the stations that only measurements name, or under `context.skip` add them as free stations.

    An added station borrows the first station's coordinates, which `read` later replaces with NaN.
    """
    known = {station.name for station in records.stations}
    # The place where each unknown name first occurs: going backwards, that one is stored last.
    first = {
        name: scalar.place for scalar in reversed(records.scalars) for name in scalar.stations if name not in known
    }
    for name, place in reversed(first.items()):
        if records.context.skip:
            records.stations.append(records.stations[0]._replace(name=name, constraints=_ALL_FREE, place=place))
        else:
            records.context.error(place, f"there is no station {quote_cell(name)}; add it{skip_hint()}")
    records.context.check()


def _choose_files(context: ReadContext) -> list[Path]:
    """The files to read. Only a folder that the user named may have several of measurements."""
    named = context.path
    folder = named if named.is_dir() else named.parent
    contents = {path: dynadjust_content(path) for path in sorted(folder.iterdir())}
    chosen: list[Path] = []
    for content in ("stations", "measurements", "geoid"):
        paths = [path for path in contents if content in contents[path]]
        if named != folder:
            paths = _closest_to(named, paths)
        if len(paths) > 1 and (content != "measurements" or named != folder):
            names = quote_names([path.name for path in paths], 4)
            remedy = "give the files of one network the same name, such as job.stn and job.msr, and name one of them"
            context.stop(named, f"the {content} could be those of {names}; {remedy}")
        chosen += paths
    chosen = list(dict.fromkeys(chosen))
    context.note("files-read", f"Read from {', '.join(path.name for path in chosen)}.")
    return chosen


def _closest_to(named: Path, paths: list[Path]) -> list[Path]:
    """Among these files: the named one, or else those of its name and form (XML or DNA), or else those of
    its name, or else all.
    """
    same_name = [path for path in paths if _job_name(path) == _job_name(named)]
    same_form = [path for path in same_name if (path.suffix.lower() == ".xml") == (named.suffix.lower() == ".xml")]
    return [path for path in paths if path.samefile(named)] or same_form or same_name or paths


def _job_name(path: Path) -> str:
    """A file's name without its suffix and without an ending such as _stn."""
    return re.sub(r"[-_. ]*(stn|msr|geo)$", "", path.stem.casefold())
