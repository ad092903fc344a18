"""The weak forms of a network in its JSON, tables, listings, pictures and ParaView files.

A weak form is a principal component of the coordinates' covariance matrix: a shape (points, dim) in which the network
is likely to be distorted as a whole, with the standard deviation of that distortion. They exist only if asked for,
by the option `modes`. Options, views and messages call the weak forms *modes*, as they do a truss's modes of vibration.
"""

import numpy as np

from geodesy import Adjustment
from geodesy.adjustment.result import options_of
from geodesy.earth.positions import local_to_plane
from normal.common.arrays import Floats, norms
from normal.common.errors import InputError
from normal.common.names import default_names, pick
from normal.common.options import option
from trussnet.render.chart import Chart
from trussnet.render.columns import CSV, LISTINGS, MILLIMETRES, TERMINAL, Column, csv_columns, make_listing
from trussnet.render.formatting import format_number
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.listing import Listing
from trussnet.render.mesh import Arrays
from trussnet.render.scene import View
from trussnet.render.shapes import pad_to_space
from trussnet.render.tables import Table, by_axis

MOST_LISTED = 20
HEIGHT_ARROW = 0.4  # of the spacing of the points: the length of an arrow for a motion of 1 in height


def _variance_shares(result: Adjustment) -> Floats:
    """Return each form's share of the sum of all coordinates' variances."""
    total_variance = max(float(np.sum(result.sigmas**2)), 1e-300)
    return np.asarray(result.weak_forms.sigmas**2 / total_variance)


def _drawn_shapes(result: Adjustment) -> Floats:
    """Return the shapes (forms, points, dim). On a curved earth they are turned to the axes of the picture."""
    shapes = result.weak_forms.shapes
    if not (result.network.curved and len(shapes)):
        return shapes
    return np.asarray(np.einsum("fpi,pij->fpj", shapes, local_to_plane(result.network, result.coordinates)))


def _points_moving_most(result: Adjustment) -> tuple[str, ...]:
    """Name the point that moves most in each form."""
    return pick(result.network.points, norms(result.weak_forms.shapes).argmax(axis=1))


FORM_COLUMNS: list[Column[Adjustment]] = [
    Column("form", lambda result: default_names(len(result.weak_forms.sigmas)), CSV | LISTINGS, format=">"),
    Column("sigma", lambda result: result.weak_forms.sigmas, CSV | LISTINGS, unit=MILLIMETRES),
    Column("share", _variance_shares, CSV | LISTINGS, label="share of all variance", format=".1%"),
    Column("moves_most", _points_moving_most, LISTINGS),
]


def json_fields(result: Adjustment) -> Document:
    """Return the JSON key "weak_forms", if they were asked for."""
    if not options_of(result).modes:
        return {}
    forms = result.weak_forms
    is_adjusted = np.asarray(result.adjusted.any(axis=1))  # by point; a point that is wholly fixed is left out
    names = Texts(result.network.points).at(is_adjusted)
    objects = [
        {"sigma": sigma, "share": share, "shape": Rows(shape[is_adjusted], names)}
        for sigma, share, shape in zip(forms.sigmas, _variance_shares(result), forms.shapes, strict=True)
    ]
    return {"weak_forms": objects}


def tables(result: Adjustment) -> dict[str, Table]:
    """Return the tables of the forms and of their shapes, if there are any."""
    shapes, points = result.weak_forms.shapes, result.network.points
    if not len(shapes):
        return {}
    shape_blocks: Table = (
        {"form": (str(number),) * len(points), "id": points, **by_axis("u{}", shape)}
        for number, shape in enumerate(shapes, 1)
    )
    return {"weak_forms": [csv_columns(FORM_COLUMNS, result)], "weak_form_shapes": shape_blocks}


def point_arrays(result: Adjustment) -> Arrays:
    """Return the shapes as arrays for ParaView."""
    return {f"weak_form_{number}": pad_to_space(shape) for number, shape in enumerate(_drawn_shapes(result), 1)}


def listing(result: Adjustment) -> Listing:
    """List the weakest forms."""
    count = len(result.weak_forms.sigmas)
    rows = np.arange(min(count, MOST_LISTED))
    return make_listing(FORM_COLUMNS, result, TERMINAL, rows, key="weak-forms", title="Weak forms", total=count)


def draw(chart: Chart, result: Adjustment, view: View) -> None:
    """Distort a chart of the network by the chosen form. On a plan, motions in height become arrows."""
    sigmas = result.weak_forms.sigmas
    if not len(sigmas):
        raise InputError(f"a picture of the modes needs {option('modes', None)}, and a point that is not fixed")
    row = view.mode_among(len(sigmas))
    shape = _drawn_shapes(result)[row]
    scene = chart.scene
    scene.title = f"Weak form {row + 1}"
    share = _variance_shares(result)[row]
    chart.add_note(f"Sigma {format_number(1e3 * sigmas[row])} mm, {share:.0%} of all variance; not to scale")
    in_scene = shape @ chart.turn
    if in_scene.any():
        scene.distort(in_scene, view)
    if shape.shape[1] > scene.dim and shape[:, 2].any():
        height_shifts = shape * [0, 0, HEIGHT_ARROW * scene.room]  # `room` is the spacing of the points
        # `colour` is that of the arrows in plan, which have no length here.
        chart.add_shifts(height_shifts, label="motion", colour="")
