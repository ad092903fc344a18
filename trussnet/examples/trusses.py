"""The trusses among the examples, in metres, kilograms and newtons.

Each function lays out its nodes, and then its bars.
"""

from itertools import permutations

import numpy as np

from truss import Truss

STEEL = {"modulus": 210e9, "density": 7850.0, "alpha": 1.2e-5, "strength": 235e6}  # in m, kg and N


def pyramid() -> Truss:
    """Four bars meeting at an apex, after Ansermet (1963)."""
    reach = (2 / 3) ** 0.5
    height = (1 / 3) ** 0.5
    feet = {"A": (reach, 0, 0), "B": (-reach, 0, 0), "C": (0, reach, 0), "D": (0, -reach, 0)}
    return Truss.build(
        {"P": (0, 0, height), **feet},
        {f"{foot}P": (foot, "P") for foot in feet},
        fix=dict.fromkeys(feet, "xyz"),
        loads={"P": (0.01, 0.02, -0.03)},
        modulus=1.0,
        area=[0.64, 0.64, 0.96, 0.96],
    )


def bridge() -> Truss:
    """A steel bridge truss of 24 m, with self-weight, traffic and their combination."""
    nodes = {f"L{i}": (4.0 * i, 0.0) for i in range(7)}
    nodes |= {f"U{i}": (4.0 * i, height) for i, height in enumerate((3.0, 3.8, 4.0, 3.8, 3.0), 1)}
    chords = [(f"L{i}", f"L{i + 1}") for i in range(6)] + [(f"U{i}", f"U{i + 1}") for i in range(1, 5)]
    chords += [("L0", "U1"), ("U5", "L6")]
    web = [(f"L{i}", f"U{i}") for i in range(1, 6)]
    web += [("U1", "L2"), ("U2", "L3"), ("L2", "U3"), ("L3", "U4"), ("U3", "L4"), ("L4", "U5")]
    # The area and the second moment of area of the chords, and of the web.
    sections = np.repeat([[3.4e-3, 1.0e-5], [1.5e-3, 2.0e-6]], [len(chords), len(web)], axis=0)
    return Truss.build(
        nodes,
        {f"{a}-{b}": (a, b) for a, b in chords + web},
        fix={"L0": "xy", "L6": "y"},
        loads={"dead": {f"L{i}": (0, -30e3) for i in range(1, 6)}, "traffic": {"L2": (0, -120e3), "L3": (0, -80e3)}},
        gravity=[(0, -9.81), (0, 0)],
        combinations=["ultimate"],
        factors=[[1.35, 1.5]],
        area=sections[:, 0],
        inertia=sections[:, 1],
        **STEEL,
    )


def tower() -> Truss:
    """A tapering lattice tower of 24 m under wind and ice."""
    corners = {"a": (1, 1), "b": (-1, 1), "c": (-1, -1), "d": (1, -1)}
    # The height of each level, and half the tower's width there.
    levels = ((0, 3.0), (6, 2.3), (11.5, 1.7), (16.5, 1.2), (20.5, 0.9), (24, 0.75))
    nodes = {
        f"{corner_name}{i}": (x * half, y * half, z)
        for i, (z, half) in enumerate(levels)
        for corner_name, (x, y) in corners.items()
    }
    legs = []
    braces = []
    for i in range(1, len(levels)):
        for corner_a, corner_b in zip("abcd", "bcda", strict=True):
            legs.append((f"{corner_a}{i - 1}", f"{corner_a}{i}"))
            braces += [
                (f"{corner_a}{i}", f"{corner_b}{i}"),
                (f"{corner_a}{i - 1}", f"{corner_b}{i}"),
                (f"{corner_b}{i - 1}", f"{corner_a}{i}"),
            ]
    # The area and the second moment of area of the legs, and of the braces.
    sections = np.repeat([[2.8e-3, 6.0e-6], [0.9e-3, 9.0e-7]], [len(legs), len(braces)], axis=0)
    # The legs of each storey form a group, and so do its braces. Both lists run storey by storey.
    legs_per_storey = len(corners)
    braces_per_storey = 3 * len(corners)  # a horizontal and two diagonals in each face
    groups = [f"legs {1 + i // legs_per_storey}" for i in range(len(legs))]
    groups += [f"braces {1 + i // braces_per_storey}" for i in range(len(braces))]
    wind = {name: (600 + 150 * z, 250 + 60 * z, 0) for name, (_, _, z) in nodes.items() if z}
    return Truss.build(
        nodes,
        {f"{a}-{b}": (a, b) for a, b in legs + braces},
        fix={f"{corner}0": "xyz" for corner in corners},
        loads={"wind": wind, "ice": {f"{corner}5": (0, 0, -20e3) for corner in corners}},
        area=sections[:, 0],
        inertia=sections[:, 1],
        groups=groups,
        **STEEL,
    )


def mast() -> Truss:
    """A lattice mast of 36 m on a pin, with twelve prestressed guys, in a breeze and in a storm."""
    angles = np.radians([90, 210, 330])
    directions = dict(zip("abc", np.stack([np.cos(angles), np.sin(angles)], axis=1), strict=True))
    # The anchors are A, B and C, and the three legs have the nodes a1 to c18.
    nodes: dict[str, tuple[float, ...]] = {"foot": (0.0, 0.0, 0.0)}
    nodes |= {leg.upper(): (*(24 * direction).round(3), 0.0) for leg, direction in directions.items()}
    for level in range(1, 19):
        nodes |= {f"{leg}{level}": (*(0.7 * direction).round(3), 2.0 * level) for leg, direction in directions.items()}
    legs, web, guys = _mast_bars()
    counts = [len(legs), len(web), len(guys)]
    # Each row has the area [m²], second moment of area [m⁴], modulus [Pa], strength [Pa] and prestress [N].
    sections = [
        [1.5e-3, 1.2e-6, 210e9, 235e6, 0],  # legs
        [3e-4, 6e-8, 210e9, 235e6, 0],  # web
        [6e-5, np.nan, 160e9, 600e6, 7e3],  # guys, which take only tension and so need no second moment
    ]
    area, inertia, modulus, strength, prestress = np.repeat(sections, counts, axis=0).T
    wind = {name: (120 + 4 * z, 0, 0) for name, (_, _, z) in nodes.items() if z}
    return Truss.build(
        nodes,
        {f"{a}-{b}": (a, b) for a, b in legs + web + guys},
        fix=dict.fromkeys(("foot", "A", "B", "C"), "xyz"),
        loads={"breeze": wind, "storm": {name: (4.5 * force, 0, 0) for name, (force, _, _) in wind.items()}},
        gravity=[(0, 0, -9.81)] * 2,
        **STEEL | {"modulus": modulus, "strength": strength},
        area=area,
        inertia=inertia,
        groups=np.repeat(["leg", "web", "guy"], counts),
        takes=np.repeat(["", "", "tension"], counts),
        prestress=prestress,
        mass=[60.0 if name.endswith("18") else 0.0 for name in nodes],
        large=True,
    )


def _mast_bars() -> list[list[tuple[str, str]]]:
    """The ends of the mast's legs, of its web, and of its guys."""
    legs = [("foot", f"{leg}1") for leg in "abc"]
    legs += [(f"{leg}{level}", f"{leg}{level + 1}") for level in range(1, 18) for leg in "abc"]
    faces = ("a", "b"), ("b", "c"), ("c", "a")
    web = [(f"{left}{level}", f"{right}{level}") for level in range(1, 19) for left, right in faces]
    web += [(f"{left}{level}", f"{right}{level + 1}") for level in range(1, 18) for left, right in faces]
    # Each anchor takes the two far legs, so that the guys hold the mast against twisting too.
    guys = [(anchor.upper(), f"{leg}{level}") for level in (9, 17) for anchor, leg in permutations("abc", 2)]
    return [legs, web, guys]


def dome() -> Truss:
    """A shallow lattice dome of 24 m, with bars to spare but not far from snapping through."""
    rings = 4
    span = 24.0
    rise = 1.5
    radius = (span**2 / 4 + rise**2) / (2 * rise)
    nodes = {"0": (0.0, 0.0, rise)}
    for ring in range(1, rings + 1):
        angles = np.arange(6 * ring) * np.pi / (3 * ring)
        reach = span / 2 * ring / rings
        # Rounding can leave −0.0 in a coordinate; adding 0.0 turns that into 0.0.
        height = round((radius**2 - reach**2) ** 0.5 - radius + rise, 4) + 0.0
        in_plan = (reach * np.stack([np.cos(angles), np.sin(angles)], axis=1)).round(4) + 0.0
        for at, (x, y) in enumerate(in_plan):
            nodes[f"{'abcd'[ring - 1]}{at + 1}"] = (x, y, height)
    names = list(nodes)
    places = np.array(list(nodes.values()))
    rim = [name for name in names if name.startswith("d")]
    # Bars join all nodes less than 4.5 m apart, except along the rim.
    near = np.argwhere(np.triu(np.linalg.norm(places[:, None] - places, axis=2) < 4.5, 1))
    bars = [(names[a], names[b]) for a, b in near if names[a] not in rim]
    snow = {name: (0, 0, -7e3) for name in names if name not in rim}
    return Truss.build(
        nodes,
        {f"{a}-{b}": (a, b) for a, b in bars},
        fix=dict.fromkeys(rim, "xyz"),
        loads={"snow": snow, "drift": {name: load for name, load in snow.items() if nodes[name][0] >= 0}},
        area=2.0e-3,
        inertia=4.5e-6,
        **STEEL,
    )
