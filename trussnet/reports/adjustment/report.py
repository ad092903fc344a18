"""What we tell of an adjusted network."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import cached_property, partial

import numpy as np

from geodesy import Adjustment, Kind, Network
from geodesy.model.kinds import ANGULAR
from geodesy.model.origin import place_of
from normal.common.arrays import AXES, Ints
from normal.common.names import pick
from normal.common.units import RADIANS
from trussnet.formats.common.numerals import tidy
from trussnet.render.geojson import Layer
from trussnet.render.json import Document, Ragged, Rows, Texts, Values, Where
from trussnet.render.mesh import Arrays, Mesh, Series, with_ellipsoids
from trussnet.render.report import Report
from trussnet.render.scene import Scene, View
from trussnet.render.sheet import MOST_ROWS, Sheet
from trussnet.render.summary import SHOWN, Listing
from trussnet.render.tables import Columns, Table, by_axis, ellipsoid_columns
from trussnet.reports.adjustment import causes, control, earth, estimates, forms, summary
from trussnet.reports.adjustment.faces import Faces
from trussnet.reports.adjustment.layers import layers_of
from trussnet.reports.adjustment.paraview import drawn_ellipsoids, network_mesh
from trussnet.reports.adjustment.plots import SHOWS, network_scene
from trussnet.reports.adjustment.sheets import network_sheets
from trussnet.reports.adjustment.units import (
    KINDS,
    angle_text,
    output_coordinates,
    plane_ellipses,
    small_units,
    units_document,
)
from trussnet.reports.common import between


class AdjustmentReport(Report):
    kind = "network"
    heading = "Network adjustment"
    shows = SHOWS

    def __init__(self, result: Adjustment, pairs: Sequence[Sequence[str]] = ()) -> None:
        self.result, self.given = result, result.input_network
        self.caveats = self.given.caveats
        self.between = [result.between(*pair) for pair in pairs]
        self.warnings = result.warnings
        self.points = np.flatnonzero(result.network.observed.any(axis=1))
        self.dropped = np.array([one.index for one in result.dropped], np.intp)
        self.rows = result.input_rows

    @cached_property
    def faces(self) -> Faces | None:
        return Faces.of(self.result)

    def _observation_columns(self) -> Arrays:
        result, tests, table = self.result, self.result.reliability, self.result.network.observations
        return {
            "value": table.value,
            "adjusted": result.adjusted_values,
            "sigma": table.sigma,
            "residual": result.residuals,
            "weight": result.weights,
            "adjusted_weight": result.adjusted_weights,
            "redundancy": result.redundancy,
            "statistic": tests.statistics,
            "estimated_error": tests.estimated_errors,
            "detectable_error": tests.detectable_errors,
            "effect": tests.effects,
        }

    def _ends(self, network: Network, rows: Ints | slice) -> dict[str, Values]:
        table, names = network.observations, Texts(network.points)
        angles = table.back[rows] >= 0
        columns: dict[str, Values] = {
            "kind": Texts(KINDS).at(table.kind[rows]),
            "from": names.at(table.start[rows]),
            "to": names.at(table.end[rows]),
            "bs": Where(angles, names.at(table.back[rows])),
            "fs": Where(angles, names.at(table.end[rows])),
        }
        for key, texts in (("id", table.ids), ("set", table.sets), ("extern", table.extern), ("setup", table.setups)):
            if any(texts):
                keyed = np.fromiter(map(bool, texts), bool)[rows]
                columns[key] = Where(keyed, Texts(texts).at(np.arange(len(table))[rows]))
        return columns

    def json_fields(self) -> Document:
        result, network, shown = self.result, self.result.network, self.points
        tests, test, names = result.reliability, result.global_test, Texts(network.points)
        observed, adjusted = network.observed[shown], result.adjusted[shown].sum(axis=1)
        counts = np.where(adjusted, adjusted, observed.sum(axis=1))
        points: dict[str, Values] = {"fixed": adjusted == 0}
        coordinates = output_coordinates(network, result.coordinates[shown])
        for axis, name in enumerate(AXES[: network.dim]):
            points[name] = Where(np.isfinite(coordinates[:, axis]), coordinates[:, axis])
        for axis, name in enumerate(AXES[: network.dim]):
            points[f"s{name}"] = Where(observed[:, axis], result.sigmas[shown, axis])
        points["semi_axes"] = Ragged(result.ellipsoids.semi_axes[shown], counts)
        points["axes"] = Ragged(result.ellipsoids.axes[shown], counts)
        points["confidence_semi_axes"] = Ragged(result.confidence_ellipsoids().semi_axes[shown], counts)
        if network.crs:
            points |= {"geographic": result.geographic[shown], "geocentric": result.geocentric[shown]}
            points["sigma_enu"] = result.sigma_enu[shown]
        suspects = tests.suspects
        failed = {"statistic": tests.statistics[suspects], "estimated_error": tests.estimated_errors[suspects]}
        lost, skipped, diagnosis = self.dropped, result.skipped, result.diagnosis
        dropped: dict[str, Values] = {key: np.array([asdict(one)[key] for one in result.dropped]) for key in failed}
        if any(reasons := [one.cause for one in result.dropped]):
            dropped["cause"] = Where(np.array(list(map(bool, reasons))), Texts(reasons).at())
        stations, sets = self._sets()
        return {
            "observation_count": len(network.observations),
            "unknowns": result.unknowns,
            "defect": result.defect,
            "dof": result.dof,
            "iterations": result.iterations,
            "plan": result.plan,
            "axes": network.axes,
            "units": units_document(network),
            **earth.body(result),
            "sum_of_squares": result.sum_of_squares,
            "sigma0_apriori": network.sigma0,
            "sigma0_aposteriori": result.sigma0_aposteriori,
            "sigma_used": result.sigma_used,
            "weight_check": summary.weight_check(result),
            "confidence": network.confidence,
            "global_test": test
            and {"ratio": test.ratio, "lower": test.lower, "upper": test.upper, "passed": test.passed},
            "diagnosis": diagnosis and {"cause": diagnosis.cause, "text": diagnosis.text},
            "statistic": summary.statistic_name(result),
            "critical_value": tests.critical_value,
            "suspects": Rows(
                {
                    "index": suspects,
                    **self._ends(network, suspects),
                    **failed,
                    **_places(self.given, self.rows[suspects]),
                }
            ),
            "dropped": Rows({"index": lost, **self._ends(self.given, lost), **dropped, **_places(self.given, lost)}),
            **causes.body(result),
            "skipped": {
                "points": skipped.points,
                "observations": skipped.observations,
                "reasons": dict(zip(skipped.points, skipped.reasons, strict=True)),
                "observation_reasons": summary.skipped_reasons(result),
            },
            "uncontrolled": np.flatnonzero(tests.uncontrolled),
            "between": between.rows(self.between),
            **forms.body(result),
            **estimates.body(result),
            **({"faces": self.faces.json_fields()} if self.faces else {}),
            "points": Rows(points, names.at(shown)),
            "orientations": Rows({"from": names.at(stations), "set": Texts(sets).at(), "value": result.orientations}),
            "observations": Rows(self._ends(network, slice(None)) | self._observation_columns()),
        }

    def _sets(self) -> tuple[Ints, tuple[str, ...]]:
        """The station and the name of each set of directions."""
        network = self.result.network
        directions = np.flatnonzero(network.orientations >= 0)
        rows = directions[np.unique(network.orientations[directions], return_index=True)[1]]
        sets = network.observations.sets
        return network.observations.start[rows], pick(sets, rows) if sets else ("",) * len(rows)

    def tables(self) -> dict[str, Table]:
        result, network, table = self.result, self.result.network, self.result.network.observations
        points: Columns = {"id": network.points, **by_axis("{}", output_coordinates(network, result.coordinates))}
        points |= by_axis("s{}", np.where(network.observed, result.sigmas, np.nan))
        points |= ellipsoid_columns(result.ellipsoids)
        points |= dict(
            zip(("confidence_" + letter for letter in "abc"), result.confidence_ellipsoids().semi_axes.T, strict=False)
        )
        a, b, bearings, unit = plane_ellipses(result, np.arange(len(network.points)))
        points |= {"ellipse_a": a, "ellipse_b": b} if network.dim == 3 else {}
        points |= {f"bearing_{unit}": bearings, "adjusted": np.asarray(result.adjusted.any(axis=1))}
        if network.crs:
            points |= dict(zip(("longitude", "latitude", "ellipsoidal_height"), result.geographic.T, strict=True))
            points |= by_axis("geocentric_{}", result.geocentric)
            points |= dict(zip(("sigma_east", "sigma_north", "sigma_up"), result.sigma_enu.T, strict=True))
        names = (*network.points, "")
        rows = self._named(self.rows)
        added = {name: rows.pop(name) for name in ("id", "set") if name in rows}  # last, so that no column moves
        suspect = np.zeros(len(table), bool)
        suspect[result.reliability.suspects] = True
        tables: dict[str, Table] = {
            "point_results": [points],
            "observation_results": [rows | self._observation_columns() | {"suspect": suspect} | added | self._angles()],
        }
        stations, sets = self._sets()
        if len(stations):
            zeros: Columns = {"from": pick(names, stations), "set": sets, "value": result.orientations}
            first = np.unique(network.orientations, return_index=True)[1][-len(stations) :]
            units = [unit or "rad" for unit in pick(table.units, first)] if table.units else ["rad"] * len(first)
            texts = list(map(angle_text, (result.orientations / [RADIANS[unit] for unit in units]).tolist(), units))
            tables["orientations"] = [zeros | {"unit": units, "value_in_unit": texts}]
        if len(lost := np.r_[result.skipped.observations, self.dropped]):
            reasons = summary.skipped_reasons(result) + [
                ": ".join(filter(None, ("data snooping dropped it", one.cause))) for one in result.dropped
            ]
            tables["skipped_observations"] = [self._named(lost) | {"reason": reasons}]
        if result.skipped.points:
            tables["skipped_points"] = [{"id": result.skipped.points, "reason": result.skipped.reasons}]
        tables |= self.faces.tables(self.rows) if self.faces else {}
        return (
            tables
            | between.tables(self.between)
            | forms.tables(result)
            | estimates.tables(result)
            | causes.tables(result)
        )

    def _named(self, rows: Ints) -> Columns:
        """What identifies these rows of the input. Without ids of their own they are numbered from 1."""
        table, names = self.given.observations, (*self.given.points, "")
        columns: Columns = {"id": pick(table.ids, rows) if table.ids else rows + 1}
        columns |= {"kind": pick(KINDS, table.kind[rows]), "from": pick(names, table.start[rows])}
        columns["to"] = pick(names, table.end[rows])
        if table.of(Kind.ANGLE).any():
            columns["back"] = pick(names, table.back[rows])
        return columns | {
            key: pick(texts, rows) for key, texts in (("extern", table.extern), ("set", table.sets)) if any(texts)
        }

    def _angles(self) -> Columns:
        """Angles in the input's own unit, and their small quantities in cc or seconds."""
        result, table = self.result, self.result.network.observations
        angular = table.of(*ANGULAR)
        if not angular.any():
            return {}
        units = np.where(angular, np.array(table.units or ["rad"]), "")
        sizes = np.select([units == unit for unit in RADIANS], list(RADIANS.values()), np.nan)
        columns: Columns = {"unit": units.tolist()}
        for name, values in (("value", table.value), ("adjusted", result.adjusted_values)):
            columns[f"{name}_in_unit"] = cells = tidy(values / sizes)
            if (units == "dms").any():
                columns[f"{name}_in_unit"] = list(map(angle_text, cells.tolist(), columns["unit"]))
        scales, small = small_units(result.network)
        columns |= {"small_unit": [unit.replace('"', "arcsec") for unit in small]}
        return columns | {
            "sigma_in_small_unit": tidy(table.sigma * scales),
            "residual_in_small_unit": (result.residuals * scales).round(6),
            "estimated_error_in_small_unit": (result.reliability.estimated_errors * scales).round(6),
            "detectable_error_in_small_unit": (result.reliability.detectable_errors * scales).round(6),
        }

    def summary_lines(self) -> list[str]:
        first, *others = summary.verdict(self.result)
        return [first, *others[:-1], *estimates.verdict(self.result), others[-1]] + (
            self.faces.summary_lines() if self.faces else []
        )

    def listings(self) -> list[Listing]:
        asked = [
            between.listing(self.between, self.result.network.length_unit or "m", in_metres=True),
            forms.listing(self.result),
        ]
        asked.append(estimates.listing(self.result))
        faces = self.faces.listings() if self.faces else []
        asked.append(causes.vector_listing(self.result))
        return [
            *asked,
            *summary.listings(self.result),
            control.listing(self.result, SHOWN),
            *faces,
        ]

    def sheets(self, view: View) -> list[Sheet]:
        points, *others = network_sheets(self.result)
        faces = map(Sheet, self.faces.listings(whole=True) if self.faces else [])
        rest = self.listed("Largest", "Least", "Setups", "Pairs", control.TITLE)
        return [points, Sheet(control.listing(self.result, MOST_ROWS)), *faces, *others, *rest]

    def scenes(self, view: View) -> list[Scene]:
        return [network_scene(self.result, view)]

    def other_views(self, view: View) -> list[View]:
        count = min(len(self.result.weak_forms.sigmas), 10)
        return [*map(View, SHOWS[:-1]), *(View("modes", mode=mode + 1) for mode in range(count))]

    def mesh(self, case: str | None) -> Mesh:
        self.checked(View(case=case))
        return network_mesh(self.result)

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        return with_ellipsoids(self.mesh(view.case), drawn_ellipsoids(self.result), view.magnify)

    def layers(self, view: View) -> dict[str, Layer]:
        return layers_of(self.result, partial(self._ends, self.result.network), view)


def _places(given: Network, rows: Ints) -> dict[str, Values]:
    places = [place_of(given.observations, row) for row in rows[:, None]]
    return {"place": Texts(places).at()} if any(places) else {}
