"""The report of `bridge.check_equivalence`: whether two models are equivalent, and how far they differ.

Two models are *simply* equivalent if they give their common free points the same solution and cofactors. They are
*completely* equivalent if their free points, their weighted sum of squares [pvv] and their m0 agree as well.
"""

from dataclasses import asdict

from bridge import Equivalence
from bridge.equivalence.check import TOLERANCE
from trussnet.render.formatting import format_fixed
from trussnet.render.json import Document
from trussnet.render.listing import Listing
from trussnet.render.report import Report
from trussnet.render.scene import Gauges


class EquivalenceReport(Report):
    """Presents an `Equivalence`."""

    kind = "equivalence"
    heading = "Check of equivalence"

    def __init__(self, result: Equivalence) -> None:
        self.result = result
        self.differences = {
            "normal matrix N": result.normal,
            "cofactors Q": result.cofactors,
            "solution x": result.unknowns,
            "sum of squares [pvv]": result.sum_of_squares,
        }

    def json_fields(self) -> Document:
        return asdict(self.result)

    def summary_lines(self) -> list[str]:
        """State the verdict, and then each difference."""
        result = self.result
        if result.complete:
            return ["Completely equivalent: the same solution, cofactors, [pvv] and m0."]
        verdict = "Simply equivalent: the same solution and cofactors." if result.equivalent else "NOT equivalent."
        return [verdict, *(f"  {difference}" for difference in result.differences)]

    def listings(self) -> list[Listing]:
        """List the relative differences."""
        columns = {
            "quantity": list(self.differences),
            "relative difference": format_fixed(list(self.differences.values()), ".1e"),
        }
        return [Listing("differences", "Differences between the two models, each solved", columns, left=("quantity",))]

    def gauges(self) -> Gauges:
        """Show the relative differences beside the tolerance."""
        title = "Simply equivalent" if self.result.equivalent else "Not equivalent"
        return Gauges(
            title="Completely equivalent" if self.result.complete else title,
            note=f"The two models, each solved; the dashed line is the tolerance of {TOLERANCE:g}",
            label="relative difference",
            values=self.differences,
            limit=TOLERANCE,
        )
