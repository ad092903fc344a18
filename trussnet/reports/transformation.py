"""trussnet transform"""

import numpy as np

from geodesy import Transformation
from geodesy.model.network_base import east_north
from normal.common.arrays import norms
from normal.common.checks import rows_of
from normal.common.names import pick
from normal.common.units import METRES
from trussnet.render import shapes
from trussnet.render.chart import Chart
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.report import Report
from trussnet.render.scene import GREY, PALE, RED, Scene, View
from trussnet.render.sheet import Sheet, sheet_of, worst
from trussnet.render.summary import SHOWN, Cells, Listing, counted, figure, largest, vectors, written
from trussnet.render.tables import Table, by_axis


class TransformationReport(Report):
    kind = "transformation"
    heading = "Transformation"

    def __init__(self, result: Transformation, axes: str | None = None, unit: str = "") -> None:
        self.result, self.warnings, self.axes, self.unit = result, result.warnings, axes, unit

    def json_fields(self) -> Document:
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
            "discrepancies": Rows(result.discrepancies, Texts(result.common).at()),
            "points": Rows(by_axis("{}", result.coordinates), Texts(result.points).at()),
        }

    def tables(self) -> dict[str, Table]:
        result = self.result
        return {
            "transformed": [{"id": result.points, **by_axis("{}", result.coordinates)}],
            "discrepancies": [{"id": result.common, **by_axis("d{}", result.discrepancies)}],
        }

    def summary_lines(self) -> list[str]:
        result = self.result
        sizes = norms(np.nan_to_num(result.discrepancies))
        fit = (
            f"m0 = {figure(result.m0, 3)} with {counted(result.dof, 'degree')} of freedom"
            if result.dof
            else "no redundancy"
        )
        return [
            f"{'Rigid motion' if result.rigid else 'Similarity'} "
            f"{'in the plane' if result.dim == 2 else 'in space'} from "
            f"{counted(len(result.common), 'common point')}, {fit}; "
            f"{counted(len(result.points), 'point')} transformed{f', in {self.unit}' if self.unit else ''}.",
            f"Largest discrepancy: {figure(sizes.max(), 3)} at {result.common[sizes.argmax()]!r}"
            + (", before the discrepancies were removed." if result.exact else "."),
        ]

    def listings(self) -> list[Listing]:
        result = self.result
        turns = ["rotation [deg]"] if result.dim == 2 else [f"rotation about {axis} [deg]" for axis in "xyz"]
        parameters = {
            "parameter": ["scale", *turns, *(f"translation {axis}" for axis in "xyz"[: result.dim])],
            "value": written([result.scale], ".9f")
            + written(np.degrees(result.angles), ".7f")
            + written(result.translation, ".4f"),
            "sigma": written(
                np.r_[result.scale_sigma, np.degrees(result.angles_sigma), result.translation_sigma], ".2g"
            ),
        }
        rows = largest(norms(np.nan_to_num(result.discrepancies)))
        gaps = vectors("d{}", result.discrepancies[rows], ".4f")
        common = set(result.common)
        others = np.flatnonzero([name not in common for name in result.points])
        places = vectors("{}", result.coordinates[others[:SHOWN]], ".4f")
        return [
            Listing("target = translation + scale × rotation × source", parameters, left=("parameter",)),
            Listing(
                "Largest discrepancies, target minus transformed",
                {"point": pick(result.common, rows), **gaps},
                len(common),
                ("point",),
            ),
            Listing(
                "Other points, transformed",
                {"point": pick(result.points, others[:SHOWN]), **places},
                len(others),
                ("point",),
            ),
        ]

    def sheets(self, view: View) -> list[Sheet]:
        result = self.result
        gaps, common = np.full((len(result.points), result.dim), np.nan), rows_of(result.common, result.points, "point")
        gaps[common] = result.discrepancies
        sizes = np.where(np.isnan(gaps).all(axis=1), np.nan, norms(np.nan_to_num(gaps)))
        rows = worst(sizes)
        columns: Cells = {"point": pick(result.points, rows), **vectors("{}", result.coordinates[rows], ".4f")}
        columns |= vectors("d{}", gaps[rows], ".4f") | {"discrepancy": written(sizes[rows], ".4f")}
        title = "Transformed points, and target minus transformed"
        return [
            *self.listed("Largest", "Other"),
            sheet_of(title, columns, len(sizes), "point", rows, "most discrepant"),
        ]

    def scenes(self, view: View) -> list[Scene]:
        result = self.result
        unit = self.unit if self.unit and self.axes else "m"  # a chart is drawn in metres
        coordinates = result.coordinates[:, : result.dim] * METRES[unit]
        known, common = ~np.isnan(coordinates.sum(axis=1)), rows_of(result.common, result.points, "point")
        coordinates = np.where(known[:, None], coordinates, coordinates[common[0]])  # neither marked nor labelled
        chart = Chart.of(
            result.points,
            coordinates,
            np.empty((0, 2), np.intp),
            east_north(self.axes) if self.axes else None,
            view.solid,
            unit,
        )
        scene, gaps = chart.scene, np.zeros_like(coordinates)
        gaps[common] = np.nan_to_num(result.discrepancies) * METRES[unit]
        gaps[norms(gaps) < 1e3 * np.spacing(np.abs(coordinates).max())] = 0  # rounding is not worth magnifying
        room = 0.4 * shapes.extent(scene.places) / max(len(common), 9) ** 0.5
        factor = scene.magnified("discrepancies", norms(gaps), room, view, RED, "m" if self.axes else self.unit)
        scene.title = "Discrepancies, target minus transformed"
        worst_gap = f"{figure(norms(gaps).max() / METRES[unit], 3)} {self.unit}".rstrip()
        chart.add_note(f"{counted(len(common), 'common point')}; largest {worst_gap}")
        chart.add_shifts(factor * gaps, "discrepancy", RED)
        shared = np.isin(np.arange(len(known)), common)
        scene.add_marks(known & ~shared, "other point", colour=GREY, fill=PALE, size=0.8)
        scene.add_marks(shared, "common point", size=1.1)
        scene.ranks = np.where(known, np.where(shared, norms(gaps), -1.0), np.nan)
        return [scene]
