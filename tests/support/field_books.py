"""Simulated field books on a flat earth, from closed forms that share nothing with the product."""

from dataclasses import dataclass

import numpy as np

GON = np.pi / 200
TRUE = {"A": (0, 0, 10), "B": (60, 5, 12), "C": (30, 70, 9), "S": (25, 25, 11), "P": (55, 45, 40), "Q": (-5, 40, 8)}
TRUE = {name: np.array(place, float) for name, place in TRUE.items()}
VISITS = (("A", "BSQP"), ("S", "ABCPQ"), ("B", "ASPC"))
POINTS = "id,x,y,z,fix\n" + "".join(f"{name},{x},{y},{z},xyz\n" for name, (x, y, z) in list(TRUE.items())[:3])
SETTINGS = "name,value\nsigma_direction,3 cc\nsigma_zenith,3 cc\nsigma_distance,1 mm\n"


@dataclass
class Pointing:
    setup: int
    station: str
    hi: float
    round: int
    face: int
    target: str
    ht: float
    hz: float  # gon
    v: float
    sd: float


def pointings(seed=0, c=0.0, i=0.0, tilt=0.0, rounds=3, turn=0.0, centring=0.0, noise=1.0, visits=VISITS):
    """Errors are in gon; `c` and `i` may differ by setup."""
    random, rows = np.random.default_rng(seed), []
    c, i = np.broadcast_to(c, len(visits)), np.broadcast_to(i, len(visits))
    for setup, (station, targets) in enumerate(visits):
        heights = {name: round(random.uniform(1.2, 1.8), 3) for name in (station, *targets)}
        at = {name: TRUE[name] + [*random.normal(0, centring, 2), height] for name, height in heights.items()}
        zero = random.uniform(0, 400)
        for number in range(rounds):
            for face, target in [*((1, name) for name in targets), *((2, name) for name in targets[::-1])]:
                (east, north, up), sign = at[target] - at[station], 3 - 2 * face
                z = np.arctan2(np.hypot(east, north), up)
                hz = np.arctan2(east, north) / GON + zero + turn * number + 200 * (face - 1)
                hz += sign * (c[setup] / np.sin(z) + tilt / np.tan(z))
                hz, v = random.normal([hz, sign * z / GON + i[setup]], 3e-4 * noise) % 400
                sd = random.normal(np.linalg.norm([east, north, up]), 1e-3 * noise)
                rows.append(
                    Pointing(setup, station, heights[station], number + 1, face, target, heights[target], hz, v, sd)
                )
    return rows


def book(rows, columns="station,hi,target,ht,hz [gon],v [gon],sd", header=None, once=True, angle="{:.6f}".format):
    lines, last = [header or columns], None
    for row in rows:
        cells = vars(row) | {"hz": angle(row.hz), "v": angle(row.v), "sd": f"{row.sd:.5f}"}
        cells |= {"station": "", "hi": ""} if once and row.setup == last else {}
        lines.append(",".join(str(cells[name.split()[0]]) for name in columns.split(",")))
        last = row.setup
    return "\n".join(lines) + "\n"


def folder(path, **files):
    """With the control and the settings, unless they are given as None."""
    path.mkdir(exist_ok=True)
    for name, text in ({"points": POINTS, "settings": SETTINGS} | files).items():
        if text is not None:
            (path / ("job.gsi" if name == "gsi" else f"{name}.csv")).write_text(text, encoding="utf-8")
    return path


def assert_true(document, within=2e-3):
    for name, point in document["points"].items():
        np.testing.assert_allclose([point[axis] for axis in "xyz"], TRUE[name], atol=within)
    assert 0.8 < document["global_test"]["ratio"] < document["global_test"]["upper"]
    assert document["suspects"] == []
