"""Rounds in two faces, by an instrument with known errors."""

from geodesy import Network
from tests.support.field_books import TRUE


def network_of(rows):
    """Nothing names a face or a setup, as in a Gama file."""
    observations = []
    for row in rows:
        sight = {"from": row.station, "to": row.target, "from_height": row.hi, "to_height": row.ht, "set": row.round}
        values = {"direction": row.hz, "zenith-angle": row.v, "slope-distance": row.sd}
        observations += [sight | {"kind": kind, "value": values[kind], "unit": "gon"} for kind in values]
    points = {name: place if name in "ABC" else None for name, place in TRUE.items()}
    return Network.build(
        points, observations, fix=dict.fromkeys("ABC", "xyz"), sigma_direction=3e-4, sigma_distance=1e-3
    )
