"""The reference corpus, read in place from a folder beside the checkout when there is one."""

import json
from pathlib import Path

import pytest

CORPUS = Path(__file__).resolve().parents[2] / "shared" / "corpus"


def inputs(*folders):
    """Parameters for a test: each input of these folders, or one skip if the corpus is absent."""
    if not CORPUS.is_dir():
        return [pytest.param(None, marks=pytest.mark.skip(reason="the reference corpus is not beside the checkout"))]
    paths = [path for folder in folders for path in sorted((CORPUS / folder).iterdir()) if path.suffix != ".json"]
    return [pytest.param(path, id=path.name) for path in paths]


def expected(path):
    name = path.name if path.is_dir() else path.stem
    values = json.loads((path.parent / f"{name}.expected.json").read_text(encoding="utf-8"))
    del values["solved_by"]
    return values
