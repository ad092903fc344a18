"""The base of the reports whose result is a new model.

That model is a sized truss, a survey plan, a *substitute* (a model in which a part is replaced by an equivalent one),
or a model with a *designed point* (one whose bars or observations were chosen to give it a wanted ellipsoid).

Their CSV files are the model's own tables, so the output folder can be given to any command as its input. Their
ParaView files are those of the model's solution.
"""

from collections.abc import Iterator
from functools import cached_property

from bridge.equivalence.adapters.dispatch import adapter_for
from geodesy import Adjustment, Network
from truss import Truss, TrussResult
from trussnet.formats.tables.writer import tables_of
from trussnet.render.mesh import Mesh, Series
from trussnet.render.report import Report
from trussnet.render.scene import View
from trussnet.render.tables import Block, Table
from trussnet.reports import report_of


class NewModelReport(Report):
    """A report that writes a `model`. Without its `solution`, the model is solved when a mesh is asked for."""

    holds_model = True

    def __init__(self, model: Truss | Network, solution: TrussResult | Adjustment | None) -> None:
        self.model = model
        self._solution = solution

    def extra_columns(self) -> dict[str, Block]:
        """Return further columns, by the model's table. Their names start with "#", so that readers pass them over."""
        return {}

    def tables(self) -> dict[str, Table]:
        """Return the model's tables, with the extra columns."""
        extra = self.extra_columns()
        return {name: [{**columns, **extra.get(name, {})}] for name, columns in tables_of(self.model).items()}

    def mesh(self, case: str | None) -> Mesh | None:
        return self._solution_report.mesh(case)

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        return self._solution_report.meshes(view)

    @cached_property
    def _solution_report(self) -> Report:
        """The report of the model's solution. If none was given, the model is solved here, once."""
        if self._solution:
            return report_of(self._solution)
        solution = adapter_for(self.model).result  # reading `result` solves the truss, or adjusts the network
        return report_of(solution)
