"""Every note, warning and caveat of a format has a code in kebab case, and names options as its caller would."""

import ast
import re
from pathlib import Path

import trussnet.formats
from normal.common.options import command_line
from tests.support.sample_files import file
from trussnet.formats import load

DECK = """SOL 103
CEND
METHOD = 1
BEGIN BULK
GRID,1,,0.,0.,0.,,123456
GRID,2,,1.,0.,0.
CONROD,1,1,2,1,1.
MAT1,1,1.,,,1.
EIGRL,1,0.,50.
ENDDATA
"""


def test_every_code_is_in_kebab_case():
    codes = [
        call.args[0].value
        for path in Path(trussnet.formats.__file__).parent.rglob("*.py")
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(call, ast.Call)
        and getattr(call.func, "attr", "") in ("note", "warn", "caveat")
        and isinstance(call.args[0], ast.Constant)
    ]
    assert len(codes) > 100
    assert [code for code in codes if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)] == []


def test_an_option_is_a_keyword_in_python_and_a_flag_on_the_command_line(tmp_path):
    def messages():
        source = load(file(tmp_path / "a.bdf", DECK))
        return " ".join(one.message for one in source.diagnostics if one.code == "mode-count-chosen")

    assert "modes=10" in messages()
    assert "--modes" not in messages()
    with command_line():
        assert "--modes 10" in messages()
