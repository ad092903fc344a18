"""What we tell of a network's weak forms."""

import numpy as np

from geodesy import Adjustment
from geodesy.adjustment.result import options_of
from geodesy.earth.positions import local_to_plane
from normal.common.arrays import Floats, norms
from normal.common.errors import InputError
from normal.common.names import default_names, pick
from trussnet.render.chart import Chart
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.mesh import Arrays
from trussnet.render.scene import View
from trussnet.render.shapes import spatial
from trussnet.render.summary import Listing, figure, figures, written
from trussnet.render.tables import Table, by_axis


def _shares(result: Adjustment) -> Floats:
    """Of the sum of the coordinates' variances."""
    return np.asarray(result.weak_forms.sigmas**2 / max(float(np.sum(result.sigmas**2)), 1e-300))


def _drawn(result: Adjustment) -> Floats:
    shapes, network = result.weak_forms.shapes, result.network
    turned = network.curved and len(shapes)
    return np.einsum("fpi,pij->fpj", shapes, local_to_plane(network, result.coordinates)) if turned else shapes


def body(result: Adjustment) -> Document:
    forms, moving = result.weak_forms, np.asarray(result.adjusted.any(axis=1))
    names = Texts(result.network.points).at(moving)
    found = [
        {"sigma": sigma, "share": share, "shape": Rows(shape[moving], names)}
        for sigma, share, shape in zip(forms.sigmas, _shares(result), forms.shapes, strict=True)
    ]
    return {"weak_forms": found} if options_of(result).modes else {}


def tables(result: Adjustment) -> dict[str, Table]:
    forms, points = result.weak_forms, result.network.points
    numbers = default_names(len(forms.sigmas))
    shapes: Table = (
        {"form": (number,) * len(points), "id": points, **by_axis("u{}", shape)}
        for number, shape in zip(numbers, forms.shapes, strict=True)
    )
    listed: Table = [{"form": numbers, "sigma": forms.sigmas, "share": _shares(result)}]
    return {"weak_forms": listed, "weak_form_shapes": shapes} if numbers else {}


def arrays(result: Adjustment) -> Arrays:
    return {f"weak_form_{number}": spatial(shape) for number, shape in enumerate(_drawn(result), 1)}


def listing(result: Adjustment) -> Listing:
    sigmas, shapes = result.weak_forms.sigmas[:20], result.weak_forms.shapes[:20]
    columns = {
        "form": default_names(len(sigmas)),
        "sigma [mm]": figures(1e3 * sigmas),
        "share of all variance": written(_shares(result)[:20], ".1%"),
        "moves most": pick(result.network.points, norms(shapes).argmax(axis=1)),
    }
    return Listing("Weak forms", columns, len(result.weak_forms.sigmas), ("moves most",))


def draw(chart: Chart, result: Adjustment, view: View) -> None:
    if not len(sigmas := result.weak_forms.sigmas):
        raise InputError("a picture of the modes needs --modes, and a point that is not fixed")
    row, scene = view.mode_among(len(sigmas)), chart.scene
    scene.title, shape = f"Weak form {row + 1}", _drawn(result)[row]
    chart.add_note(f"Sigma {figure(1e3 * sigmas[row])} mm, {_shares(result)[row]:.0%} of all variance; not to scale")
    if (flat := shape @ chart.turn).any():
        scene.distort(flat, view)
    if shape.shape[1] > scene.dim and shape[:, 2].any():
        chart.add_shifts(shape * [0, 0, 0.4 * scene.room], "motion", "")
