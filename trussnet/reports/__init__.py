"""The reports: one class for each type of result, which says what the result's summary, files and pictures hold.

A report only selects and labels. `trussnet.render` turns it into text, JSON, CSV, pictures and ParaView files. The
commands and the functions of `trussnet.api` find a result's report with `report_of`.
"""

from pkgutil import resolve_name

from normal.common.errors import InputError
from trussnet.render.report import Report

# The report of each type of result, as "module:class" within this package. Both are given by name, so that only the
# report that is needed is imported. A result's name is its package and its class, as a Python caller writes them.
REPORTS = {
    "truss.TrussResult": "truss.report:TrussReport",
    "geodesy.Adjustment": "adjustment.report:AdjustmentReport",
    "geodesy.AdjustmentComparison": "comparison.adjustments:AdjustmentComparisonReport",
    "geodesy.Monitoring": "monitoring.report:MonitoringReport",
    "geodesy.Provisional": "provisional:ProvisionalReport",
    "geodesy.Transformation": "transformation:TransformationReport",
    "bridge.Comparison": "comparison.analogy:AnalogyReport",
    "bridge.Equivalence": "equivalence.check:EquivalenceReport",
    "bridge.Substitution": "equivalence.substitution:SubstitutionReport",
    "bridge.PointDesign": "equivalence.point_design:PointDesignReport",
    "bridge.Sizing": "optimisation.sizing:SizingReport",
    "bridge.Selection": "optimisation.network_design:SelectionReport",
    "bridge.Allocation": "optimisation.network_design:AllocationReport",
}


def has_report(result: object) -> bool:
    """Tell whether an object is one of the results in `REPORTS`."""
    return _find_report_name(result) is not None


def report_of(result: object) -> Report:
    """Make the report of any result. Raises InputError for another object, such as a model."""
    name = _find_report_name(result)
    if name is None:
        raise InputError(f"a {type(result).__name__} is not a result; solve or adjust the model first")
    report: Report = resolve_name(f"{__name__}.{name}")(result)
    return report


def _find_report_name(result: object) -> str | None:
    """Look up the result's class in `REPORTS`, or else its nearest base class."""
    for result_type in type(result).__mro__:
        package = result_type.__module__.partition(".")[0]
        name = REPORTS.get(f"{package}.{result_type.__name__}")
        if name is not None:
            return name
    return None
