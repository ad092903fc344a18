"""The report of an adjusted network, for `trussnet adjust` and for an `Adjustment` in Python.

This module lays out the JSON document and the CSV files from the declarations in `columns.py`. Each topic that only
some networks have, such as the causes of a misfit or the weak forms, has a module beside it with its own keys, tables
and sentences. An "index" in JSON counts the observations of the result, except for those that were skipped or dropped,
which count in the input.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from geodesy import Adjustment
from normal.common.arrays import Ints
from normal.common.names import Names, pick
from normal.common.units import RADIANS
from trussnet.render.columns import csv_columns, json_columns
from trussnet.render.geojson import Layer
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.listing import PAGE_ROWS, TERMINAL_ROWS, Listing
from trussnet.render.mesh import Mesh, Series, model_and_ellipsoid_files
from trussnet.render.report import Report
from trussnet.render.scene import Scene, View
from trussnet.render.tables import Block, Table
from trussnet.reports.adjustment import (
    causes,
    columns,
    control,
    earth,
    estimates,
    excluded,
    listings,
    summary,
    weak_forms,
)
from trussnet.reports.adjustment.columns import AdjustmentSubject
from trussnet.reports.adjustment.layers import map_layers
from trussnet.reports.adjustment.paraview import drawn_ellipsoids, network_mesh
from trussnet.reports.adjustment.plots import SHOWS, network_scene
from trussnet.reports.adjustment.repeatability import RepeatabilityReport, report_repeatability
from trussnet.reports.adjustment.units import format_angle, units_document
from trussnet.reports.common import between

MOST_FORMS = 10  # weak forms that the HTML page offers as pictures


class AdjustmentReport(Report):
    """An adjusted network in every form of output. `pairs` are the points whose distances are asked for."""

    kind = "network"
    heading = "Network adjustment"
    shows = SHOWS

    def __init__(self, result: Adjustment, pairs: Sequence[Sequence[str]] = ()) -> None:
        self.result = result
        self.subject = AdjustmentSubject(result)
        self.distances = [result.between(*pair) for pair in pairs]
        self.result_diagnostics = result.diagnostics
        self.model_caveats = result.input_network.caveats

    @cached_property
    def repeatability(self) -> RepeatabilityReport | None:
        """The agreement of faces and rounds, if the observations have any."""
        return report_repeatability(self.subject)

    # JSON

    def json_fields(self) -> Document:
        """Return the keys that docs/results.md lists for a network."""
        result, subject, network = self.result, self.subject, self.result.network
        observed_points = np.flatnonzero(network.observed.any(axis=1))
        points = json_columns(columns.POINT_COLUMNS, subject, observed_points)
        first_directions, sets = self._direction_sets()
        stations = subject.point_names.at(subject.table.start[first_directions])
        return {
            "observation_count": len(network.observations),
            "unknowns": result.unknowns,
            "defect": result.defect,
            "dof": result.dof,
            "iterations": result.iterations,
            "plan": result.plan,
            "axes": network.axes,
            "units": units_document(network),
            **earth.json_fields(result),
            **self._test_fields(),
            "dropped": excluded.dropped_rows(subject),
            **causes.json_fields(result),
            "skipped": excluded.skipped_fields(result),
            "uncontrolled": np.flatnonzero(result.reliability.uncontrolled),
            "between": between.json_objects(self.distances),
            **weak_forms.json_fields(result),
            **estimates.json_fields(result),
            **({"faces": self.repeatability.json_fields()} if self.repeatability else {}),
            "points": Rows(points, subject.point_names.at(observed_points)),
            "orientations": Rows({"from": stations, "set": Texts(sets).whole(), "value": result.orientations}),
            "observations": Rows(json_columns([*columns.NAME_COLUMNS, *columns.OBSERVATION_COLUMNS], subject)),
        }

    def _test_fields(self) -> Document:
        """Return the JSON keys of sigma0, the global test and the tests of single observations."""
        result, subject = self.result, self.subject
        test, diagnosis = result.global_test, result.diagnosis
        suspects = result.reliability.suspects
        suspect_columns = {
            "index": suspects,
            **json_columns([*columns.NAME_COLUMNS, columns.STATISTIC, columns.ESTIMATED_ERROR], subject, suspects),
            **excluded.place_column(result.input_network, result.input_rows[suspects]),
        }
        return {
            "sum_of_squares": result.sum_of_squares,
            "sigma0_apriori": result.network.sigma0,
            "sigma0_aposteriori": result.sigma0_aposteriori,
            "sigma_used": result.sigma_used,
            "weight_check": summary.weight_check(result),
            "confidence": result.network.confidence,
            "global_test": test
            and {"ratio": test.ratio, "lower": test.lower, "upper": test.upper, "passed": test.passed},
            "diagnosis": diagnosis and {"cause": diagnosis.cause, "text": diagnosis.text},
            "statistic": listings.statistic_name(result),
            "critical_value": result.reliability.critical_value,
            "suspects": Rows(suspect_columns),
        }

    def _direction_sets(self) -> tuple[Ints, Names]:
        """Return the first observation and the name of each set of directions, in the order of the orientations."""
        network = self.result.network
        directions = np.flatnonzero(network.orientations >= 0)
        _, firsts = np.unique(network.orientations[directions], return_index=True)
        rows = directions[firsts]
        sets = network.observations.sets
        return rows, pick(sets, rows) if sets else ("",) * len(rows)

    # CSV and GeoJSON

    def tables(self) -> dict[str, Table]:
        """Return the tables that docs/results.md lists for a network."""
        result, subject = self.result, self.subject
        names = csv_columns(columns.NAME_COLUMNS, subject.input, result.input_rows)
        tables: dict[str, Table] = {
            "point_results": [csv_columns(columns.POINT_COLUMNS, subject)],
            "observation_results": [names | csv_columns(columns.OBSERVATION_COLUMNS, subject)],
        }
        if len(result.orientations):
            tables["orientations"] = [self._orientation_block()]
        tables |= excluded.tables(subject)
        if self.repeatability:
            tables |= self.repeatability.tables()
        tables |= between.tables(self.distances)
        return tables | weak_forms.tables(result) | estimates.tables(result) | causes.tables(result)

    def _orientation_block(self) -> Block:
        """Tabulate the orientation of each set, in radians and in the unit of the set's first direction."""
        table = self.subject.table
        orientations = self.result.orientations
        rows, sets = self._direction_sets()
        units = [unit or "rad" for unit in pick(table.units, rows)] if table.units else ["rad"] * len(rows)
        in_unit = orientations / [RADIANS[unit] for unit in units]
        return {
            "from": pick(self.result.network.points, table.start[rows]),
            "set": sets,
            "value": orientations,
            "unit": units,
            "value_in_unit": list(map(format_angle, in_unit.tolist(), units)),
        }

    def layers(self, view: View) -> dict[str, Layer]:
        """Return the layers of a map, if the network has a crs."""
        return map_layers(self.subject, view) if self.result.network.crs else {}

    # For a person

    def summary_lines(self) -> list[str]:
        """Return the sentences of the summary."""
        lines = summary.summary_lines(self.subject)
        return lines + self.repeatability.summary_lines() if self.repeatability else lines

    def listings(self) -> list[Listing]:
        """Return the listings of the terminal: first what was asked for, then the worst observations and points."""
        return [
            *self._short_listings(),
            *listings.terminal_listings(self.subject),
            control.listing(self.result, TERMINAL_ROWS),
            *(self.repeatability.listings(for_page=False) if self.repeatability else []),
        ]

    def page_listings(self, view: View) -> list[Listing]:
        """Return the listings of the HTML page, which open with the adjusted coordinates."""
        return [
            listings.page_points(self.subject),
            control.listing(self.result, PAGE_ROWS),
            *(self.repeatability.listings(for_page=True) if self.repeatability else []),
            listings.page_observations(self.subject),
            *self._short_listings(),
        ]

    def _short_listings(self) -> list[Listing]:
        """Return the listings that are the same in the terminal and on the page."""
        return [
            between.listing(self.distances, self.subject.length_unit, in_metres=True),
            weak_forms.listing(self.result),
            estimates.listing(self.subject),
            causes.vector_listing(self.result),
            *excluded.listings(self.subject),
        ]

    def scenes(self, view: View) -> list[Scene]:
        """Build the picture."""
        return [network_scene(self.result, view)]

    def other_views(self, view: View) -> list[View]:
        """Return the further pictures of the HTML page."""
        form_count = min(len(self.result.weak_forms.sigmas), MOST_FORMS)
        forms = [View("modes", mode=row + 1) for row in range(form_count)]
        return [View(show) for show in SHOWS if show != "modes"] + forms

    # ParaView

    def mesh(self, case: str | None) -> Mesh:
        """Build model.vtu. A network has no load cases, so `case` must be None."""
        self.check_view(View(case=case))
        return network_mesh(self.subject)

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        """Yield the network and its ellipsoids."""
        return model_and_ellipsoid_files(self.mesh(view.case), drawn_ellipsoids(self.result), view.magnify)
