"""The works that `python -m benchmarks` measures, for the table in docs/speed.md.

A *work* is a function that gets a scratch folder, times trussnet and a peer in turns, and yields `Row`s. The "complete
answer" is the solution with every ellipsoid and redundancy number. Where a peer gives an answer, ours is checked first.
"""

import json
import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import bridge
import geodesy
import truss
import trussnet
from benchmarks import workloads
from benchmarks.measure import (
    Cholmod,
    Pardiso,
    command,
    complete,
    medians,
    on_threads,
    process,
    require_equal,
    shifts,
    single_step,
    variances,
)

CORPUS = Path(__file__).resolve().parents[2] / "shared" / "corpus"
TRUSSNET = ("-m", "trussnet")
IMPORTS = ("-c", "import numpy, scipy.linalg, scipy.sparse")


class Row(NamedTuple):
    """One row of the table: our figure and the peer's, and the ratio of the two that we aim to stay under."""

    work: str
    ours: float
    theirs: float
    peer: str
    target: float | None
    memory: float | None = None  # GB, where the work is a process of its own
    unit: str = "s"


Work = Callable[[Path], Iterator[Row]]


def beside_cholmod(name: str, make: Callable[[], Any], target: float, repeats: int, _: Path) -> Iterator[Row]:
    """The complete answer against CHOLMOD's factorisation alone."""
    model = single_step(make())
    peer = Cholmod(model)
    peer.check(complete(model))
    yield Row(name, *medians(partial(complete, model), peer, repeats=repeats), "CHOLMOD", target)


def beside_both(name: str, make: Callable[[], Any], repeats: int, _: Path) -> Iterator[Row]:
    """The complete answer on one thread and on two, against the factorisations of CHOLMOD and PARDISO."""
    model = single_step(make())
    cholmod = Cholmod(model)
    ours = partial(complete, model)
    pardiso = Pardiso(cholmod.normal)
    result = on_threads(2, ours)()
    cholmod.check(result)
    require_equal(shifts(result)[cholmod.free], pardiso(cholmod.right))
    del result
    works = ours, on_threads(2, ours), cholmod, pardiso.release, on_threads(2, pardiso)
    one, two, by_cholmod, _release, by_pardiso = medians(*works, repeats=repeats, rest=0.25)
    yield Row(name, one, by_cholmod, "CHOLMOD", 1.8)
    yield Row(f"{name}, two threads", two, by_cholmod, "CHOLMOD, one thread", 1.2)
    yield Row(f"{name}, two threads", two, by_pardiso, "PARDISO, two threads", 1.1)


def beside_selinv(name: str, make: Callable[[], Any], _: Path) -> Iterator[Row]:
    """The complete answer against selinv's variances."""
    import scipy.sparse
    from selinv import selinv

    model = single_step(make())
    peer = Cholmod(model)
    matrix = scipy.sparse.tril(peer.normal, format="csc")
    require_equal(variances(complete(model))[peer.free], selinv(matrix))
    yield Row(name, *medians(partial(complete, model), partial(selinv, matrix), repeats=3), "selinv", 0.5)


def iterated(_: Path) -> Iterator[Row]:
    """A network iterated to convergence, against one factorisation."""
    model = workloads.grid(224)
    yield Row("grid 224, iterated to convergence", *medians(partial(complete, model), Cholmod(model)), "CHOLMOD", None)


def shapes(_: Path) -> Iterator[Row]:
    """The time for each unknown in awkward shapes of network, against that in a grid."""
    models = {
        "grid 224": workloads.grid(224),
        "corridor of 50,000 points": workloads.corridor(50_000),
        "one station that sees 20,000": workloads.hub(20_000),
        "5,000 separate networks": workloads.islands(5000),
    }
    times = medians(*(partial(complete, single_step(model)) for model in models.values()))
    each = [1e6 * time / (~model.fixed).sum() for time, model in zip(times, models.values(), strict=True)]
    for name, time in list(zip(models, each, strict=True))[1:]:
        yield Row(f"{name}, per unknown", time, each[0], "grid 224", 1.0, unit="µs")


def growth(_: Path) -> Iterator[Row]:
    """How time and memory grow from 100,000 unknowns to a million."""
    small, large = (single_step(workloads.grid(k)) for k in (224, 708))
    peers = Cholmod(small), Cholmod(large)
    times = medians(partial(complete, small), partial(complete, large), *peers, repeats=3)
    script = "from benchmarks import measure as m, workloads as w; m.complete(m.single_step(w.grid({})))"
    base, *peaks = (process("-c", script.format(k)) for k in (10, 224, 708))
    yield Row("grid 708 over grid 224, time", times[1] / times[0], times[3] / times[2], "CHOLMOD", 1.0, unit="×")
    yield Row("grid 708 over grid 224, memory", peaks[1] - base, peaks[0] - base, "grid 224", 13.0, unit="GB")


def roof_process(folder: Path) -> Iterator[Row]:
    """A whole run of `solve` from tables to results, against OpenSeesPy on the same tables."""
    trussnet.save(workloads.roof(130), folder / "roof")
    ours = (*TRUSSNET, "solve", folder / "roof", "-o", folder / "out")
    peers = [
        command("-m", "benchmarks.opensees", folder / "roof", system, folder / "peer.json", threads=threads)
        for system, threads in (("Mumps", 1), ("Mumps", 2), ("SparseSYM", 1))
    ]
    clear = partial(shutil.rmtree, folder / "out", ignore_errors=True)
    _, one, _, two, *theirs = medians(clear, command(*ours), clear, command(*ours, threads=2), *peers, repeats=5)
    case = json.loads((folder / "out" / "result.json").read_bytes())["cases"]["1"]
    for key, values in zip(("displacements", "forces"), json.loads((folder / "peer.json").read_bytes()), strict=True):
        require_equal(list(case[key].values()), values)
    yield Row("roof 130, `solve -o`", one, min(theirs), "OpenSeesPy", 0.5, process(*ours))
    yield Row("roof 130, `solve -o`, two threads", two, min(theirs), "OpenSeesPy", 0.5, process(*ours, threads=2))


def million_process(folder: Path) -> Iterator[Row]:
    """A whole run of `adjust` on a million unknowns, against one factorisation."""
    model = workloads.grid(708)
    trussnet.save(model, folder / "grid")
    peaks: dict[int, list[float]] = {1: [], 2: []}
    ours = (*TRUSSNET, "adjust", folder / "grid", "-o", folder / "out")
    works = [lambda threads=threads: peaks[threads].append(process(*ours, threads=threads)) for threads in peaks]
    clear = partial(shutil.rmtree, folder / "out", ignore_errors=True)
    _, one, _, two, theirs = medians(clear, works[0], clear, works[1], Cholmod(model), repeats=3)
    written = np.loadtxt(folder / "out" / "point_results.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    require_equal(written - model.coordinates, geodesy.adjust(model).corrections)
    yield Row("grid 708, `adjust -o`", one, theirs, "CHOLMOD", 4.0, max(peaks[1]))
    yield Row("grid 708, `adjust -o`, two threads", two, theirs, "CHOLMOD, one thread", 4.0, max(peaks[2]))


def gama_files(folder: Path) -> Iterator[Row]:
    """Whole runs of `adjust` on Gama files, against the start of Python with scipy."""
    trussnet.save(workloads.grid(70), folder / "grid.gkf")
    for name, path in (("grid 70", folder / "grid.gkf"), ("railway survey", CORPUS / "networks/railway-survey.gkf")):
        if path.exists():
            ours = (*TRUSSNET, "adjust", path, "-o", folder / "out")
            times = medians(command(*ours), command(*IMPORTS))
            yield Row(f"{name} from a Gama file, `adjust -o`", *times, "importing scipy", None, process(*ours))


def provisional(_: Path) -> Iterator[Row]:
    """An adjustment that must find its provisional coordinates, against one that is given them."""
    given = workloads.traverses(224)
    bare = replace(given, coordinates=np.where(given.fixed, given.coordinates, np.nan))
    require_equal(geodesy.adjust(bare).coordinates, geodesy.adjust(given).coordinates, 1e-9)
    times = medians(partial(complete, bare), partial(complete, given), repeats=3)
    yield Row("50,000 stations without approximate coordinates", *times, "with them", 2.0)


def curved(_: Path) -> Iterator[Row]:
    """A network on the ellipsoid, against the same on a flat earth."""
    for name, flat in (("distances", workloads.grid(224)), ("directions and distances", workloads.traverses(224))):
        twin = workloads.in_utm(flat)
        require_equal(geodesy.adjust(twin).corrections, geodesy.adjust(flat).corrections, 0.05)  # north is turned
        times = medians(partial(complete, twin), partial(complete, flat))
        yield Row(f"50,000 points in UTM, {name}", *times, "flat twin", 1.5)


def gnss_process(folder: Path) -> Iterator[Row]:
    """A whole run of `adjust` on a large network of correlated baselines."""
    model, true = workloads.baselines(317)
    trussnet.save(model, folder / "gnss")
    peaks: list[float] = []
    ours = (*TRUSSNET, "adjust", folder / "gnss", "-o", folder / "out")
    times = medians(lambda: peaks.append(process(*ours)), command(*IMPORTS), repeats=3)
    table = np.genfromtxt(folder / "out" / "point_results.csv", delimiter=",", names=True)
    if np.abs(np.transpose([table[f"geocentric_{axis}"] for axis in "xyz"]) - true).max() > 0.04:
        raise AssertionError("the stations lie further from the truth than their errors allow")
    name = "100,000 GNSS stations, 300,000 baselines, `adjust -o`"
    yield Row(name, *times, "importing scipy", None, max(peaks))
    yield Row(f"{name}, memory", max(peaks), 4.0, "allowed", 1.0, max(peaks), "GB")


def load_cases(_: Path) -> Iterator[Row]:
    """A hundred load cases against one."""

    def solved(model: truss.Truss) -> Any:
        result = complete(model)
        return result.displacements, result.forces, result.reactions, result.m0

    times = medians(partial(solved, workloads.roof(130, 100)), partial(solved, workloads.roof(130)), repeats=3)
    yield Row("roof 130 with 100 load cases", *times, "one case", 3.0)


def functions(_: Path) -> Iterator[Row]:
    """Questions put to a solved truss, against solving it."""
    model = workloads.roof(130)
    result = complete(model)
    solving, *more = medians(
        partial(complete, model),
        partial(bridge.equivalent, result, "8385", condense=True),
        partial(result.between, "200", "30000"),
    )
    for name, time in zip(("condensing to a node", "between two nodes"), more, strict=True):
        yield Row(f"roof 130, {name}", time, solving, "solving it", None)


def ten_bar(folder: Path) -> Iterator[Row]:
    """The overhead on a small truss: reanalysis in a loop, and a whole run of `solve`."""
    from benchmarks import opensees

    model = workloads.ten_bar()
    first = truss.solve(model)
    areas = np.random.default_rng(0).uniform(1, 30, (2000, 10))
    nodes = model.coordinates.tolist()
    ends = (model.ends + 1).tolist()

    def ours() -> Any:
        return [(result.displacements, result.forces) for result in (first.reanalyse(area=area) for area in areas)]

    def theirs() -> Any:
        fixed = [(5, 1, 1), (6, 1, 1)]
        loads = [(2, 0.0, -1e5), (4, 0.0, -1e5)]
        designs = ([(a, b, 1e7, one) for (a, b), one in zip(ends, area, strict=True)] for area in areas.tolist())
        return [opensees.solve(nodes, fixed, bars, loads, "BandSPD") for bars in designs]

    require_equal([forces[0] for _, forces in ours()], [forces for _, forces in theirs()])
    yield Row(
        "ten bars with new areas",
        *(1e6 * time / len(areas) for time in medians(ours, theirs)),
        "OpenSeesPy",
        1.0,
        unit="µs",
    )
    trussnet.save(model, folder / "ten")
    whole = (*TRUSSNET, "solve", folder / "ten")
    times = medians(command(*whole), command(*IMPORTS), repeats=21)
    yield Row("ten bars, `solve`", *times, "importing scipy", 1.3, process(*whole))


def agreement(_: Path) -> Iterator[Row]:
    """The largest difference from OpenSeesPy on random trusses. This row measures no time."""
    from benchmarks.agreement import largest_difference, random_model, with_rods

    for name, make in (("trusses", random_model), ("frames with rods and `--large`", with_rods)):
        yield Row(
            f"40 random {name}, difference from OpenSeesPy", largest_difference(make), 1e-6, "allowed", 1.0, unit=""
        )


def cable_net(_: Path) -> Iterator[Row]:
    """A cable net with large displacements, against OpenSeesPy."""
    from benchmarks.agreement import by_opensees

    model = replace(workloads.net(100), large=True)
    peers = [partial(by_opensees, model, system, "Plain", 1) for system in ("Mumps", "SparseSYM", "UmfPack")]
    result = complete(model)
    moved, forces = peers[0]()
    require_equal(np.nan_to_num(result.displacements[0]), moved)
    require_equal(result.forces[0], forces)
    ours, *theirs = medians(partial(complete, model), *peers, repeats=3)
    yield Row("net 100, `--large`", ours, min(theirs), "OpenSeesPy", 0.5)


def vibration(_: Path) -> Iterator[Row]:
    """Ten natural frequencies, against OpenSeesPy."""
    from benchmarks.agreement import frequencies

    model = replace(workloads.roof(130), density=7850.0, modes=10)
    peers = [partial(frequencies, model, system) for system in ("Mumps", "SparseSYM")]
    require_equal(truss.solve(model).frequencies, peers[0]())
    ours, *theirs = medians(lambda: truss.solve(model).frequencies, *peers, repeats=3)
    yield Row("roof 130, ten modes", ours, min(theirs), "OpenSeesPy", 0.5)


def stability_check(_: Path) -> Iterator[Row]:
    """The estimate of the limit load that every linear solution gets, against the solution."""
    roof = workloads.roof(130)
    for name, model in (
        ("roof 130", roof),
        ("roof 130 with 100 load cases", workloads.roof(130, 100)),
        ("roof 130 as a shallow dome that gets the warning", workloads.as_dome(roof)),
    ):
        check, whole = medians(truss.solve(model)._estimate_limit_factors, partial(complete, model))
        yield Row(f"{name}, the check of stability", check, whole, "solving it", 0.2)


def monitoring(_: Path) -> Iterator[Row]:
    """A deformation analysis, against the adjustments of its epochs."""
    *epochs, moved = workloads.epochs(71, 50)
    require_equal(1.0 * np.isin(epochs[0].points, geodesy.monitor(*epochs).moved), 1.0 * moved)
    times = medians(lambda: geodesy.monitor(*epochs).cell_strains, lambda: list(map(complete, epochs)))
    yield Row("two epochs of grid 71 with 50 candidates, shifts and strains", *times, "their two adjustments", 5.0)


def optimising(_: Path) -> Iterator[Row]:
    """The three design searches, each against one plain solution."""
    roof = workloads.grouped_roof(36, 200)
    plan = workloads.survey_plan(20, 25, 5000)

    def analysed() -> Any:
        result = geodesy.adjust(plan, plan=True)
        return result.ellipsoids, result.redundancy

    limit = 2 * analysed()[0].semi_axes.max()
    for work, model, plain, asked in (
        ("roof 36, least mass of 200 groups", roof, partial(complete, roof), {"max_displacement": 0.28}),
        ("plan 500, cheapest choice", plan, analysed, {"max_semi_axis": limit, "min_redundancy": 0.3}),
        ("plan 500, best repeats", plan, analysed, {"budget": 2000}),
    ):
        ours = medians(partial(bridge.optimise, model, **asked), repeats=3)[0]
        yield Row(work, ours, medians(plain, repeats=21)[0], "one plain solution", 300)


GRID = partial(workloads.grid, 224)
ROOF = partial(workloads.roof, 130)
WORKS: dict[str, Work] = {
    "grid": partial(beside_both, "grid 224", GRID, 7),
    "roof": partial(beside_both, "roof 130", ROOF, 7),
    "million": partial(beside_both, "grid 708", partial(workloads.grid, 708), 3),
    "grid-selinv": partial(beside_selinv, "grid 224", GRID),
    "roof-selinv": partial(beside_selinv, "roof 130", ROOF),
    "cube": partial(beside_cholmod, "cube 32", partial(workloads.cube, 32), 1.1, 3),
    "ties": partial(beside_cholmod, "grid 224 with 200 long ties", partial(workloads.grid, 224, 200), 4.0, 5),
    "iterated": iterated,
    "shapes": shapes,
    "growth": growth,
    "roof-process": roof_process,
    "million-process": million_process,
    "gama": gama_files,
    "provisional": provisional,
    "curved": curved,
    "gnss-process": gnss_process,
    "cases": load_cases,
    "functions": functions,
    "ten-bar": ten_bar,
    "agreement": agreement,
    "net": cable_net,
    "modes": vibration,
    "stability": stability_check,
    "monitor": monitoring,
    "optimise": optimising,
}
