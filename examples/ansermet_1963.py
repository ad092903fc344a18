"""Equivalent observations: the cases of Ansermet (1963), doi:10.5169/seals-218470."""

import numpy as np

import bridge
import geodesy
import truss
import trussnet

np.set_printoptions(precision=5, suppress=True)


def stars(link=None, **members):
    """A planned network; each point has distances to fixed points, given as (degrees, weight)."""
    points = {name: np.array([50.0 * i, 0]) for i, name in enumerate(members)}
    rows = [(*members, None, link**-0.5)] if link else []
    for name, ties in members.items():
        for angle, weight in ties:
            points[f"{name}{angle}"] = points[name] + 100 * np.array(
                [np.cos(np.radians(angle)), np.sin(np.radians(angle))]
            )
            rows.append((name, f"{name}{angle}", None, weight**-0.5))
    return geodesy.Network.build(points, rows, fix={name: "xy" for name in points if name not in members})


star = bridge.equivalent(stars(P=[(0, 4 / 3), (90, 1)]), "P", directions=[(1, -1)]).stars[0]
print("Plane point: tan z =", star.directions[:, 1] / star.directions[:, 0], "1/p =", 1 / star.weights)

pyramid = truss.solve(trussnet.example("pyramid"))
print("Pyramid: Q =", np.diag(pyramid.cofactors[0]), "1/P =", (1 - pyramid.redundancy) / pyramid.model.weights)
s = (2 / 3) ** 0.5
h = (1 / 3) ** 0.5
for given in ([(0.8 * s, 0.6 * s, h), (0, -s, h)], [(0.4**0.5, 0.6**0.5, 0), (0, 0, 1)]):
    star = bridge.equivalent(pyramid, "P", directions=given).stars[0]
    print("  the third direction is", star.directions[2], "and p =", star.weights)

at_p = (1, 1.2, 1, 1.2, 1)
at_q = (1.3, 1.3, 1, 1, 1)
pair, substitute = (
    stars(1, P=zip(p, at_p, strict=True), Q=zip(q, at_q, strict=True))
    for p, q in (
        ((70, 25, -50, -65, -170), (53.13, -36.87, 75, -45, -165)),
        ((68, 27, -52, -63, -172), (45, -45, 66, -54, -174)),
    )
)
print("Pair of points: diag Q =", np.diagonal(geodesy.adjust(pair, plan=True).cofactors[:2], axis1=1, axis2=2).ravel())
print("  its substitute is completely equivalent:", bridge.check_equivalence(pair, substitute).complete)
