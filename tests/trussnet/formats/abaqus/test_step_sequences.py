"""Random sequences of steps and load cards mean to us what they mean to CalculiX.

The variable TRUSSNET_SEQUENCES sets how many are compared.
"""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import truss
from trussnet.formats import load

pytestmark = [pytest.mark.external, pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")]

# So stiff that one perturbation does not noticeably stiffen the next.
MODEL = """*NODE, NSET=ALL
1, 0, 0, 0
2, 4, 0, 0.5
3, 1, 3, 0
4, 2, 1, 3
5, 4, 3, 2
*ELEMENT, TYPE=T3D2, ELSET=LEFT
1, 1, 4
2, 2, 4
3, 3, 4
*ELEMENT, TYPE=T3D2, ELSET=RIGHT
4, 1, 5
5, 2, 5
6, 3, 5
7, 4, 5
*ELSET, ELSET=BARS
LEFT, RIGHT
*ELSET, ELSET=TWIN
1, 2, 3
*NSET, NSET=TOP
4, 5
*NSET, NSET=FEET
1, 2, 3
*MATERIAL, NAME=M
*ELASTIC
2e15, 0.
*DENSITY
8000.
*EXPANSION
1e-11
*SOLID SECTION, ELSET=BARS, MATERIAL=M
1e-3
*INITIAL CONDITIONS, TYPE=TEMPERATURE
ALL, 20.
4, 25.
*BOUNDARY
FEET, 1, 3
"""
EXTRAS = (
    "",
    "",
    "*TRANSFORM, NSET=TOP\n1., 2., .5, -1., 1., 0.\n",
    "*TRANSFORM, NSET=ALL, TYPE=C\n-1., -2., 0., 0., -1., 4.\n",
    "*EQUATION\n3\n4, 1, 1., 5, 2, -.5, 1, 3, .7\n",
    "*TRANSFORM, NSET=TOP, TYPE=C\n0., 0., 0., 0., 1., 4.\n*EQUATION\n2\n4, 1, 1., 5, 2, -.5\n*BOUNDARY\n5, 1, 1\n",
)


def card(random, supports, keyword, new):
    def one(*choices):
        return choices[random.integers(len(choices))]

    lines = [f"*{keyword}" + ", OP=NEW" * new, *(supports if keyword == "BOUNDARY" and new else [])]
    for _ in range(random.integers(0 if new else 1, 4)):
        size, axis = random.integers(1, 10) * one(1, -1), one(1, 2, 3)
        direction = one("0., 0., -1.", "0., 0., -2.", "0., 0., 1.", "1., 0., 0.", "1., 1., 0.")
        lines.append(
            {
                "CLOAD": f"{one('4', '5', 'TOP')}, {axis}, {100 * size}.",
                "DLOAD": f"{one('BARS', 'LEFT', 'left', 'TWIN', 'RIGHT', '2')}, GRAV, {size}., {direction}",
                "TEMPERATURE": f"{one('ALL', 'TOP', '4', '1')}, {20 + 3 * size}.",
                "BOUNDARY": one(
                    f"{one('1', '2', 'FEET')}, {axis}, {axis}, {size}.e-10", supports[-1] + f", {size}.e-10"
                ),
            }[keyword]
        )
    return "\n".join(lines) + "\n"


def sequence(seed):
    random = np.random.default_rng(seed)
    extra = EXTRAS[seed % len(EXTRAS)]
    supports = ["FEET, 1, 3", *(["5, 1, 1"] if "*BOUNDARY" in extra else [])]
    perturbations, settles = random.integers(1, 4) * (random.random() < 0.3), random.random() < 0.5
    text = MODEL + extra
    for step in range(random.integers(2, 5)):
        # CalculiX ignores heat and settlements in a perturbation, and loses settlements unless a step renews them.
        general = step >= perturbations
        keywords = [
            "CLOAD",
            "DLOAD",
            "DLOAD",
            *["TEMPERATURE"] * int(general),
            *["BOUNDARY"] * int(general and settles),
        ]
        text += f"*STEP{'' if general else ', PERTURBATION'}\n*STATIC\n"
        text += card(random, supports, "BOUNDARY", True) if general and settles and step else ""
        for keyword in random.choice(keywords, random.integers(1, 6)):
            text += card(random, supports, keyword, random.random() < 0.3)
        text += "*NODE PRINT, NSET=ALL, GLOBAL=YES\nU\n*END STEP\n"
    return text


def calculix(path):
    """(steps, nodes, 3) the displacements."""
    run = subprocess.run(["ccx", path.stem], cwd=path.parent, capture_output=True, text=True, check=False)
    assert "*ERROR" not in run.stdout, run.stdout
    tables = re.split(r"displacements.*", path.with_suffix(".dat").read_text())[1:]
    return np.array([np.array(table.split(), float).reshape(-1, 4)[:, 1:] for table in tables])


@pytest.mark.parametrize("seed", range(int(os.environ.get("TRUSSNET_SEQUENCES", "24"))))
def test_a_random_sequence_gives_the_displacements_of_calculix(tmp_path, seed):
    path = tmp_path / "deck.inp"
    path.write_text(sequence(seed))
    theirs, ours = calculix(path), truss.solve(load(path).model).displacements[:, :5]
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-5 * np.abs(theirs).max() + 1e-19)
