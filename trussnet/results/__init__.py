"""Results as JSON, tables and summaries. Each kind of result has one `Outcome`."""

from importlib import import_module
from pathlib import Path
from typing import Any

from normal.errors import InputError
from trussnet.columns import csv_chunks
from trussnet.results.outcome import Outcome

# By the name of the result's class, so that a truss never makes us import the survey.
OUTCOMES = {
    "TrussResult": ("of_truss", "TrussOutcome"),
    "Adjustment": ("of_network", "NetworkOutcome"),
    "Comparison": ("of_bridge", "ComparisonOutcome"),
    "Equivalence": ("of_bridge", "EquivalenceOutcome"),
    "Substitution": ("of_bridge", "SubstitutionOutcome"),
    "Shaping": ("of_bridge", "ShapingOutcome"),
    "Provisional": ("of_points", "ProvisionalOutcome"),
    "Transformation": ("of_points", "TransformationOutcome"),
    "Contrast": ("of_points", "ContrastOutcome"),
}
WITH_MESH = ("truss", "network", "comparison", "substitution", "design")


def outcome_of(result: Any, **options: Any) -> Outcome:
    if type(result).__name__ not in OUTCOMES:
        raise InputError(f"a {type(result).__name__} is not a result; solve or adjust the model first")
    module, name = OUTCOMES[type(result).__name__]
    outcome: Outcome = getattr(import_module(f"{__name__}.{module}"), name)(result, **options)
    return outcome


def write_files(outcome: Outcome, folder: Path, case: str | None = None, magnify: float | None = None) -> None:
    """result.json, the tables, the ParaView files and any model, into a folder that exists."""
    from trussnet.formats import write_tables

    with (folder / "result.json").open("wb") as file:
        file.writelines(outcome.json())
    for name, blocks in outcome.tables().items():
        with (folder / f"{name}.csv").open("wb") as file:
            for number, columns in enumerate(blocks):
                file.writelines(csv_chunks(columns, header=not number))
    if outcome.model is not None:
        write_tables(outcome.model, folder)
    if outcome.kind in WITH_MESH:
        from trussnet.paraview import write_paraview

        write_paraview(outcome.result, folder, case, magnify)
