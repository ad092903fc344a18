"""One triangle of bars, in the layouts that people give their tables."""

import csv
import io

import numpy as np
import pytest

import truss
from trussnet.formats import load

FORCES = [-10, -10, 8]
SAG = -(2 * 10**2 * 2.5 + 8**2 * 4) / 12 / (200 * 5)  # by virtual work, with E = 200 and an area of 5
NODES = "id,x,y,fix\n1,0,0,xy\n2,4,0,y\n3,2,1.5,\n"
BARE = "id,x,y\n1,0,0\n2,4,0\n3,2,1.5\n"
BARS = "id,from,to,E,area\n1,1,3,200,5\n2,2,3,200,5\n3,1,2,200,5\n"
LINES = "id,from,to\n1,1,3\n2,2,3\n3,1,2\n"
LOADS = "node,fx,fy\n3,0,-12\n"
TRIANGLE = {"nodes": NODES, "bars": BARS, "loads": LOADS}


def with_columns(table, *rows):
    return "".join(f"{line},{row}\n" for line, row in zip(table.splitlines(), rows, strict=True))


def beside(*tables, gap=1):
    grids = [list(csv.reader(io.StringIO(table))) for table in tables]
    widths = [max(map(len, grid)) + gap for grid in grids]
    rows = [
        [
            cell
            for grid, width in zip(grids, widths, strict=True)
            for cell in [*[*grid, *[[]] * 99][at], *[""] * 99][:width]
        ]
        for at in range(max(map(len, grids)))
    ]
    return "".join(",".join(row) + "\n" for row in rows)


def assert_triangle(path):
    source = load(path)
    result = truss.solve(source.model)
    np.testing.assert_allclose(result.forces, [FORCES], atol=1e-9)
    assert result.displacements[0, 2, 1] == pytest.approx(SAG)
    return " ".join(source.notes)


SHEETS = {
    "stacked": f"{NODES}\n{BARS}\n{LOADS}",
    "stacked without gaps": NODES + BARS + LOADS,
    "stacked under titles": f"Roof of the shed\n\nJoints\n{NODES}\nMembers\n{BARS}\nApplied loads\n{LOADS}",
    "stacked backwards": f"{LOADS}\n{BARS}\n{NODES}",
    "sections in brackets": f"[nodes]\n{NODES}[elements]\n{BARS}[forces]\n{LOADS}",
    "headers behind #": f"NODES\n# {NODES}END\nBARS\n# {BARS}END\nLOADS\n# {LOADS}END\n",
    "counts under titles": f"NODES,3\n{NODES}\nELEMENTS,3\n{BARS}\nLOADS,1\n{LOADS}",
    "counts above": f"nodes,elements,loads,supports\n3,3,1,2\n\n{NODES}\n{BARS}\n{LOADS}",
    "counts in words": f"Number of nodes,3\nNumber of members,3\n\n{NODES}\n{BARS}\n{LOADS}",
    "side by side": beside(NODES, BARS, LOADS),
    "side by side under titles": beside("Joints\n" + NODES, "Loads\n" + LOADS, "Members\n" + BARS),
    "side by side on other levels": beside(NODES, "\n\nMembers\n" + BARS, "\n" + LOADS, gap=2),
    "side by side without gaps": beside(NODES.replace("id", "Joint"), BARS.replace("id", "Member"), LOADS, gap=0),
    "without gaps, under odd names": beside(NODES, BARS.replace("id,from,to", "bars_SN,node_i,node_j"), LOADS, gap=0),
    "without gaps or ids": beside(NODES, "from,to,E,area\n1,3,200,5\n2,3,200,5\n1,2,200,5\n", LOADS, gap=0),
    "two above one": beside(NODES, LOADS) + "\n" + BARS,
    "one beside two": beside(BARS, f"{LOADS}\n{NODES}"),
    "with totals": beside(NODES, with_columns(BARS, "L", 2.5, 2.5, 4) + "Total,,,,,9\n", LOADS + "Sum,0,-12\n"),
    "with results": f"{NODES}\n{BARS}\n{LOADS}\nReactions\nnode,fx,fy\n1,0,6\n2,0,6\n\nMember forces\nbar,N\n1,-10\n",
    "constants above": f"E,200\nArea,5\n\n{NODES}\n{LINES}\n{LOADS}",
    "constants in words": f"Young's modulus E = 200\nA = 5\n\n{NODES}\n{LINES}\n{LOADS}",
    "constants beside": beside(NODES, LINES, LOADS, "E,200\nA,5\n"),
    "a header of two rows": "Node,Coordinates,,Restraint,,Load,\n,X,Y,X,Y,X,Y\n1,0,0,1,1,,\n2,4,0,0,1,,\n"
    f"3,2,1.5,0,0,0,-12\n\n{BARS}",
    "every table of its own": f"Nodes\n{BARE}\nMaterials\nid,E\nsteel,200\n\nSections\nid,A\nrod,5\n\nMembers\n"
    + with_columns(LINES, "material,section", *["steel,rod"] * 3)
    + f"\nSupports\nnode,x,y\n1,1,1\n2,0,1\n\nLoads\n{LOADS}",
    "the ends in the names": "Joint,x,y,fix\nA,0,0,xy\nB,4,0,y\nC1,2,1.5,\n\n"
    "Member,E,A\nAC1,200,5\nB-C1,200,5\nAB,200,5\nTotal,,15\n\nJoint,Fy\nC1,-12\n",
    "the ends in one cell": f"{NODES}\nMember,Nodes,E,A\na,1-3,200,5\nb,2-3,200,5\nc,1-2,200,5\n\n{LOADS}",
}
