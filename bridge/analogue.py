"""Convert a truss into the network of distances with the same equations, and back.

A bar's stiffness is a distance's weight p, and its lack of fit is the misclosure. The displacements are then the
coordinate corrections, and the elastic elongations are the residuals v. A network has no loads, so they become
misclosures too: for any bar forces T₀ in equilibrium with the loads, each misclosure grows by T₀/p, and the true force
is T₀ + p·v.

`compare` and the equivalence functions use the helpers of this module as well.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import geodesy
import truss
from bridge.chords import chord_network
from geodesy import Adjustment, Kind, Network, Observations
from geodesy.adjustment.result import with_diagnostics
from geodesy.model.kinds import LENGTHS
from normal.common.arrays import Floats, norms
from normal.common.checks import ProblemList, rows_of
from normal.common.errors import InputError, Problem
from normal.common.names import Names, default_names, pick
from normal.common.wording import quote_names
from truss import Truss
from truss.assembly.system import lack_of_fit
from truss.model import CASE_ACTIONS, with_bars, with_statics_only

MAX_LINEARISATION_ERROR = 1e-6  # metres; what a truss's single step may miss of the network's iterated solution
MIN_CORRECTION_SHARE = 1e-6  # the least share of the corrections that is left for that single step


def to_network(model: Truss, case: str | None = None) -> Network:
    """Return the network whose coordinate corrections are a truss's displacements in one case.

    Bars and springs become distances with their stiffness as weight. Loads become fictitious misclosures.

    Parameters
    ----------
    model : Truss
        A truss whose bars all have a stiffness. Bars that are slack in the case are left out.
    case : str, optional
        A case or combination; by default the first.

    Returns
    -------
    Network
        A linear network, which is adjusted in one step.

    Raises
    ------
    InputError
        If the truss has constraints, a rigid inclined roller or large displacements, which have no analogue.

    Examples
    --------
    >>> import bridge, trussnet
    >>> len(bridge.to_network(trussnet.example("tower"), "wind").observations)
    80
    """
    if not isinstance(model, Truss):
        raise InputError(f"to_network takes a Truss, not a {type(model).__name__}")
    model = linearise_case(model, case)
    return TrussAnalogue.from_truss(model).network(case_row(model, case))


def linearise_case(model: Truss, case: str | None) -> Truss:
    """Return the linear truss that behaves like this one in one case.

    That is the truss itself, unless it has prestress or bars that may go slack. Then the result has only this case and
    the bars that are taut in it, with the prestress as a lack of fit.
    """
    if model.large:
        raise InputError(
            "with large displacements a compressed bar has a negative weight across it, which no distance has; "
            "`solve` gives the ellipsoids and redundancy of that state"
        )
    model = with_statics_only(model)
    # `behaviour` is empty unless some bar takes only tension or only compression, as set by `takes`.
    if not (model.behaviour or model.prestress.any()) or np.isnan(model.weights).any():
        return model
    if not model.all_cases:
        return replace(model, takes=())
    row = case_row(model, case)
    fields: dict[str, Any] = {"combinations": (), "factors": None, "prestress": None, "takes": ()}
    if model.cases:
        fields |= {name: with_combinations(model, getattr(model, name))[[row]] for name in CASE_ACTIONS}
    fields["misfits"] = np.atleast_2d(fields.get("misfits", 0.0) - model.prestress / model.weights)
    one_case = replace(model, cases=(model.all_cases[row],), **fields)
    return with_bars(one_case, np.flatnonzero(~truss.solve(model).slack[row]))


def case_row(model: Truss, case: str | None) -> int:
    """Return the row of a case or combination; None stands for the first."""
    return 0 if case is None else int(rows_of([case], model.all_cases, "case")[0])


def to_truss(network: Network) -> Truss:
    """Return the truss whose displacements are a network's coordinate corrections.

    Weights become stiffnesses, and misclosures become the bars' lack of fit.

    Parameters
    ----------
    network : Network
        A network of uncorrelated distances.

    Returns
    -------
    Truss
        With the one case "1". A free network gives a truss with the same datum.

    Raises
    ------
    InputError
        If an observation is not the length of a bar between two points.
    UnsolvableError
        If the network cannot be adjusted.

    Examples
    --------
    >>> import bridge, trussnet
    >>> network = trussnet.example("trilateration")
    >>> len(bridge.to_truss(network).bars) == len(network.observations)
    True
    """
    if not isinstance(network, Network):
        raise InputError(f"to_truss takes a Network, not a {type(network).__name__}")
    network = flatten_network(network)
    require_bars(network)
    return build_truss(adjust_in_one_step(adjust_or_plan(network)))


@dataclass(frozen=True)
class TrussAnalogue:
    """The network of a truss without load, and what each case adds to its distances.

    The rows are the bars, then the springs. A spring becomes a distance from a new fixed point, its anchor.
    """

    unloaded: Network  # each distance has exactly its drawn length
    misclosures: Floats  # (cases, rows)
    balancing: Floats  # (cases, rows) T₀, in equilibrium with the loads; a bar's force is T₀ + p·v

    @classmethod
    def from_truss(cls, model: Truss) -> "TrussAnalogue":
        """Build the analogue of a linear truss, with all its cases and combinations."""
        _require_analogue(model)
        supports = model.supports
        rigid = np.isnan(supports.stiffness)  # the other supports are springs
        # Any forces in equilibrium will do as T₀. They are taken from the truss with all stiffnesses equal to one, so
        # that the network does not depend on the true solution, against which `compare` checks it.
        unit_springs = replace(supports, stiffness=np.where(rigid, np.nan, 1.0))
        no_strains: dict[str, Any] = dict.fromkeys(("misfits", "temperatures", "settlements"), ())
        statics = truss.solve(replace(model, stiffness=np.ones(1), supports=unit_springs, **no_strains))
        system = statics.system
        weights = np.r_[model.weights, supports.stiffness[~rigid]]

        anchors = model.coordinates[system.spring_nodes] - float(np.median(model.lengths)) * system.spring_normals
        anchor_names = unused_names([f"{model.nodes[node]}_spring" for node in system.spring_nodes], model.nodes)
        coordinates = np.concatenate([model.coordinates, anchors])
        starts = np.r_[model.ends[:, 0], len(model.nodes) + np.arange(len(anchors))]
        ends = np.r_[model.ends[:, 1], system.spring_nodes]
        fixed = np.concatenate([system.fixed, np.ones(anchors.shape, bool)])
        if rigid.any():
            np.logical_or.at(fixed, supports.nodes[rigid], supports.normals[rigid] != 0)
        spans = coordinates[ends] - coordinates[starts]
        lengths = norms(spans)
        kinds = np.full(len(ends), Kind.DISTANCE if model.dim == 2 else Kind.SLOPE_DISTANCE)
        table = Observations(kinds, starts, ends, lengths, weights**-0.5, extern=model.bars + anchor_names)
        datum = np.concatenate([model.datum, np.zeros(anchors.shape, bool)])
        unloaded = Network(
            model.nodes + anchor_names, coordinates, table, fixed, datum, sigma_used="apriori", linear=True
        )

        misfits = np.zeros((len(model.cases), len(ends)))
        misfits[:, : len(model.bars)] = lack_of_fit(model)
        if model.settlements.any():
            settlements = np.concatenate([model.settlements, np.zeros((len(model.cases), *anchors.shape))], axis=1)
            misfits -= np.einsum("cij,ij->ci", settlements[:, ends] - settlements[:, starts], spans) / lengths
        balancing = np.hstack([statics.forces, statics.spring_forces])
        return cls(unloaded, with_combinations(model, misfits) + balancing / weights, balancing)

    def network(self, case: int, magnification: float = 1.0) -> Network:
        """Return the network for this row of the cases, with its misclosures multiplied by `magnification`."""
        if not len(self.misclosures):
            return self.unloaded
        table = self.unloaded.observations
        values = table.value + magnification * self.misclosures[case]
        return replace(self.unloaded, observations=replace(table, value=values))


def _require_analogue(model: Truss) -> None:
    """Refuse, by name, the parts of a truss that a network of distances cannot express."""
    refuse_constraints(model, "a network of distances has no exact conditions between its points")
    supports = model.supports
    problems = ProblemList()
    problems.flag(
        np.isnan(supports.stiffness) & (np.count_nonzero(supports.normals, axis=1) > 1),
        "supports",
        lambda i: (
            f"the inclined roller at node {model.nodes[supports.nodes[i]]!r} has no analogue, for a network fixes "
            "points along its axes only; give it a stiffness, which makes it a distance"
        ),
    )
    problems.flag(
        np.isnan(model.weights),
        "bars",
        lambda i: f"bar {model.bars[i]!r} has no stiffness to serve as its weight; give E and area, or a stiffness",
    )
    problems.raise_any()


def refuse_constraints(model: Truss, reason: str) -> None:
    """Raise InputError, with this reason, if the truss has constraints between its nodes."""
    if len(model.constraints):
        names = quote_names(model.constraints.names, 3)
        text = f"the truss has ties ({names}), but {reason}; replace them by bars, or only solve it"
        raise InputError([Problem(text, "ties", 0)])


def with_combinations(model: Truss, by_case: Floats) -> Floats:
    """Extend values (cases, ...) by those of the model's combinations."""
    return np.concatenate([by_case, np.tensordot(model.factors, by_case, 1)])


def unused_names(wanted: list[str], taken: Names) -> Names:
    """Return the wanted names, numbered where they would clash with those taken or with each other."""
    used = set(taken)
    names = []
    for stem in wanted:
        name = stem
        number = 1
        while name in used:
            number += 1
            name = f"{stem}_{number}"
        used.add(name)
        names.append(name)
    return tuple(names)


def require_bars(network: Network) -> None:
    """Refuse, by name, the observations that are not the length of a bar between two points."""
    table = network.observations
    problems = ProblemList()
    spatial = table.of(Kind.SLOPE_DISTANCE).any()
    correlated = np.zeros(len(table), bool)
    for rows in (table.covariances.first, table.covariances.second):
        correlated[rows[table.covariances.value != 0]] = True
    distances = table.of(*LENGTHS)
    for wrong, reason in (
        (~distances, "only a distance has one"),
        (distances & ~table.of(Kind.SLOPE_DISTANCE) & spatial, "in space only a slope distance has one"),
        (
            table.of(Kind.SLOPE_DISTANCE) & (table.from_height != table.to_height),
            "it runs between instrument and target",
        ),
        (distances & correlated, "it is correlated with others"),
    ):
        problems.flag(
            wrong,
            "observations",
            lambda i, reason=reason: f"the {network.describe(i)} has no bar as its analogue: {reason}",  # type: ignore[misc]
        )
    if problems.problems:
        advice = "remove these observations to get a truss; `adjust` takes the network as it is"
        raise InputError([*problems.problems, Problem(advice)], problems.more)


def flatten_network(network: Network) -> Network:
    """Return the network itself, or for one on a curved earth the flat network of its chords."""
    if not network.curved:
        return network
    # The chords run between the marks, so unequal heights of instrument and target are no obstacle here.
    table = replace(network.observations, to_height=network.observations.from_height)
    require_bars(replace(network, observations=table))
    return chord_network(adjust_or_plan(network))


def adjust_or_plan(network: Network) -> Adjustment:
    """Adjust a network, or run a pre-analysis if it has no measured value at all."""
    return geodesy.adjust(network, plan=bool(np.isnan(network.observations.value).all()))


def adjust_in_one_step(result: Adjustment) -> Adjustment:
    """Repeat an adjustment in a single linear step, from as near the provisional coordinates as one step allows.

    A truss does not iterate, so the two agree only if they are linearised at the same geometry.
    """
    network = result.network
    table = result.network.observations
    start = result.provisional
    if not network.linear and not result.plan:
        change = norms(result.corrections[table.end] - result.corrections[table.start])
        # The second-order terms that one step from the provisional coordinates would neglect.
        error = float((change * (change / 2 + np.abs(result.residuals)) / table.value).max())
        if error > MAX_LINEARISATION_ERROR:
            # Start nearer to the adjusted coordinates, so that only a share of the corrections is left for the step.
            start = result.coordinates - result.corrections * max(MAX_LINEARISATION_ERROR / error, MIN_CORRECTION_SHARE)
    single = geodesy.adjust(replace(network, coordinates=start, linear=True), plan=result.plan)
    return with_diagnostics(single, (one for one in result.diagnostics if one not in single.diagnostics))


def build_truss(result: Adjustment) -> Truss:
    """Return the truss of an adjusted network of distances, drawn at its provisional coordinates."""
    network = result.network
    table = result.network.observations
    dim = 3 if table.of(Kind.SLOPE_DISTANCE).any() else 2
    # Points without an observation are left out, and the others are numbered anew.
    kept = np.asarray(network.observed.any(axis=1))
    coordinates = result.provisional[kept, :dim]
    ends = (np.cumsum(kept) - 1)[np.stack([table.start, table.end], axis=1)]
    # A free network's datum is its marked points, or else all. A network without a defect needs none.
    marked = network.datum & result.adjusted
    datum = (marked if marked.any() else result.adjusted)[kept, :dim] & bool(result.defect)
    # The observations' own keys serve as names if every observation has one, and no two are alike.
    has_bar_names = len(set(table.extern) - {""}) == len(table)
    misfits = np.nan_to_num(table.value - norms(coordinates[ends[:, 1]] - coordinates[ends[:, 0]]))
    return Truss(
        nodes=pick(network.points, kept),
        coordinates=coordinates,
        ends=ends,
        fixed=network.fixed[kept, :dim],
        bars=table.extern if has_bar_names else default_names(len(table)),
        stiffness=result.weights,
        datum=datum,
        cases=("1",),
        misfits=misfits[None],
    )
