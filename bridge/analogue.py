"""A truss as a network of distances, and a network of distances as a truss."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import geodesy
import truss
from bridge.chords import chords_of
from geodesy import Adjustment, Kind, Network, Observations
from geodesy.model.observations import LENGTHS
from normal.common.arrays import Floats, made, norms
from normal.common.checks import ProblemList, rows_of
from normal.common.errors import InputError, Problem
from normal.common.names import Names, default_names, pick
from normal.common.wording import quote_names
from truss import Truss
from truss.assembly.system import AssembledSystem, lack_of_fit
from truss.model import with_bars, with_statics_only

LINEARITY = 1e-6  # metres; what a truss's single step may miss of the network's iterated solution


def to_network(model: Truss, case: str | None = None) -> Network:
    """The network whose corrections are the displacements in one case or combination, by default the first.

    Bars and springs become distances with their stiffness as weight. Loads become fictitious misclosures.
    """
    if not isinstance(model, Truss):
        raise InputError(f"to_network takes a Truss, not a {type(model).__name__}")
    model = linearised(model, case)
    return TrussAnalogue.of(model).network(case_number(model, case))


def linearised(model: Truss, case: str | None) -> Truss:
    """A truss with slack bars or prestress as the linear one that it is in one case: its taut bars, with misfits."""
    if model.large:
        raise InputError(
            "with large displacements a compressed bar has a negative weight across it, which no distance has; "
            "`solve` gives the ellipsoids and redundancy of that state"
        )
    model = with_statics_only(model)
    if not (model.takes or model.prestress.any()) or np.isnan(model.weights).any():
        return model
    if not model.all_cases:
        return replace(model, takes=())
    row = case_number(model, case)
    fields = dict[str, object]()
    for name in ("loads", "settlements", "temperatures", "misfits", "gravity") if model.cases else ():
        fields[name] = with_combinations(model, getattr(model, name))[[row]]
    fields["misfits"] = np.atleast_2d(np.asarray(fields.get("misfits", 0.0)) - model.prestress / model.weights)
    fields |= {"cases": (model.all_cases[row],), "combinations": (), "factors": None, "prestress": None, "takes": ()}
    return with_bars(made(partial(replace, model), fields), np.flatnonzero(~truss.solve(model).slack[row]))


def case_number(model: Truss, case: str | None) -> int:
    return 0 if case is None else int(rows_of([case], model.all_cases, "case")[0])


def to_truss(network: Network) -> Truss:
    """The truss whose displacements are the corrections: weights become stiffnesses, and misclosures misfits."""
    if not isinstance(network, Network):
        raise InputError(f"to_truss takes a Network, not a {type(network).__name__}")
    network = flattened(network)
    require_bars(network)
    return truss_of(near_solution(adjusted(network)))


@dataclass(frozen=True)
class TrussAnalogue:
    """A truss's network without its values, and what each case adds to them."""

    unloaded: Network
    misclosures: Floats  # (cases, rows)
    balancing: Floats  # (cases, rows) T₀, in equilibrium with the loads; a bar's force is T₀ + p·v

    @classmethod
    def of(cls, model: Truss) -> "TrussAnalogue":
        supports = model.supports
        findings = ProblemList()
        refuse_ties(model, "a network of distances has no exact conditions between its points")
        rigid = np.isnan(supports.stiffness)
        findings.flag(
            rigid & (np.count_nonzero(supports.normals, axis=1) > 1),
            "supports",
            lambda i: (
                f"the inclined roller at node {model.nodes[supports.nodes[i]]!r} has no analogue, for a network fixes "
                "points along its axes only; give it a stiffness, which makes it a distance"
            ),
        )
        findings.flag(
            np.isnan(model.weights),
            "bars",
            lambda i: f"bar {model.bars[i]!r} has no stiffness to serve as its weight; give E and area, or a stiffness",
        )
        findings.raise_any()
        # Any forces in equilibrium will do. Those of equal stiffnesses owe nothing to the solution that they will test.
        equal = replace(supports, stiffness=np.where(rigid, np.nan, 1.0))
        nothing = np.empty(0)
        statics = truss.solve(
            replace(
                model, stiffness=np.ones(1), supports=equal, misfits=nothing, temperatures=nothing, settlements=nothing
            )
        )
        frame: AssembledSystem = statics.system
        weights = np.r_[model.weights, supports.stiffness[~rigid]]

        length = float(np.median(model.lengths))
        anchors = model.coordinates[frame.spring_nodes] - length * frame.spring_normals
        names = model.nodes + fresh_names([f"{model.nodes[node]}_spring" for node in frame.spring_nodes], model.nodes)
        coordinates = np.concatenate([model.coordinates, anchors])
        starts = np.r_[model.ends[:, 0], len(model.nodes) + np.arange(len(anchors))]
        ends = np.r_[model.ends[:, 1], frame.spring_nodes]
        fixed = np.concatenate([frame.fixed, np.ones(anchors.shape, bool)])
        if rigid.any():
            np.logical_or.at(fixed, supports.nodes[rigid], supports.normals[rigid] != 0)
        sights = coordinates[ends] - coordinates[starts]
        lengths = norms(sights)
        keys = model.bars + names[len(model.nodes) :]
        table = Observations(
            np.full(len(ends), LENGTHS[model.dim - 2]), starts, ends, lengths, weights**-0.5, extern=keys
        )
        datum = np.concatenate([model.datum, np.zeros(anchors.shape, bool)])
        unloaded = Network(names, coordinates, table, fixed, datum, sigma_used="apriori", linear=True)

        strained = np.zeros((len(model.cases), len(ends)))
        strained[:, : len(model.bars)] = lack_of_fit(model)
        if model.settlements.any():
            settled = np.concatenate([model.settlements, np.zeros((len(model.cases), *anchors.shape))], axis=1)
            strained -= np.einsum("cij,ij->ci", settled[:, ends] - settled[:, starts], sights) / lengths
        balancing = np.hstack([statics.forces, statics.spring_forces])
        return cls(unloaded, with_combinations(model, strained) + balancing / weights, balancing)

    def network(self, case: int, magnification: float = 1.0) -> Network:
        if not len(self.misclosures):
            return self.unloaded
        table = self.unloaded.observations
        values = table.value + magnification * self.misclosures[case]
        return replace(self.unloaded, observations=replace(table, value=values))


def refuse_ties(model: Truss, why: str) -> None:
    if len(model.ties):
        text = f"the truss has ties ({quote_names(model.ties.names, 3)}), but {why}; replace them by bars, or only solve it"
        raise InputError([Problem(text, "ties", 0)])


def with_combinations(model: Truss, by_case: Floats) -> Floats:
    return np.concatenate([by_case, np.tensordot(model.factors, by_case, 1)])


def fresh_names(wanted: list[str], taken: Names) -> Names:
    """The wanted names, numbered where they would clash."""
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
    findings = ProblemList()
    spatial = table.of(Kind.SLOPE_DISTANCE).any()
    correlated = np.zeros(len(table), bool)
    for rows in (table.covariances.first, table.covariances.second):
        correlated[rows[table.covariances.value != 0]] = True
    distances = table.of(*LENGTHS)
    for wrong, why in (
        (~distances, "only a distance has one"),
        (distances & ~table.of(Kind.SLOPE_DISTANCE) & spatial, "in space only a slope distance has one"),
        (
            table.of(Kind.SLOPE_DISTANCE) & (table.from_height != table.to_height),
            "it runs between instrument and target",
        ),
        (distances & correlated, "it is correlated with others"),
    ):
        findings.flag(
            wrong,
            "observations",
            lambda i, why=why: f"the {network.describe(i)} has no bar as its analogue: {why}",  # type: ignore[misc]
        )
    if findings.problems:
        advice = "remove these observations to get a truss; `adjust` takes the network as it is"
        raise InputError(
            [*findings.problems, findings.problems[0]._replace(text=advice, table="", row=-1)], findings.more
        )


def flattened(network: Network) -> Network:
    """A curved network's analogue is that of its chords."""
    if not network.curved:
        return network
    require_bars(
        replace(network, observations=replace(network.observations, to_height=network.observations.from_height))
    )
    return chords_of(adjusted(network))


def adjusted(network: Network) -> Adjustment:
    """A network without any measured value is a plan."""
    return geodesy.adjust(network, plan=bool(np.isnan(network.observations.value).all()))


def near_solution(result: Adjustment) -> Adjustment:
    """The same adjustment in a single step, from coordinates as near the given ones as a single step allows.

    A truss does not iterate, so the two agree at one geometry only.
    """
    network = result.network
    table = result.network.observations
    start = result.provisional
    if not network.linear and not result.plan:
        change = norms(result.corrections[table.end] - result.corrections[table.start])
        missed = float((change * (change / 2 + np.abs(result.residuals)) / table.value).max())
        if missed > LINEARITY:
            start = result.coordinates - result.corrections * max(LINEARITY / missed, 1e-6)
    single = geodesy.adjust(replace(network, coordinates=start, linear=True), plan=result.plan)
    return replace(single, _notes=tuple(note for note in result.warnings if note not in single.warnings))


def truss_of(result: Adjustment) -> Truss:
    network = result.network
    table = result.network.observations
    dim = 3 if table.of(Kind.SLOPE_DISTANCE).any() else 2
    kept = np.asarray(network.observed.any(axis=1))
    coordinates = result.provisional[kept, :dim]
    ends = (np.cumsum(kept) - 1)[np.stack([table.start, table.end], axis=1)]
    marked = network.datum & result.adjusted
    datum = (marked if marked.any() else result.adjusted)[kept, :dim] & bool(result.defect)
    named = len(set(table.extern) - {""}) == len(table)
    misfits = np.nan_to_num(table.value - norms(coordinates[ends[:, 1]] - coordinates[ends[:, 0]]))
    return Truss(
        pick(network.points, kept),
        coordinates,
        ends,
        network.fixed[kept, :dim],
        table.extern if named else default_names(len(table)),
        stiffness=result.weights,
        datum=datum,
        cases=("1",),
        misfits=misfits[None],
    )
