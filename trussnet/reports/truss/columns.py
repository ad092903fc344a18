"""The result columns of a truss, each declared once for all outputs.

Every list is in the order of its CSV file, so a new column goes at the end. `trussnet.render.columns` explains the
declarations. Their functions take a `TrussSubject`, always named `truss`, and return a value for each bar, node or load
case. The `Truss` itself is `truss.model`.

In a declaration, flags such as `FILES | HTML` name the outputs that show the column. `format` is for listings: a format
specification, or an integer for that many significant digits. A function returns None if the result has no such column.

A bar is `critical` if its loss leaves a mechanism. Its `loss_energy` is the strain energy that its loss adds under the
same loads, and is infinite for a critical bar. `m0` is √(2 · strain energy / indeterminacy), the counterpart of a
survey's standard deviation of unit weight. `model.weights` are the bars' axial stiffnesses. `model.behaviour` says of
each bar whether it takes only tension or only compression; it is empty, and so false, if no bar can go slack.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from normal.common.arrays import AXES, Array, Floats, Ints, norms
from truss import TrussResult
from truss.results.result import Extremes, Scatter
from trussnet.render.columns import CSV, FILES, HTML, LISTINGS, PARAVIEW, TERMINAL, Column, Unit
from trussnet.render.json import TextColumn, Texts
from trussnet.reports.truss.units import TrussUnits

NOT_RATED = -1.0  # stands for a utilisation of NaN in a search for the largest


def is_rated(result: TrussResult) -> bool:
    """Tell whether any bar has a utilisation, for which it needs a strength or a moment of inertia."""
    return not np.isnan(result.utilisation).all()


class TrussSubject:
    """A solved truss as the columns see it, with the load case that they are to show."""

    def __init__(self, result: TrussResult, scatter: Scatter | None = None) -> None:
        self.result = result
        self.model = result.model
        self.scatter = scatter  # from errors in the bars' lengths, if that was asked for
        self.units = TrussUnits(result.model)
        self.rated = is_rated(result)
        self.node_names = Texts(self.model.nodes)
        self.case_names = Texts(result.cases)
        self.case: int | None = None  # the load case of all rows
        self.row_cases: Ints | None = None  # (rows,) or else a load case for each row

    def in_case(self, case: int | None) -> Self:
        """Return the subject that shows one load case."""
        subject = copy(self)
        subject.case = case
        return subject

    def in_worst_cases(self, sizes: Floats, rows: Ints) -> Self:
        """Return the subject that shows each of these rows in the case where its size (cases, all rows) is largest."""
        worst = sizes[:, rows].argmax(axis=0)
        subject = copy(self)
        # The rows that are not shown take a case that is needed anyway, since each case may cost a factorisation.
        subject.row_cases = np.full(sizes.shape[1], worst[0] if len(rows) else 0)
        subject.row_cases[rows] = worst
        return subject

    def of_case(self, values: Array) -> Array | None:
        """Take the shown case out of values (cases, rows, ...). Returns None if no case is shown."""
        if self.row_cases is not None:
            return values[self.row_cases, np.arange(len(self.row_cases))]
        return None if self.case is None else values[self.case]

    @property
    def state(self) -> TrussResult:
        """The result with the tangent stiffness of the shown case. A linear truss has one stiffness for all cases."""
        return self.result if self.case is None else self.result.tangent(self.result.cases[self.case])

    @property
    def redundancy(self) -> Floats:
        """(bars,) the redundancy numbers, each in its row's case."""
        if self.row_cases is None or not self.result.nonlinear:
            return self.state.redundancy
        redundancy = np.empty(len(self.row_cases))
        for case in np.unique(self.row_cases).tolist():
            np.copyto(redundancy, self.in_case(case).state.redundancy, where=self.row_cases == case)
        return redundancy

    @cached_property
    def force_envelope(self) -> Extremes:
        """The extremes (bars,) of the forces over all cases."""
        return self.result.envelope(self.result.forces)

    @cached_property
    def utilisation_envelope(self) -> Extremes:
        """The extremes (bars,) of the utilisation, which are `NOT_RATED` for a bar that has none."""
        return self.result.envelope(np.nan_to_num(self.result.utilisation, nan=NOT_RATED))

    @cached_property
    def distance_envelope(self) -> Extremes:
        """The extremes (used nodes,) of the displacements' lengths."""
        return self.result.envelope(norms(self.result.displacements[:, self.result.used]))

    @cached_property
    def displacement_envelope(self) -> Extremes:
        """The extremes (used nodes, dim) of the displacements' components."""
        return self.result.envelope(self.result.displacements[:, self.result.used])

    @cached_property
    def reaction_envelope(self) -> Extremes:
        """The extremes (supported nodes, dim) of the reactions' components."""
        return self.result.envelope(self.result.reactions[:, self.result.supported])


TrussColumn: TypeAlias = Column[TrussSubject]


def _unit(quantity: str) -> Callable[[TrussSubject], Unit]:
    """Make the function that finds the unit of a quantity, which is an attribute of `TrussUnits`."""
    return lambda truss: Unit(getattr(truss.units, quantity))


LENGTH, FORCE, STRESS, ENERGY, ELLIPSOID = map(_unit, ("length", "force", "stress", "energy", "ellipsoid"))


def _bar_remarks(truss: TrussSubject) -> TextColumn:
    """Mark each bar that is overloaded in any case, slack in the shown case, or critical."""
    overloaded = (truss.result.utilisation > 1).any(axis=0)
    slack = truss.of_case(truss.result.slack)
    if slack is None:
        slack = np.zeros(len(truss.model.bars), bool)
    marks = [np.asarray(overloaded), slack.astype(bool), truss.state.critical]
    return Texts(("overloaded", "slack", "critical")).at(np.select(marks, [0, 1, 2], -1))


def _greatest_utilisation(truss: TrussSubject) -> Floats | None:
    """Return each bar's greatest utilisation in any case."""
    if not truss.rated:
        return None
    greatest = truss.utilisation_envelope.high
    return np.where(greatest == NOT_RATED, np.nan, greatest)


def _coordinate_column(axis: int) -> TrussColumn:
    """Declare x, y or z. Unlike the components of a vector, they do not share their decimals in a listing."""

    def values(truss: TrussSubject) -> Floats | None:
        return truss.model.coordinates[:, axis] if axis < truss.model.dim else None

    return Column(AXES[axis], values, FILES | HTML, unit=LENGTH, format=6)


def _component_extremes(symbol: str, envelope_of: Callable[[TrussSubject], Extremes]) -> list[TrussColumn]:
    """Declare min_ux, min_ux_case, min_uy, ... and then max_ux, ... for the symbol "u"."""

    def declare(key: str, bound: str, axis: int) -> list[TrussColumn]:
        """Declare the value and the case of one bound, "low" or "high", along one axis."""

        def values(truss: TrussSubject) -> Floats | None:
            return getattr(envelope_of(truss), bound)[:, axis] if axis < truss.model.dim else None

        def cases(truss: TrussSubject) -> TextColumn | None:
            rows = getattr(envelope_of(truss), f"{bound}_case")
            return truss.case_names.at(rows[:, axis]) if axis < truss.model.dim else None

        return [Column(key, values, FILES), Column(f"{key}_case", cases, FILES)]

    return [
        column
        for prefix, bound in (("min", "low"), ("max", "high"))
        for axis, letter in enumerate(AXES)
        for column in declare(f"{prefix}_{symbol}{letter}", bound, axis)
    ]


# fmt: off

# The case of each row, in a listing that shows every bar or node in its own worst case.
ROW_CASE: TrussColumn = Column(
    "case", lambda truss: None if truss.row_cases is None else truss.case_names.at(truss.row_cases), TERMINAL
)

BAR_ID: TrussColumn = Column("id", lambda truss: truss.model.bars, CSV | LISTINGS, label="bar")
BAR_NAME_COLUMNS: list[TrussColumn] = [
    BAR_ID,
    Column("from", lambda truss: truss.node_names.at(truss.model.ends[:, 0]), FILES | LISTINGS),
    Column("to", lambda truss: truss.node_names.at(truss.model.ends[:, 1]), FILES | LISTINGS),
]

REDUNDANCY: TrussColumn = Column(
    "redundancy", lambda truss: truss.redundancy, FILES | LISTINGS | PARAVIEW, format=".3f"
)
FORCE_SIGMA: TrussColumn = Column(
    "force_sigma", lambda truss: truss.scatter.forces if truss.scatter else None, FILES | LISTINGS, unit=FORCE
)

# bar_results.csv, and "bars" in JSON: what belongs to no one load case.
BAR_COLUMNS: list[TrussColumn] = [
    Column("length", lambda truss: truss.model.lengths, FILES | HTML, unit=LENGTH),
    Column("area", lambda truss: truss.model.area, PARAVIEW),
    Column("stiffness", lambda truss: truss.model.weights, FILES),
    REDUNDANCY,
    Column("loss_energy", lambda truss: truss.state.loss_energy.max(axis=0) if truss.result.cases else None, FILES),
    Column("buckling_load", lambda truss: None if np.isnan(truss.model.inertia).all() else truss.result.buckling_loads,
           FILES),
    FORCE_SIGMA,
    Column("critical", lambda truss: truss.state.critical, FILES | PARAVIEW),
    Column("remark", _bar_remarks, HTML),
]

# bar_forces.csv, and the mappings from bars to values in each of the JSON's "cases".
BAR_CASE_COLUMNS: list[TrussColumn] = [
    Column("force", lambda truss: truss.of_case(truss.result.forces), FILES | LISTINGS | PARAVIEW,
           unit=FORCE, json_key="forces"),
    Column("stress", lambda truss: truss.of_case(truss.result.stresses), FILES | LISTINGS | PARAVIEW,
           unit=STRESS, json_key="stresses"),
    Column("utilisation", lambda truss: truss.of_case(truss.result.utilisation) if truss.rated else None,
           FILES | LISTINGS | PARAVIEW, format=".3f"),
    Column("slack", lambda truss: truss.of_case(truss.result.slack) if truss.model.behaviour else None, CSV | PARAVIEW),
    Column("redundancy", lambda truss: truss.redundancy if truss.result.nonlinear else None, FILES),
]

# bar_envelope.csv, and "bars" in the JSON's "envelope".
BAR_ENVELOPE_COLUMNS: list[TrussColumn] = [
    Column("min_force", lambda truss: truss.force_envelope.low, FILES | HTML,
           label="least force, any case", unit=FORCE),
    Column("min_force_case", lambda truss: truss.case_names.at(truss.force_envelope.low_case), FILES),
    Column("max_force", lambda truss: truss.force_envelope.high, FILES | HTML,
           label="greatest force, any case", unit=FORCE),
    Column("max_force_case", lambda truss: truss.case_names.at(truss.force_envelope.high_case), FILES),
    Column("utilisation", _greatest_utilisation, FILES | HTML, label="utilisation, any case", format=".3f"),
    # A bar without a utilisation is NOT_RATED in every case. It still gets a case here, which means nothing.
    Column("utilisation_case",
           lambda truss: truss.case_names.at(truss.utilisation_envelope.high_case) if truss.rated else None, FILES),
]

NODE_ID: TrussColumn = Column("id", lambda truss: truss.model.nodes, CSV | LISTINGS, label="node")
NODE_NAME_COLUMNS: list[TrussColumn] = [NODE_ID, *map(_coordinate_column, range(len(AXES)))]

# The deformation ellipsoids. Those of a nonlinear truss are also given for each case, in case_ellipsoids.csv.
ELLIPSOID_COLUMNS: list[TrussColumn] = [
    Column("semi_axes", lambda truss: truss.state.ellipsoids.semi_axes, FILES | LISTINGS,
           label="semi-axis {letter}", unit=ELLIPSOID, csv_key="{letter}"),
    Column("axes", lambda truss: truss.state.ellipsoids.axes, FILES, csv_key="{letter}_{axis}"),
]
SCATTER_COLUMNS: list[TrussColumn] = [
    Column("scatter_semi_axes", lambda truss: truss.scatter.ellipsoids.semi_axes if truss.scatter else None,
           FILES | LISTINGS, label="scatter {letter}", unit=LENGTH, csv_key="scatter_{letter}"),
    Column("scatter_axes", lambda truss: truss.scatter.ellipsoids.axes if truss.scatter else None, FILES,
           csv_key="scatter_{letter}_{axis}"),
]

# node_results.csv, and "points" in JSON.
NODE_COLUMNS: list[TrussColumn] = [*ELLIPSOID_COLUMNS, *SCATTER_COLUMNS]

# The vectors at the nodes in one load case. Each has a CSV file of its own, named as its JSON key.
DISPLACEMENT: TrussColumn = Column(
    "displacement", lambda truss: truss.of_case(truss.result.displacements), FILES | LISTINGS | PARAVIEW,
    unit=LENGTH, csv_key="u{axis}", json_key="displacements",
)
REACTION: TrussColumn = Column(
    "reaction", lambda truss: truss.of_case(truss.result.reactions), FILES | LISTINGS | PARAVIEW,
    unit=FORCE, csv_key="r{axis}", json_key="reactions",
)
CONSTRAINT_FORCE: TrussColumn = Column(
    "tie_force", lambda truss: truss.of_case(truss.result.constraint_forces), FILES | LISTINGS,
    unit=FORCE, csv_key="f{axis}", json_key="tie_forces",
)
LOAD: TrussColumn = Column("load", lambda truss: truss.of_case(truss.result.loads), PARAVIEW)

# node_envelope.csv, and "points" in the JSON's "envelope". The rows are the nodes that are used.
NODE_ENVELOPE_COLUMNS: list[TrussColumn] = [
    Column("max_displacement", lambda truss: truss.distance_envelope.high, FILES),
    Column("max_displacement_case", lambda truss: truss.case_names.at(truss.distance_envelope.high_case), FILES),
    *_component_extremes("u", lambda truss: truss.displacement_envelope),
]

# "reactions" in the JSON's "envelope". The rows are the supported nodes.
REACTION_ENVELOPE_COLUMNS: list[TrussColumn] = _component_extremes("r", lambda truss: truss.reaction_envelope)

# case_results.csv, and the single numbers of each of the JSON's "cases".
CASE_COLUMNS: list[TrussColumn] = [
    Column("case", lambda truss: truss.result.cases, CSV | LISTINGS),
    Column("m0", lambda truss: truss.result.m0, FILES | LISTINGS),
    Column("strain_energy", lambda truss: truss.result.strain_energy, FILES | LISTINGS, unit=ENERGY),
    Column("equilibrium_residual", lambda truss: truss.result.equilibrium_residual, FILES | LISTINGS, format=".0e"),
    Column("limit_factor", lambda truss: truss.result.limit_factors if truss.model.limit else None, FILES),
]
