"""The option --between, and what is told of its distances."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from normal.common.units import METRES
from normal.point_results import Between
from trussnet.render.json import Document
from trussnet.render.summary import Listing, figures, written
from trussnet.render.tables import Columns, Table


def rows(distances: Sequence[Between]) -> list[Document]:
    return [{"from": one.pop("start"), "to": one.pop("end")} | one for one in map(asdict, distances)]


def _curved(distances: Sequence[Between]) -> list[str]:
    """The further distances that a curved earth has."""
    return [key for one in rows(distances[:1]) for key in one if key.endswith("_distance")]


def tables(distances: Sequence[Between]) -> dict[str, Table]:
    columns: Columns = {key: [one[key] for one in rows(distances)] for key in ("from", "to")}
    columns |= {
        key: np.array([one[key] for one in rows(distances)])
        for key in ("distance", "cofactor", "sigma", *_curved(distances))
    }
    return {"between": [columns]} if distances else {}


def listing(distances: Sequence[Between], unit: str, in_metres: bool = False) -> Listing:
    """Distances in this unit, if one is known. A network's come `in_metres`, and have their sigmas in millimetres."""
    size, scale = (METRES[unit], 1e3) if in_metres else (1.0, 1.0)
    large = f" [{unit}]" if unit else ""
    small = " [mm]" if in_metres else ""
    columns = {
        "from": [one.start for one in distances],
        "to": [one.end for one in distances],
        f"distance{large}": written([one.distance / size for one in distances], ".4f"),
        **{
            key.split("_")[0] + large: written([one[key] / size for one in rows(distances)], ".4f")
            for key in _curved(distances)
        },
        "cofactor": written([one.cofactor for one in distances], ".6g"),
        f"sigma{small}": figures([scale * one.sigma for one in distances]),
        f"relative semi-axes{small}": [" × ".join(figures(scale * one.semi_axes)) for one in distances],
    }
    return Listing("Between points", columns, left=("from", "to"))
