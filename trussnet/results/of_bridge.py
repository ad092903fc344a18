"""What we tell of a comparison of the trades, of substitutes, and of a designed point."""

from dataclasses import asdict
from typing import Any

import numpy as np

from bridge import Comparison, Equivalence, Shaping, Substitution
from bridge.comparison import VOCABULARY
from normal.arrays import norms, pick
from normal.checks import listing
from truss import Truss
from trussnet.results.of_network import NetworkOutcome
from trussnet.results.of_truss import TrussOutcome
from trussnet.results.outcome import Listing, Outcome, Table, by_axis, counted, figure, figures, written


class ComparisonOutcome(Outcome):
    kind = "comparison"
    result: Comparison

    def __init__(self, result: Comparison) -> None:
        self.result = result
        self.truss, self.network = TrussOutcome(result.truss), NetworkOutcome(result.network)
        notes = [*self.truss.warnings, *self.network.warnings]
        if result.magnification != 1:
            notes.append(
                f"the network carries the loads times {result.magnification:g}, to keep their digits in its distances"
            )
        self.warnings = tuple(dict.fromkeys(notes))

    def body(self) -> dict[str, Any]:
        result = self.result
        return {
            "max_relative_difference": result.max_relative_difference,
            "relative_differences": result.differences,
            "case": result.case,
            "magnification": result.magnification,
            "truss": self.truss.document(),
            "network": self.network.document(),
        }

    def tables(self) -> dict[str, Table]:
        return self.truss.tables() | self.network.tables()

    def verdict(self) -> list[str]:
        result = self.result
        agree = "agree" if result.max_relative_difference < 1e-8 else "DIFFER"
        cases = f", over {counted(len(result.truss.cases), 'case')}" if len(result.truss.cases) > 1 else ""
        return [
            f"Solved as a truss and as a network, the two {agree}: the largest relative difference is "
            f"{result.max_relative_difference:.1e}{cases}."
        ]

    def listings(self) -> list[Listing]:
        result, frame, network = self.result, self.result.truss, self.result.network
        values: dict[str, tuple[Any, Any]] = {
            "node": (int(frame.used.sum()), len(self.network.points)),
            "bar": (len(frame.model.bars), len(network.weights)),
            "stiffness ES/L": (frame.model.weights.max(), network.weights[: len(frame.model.bars)].max()),
            "degree of indeterminacy": (frame.dof, network.dof),
            "deformation ellipsoid": (
                np.nanmax(frame.ellipsoids.semi_axes),
                np.linalg.eigvalsh(network.cofactors).max() ** 0.5,
            ),
        }
        if result.case is not None:
            shown = frame.displacements[frame.cases.index(result.case)]
            values["displacement"] = np.nanmax(norms(shown)), norms(network.corrections).max() / result.magnification
        texts = [
            [f"{v:,}" if isinstance(v, int) else figure(v, 6) for v in values.get(word, ())] for word, _ in VOCABULARY
        ]
        words = {
            "truss": [pair[0] for pair in VOCABULARY],
            " ": [pair[0] if pair else "" for pair in texts],
            "network": [pair[1] for pair in VOCABULARY],
            "  ": [pair[1] if pair else "" for pair in texts],
        }
        apart = {"in": list(result.differences), "relative": written(list(result.differences.values()), ".1e")}
        title = "The two trades' words, with each count or largest value" + (
            f" in case {result.case!r}" if len(frame.cases) > 1 else ""
        )
        return [Listing(title, words, left=("truss", "network")), Listing("Differences", apart, left=("in",))]


class EquivalenceOutcome(Outcome):
    kind = "equivalence"
    result: Equivalence

    def __init__(self, result: Equivalence) -> None:
        self.result, self.warnings = result, ()

    def body(self) -> dict[str, Any]:
        return asdict(self.result)

    def verdict(self) -> list[str]:
        result = self.result
        if result.complete:
            return ["Completely equivalent: the same solution, cofactors, [pvv] and m0."]
        opening = "Simply equivalent: the same solution and cofactors." if result.equivalent else "NOT equivalent."
        return [opening, *(f"  {text}" for text in result.differences)]

    def listings(self) -> list[Listing]:
        result = self.result
        sizes = written([result.normal, result.cofactors, result.unknowns, result.sum_of_squares], ".1e")
        return [
            Listing("Differences, from solving both", {"in": ["N", "Q", "x", "[pvv]"], "relative": sizes}, left=("in",))
        ]


class SubstitutionOutcome(Outcome):
    kind = "substitution"
    result: Substitution

    def __init__(self, result: Substitution) -> None:
        self.result, self.warnings, self.model = result, result.warnings, result.model
        self.proof = EquivalenceOutcome(result.proof)

    def body(self) -> dict[str, Any]:
        model, substitutes = self.result.model, []
        for star in self.result.stars:
            for member, end in enumerate(star.ends):
                row = {"point": star.point, "to": end, "direction": star.directions[member]}
                row |= {"weight": star.weights[member], "length": star.lengths[member]}
                if isinstance(model, Truss):
                    row |= {
                        "area": star.areas[member],
                        "misfits": dict(zip(model.cases, star.free_terms[member], strict=True)),
                    }
                else:
                    row |= {
                        "sigma": model.sigma0 / star.weights[member] ** 0.5,
                        "misclosure": star.free_terms[member, 0],
                    }
                substitutes.append(row)
        points = {
            star.point: {"normal": star.normal, "sum_of_weights": star.weights.sum()} for star in self.result.stars
        }
        return {"points": points, "substitutes": substitutes, "proof": self.proof.body()}

    def verdict(self) -> list[str]:
        item = "bar" if isinstance(self.model, Truss) else "distance"
        lines = [
            f"Point {star.point!r}: {counted(len(star.ends), 'fictitious ' + item)} with a total weight of "
            f"{figure(star.weights.sum(), 6)}."
            for star in self.result.stars
        ]
        return lines + self.proof.verdict()

    def listings(self) -> list[Listing]:
        found = []
        for star in self.result.stars:
            rows = slice(20)
            columns: dict[str, Any] = {"to": star.ends[rows]}
            columns |= {axis: written(part, ".5f") for axis, part in by_axis("{}", star.directions[rows]).items()}
            if star.directions.shape[1] == 2:
                columns["angle [deg]"] = written(np.degrees(np.arctan2(*star.directions[rows, ::-1].T)), ".3f")
            columns |= {"weight": figures(star.weights[rows], 6), "length": figures(star.lengths[rows])}
            if isinstance(self.model, Truss):
                columns["area"] = figures(star.areas[rows], 6)
            else:
                columns["sigma [mm]"] = figures(1e3 * self.model.sigma0 / np.sqrt(star.weights[rows]))
            found.append(Listing(f"Substitutes at {star.point!r}", columns, len(star.ends), ("to",)))
        return found + self.proof.listings()


class ShapingOutcome(Outcome):
    kind = "design"
    result: Shaping

    def __init__(self, result: Shaping) -> None:
        self.result, self.warnings, self.model = result, result.warnings, result.model

    def _members(self) -> dict[str, Any]:
        result, model, rows = self.result, self.result.model, self.result.rows
        weights = {"original_weight": result.original_weights, "weight": result.weights}
        if isinstance(model, Truss):
            ends = {"from": pick(model.nodes, model.ends[rows, 0]), "to": pick(model.nodes, model.ends[rows, 1])}
            return {"bar": pick(model.bars, rows), **ends, **weights, "area": model.area[rows]}
        table = model.observations
        ends = {"from": pick(model.points, table.start[rows]), "to": pick(model.points, table.end[rows])}
        return {"index": rows, **ends, **weights, "sigma": table.sigma[rows]}

    def body(self) -> dict[str, Any]:
        result, members = self.result, self._members()
        return {
            "point": result.point,
            "exact": result.exact,
            "miss": result.miss,
            "original_semi_axes": result.before.semi_axes[0],
            "semi_axes": result.after.semi_axes[0],
            "axes": result.after.axes[0],
            "members": [dict(zip(members, row, strict=True)) for row in zip(*members.values(), strict=True)],
        }

    def verdict(self) -> list[str]:
        result = self.result
        before, after = (" × ".join(figures(one.semi_axes[0])) for one in (result.before, result.after))
        reached = "has the wanted shape" if result.exact else "comes nearest to the wanted shape"
        return [
            f"With these weights, whose sum is unchanged, the ellipsoid of {listing([result.point])} {reached}.",
            f"Semi-axes for m0 = 1: {after}, and before {before}.",
        ]

    def listings(self) -> list[Listing]:
        columns = {
            name.replace("_", " "): cells if isinstance(cells, tuple) else figures(cells, 5)
            for name, cells in self._members().items()
            if name != "index"
        }
        return [Listing("Members", columns, left=("bar", "from", "to"))]
