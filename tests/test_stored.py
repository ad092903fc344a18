"""What an earlier release stored still opens, and every key that it printed is still printed."""

import json
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "stored"
MODELS = [
    (path, command)
    for name, command in (("bridge", "solve"), ("survey", "adjust"))
    for path in STORED.glob(f"*/{name}")
]


def assert_within(old, new):
    if isinstance(old, dict):
        for key in old.keys() - {"format_version", "iterations", "equilibrium_residual"}:
            assert_within(old[key], new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_within(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-6, abs=1e-7) if isinstance(old, float) else old)


@pytest.mark.parametrize(("model", "command"), MODELS)
def test_stored_tables_give_their_stored_result(run, model, command):
    assert_within(json.loads(model.with_suffix(".json").read_bytes()), run(command, model, "--json").json)


@pytest.mark.parametrize("result", sorted(STORED.glob("*/survey.json")))
def test_a_stored_result_opens(run, result):
    shifts = run("compare", result, result.with_suffix(""), "--json").json["points"]
    assert max(point["distance"] for point in shifts.values()) < 1e-8
    assert run("transform", result, result, "--json").json["scale"] == pytest.approx(1)
