"""Damaged files give a model or an InputError, and nothing else. TRUSSNET_FUZZ sets the number of each."""

import io
import os
import random
import re
import zipfile
from dataclasses import replace

import pytest

from normal.common.errors import InputError
from tests.support import dynadjust_files
from tests.support import sample_files as samples
from tests.support.assembly_deck import ASSEMBLY
from tests.support.sample_files import load_points
from trussnet.formats import load, save

RUNS = int(os.environ.get("TRUSSNET_FUZZ", "100"))
WORDS = [
    *(b"", b"0", b"-1", b"1", b"2", b"3", b"5", b"1e308", b"-1e308", b"1e-320", b"1e99", b"nan", b"inf", b"1,234"),
    *(b"9" * 12, b"9" * 30, b"9" * 5000, b"THRU", b"ppm", b"xyz", b"gon", b"1-2-3", "²".encode(), "٣".encode()),
    *(bytes([byte]) for byte in b"\"',;\t\r\n#*$<>&=+.[( \0\xff"),
]
CARDS = """GRDSET,,,,,,,4
GRID,5,6,1.,2.,3.
CORD2C,6,,0.,0.,0.,0.,0.,1.,+A
+A,1.,0.,0.
CTUBE,4,9,1,5
PTUBE,9,8,2.,.1,.5
CONROD,5,2,5,8,1.
LOAD,3,1.,2.,2,1.,4
GRAV,4,,9.8,0.,0.,-1.
SPCD,3,1,1,.1
SPCADD,2,1,3
SPC,3,5,12,.1
TEMPD,5,10.
TEMP,5,1,20.
DEFORM,6,1,.1
ENDDATA"""
CONTROL = "SPC=2\nSUBCASE 1\nTEMP(LOAD)=5\nDEFORM=6\nSUBCASE 2\nLOAD=3\nSUBCOM 3\nSUBSEQ=1.,2.\nBEGIN BULK"
TEXTS = {
    "a.gkf": samples.GAMA,
    "a.inp": samples.INP,
    "assembly.inp": ASSEMBLY,
    "a.bdf": samples.NASTRAN.replace("ENDDATA", CARDS).replace("BEGIN BULK", CONTROL),
    "a.gsi": "410001+00000002 42....+0000000A 43....+00001500\n110002+0000000B 21.322+00000000 22.322+09900000 "
    "31..00+00050000 51..1.+0000+000 87..10+00001300 81..00+00000000 82..00+00050000\n110003+0000000B 21.324+18000000\n"
    "110004+0000000C 84..40+00001000 85..40+00002000 88..10+00001400\n"
    "*110005+000000000000000A 32..06+0000000000022360\n",
    "a.json": '{"format_version": 1, "points": {"P": {"x": 1, "y": 2.5, "z": null}, "Q": {"x": 3}}}',
}
TABLES = {
    "units": {
        "nodes": "id;x [m];y [m];fix\n1;0;0;xy\n2;1,5;0;y\n",
        "bars": "from;to;E [GPa];area [cm2]\n1;2;210;1.234,5\n",
        "loads": "node;fx [kN]\n2;1\n",
    },
    "earth": {
        "settings": "name,value\ncrs,EPSG:7844\nrefraction,0.1\nmean_height,30\n",
        "points": "id,lon,lat,z,geoid,xi,fix\nA,145.1,-37.5,10,4.5,2,xyz\nP,145.2,37-30-10 S,,4.6,3,\n",
        "observations": "kind,from,to,dx,dy,dz,sigma,frame,epoch\ngnss,A,P,10,20,30,3 mm + 1 ppm,ITRF2014,2021.5\n",
    },
    "book": {
        "settings": "name,value\nsigma_direction,3 cc\nsigma_distance,1 mm + 1 ppm\n"
        "sigma_levelling,1 mm\ncentring,1 mm\n",
        "points": "id,x,y,z,fix,sigma,sz\nA,0,0,0,xyz,,\nB,0,50,1,,2 mm,0.01\n",
        "observations": "station,hi,round,target,ht,face,hz [gon],v,sd,dh\nA,1.5,,B,1.3,1,0,99,50,\n"
        ",,,P,,1,100,100,30,0.1\n"
        ",,,,,2,300,300,30,\n,,,B,,2,200,301,50,\nP,1.4,1,A,1.5,,7,,30,\n,,2,A,,,57,,,\n",
    },
    "measures": samples.NETWORK
    | {
        "observations": "kind,from,to,value,sigma [mm/cc],weight\n"
        ",A,P,,2 mm + 2 ppm,\nazimuth,A,B,1-2-3,3,\n,B,P,9 ft,,4\n"
    },
}


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        pattern = rng.choice([rb"[\w.+-]+|.", rb"[\w.+-]+|.", rb"[^\n]*\n|[^\n]+", rb"<[^<>]*>|."])
        parts = re.findall(pattern, data, re.DOTALL) or [b""]
        at = rng.choice([n for n, part in enumerate(parts) if len(part) > 1 or part.isalnum() or n % 3 == 0])
        word, other = rng.choice(WORDS), rng.choice(parts)
        parts[at : len(parts) if rng.random() < 0.05 else at + 1] = rng.choice(
            [[], [word], [word], [other], [other, parts[at]]]
        )
        data = b"".join(parts)
    return data


def repacked(data, rng):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(packed, "w") as target:
        victim = rng.choice([name for name in source.namelist() if re.match("xl/(work|shared|_rels|styles)", name)])
        for name in source.namelist():
            target.writestr(name, mutated(source.read(name), rng) if name == victim else source.read(name))
    return packed.getvalue() if rng.random() < 0.9 else mutated(data, rng)


def sample(tmp_path, name):
    path = tmp_path / name
    if name in TEXTS:
        return samples.file(path, TEXTS[name])
    if name in ("dna", "dynaml"):
        path.mkdir()
        return dynadjust_files.write(path, name == "dynaml").parent
    if name in TABLES:
        return samples.folder(path, TABLES[name])
    model = samples.random_network(1, tuple("ABCD")) if "network" in name else samples.random_truss(1, 2, tuple("ABCD"))
    save(model if name.endswith(".inp") or "network" in name else replace(model, misfits=0.1), path)
    return path


@pytest.mark.parametrize(
    "name", [*TEXTS, *TABLES, "truss", "network", "truss.inp", "truss.xlsx", "network.gkf", "dna", "dynaml"]
)
def test_a_mutated_file_gives_a_model_or_a_clean_error(tmp_path, name):
    path, read = sample(tmp_path, name), load_points if name.endswith(".json") else load
    read(path)
    originals = {file: file.read_bytes() for file in (sorted(path.glob("[!.]*")) if path.is_dir() else [path])}
    refused = 0
    for seed in range(RUNS):
        rng = random.Random(seed)
        victim = rng.choice(list(originals))
        victim.write_bytes((repacked if name.endswith(".xlsx") else mutated)(originals[victim], rng))
        try:
            read(path)
        except InputError as error:
            refused += 1
            assert all(problem.text.startswith(str(tmp_path)) for problem in error.problems), seed
        victim.write_bytes(originals[victim])
    assert refused
