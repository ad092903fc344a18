"""A truss as a ParaView mesh: a point for each node and a line for each bar.

The arrays are the columns that `columns.py` declares for ParaView, the ellipsoids, and the shapes of vibration,
buckling and loss of stability. The frequency or load factor of each shape is a single number of the whole mesh.
"""

import numpy as np

from normal.common.arrays import Floats
from truss import Truss, TrussResult
from trussnet.render.columns import paraview_arrays
from trussnet.render.mesh import Arrays, Mesh, ellipsoid_arrays, wire_mesh
from trussnet.render.shapes import pad_to_space
from trussnet.reports.truss import columns
from trussnet.reports.truss.columns import TrussSubject
from trussnet.reports.truss.stability import without_nan


def truss_mesh(truss: TrussSubject, case: int | None, in_series: bool = False) -> Mesh:
    """Build the mesh of one load case. One that is `in_series` holds only what changes from case to case."""
    truss = truss.in_case(case)
    has_stiffness = not np.isnan(truss.model.weights).any()
    nodes = paraview_arrays([columns.DISPLACEMENT], truss) if has_stiffness else {}
    nodes = {name: np.nan_to_num(vectors) for name, vectors in nodes.items()}  # an unused node stays where it is
    nodes |= paraview_arrays([columns.LOAD, columns.REACTION], truss)
    bars = paraview_arrays(columns.BAR_CASE_COLUMNS, truss)
    if truss.result.nonlinear or not in_series:
        if has_stiffness:
            nodes |= ellipsoid_arrays(truss.state.ellipsoids)
        nodes |= paraview_arrays(columns.NODE_COLUMNS, truss)
        bars |= paraview_arrays(columns.BAR_COLUMNS, truss)
        if in_series:
            del bars["area"]
    facts = {}
    for shape_name, shape, value_name, value in _mode_shapes(truss.result, case, with_vibration=not in_series):
        nodes[shape_name] = pad_to_space(shape)
        facts[value_name] = value
    return bare_mesh(truss.model, nodes, bars)._replace(facts=facts)


def _mode_shapes(result: TrussResult, case: int | None, with_vibration: bool) -> list[tuple[str, Floats, str, float]]:
    """Return each shape's name, the shape (nodes, dim), and the name and value of its frequency or load factor."""
    families = []
    if with_vibration:
        families.append(("mode", result.mode_shapes, "frequency", result.frequencies))
    if case is not None:
        families.append(("buckling", result.buckling_shapes[case], "buckling_factor", result.buckling_factors[case]))
    modes = [
        (f"{shape_name}_{row + 1}", shapes[row], f"{value_name}_{row + 1}", value)
        for shape_name, shapes, value_name, values in families
        for row, value in enumerate(without_nan(values).tolist())
    ]
    if case is not None and result.model.limit and not np.isnan(result.limit_factors[case]):
        modes.append(("limit_shape", result.limit_shapes[case], "limit_factor", result.limit_factors[case]))
    return modes


def bare_mesh(model: Truss, node_arrays: Arrays, bar_arrays: Arrays) -> Mesh:
    """Build the mesh of a model, which need not be solvable, with these arrays."""
    lines = ("line", model.ends, np.arange(len(model.bars)))
    return wire_mesh(model.coordinates, model.fixed, [lines], node_arrays, bar_arrays)
