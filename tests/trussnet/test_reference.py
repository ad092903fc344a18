"""The output of every command on the examples, against the files in `reference/`.

This is the one place where wording is pinned. For each command, NAME.txt has what the terminal shows, and NAME.json has
result.json and the CSV files, with each long list cut to its first rows. After a change that is meant, record them
anew, and read the difference before you commit it:

    TRUSSNET_RECORD=1 pytest tests/trussnet/test_reference.py

Text must be the same. Numbers may differ by rounding, as they do with another build of BLAS.
"""

import csv
import json
import os
import re
from collections import defaultdict
from pathlib import Path

import pytest

from trussnet.cli import main
from trussnet.cli.commands import COMMANDS as ALL_COMMANDS

REFERENCE = Path(__file__).parent / "reference"
RECORDING = bool(os.environ.get("TRUSSNET_RECORD"))
COMMANDS = {
    "solve-pyramid": "solve pyramid",
    "solve-bridge": "solve bridge --tolerance 0.001 --between L0 U3 --without L2-U3",
    "solve-bridge-stability": "solve bridge --buckling 2 --modes 2",
    "solve-tower": "solve tower",
    "solve-mast": "solve mast",
    "solve-dome": "solve dome",
    "solve-mechanism": "solve bridge --without L0-L1",
    "adjust-trilateration": "adjust trilateration --between Mill Tarn --modes 2",
    "adjust-survey": "adjust survey",
    "adjust-survey-snoop": "adjust survey --snoop --variances",
    "adjust-survey-robust": "adjust survey --robust --estimate scale",
    "adjust-plan": "adjust plan --plan",
    "adjust-fieldbook": "adjust fieldbook",
    "monitor-dam": "monitor dam/2024 dam/2025 dam/2026",
    "optimise-bridge": "optimise bridge",
    "optimise-plan": "optimise plan --max-semi-axis 2mm",
    "optimise-budget": "optimise trilateration --budget 30",
    "compare-analogue": "compare trilateration",
    "compare-adjustments": "compare survey snooped",
    "convert-bridge": "convert bridge bridge-network --to network",
    "equivalent-pyramid": "equivalent pyramid --point P --directions 1,2,3",
    "equivalent-survey": "equivalent survey --point 1",
    "equivalent-check": "equivalent bridge --check bridge",
    "design-trilateration": "design trilateration --point Ford --shape 2,1 --axes 45",
    "provisional-survey": "provisional survey",
    "transform-survey": "transform adjusted snooped",
    "example-list": "example",
}
WITHOUT_RESULTS = ("convert", "example")  # these have no option -o
# Which of several equal bars a summary names depends on rounding, so only the files of these are recorded.
SYMMETRIC = ("solve-tower", "solve-dome")

LONG = 8  # a list with more rows is cut
KEPT_ROWS = 3
TOLERANCE = {"rel": 1e-7, "abs": 1e-10}
NOISE = 1e-9  # of the largest number in a column; a smaller one is taken for zero
EQUILIBRIUM = 1e-5  # a smaller residual force is rounding, or what an iteration left
# An eigenvector has no sign of its own, so only the sizes of its components count.
UNSIGNED = re.compile(r"axes|[abc]_[xyz]|.*(mode|shape|form)s?(_.*)?")
ROUNDING_ERROR = re.compile(r"-?\d(\.\d+)?e-(09|[1-9]\d)\b|0\.0e\+00")  # as a summary prints one


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """A folder with the examples, and with two stored adjustments of the survey."""
    folder = tmp_path_factory.mktemp("examples")
    for name in ["pyramid", "bridge", "tower", "mast", "dome", "trilateration", "survey", "plan", "fieldbook", "dam"]:
        assert main(["example", name, str(folder / name)]) == 0
    assert main(["adjust", str(folder / "survey"), "-o", str(folder / "adjusted")]) == 0
    assert main(["adjust", str(folder / "survey"), "--snoop", "-o", str(folder / "snooped")]) == 0
    return folder


def read_results(folder):
    """result.json and the CSV files by name. A CSV file is a list of rows, each a mapping from the headings."""
    files = {path.name: json.loads(path.read_bytes()) for path in folder.glob("result.json")}
    for path in sorted(folder.glob("*.csv")):
        with path.open(encoding="utf-8", newline="") as file:
            rows = csv.DictReader(file)
            files[path.name] = [{heading: parse_cell(cell) for heading, cell in row.items()} for row in rows]
            files[f"{path.name} headings"] = ",".join(rows.fieldnames)
    return files


def parse_cell(cell):
    return float(cell) if re.fullmatch(r"-?\d+(\.\d+(e[-+]?\d+)?|e[-+]?\d+)", cell) else cell


def is_table(mapping):
    """Whether a mapping holds many rows of one type by their ids, and not the fields of one record."""
    return len(mapping) > LONG and len(set(map(type, mapping.values()))) == 1


def map_numbers(value, function, column=(), is_record=False):
    """Apply function(number, column) throughout. `column` is the keys that lead to the number, without the rows'."""
    if isinstance(value, dict):
        if is_table(value) and not is_record:
            return {key: map_numbers(row, function, column, is_record=True) for key, row in value.items()}
        return {key: map_numbers(item, function, (*column, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [map_numbers(row, function, column, is_record=True) for row in value]
    return function(value, column) if isinstance(value, float) else value


def quantity_of(column):
    """Name a column so that the components of one vector, such as rx and ry, get the same name."""
    if re.fullmatch(r"(.*_)?[rudf][xyz]", column[-1]):
        return column[0], column[-1][:-1]
    return column


def remove_rounding(files):
    """Make what depends on rounding alone the same everywhere: tiny numbers, and the signs of eigenvectors."""
    largest = defaultdict(float)

    def measure(number, column):
        largest[quantity_of(column)] = max(largest[quantity_of(column)], abs(number))

    def settle(number, column):
        noise = max(NOISE * largest[quantity_of(column)], TOLERANCE["abs"])
        if abs(number) < (EQUILIBRIUM if "equilibrium_residual" in column else noise):
            return 0.0
        return float(f"{abs(number) if any(map(UNSIGNED.fullmatch, column)) else number:.10g}")

    map_numbers(files, measure)
    return map_numbers(files, settle)


def abridge(value, is_record=False):
    """Cut each long table to its first rows, followed by the count of all."""
    if isinstance(value, list):
        rows = [abridge(row, is_record=True) for row in value[: KEPT_ROWS if len(value) > LONG else None]]
        return [*rows, f"{len(value)} rows"] if len(value) > LONG else rows
    if isinstance(value, dict) and is_table(value) and not is_record:
        return {key: abridge(value[key], is_record=True) for key in list(value)[:KEPT_ROWS]} | {
            "": f"{len(value)} rows"
        }
    if isinstance(value, dict):
        return {key: abridge(item) for key, item in value.items()}
    return value


def flatten(value, path=""):
    """Each plain value by its path, in the order of the document."""
    if not (value and isinstance(value, dict | list)):
        return {path: repr(value) if isinstance(value, dict | list) else value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {inner: leaf for key, item in items for inner, leaf in flatten(item, f"{path}/{key}").items()}


def format_json(value, indent="\n"):
    """JSON with each innermost record or list on one line."""
    text = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, dict | list) or len(text) < 500:
        return text
    inner = indent + " "
    if isinstance(value, list):
        return "[" + ",".join(inner + format_json(item, inner) for item in value) + indent + "]"
    return (
        "{"
        + ",".join(f"{inner}{json.dumps(key)}: {format_json(item, inner)}" for key, item in value.items())
        + indent
        + "}"
    )


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_prints_and_writes_what_was_recorded(name, examples, run, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(examples)
    capsys.readouterr()
    words = COMMANDS[name].split()
    done = run(*words) if words[0] in WITHOUT_RESULTS else run(*words, "-o", tmp_path)
    summary = "" if name in SYMMETRIC else done.out
    terminal = f"$ trussnet {COMMANDS[name]}\n{done.err}{summary}[exit status {done.status}]\n"
    terminal = ROUNDING_ERROR.sub("0.0e+00", terminal)
    files = abridge(remove_rounding(read_results(tmp_path)), is_record=True)
    text_path = REFERENCE / f"{name}.txt"
    json_path = REFERENCE / f"{name}.json"
    if RECORDING:
        text_path.write_text(terminal, encoding="utf-8")
        if files:
            json_path.write_text(format_json(files) + "\n", encoding="utf-8")

    recorded = flatten(json.loads(json_path.read_bytes()) if json_path.exists() else {})
    assert list(flatten(files)) == list(recorded)
    assert flatten(files) == {
        path: pytest.approx(value, **TOLERANCE) if isinstance(value, float) else value
        for path, value in recorded.items()
    }
    assert terminal == text_path.read_text(encoding="utf-8")


def test_every_command_has_a_reference_and_no_reference_is_left_over():
    assert {command.split()[0] for command in COMMANDS.values()} == set(ALL_COMMANDS)
    assert {path.stem for path in REFERENCE.iterdir()} == set(COMMANDS)
