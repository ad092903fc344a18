"""A truss for ParaView."""

import numpy as np

from truss import Truss, TrussResult
from trussnet.render.mesh import Arrays, Mesh, ellipsoid_arrays, wire_mesh
from trussnet.render.shapes import spatial
from trussnet.reports.truss import stability


def truss_mesh(result: TrussResult, case: int | None, whole: bool = True) -> Mesh:
    """Unless `whole`, with only what changes from case to case."""
    model, nodes, bars = result.model, Arrays(), Arrays()
    elastic = not np.isnan(model.weights).any()
    shapes, facts = stability.arrays(result, case, whole)
    if case is not None:
        if elastic:
            nodes["displacement"] = spatial(np.nan_to_num(result.displacements[case]))
        nodes |= {"load": spatial(result.loads[case]), "reaction": spatial(result.reactions[case])}
        bars = {"force": result.forces[case], "stress": result.stresses[case], "utilisation": result.utilisation[case]}
        bars |= {"slack": result.slack[case].astype(np.uint8)} if model.takes else {}
        result = result.tangent(result.cases[case]) if result.nonlinear else result
    if whole or result.nonlinear:
        nodes |= ellipsoid_arrays(result.ellipsoids) if elastic else {}
        bars |= {"area": model.area} if whole else {}
        bars |= {"redundancy": result.redundancy, "critical": result.critical.astype(np.uint8)}
    return bare_mesh(model, nodes | shapes, bars)._replace(facts=facts)


def bare_mesh(model: Truss, nodes: Arrays, bars: Arrays) -> Mesh:
    return wire_mesh(model.coordinates, model.fixed, [("line", model.ends, np.arange(len(model.bars)))], nodes, bars)
