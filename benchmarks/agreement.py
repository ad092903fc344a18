"""Any truss in OpenSeesPy, and random ones with every kind of support and load to compare."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import openseespy.opensees as ops

import truss
from benchmarks import workloads
from benchmarks.opensees import analyse
from normal.common.arrays import Floats
from truss import Supports, Truss
from truss.assembly.system import self_weight

RIGID = 1e8  # OpenSees has no inclined roller, so it gets a spring this many times stiffer than any bar


def random_model(seed: int) -> Truss:
    """A seeded random truss with every kind of support and load."""
    random = np.random.default_rng(seed)
    dim = 2 + seed % 2
    shape = (5, 4, 3)[:dim]
    index, places = workloads.lattice(*shape)
    ends = workloads.links(index, *(step for step in np.ndindex((2,) * dim) if any(step)))
    fixed = (places[:, :1] == 0) | (random.random(places.shape) < 0.03)
    held = random.choice(np.flatnonzero(~fixed.any(axis=1)), 4, replace=False)
    model = Truss(
        range(index.size),
        places + random.uniform(-0.2, 0.2, places.shape),
        ends,
        fixed,
        modulus=random.uniform(1e5, 3e5, len(ends)),
        area=random.uniform(0.5, 2, len(ends)),
        density=random.uniform(0, 3, len(ends)),
        alpha=1e-5,
        supports=Supports(held, random.normal(size=(4, dim)), [np.nan, np.nan, 3e4, 2e5]),
        cases=["1"],
    )
    return replace(
        model,
        loads=random.normal(0, 50, model.loads.shape),
        settlements=random.normal(0, 1e-3, places.shape) * fixed,
        temperatures=random.normal(0, 20, len(ends)),
        misfits=random.normal(0, 1e-3, len(ends)),
        gravity=random.normal(0, 10, dim),
    )


def with_rods(seed: int) -> Truss:
    """Loads that move it by some per cent of a bar, and prestressed rods in place of a third of the bars."""
    model = random_model(seed)
    random = np.random.default_rng(seed)
    rods = random.random(len(model.bars)) < 0.3
    ends = np.r_[model.ends, model.ends[rods]]  # a slender twin stays beside each rod, so that no node has play
    twins = np.r_[np.arange(len(rods)), np.flatnonzero(rods)]
    is_rod = np.arange(len(ends)) >= len(rods)
    area = model.area[twins] * np.where(is_rod, 1.0, np.where(rods[twins], 0.2, 1.0))
    by_bar = {name: getattr(model, name)[..., twins] for name in ("modulus", "density", "temperatures", "misfits")}
    blank = dict.fromkeys(("stiffness", "inertia", "strength"))
    fields = {"ends": ends, "bars": (), "area": area, "alpha": 1e-5, "loads": 3 * model.loads, "large": True}
    takes = np.where(is_rod, "tension", "")
    prestress = is_rod * random.uniform(0, 200, len(ends))
    return replace(model, takes=takes, prestress=prestress, **fields, **by_bar, **blank)


def built(model: Truss) -> None:
    """In OpenSees, with the first case."""
    dim = model.dim
    nodes = len(model.nodes)
    bars = len(model.bars)
    ops.wipe()
    ops.model("basic", "-ndm", dim, "-ndf", dim)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    loads = model.loads[0] + (self_weight(model)[0] if model.gravity.any() else 0)
    for node, (place, load) in enumerate(zip(model.coordinates.tolist(), loads.tolist(), strict=True), 1):
        ops.node(node, *place)
        ops.load(node, *load)
    for node in np.flatnonzero(model.fixed.any(axis=1)).tolist():
        for axis in np.flatnonzero(model.fixed[node]).tolist() if model.settlements.any() else ():
            ops.sp(node + 1, axis + 1, float(model.settlements[0, node, axis]))
        if not model.settlements.any():
            ops.fix(node + 1, *model.fixed[node].astype(int).tolist())
    misfits = model.misfits[0] / model.lengths + np.nan_to_num(model.alpha) * model.temperatures[0]
    strains = model.prestress / (model.modulus * model.area) - misfits
    cables = [takes == "tension" for takes in model.takes or [""] * bars]
    materials: dict[tuple[float, float, bool], int] = {}
    kinds = zip(model.modulus.tolist(), strains.tolist(), cables, strict=True)
    sections = zip(model.area.tolist(), np.nan_to_num(model.density * model.area).tolist(), strict=True)
    for bar, (ends, kind, (area, mass)) in enumerate(zip((model.ends + 1).tolist(), kinds, sections, strict=True), 1):
        if kind not in materials:
            modulus, strain, cable = kind
            ops.uniaxialMaterial("Elastic", 2 * bar - 1, modulus, 0.0, 0.0 if cable else modulus)
            ops.uniaxialMaterial("InitStrainMaterial", 2 * bar, 2 * bar - 1, strain)
            materials[kind] = 2 * bar - (not strain)
        ops.element("corotTruss" if model.large else "Truss", bar, *ends, area, materials[kind], "-rho", mass)
    supports = model.supports
    for number, (node, normal) in enumerate(zip(supports.nodes.tolist(), supports.normals, strict=True), 1):
        stiffness = np.nan_to_num(supports.stiffness[number - 1], nan=RIGID * model.weights.max())
        ops.node(nodes + number, *(model.coordinates[node] + normal / np.linalg.norm(normal)).tolist())
        ops.fix(nodes + number, *[1] * dim)
        ops.uniaxialMaterial("Elastic", 2 * bars + number, float(stiffness))
        ops.element("Truss", bars + number, node + 1, nodes + number, 1.0, 2 * bars + number)


def by_opensees(
    model: Truss, system: str = "BandGeneral", constraints: str = "Transformation", steps: int = 10
) -> tuple[Floats, Floats]:
    """Displacements and forces."""
    built(model)
    analyse(system, constraints, steps * model.large)
    moved = [ops.nodeDisp(node + 1) for node in range(len(model.nodes))]
    return np.array(moved), np.array([ops.basicForce(bar + 1)[0] for bar in range(len(model.bars))])


def frequencies(model: Truss, system: str) -> Floats:
    """Its eigen solver factorises with the system of a static analysis, if there is one."""
    built(model)
    ops.system(system)
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.integrator("LoadControl", 1.0)
    ops.algorithm("Linear")
    ops.analysis("Static")
    return np.sqrt(ops.eigen(model.modes)) / (2 * np.pi)


def largest_difference(make: Callable[[int], Truss], models: int = 40) -> float:
    """Of displacements and forces, relative to the largest of each."""
    worst = 0.0
    for seed in range(models):
        result = truss.solve(make(seed))
        for ours, theirs in zip((result.displacements[0], result.forces[0]), by_opensees(result.model), strict=True):
            worst = max(worst, float(np.abs(ours - theirs).max() / np.abs(theirs).max()))
    return worst
