"""What the tests and the docstrings' examples share."""

import pytest

# Cython's sources are imported only in their compiled form, and `__main__` runs the command.
collect_ignore = [
    *(f"normal/kernel/{name}.py" for name in ("fronts", "symbolic", "dissection", "rows")),
    "trussnet/files/spans.py",
    "trussnet/__main__.py",
]


@pytest.fixture(autouse=True)
def examples_run_in_an_empty_folder(request):
    """So that the example in a docstring may write files."""
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
