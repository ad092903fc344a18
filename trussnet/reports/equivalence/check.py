"""Whether two models are equivalent."""

from dataclasses import asdict

from bridge import Equivalence
from bridge.equivalence.check import TOLERANCE
from trussnet.render.json import Document
from trussnet.render.report import Report
from trussnet.render.scene import Gauges
from trussnet.render.summary import Listing, written


class EquivalenceReport(Report):
    kind = "equivalence"
    heading = "Check of equivalence"

    def __init__(self, result: Equivalence) -> None:
        self.result = result

    def json_fields(self) -> Document:
        return asdict(self.result)

    def summary_lines(self) -> list[str]:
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

    def gauges(self) -> Gauges:
        result = self.result
        values = {"normal matrix N": result.normal, "cofactors Q": result.cofactors, "solution x": result.unknowns}
        verdict = "Completely" if result.complete else "Simply" if result.equivalent else "Not"
        note = f"The two models, each solved; the dashed line is the tolerance of {TOLERANCE:g}"
        values["sum of squares [pvv]"] = result.sum_of_squares
        return Gauges(f"{verdict} equivalent", note, "relative difference", values, TOLERANCE)
