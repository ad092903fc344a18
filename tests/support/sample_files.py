"""Small models, as files and as strategies, and the comparisons that the tests of all formats share."""

import dataclasses

import numpy as np
import pytest
from hypothesis import strategies as st

from geodesy.model.kinds import ANGULAR, COORDINATES, Kind
from geodesy.model.network import Network
from geodesy.model.network_base import AXES_CONVENTIONS
from geodesy.model.observations import Covariances, Observations
from normal.common.errors import InputError
from truss.model import Supports, Truss
from trussnet.formats import load, read_points
from trussnet.formats.common.context import ReadContext

AWKWARD_IDS = ["007", "7", "1E3", "Zürich 1", "=A1", "<b>", "$x_1$", "#4", "-a", "'=", "a,b;c", 'q"q', "&amp;", "nan"]

TRUSS = {
    "nodes": "id,x,y,fix\nA,0,0,xy\nB,4.5,0,y\nC,2.25,-1.5,\n",
    "bars": "id,from,to,E,area\n1,A,B,210000,0.5\n2,B,C,210000,0.25\n3,C,A,210000,0.25\n",
    "loads": "case,node,fx,fy\nwind,C,1.5,-10\n",
}
NETWORK = {
    "points": "id,x,y,fix\nA,0,0,xy\nB,100.5,0,xy\nP,60,40,\n",
    "observations": "from,to,value,sigma\nA,P,80.02,0.01\nB,P,60.5,0.01\n",
}

GAMA = """<?xml version="1.0"?>
<gama-local>
<network axes-xy="sw" angles="right-handed">
<description>Yard</description>
<parameters sigma-apr="5" conf-pr="0.9" tol-abs="200" sigma-act="apriori" algorithm="svd"/>
<points-observations distance-stdev="2 3 2" direction-stdev="10" zenith-angle-stdev="15">
<point id="A" x="0" y="0" z="10" fix="xyz"/>
<point id="B" x="500" y="0" z="12" adj="XYz"/>
<obs from="A" from_dh="1.5">
<direction to="B" val="0.0000"/>
<direction to="C" val="-57-32-28.4" stdev="3"/>
<distance to="B" val="500" extern="k1"/>
<z-angle to="C" val="99.5" to_dh="1.2"/>
<angle bs="B" fs="C" val="63.9" stdev="20"/>
</obs>
<height-differences><dh from="A" to="B" val="2.001" dist="0.25"/></height-differences>
<vectors><vec from="A" to="C" dx="200" dy="300" dz="1"/>
<cov-mat dim="3" band="1">4 1 9 -2 16</cov-mat></vectors>
<coordinates><point id="C" x="200.1" y="300.1"/><cov-mat dim="2" band="0">25 25</cov-mat></coordinates>
<point id="C" adj="xyz"/>
</points-observations>
</network>
</gama-local>
"""

INP = """*Heading
Roof, with a = in its title
*Parameter
rod = 0.5
*Node, nset=all
1, 0., 0., 0.
2, 4., 0., 0.
3, 0., 3., 0.
4, 0., 0., 2.
*Element, type=T3D2, elset=rods
1, 1, 4
2, 2, 4
3, 3, 4,
*Nset, nset=Feet, generate
1, 3
*Solid Section, elset=RODS, material=steel
<rod>
*Material, name=Steel
*Elastic
2.1D5, 0.3
*Density
2.
*Expansion
1e-5
*Boundary
feet, pinned
*Step, name=Snow
*Static
*Cload
4, 3, -10.
4, 1, 1.
*End Step
"""

NASTRAN = """SOL 101
CEND
TITLE = TRIPOD, WITH A COMMA,
SPC = 1
LOAD = 2
BEGIN BULK
GRID    1               0.      0.      0.
GRID    2               4.      0.      0.
GRID    3               0.      3.      0.
GRID    4               0.      0.      2.              456
CROD    1       7       1       4
CROD    2       7       2       4
CROD    3       7       3       4
PROD    7       8       .5
MAT1    8       2.1+5           .3      2.      1.-5
SPC1    1       123     1       THRU    3
FORCE   2       4               10.     .1      0.      -1.
ENDDATA
"""


def folder(path, base, **changed):
    """Write the tables, with some replaced, added or (by None) left out."""
    path.mkdir(exist_ok=True)
    for name, content in (base | changed).items():
        if content is not None:
            file(path / (name if "." in name else f"{name}.csv"), content)
    return path


def file(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        load(path, **options)
    return str(caught.value)


def assert_same(found, wanted, rtol=0.0, atol=0.0, but=()):
    assert type(found) is type(wanted)
    for name in (field.name for field in dataclasses.fields(wanted) if field.name not in but):
        mine, theirs = getattr(found, name), getattr(wanted, name)
        if dataclasses.is_dataclass(theirs):
            assert_same(mine, theirs, rtol, atol, but)
        elif isinstance(theirs, np.ndarray):
            assert mine.shape == theirs.shape, name
            np.testing.assert_allclose(mine.astype(float), theirs.astype(float), rtol, atol, err_msg=name)
        else:
            assert mine == theirs, name


def random_truss(seed, dim, nodes=None, cases=("dead", "idle", "hot day")):
    """A stiff frame with every kind of support, and every kind of load but misfits."""
    rng = np.random.default_rng(seed)
    nodes = nodes or tuple("ABCDEFG")
    ends = np.transpose(np.triu_indices(len(nodes), 1))
    fixed = np.zeros((len(nodes), dim), bool)
    fixed[:2] = fixed[2, -1] = True
    acts = np.array([case != "idle" for case in cases], float)

    def sparse(*shape):
        return (rng.normal(size=(*shape, len(cases))) * (rng.random((*shape, len(cases))) < 0.4) * acts).T

    return Truss(
        nodes,
        rng.normal(size=(len(nodes), dim)) * 3,
        ends,
        fixed,
        bars=tuple(f"{nodes[a]}{number}" + "/" for number, (a, _) in enumerate(ends, 100)),
        modulus=rng.choice([7e4, 2.1e5], len(ends)),
        area=rng.uniform(0.01, 0.02, len(ends)),
        density=rng.uniform(1, 8, len(ends)),
        alpha=1.2e-5,
        inertia=rng.choice([np.nan, 1e-3], len(ends)),
        strength=235.0,
        groups=tuple(nodes[a] for a, _ in ends),
        supports=Supports([2, 3, 3], rng.normal(size=(3, dim)), [np.nan, np.nan, 400.0]),
        cases=cases,
        loads=sparse(dim, len(nodes)),
        settlements=sparse(dim, len(nodes)) * fixed * 1e-3,
        temperatures=sparse(len(ends)) * 30,
        gravity=sparse(dim),
        combinations=("all together", "nothing"),
        factors=[rng.uniform(-2, 2, len(cases)), np.zeros(len(cases))],
    )


def random_network(seed, points, for_gama=False):
    """Every kind of observation on a flat earth, in an order that Gama can keep."""
    rng = np.random.default_rng(seed)
    kind = np.array([Kind.DIRECTION, *range(Kind.COORDINATE_Z + 1)])
    angular, sighted = np.isin(kind, ANGULAR), kind < Kind.HEIGHT_DIFF
    station, target, back = rng.permutation(len(points))[:3]
    sigma = rng.uniform(1e-5, 1e-2, len(kind))
    first, second = np.array([[1, 8, 11], [3, 10, 12]])
    values = rng.uniform(0.01, 6, len(kind)) * np.where(kind < Kind.DIRECTION, 1, rng.choice([-1, 1], len(kind)))
    axes = str(rng.choice(AXES_CONVENTIONS))
    if for_gama:  # which takes neither the second face, nor covariances with y when axes and angles are unlike
        values[kind == Kind.ZENITH_ANGLE] %= np.pi
        axes = str(rng.choice(["ne", "sw", "es", "wn"] if seed % 2 else ["en", "nw", "se", "ws"]))
    table = Observations(
        kind,
        np.full(len(kind), station),
        np.where(np.isin(kind, COORDINATES), -1, target),
        values,
        sigma,
        np.where(kind == Kind.ANGLE, back, -1),
        rng.random(len(kind)) * sighted,
        rng.random(len(kind)) * sighted,
        tuple("1" if each == Kind.DIRECTION else "" for each in kind),
        tuple(np.where(angular, rng.choice(["gon", "dms"], len(kind)), "").tolist()),
        tuple(points[0] if each else "" for each in sighted),
        Covariances(first, second, 0.3 * sigma[first] * sigma[second]),
    )
    coordinates = rng.normal(size=(len(points), 3)) * 1e5
    coordinates[back] = np.nan
    fixed, datum = np.zeros((2, len(points), 3), bool)
    fixed[target, :2] = datum[station] = True
    settings = {"sigma0": 7.5, "confidence": 0.99, "tolerance": 0.25, "sigma_used": "apriori"}
    return Network(points, coordinates, table, fixed, datum, axes, bool(seed % 2), **settings, description="a <b>\n& c")


def ids(count, printable=False):
    letters = st.characters(exclude_categories=["Cs", "Cn"] + ["Cc"] * printable, exclude_characters="\0")
    marks = st.sampled_from(" '\"#=-+,;.0_x<>r" + ("" if printable else "\t\r\n"))
    texts = st.sampled_from(AWKWARD_IDS) | st.text(letters | marks, min_size=1, max_size=6)
    texts = texts.map(str.strip).filter(bool) if printable else texts
    return st.lists(texts, min_size=count, max_size=count, unique=True).map(tuple)


def codes(diagnostics, *severities):
    """The codes of the diagnostics, or of those with one of these severities."""
    return [one.code for one in diagnostics if not severities or one.severity in severities]


def warning_codes(source):
    return codes(source.diagnostics, "warning", "caveat")


def note_codes(source):
    return codes(source.diagnostics, "note")


def load_points(path):
    with ReadContext(path) as context:
        return read_points(context)
