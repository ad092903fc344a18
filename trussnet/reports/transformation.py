"""The report of `geodesy.transform`: the parameters of a Helmert transformation, its discrepancies and its points.

The *common* points are those that both the source and the target have, and to which the transformation was fitted. A
*discrepancy* is the target's coordinates minus the transformed ones, at a common point.
"""

import numpy as np

from geodesy import Transformation
from geodesy.model.network_base import east_north
from normal.common.arrays import AXES, norms
from normal.common.checks import rows_of
from normal.common.units import METRES
from normal.common.wording import count_of
from trussnet.render import shapes
from trussnet.render.chart import Chart
from trussnet.render.columns import (
    CSV,
    FILES,
    HTML,
    LISTINGS,
    TERMINAL,
    Column,
    Unit,
    csv_columns,
    json_columns,
    make_listing,
)
from trussnet.render.formatting import format_fixed, format_heading, format_quantity
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.listing import TERMINAL_ROWS, Listing, largest_rows, page_rows
from trussnet.render.report import Report
from trussnet.render.scene import GREY, PALE, RED, Scene, View
from trussnet.render.tables import Table

ROUNDING_STEPS = 1e3  # a discrepancy below so many steps of floating point is rounding, and is not magnified


class Points:
    """All points of the source. The discrepancies of those that are not common are NaN."""

    def __init__(self, result: Transformation, unit: str) -> None:
        self.names = result.points
        self.coordinates = result.coordinates
        self.unit = Unit(unit)
        self.common = rows_of(result.common, result.points, "point")
        self.is_common = np.isin(np.arange(len(self.names)), self.common)
        self.discrepancies = np.full((len(self.names), result.dim), np.nan)
        self.discrepancies[self.common] = result.discrepancies
        self.sizes = np.where(self.is_common, norms(np.nan_to_num(self.discrepancies)), np.nan)  # of the discrepancies


ID: Column[Points] = Column("id", lambda points: points.names, CSV | LISTINGS, label="point")
COORDINATES: Column[Points] = Column(
    "{axis}", lambda points: points.coordinates, FILES | LISTINGS, unit=lambda points: points.unit, format=".4f"
)
DISCREPANCY: Column[Points] = Column(
    "d{axis}", lambda points: points.discrepancies, CSV | LISTINGS, unit=lambda points: points.unit, format=".4f"
)
SIZE: Column[Points] = Column(
    "discrepancy", lambda points: points.sizes, HTML, unit=lambda points: points.unit, format=".4f"
)


class TransformationReport(Report):
    """Presents a `Transformation`.

    `axes` are the compass directions of the target's x and y, such as "ne", and `unit` is its unit of length, where
    these are known.
    """

    kind = "transformation"
    heading = "Transformation"

    def __init__(self, result: Transformation, axes: str | None = None, unit: str = "") -> None:
        self.result = result
        self.result_diagnostics = result.diagnostics
        self.axes = axes
        self.unit = unit
        self.points = Points(result, unit)

    def json_fields(self) -> Document:
        """Give the parameters with their standard deviations, the discrepancies and the points."""
        result = self.result
        return {
            "units": {"length": self.unit or None},
            "rigid": result.rigid,
            "exact": result.exact,
            "dof": result.dof,
            "m0": result.m0,
            "scale": result.scale,
            "scale_sigma": result.scale_sigma,
            "rotation": result.rotation,
            "angles": result.angles,
            "angles_sigma": result.angles_sigma,
            "translation": result.translation,
            "translation_sigma": result.translation_sigma,
            "discrepancies": Rows(result.discrepancies, Texts(result.common).whole()),
            "points": Rows(json_columns([COORDINATES], self.points), Texts(result.points).whole()),
        }

    def tables(self) -> dict[str, Table]:
        """Give all transformed points, and the discrepancies of the common ones."""
        return {
            "transformed": [csv_columns([ID, COORDINATES], self.points)],
            "discrepancies": [csv_columns([ID, DISCREPANCY], self.points, self.points.common)],
        }

    def summary_lines(self) -> list[str]:
        """Say what was fitted and how well, and give the largest discrepancy."""
        result = self.result
        model = "Rigid motion" if result.rigid else "Similarity transformation"
        space = "in the plane" if result.dim == 2 else "in space"
        fit = "no redundancy"
        if result.dof:
            fit = f"m0 = {format_quantity(result.m0, self.unit, 3)} with {count_of(result.dof, 'degree')} of freedom"
        unit = f", in {self.unit}" if self.unit else ""
        sizes = self.points.sizes[self.points.common]
        removed = ", before the discrepancies were removed" if result.exact else ""
        return [
            f"{model} {space} from {count_of(len(result.common), 'common point')}, {fit}; "
            f"{count_of(len(result.points), 'point')} transformed{unit}.",
            f"Largest discrepancy: {format_quantity(sizes.max(), self.unit, 3)}, "
            f"at point {result.common[sizes.argmax()]!r}{removed}.",
        ]

    def listings(self) -> list[Listing]:
        """List the parameters, the largest discrepancies, and the first of the other points."""
        points = self.points
        discrepancies = make_listing(
            [ID, DISCREPANCY],
            points,
            TERMINAL,
            points.common[largest_rows(points.sizes[points.common])],
            key="discrepancies",
            title="Largest discrepancies, target minus transformed",
            total=len(points.common),
        )
        other_rows = np.flatnonzero(~points.is_common)
        others = make_listing(
            [ID, COORDINATES],
            points,
            TERMINAL,
            other_rows[:TERMINAL_ROWS],
            key="other-points",
            title="Other points, transformed",
            total=len(other_rows),
        )
        return [self._list_parameters(), discrepancies, others]

    def page_listings(self, view: View) -> list[Listing]:
        """List the parameters, and all points in one table."""
        points = make_listing(
            [ID, COORDINATES, DISCREPANCY, SIZE],
            self.points,
            HTML,
            page_rows(self.points.sizes),
            key="points",
            title="Transformed points, and target minus transformed",
            total=len(self.points.names),
            item="point",
            order="most discrepant",
        )
        return [self._list_parameters(), points]

    def scenes(self, view: View) -> list[Scene]:
        """Draw the transformed points, with the discrepancies as arrows."""
        points = self.points
        # With known compass directions the picture is a map: it is drawn in metres, and labelled in the input's unit.
        # Otherwise its axes have no unit, and "m" leaves the numbers as they are.
        axis_unit = self.unit if self.unit and self.axes else "m"
        coordinates = points.coordinates[:, : self.result.dim] * METRES[axis_unit]
        is_placed = ~np.isnan(coordinates.sum(axis=1))
        # A scene needs a place for every point. One that lacks it is put on another, and neither marked nor labelled.
        coordinates = np.where(is_placed[:, None], coordinates, coordinates[points.common[0]])
        compass = east_north(self.axes) if self.axes else None
        chart = Chart.of(points.names, coordinates, np.empty((0, 2), np.intp), compass, view.solid, axis_unit)
        scene = chart.scene
        scene.title = "Discrepancies, target minus transformed"

        discrepancies = np.nan_to_num(points.discrepancies) * METRES[axis_unit]
        discrepancies[norms(discrepancies) < ROUNDING_STEPS * np.spacing(np.abs(coordinates).max())] = 0
        sizes = norms(discrepancies)
        spacing = shapes.extent(scene.places) / max(len(points.common) ** 0.5, 3)  # as if they stood in a square grid
        room = 0.4 * spacing  # so that two arrows that point at each other do not meet
        factor = scene.add_magnification("discrepancies", sizes, room, view, RED, "m" if self.axes else self.unit)
        largest = format_quantity(sizes.max() / METRES[axis_unit], self.unit, 3)
        chart.add_note(f"{count_of(len(points.common), 'common point')}; largest {largest}")
        chart.add_shifts(factor * discrepancies, "discrepancy", RED)
        scene.add_marks(is_placed & ~points.is_common, "other point", colour=GREY, fill=PALE, size=0.8)
        scene.add_marks(points.is_common, "common point", size=1.1)
        # Labels go first to the common points with the largest discrepancies, and last to the other points.
        scene.ranks = np.where(is_placed, np.where(points.is_common, sizes, -1.0), np.nan)
        return [scene]

    def _list_parameters(self) -> Listing:
        """List the scale, the rotations and the translations, with their standard deviations."""
        result = self.result
        rotations = ["rotation [deg]"] if result.dim == 2 else [f"rotation about {axis} [deg]" for axis in AXES]
        translations = [format_heading(f"translation {axis}", self.unit) for axis in AXES[: result.dim]]
        sigmas = np.r_[result.scale_sigma, np.degrees(result.angles_sigma), result.translation_sigma]
        columns = {
            "parameter": ["scale", *rotations, *translations],
            "value": [
                *format_fixed([result.scale], ".9f"),
                *format_fixed(np.degrees(result.angles), ".7f"),
                *format_fixed(result.translation, ".4f"),
            ],
            "sigma": format_fixed(sigmas, ".2g"),
        }
        return Listing("parameters", "target = translation + scale × rotation × source", columns, left=("parameter",))
