"""The survey networks among the examples, in metres and gon.

Measurements are computed from true coordinates, with normal errors from a fixed seed. In each function, `zero` is the
azimuth of the zero of a station's circle.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from geodesy import Network


def trilateration() -> Network:
    """A free network of seven points and seventeen distances."""
    names = ("Mill", "Ridge", "Quarry", "Chapel", "Ford", "Beacon", "Tarn")
    true = np.array([(0, 0), (820, 140), (1510, -90), (1380, 760), (690, 930), (-110, 810), (640, 1620)]) + 5000.0
    random = np.random.default_rng(1962)
    rows = []
    for a, b in combinations(range(len(names)), 2):
        if (distance := np.linalg.norm(true[b] - true[a])) < 1550:
            sigma = round(0.002 + 2e-6 * distance, 4)
            rows.append((names[a], names[b], round(distance + random.normal(0, sigma), 4), sigma))
    rough = (true + random.normal(0, 0.03, true.shape)).round(2)
    return Network.build(dict(zip(names, rough.tolist(), strict=True)), rows, datum=dict.fromkeys(names, "xy"))


def survey() -> Network:
    """Directions and distances to five points without coordinates, with one blunder to find."""
    known = {"101": (2000.0, 3000.0), "102": (2950.0, 3080.0), "103": (2420.0, 3860.0)}
    true = known | {"1": (2260, 3190), "2": (2610, 3240), "3": (2440, 3520), "4": (2110, 3510), "5": (2830, 3590)}
    sights = {
        "101": "102 1 4",
        "102": "101 2 5",
        "1": "101 2 3 4",
        "2": "102 1 3 5",
        "3": "103 1 2 4 5",
        "103": "4 3 5",
    }
    random = np.random.default_rng(1978)
    rows: list[Mapping[str, object]] = []
    for station, targets in sights.items():
        zero = random.uniform(0, 400)
        for target in targets.split():
            east, north = np.subtract(true[target], true[station])
            direction = (np.arctan2(east, north) * 200 / np.pi - zero + random.normal(0, 0.0007)) % 400
            distance = np.hypot(east, north) + random.normal(0, 0.003)
            if (station, target) == ("3", "5"):
                distance += 0.04  # the blunder
            ends = {"from": station, "to": target}
            rows.append(ends | {"kind": "direction", "value": round(direction, 4), "sigma": 0.0007, "unit": "gon"})
            rows.append(ends | {"kind": "distance", "value": round(distance, 3), "sigma": 0.003})
    network = Network.build({name: known.get(name) for name in true}, rows, fix=dict.fromkeys(known, "xy"))
    return replace(network, description="A simulated survey; the distance from 3 to 5 is 4 cm too long.")


def plan() -> Network:
    """Every sight that could be measured around a building site, with its cost in minutes, to choose from."""
    known = {"K1": (0, 0), "K2": (620, 40), "K3": (330, 560)}
    new = [(110, 130), (300, 90), (480, 170), (520, 350), (350, 290), (170, 330), (260, 450), (440, 480)]
    points = known | {f"N{number}": place for number, place in enumerate(new, 1)}
    rows: list[Mapping[str, object]] = []
    for station, target in permutations(points, 2):
        if (distance := np.linalg.norm(np.subtract(points[target], points[station]))) < 330:
            sight = {"from": station, "to": target, "setup_cost": 15}
            rows.append(sight | {"kind": "direction", "sigma": 0.0005, "unit": "gon", "cost": 2})
            rows.append(sight | {"kind": "distance", "sigma": round(0.002 + 2e-6 * distance, 4), "cost": 1})
    return Network.build(points, rows, fix=dict.fromkeys(known, "xy"))


def dam() -> dict[str, Network]:
    """Three yearly epochs of an arch dam, whose crest bows downstream while one reference pillar slides."""
    pillars = {
        "P1": (-150, 20),
        "P2": (-120, -110),
        "P3": (-45, -190),
        "P4": (60, -185),
        "P5": (135, -95),
        "P6": (155, 25),
    }
    angles = np.radians(np.linspace(-48, 48, 7))
    crest = {f"C{i}": (130 * np.sin(angle), 130 * np.cos(angle) - 80) for i, angle in enumerate(angles, 1)}
    names = [*pillars, *crest]
    drawn = np.array([*pillars.values(), *crest.values()]) + np.array([3000, 7000])
    # (points, 2) the crest moves towards the arch's centre: by 1 in the middle, and not at all at the abutments.
    bowing = np.r_[np.zeros((6, 2)), -np.c_[np.sin(angles), np.cos(angles)] * np.cos(angles * 90 / 48)[:, None] ** 2]
    random = np.random.default_rng(1971)
    epochs = {}
    for year, bow, slide in (("2024", 0.0, 0.0), ("2025", 0.007, 0.003), ("2026", 0.012, 0.008)):
        true = drawn + bow * bowing + slide * np.outer(np.array(names) == "P5", (-0.8, -0.6))
        rows: list[Mapping[str, object]] = []
        for station in range(len(pillars)):
            zero = random.uniform(0, 400)
            for target in (target for target in range(len(names)) if target != station):
                east, north = true[target] - true[station]
                direction = (np.arctan2(east, north) * 200 / np.pi - zero + random.normal(0, 0.0003)) % 400
                ends = {"from": names[station], "to": names[target]}
                distance = np.hypot(east, north)
                rows.append(ends | {"kind": "direction", "value": round(direction, 5), "sigma": 0.0003, "unit": "gon"})
                rows.append(
                    ends | {"kind": "distance", "value": round(distance + random.normal(0, 8e-4), 4), "sigma": 8e-4}
                )
        places = dict(zip(names, drawn.round(2).tolist(), strict=True))
        epochs[year] = Network.build(places, rows, datum=dict.fromkeys(pillars, "xy"))
    return epochs
