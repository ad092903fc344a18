"""Every command and snippet of the manual, and every example script, runs."""

import re
import runpy
import shlex
from importlib import import_module
from pathlib import Path

import pytest

import trussnet

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The code of these two pages extends the program. It is installed and run below, and in test_recipes.py.
MANUAL = [page for page in PAGES if page.name not in ("architecture.md", "extending.md")]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_the_commands_of_a_page_run_in_their_order(page, run):
    """Steps that install, test or measure are not run from here; CI and the benchmark are those steps."""
    steps = [
        shlex.split(step, comments=True)
        for line in "".join(blocks(page, "sh")).splitlines()
        for step in line.split("&&")
    ]
    for program, *arguments in filter(None, steps):
        if Path(program).name == "trussnet":
            done = run(*arguments)
            assert done.status == 0, (arguments, done.err)
        else:
            assert Path(program).name in ("python3", "python", "pip", "pytest", "sudo", "bash")


@pytest.mark.parametrize(
    "code",
    [pytest.param(code, id=f"{page.name}-{i}") for page in MANUAL for i, code in enumerate(blocks(page, "python"))],
)
def test_a_snippet_runs_and_shows_something(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out or any(Path().iterdir())


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_an_example_script_runs_and_shows_something(script, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [script.name, "picture.png"])
    names = runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or any(Path().iterdir())
    if script.name == "size_the_bars.py":  # checked here, since it takes long
        assert 0.95 < names["free"].result.utilisation.max() <= 1
        assert "No bar is above 1" in trussnet.summary(names["free"].result)
        assert names["stocked"].result.utilisation.max() <= 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_ci_calls_the_readmes_test_command():
    command = next(block for block in blocks(ROOT / "README.md", "sh") if "pytest" in block)
    assert command in (ROOT / ".ci" / "run").read_text()


@pytest.mark.parametrize("package", ["normal", "truss", "geodesy", "bridge", "trussnet"])
def test_every_public_name_is_in_the_manual(package):
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in import_module(package).__all__ if not re.search(rf"`{name}\b", manual)] == []
