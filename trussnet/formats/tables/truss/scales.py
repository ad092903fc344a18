"""Bring the numbers of a truss into one system of units.

A truss has no fixed units: any consistent ones serve. If the units that the headers and settings name are consistent,
as m, kN and kPa are, nothing is converted. Otherwise, as with m, kN and GPa, every named column is converted to one
unit of length and one of force. A column that names no unit is *bare*, and counts in those two.

Consistency is a linear problem: the logarithm of each unit's size is a sum of multiples of the logarithms of the base
units.

A *dimension* is the powers of length, force and temperature. Time is always in seconds, so a mass is a force over a
length. The *size* of a unit is its value in m, N and K.
"""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import TypeAlias

import numpy as np

from normal.common.arrays import Floats
from normal.common.units import METRES, NEWTONS
from trussnet.formats.common import units
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.cell_units import move_units_to_header

# By columns: their powers of length, force and temperature, and a usual unit for messages.
_QUANTITIES: dict[str, tuple[units.Dimension, str]] = {
    "x y z ux uy uz misfit diameter thickness": ((1, 0, 0), "m"),
    "fx fy fz magnitude EA prestress": ((0, 1, 0), "kN"),
    "E strength compressive_strength": ((-2, 1, 0), "MPa"),
    "area": ((2, 0, 0), "cm2"),
    "inertia": ((4, 0, 0), "cm4"),
    "stiffness kx ky kz": ((-1, 1, 0), "kN/m"),
    "density": ((-4, 1, 0), "kg/m3"),
    "mass": ((-1, 1, 0), "kg"),
    "gx gy gz": ((1, 0, 0), "m/s2"),
    "temperature": ((0, 0, 1), "K"),
    "alpha": ((0, 0, -1), "1/K"),
    "nx ny nz cx cy cz factor buckling_factor": ((0, 0, 0), "-"),
}
_COLUMNS = {column: quantity for columns, quantity in _QUANTITIES.items() for column in columns.split()}
_SAME_UNIT = 1e-9  # between the logarithms of two sizes; the two feet differ by far more
_LOADS = ("fx", "fy", "fz", "magnitude")
_USUAL_LENGTHS = ("m", "mm", "cm", "in", "ft")

TableColumn: TypeAlias = tuple[Table, str]


class Scales:
    """A truss's numbers in one system of units. `length_unit` and `force_unit` are "" where nothing tells them."""

    def __init__(self, tables: Sequence[Table], length_unit: str, force_unit: str) -> None:
        """The nodes come first among the tables. The two units are those of the settings, or ""."""
        self._nodes = tables[0]
        self._context = tables[0].context
        self.length_unit = length_unit
        self.force_unit = force_unit
        self._factors: dict[TableColumn, float] = {}
        columns = _columns_of_amounts(tables)
        sizes = {(table, name): _size_in_header(table, name) for table, name in columns if table.unit(name)}
        # The columns that have a dimension, but name no unit.
        self.bare = [(table, name) for table, name in columns if (table, name) not in sizes and any(_COLUMNS[name][0])]
        # Where the units come from, for messages.
        self.named_by = [quote_cell(table.headers[name]) for table, name in sizes][:3]
        if length_unit or force_unit:
            self.named_by = ["the settings"]
        if sizes:
            self._context.check()
            if self._are_consistent(sizes):
                self._infer_units(sizes)
            else:
                self._convert(sizes)
        self._context.metres = METRES.get(self.length_unit)
        self._note_unit_of_mass()

    def of(self, table: Table, column: str) -> float:
        """The factor from a column's own unit to the truss's."""
        return self._factors.get((table, column), 1.0)

    def numbers(self, table: Table, column: str) -> Floats:
        """A column (rows,) in the truss's units, with NaN for an empty cell."""
        return table.numbers(column) * self.of(table, column)

    def amounts(self, table: Table, column: str) -> Floats:
        """A column (rows,) in the truss's units, with 0 for an empty cell."""
        values = self.numbers(table, column)
        return np.where(np.isnan(values), 0.0, values)

    def _equations(self, sizes: Mapping[TableColumn, float]) -> tuple[Floats, Floats]:
        """Each named unit as powers (units, 3) of length, force and temperature, and the logarithm of its size."""
        named = [(_COLUMNS[name][0], size) for (_, name), size in sizes.items()]
        if self.length_unit:
            named.append(((1, 0, 0), METRES[self.length_unit]))
        if self.force_unit:
            named.append(((0, 1, 0), NEWTONS[self.force_unit]))
        return np.array([powers for powers, _ in named], float), np.log([size for _, size in named])

    def _are_consistent(self, sizes: Mapping[TableColumn, float]) -> bool:
        """Whether one system has all the named units. `sizes` has each named column's unit in m, N and K."""
        powers, logs = self._equations(sizes)
        base = np.linalg.lstsq(powers, logs)[0]
        if not np.allclose(powers @ base, logs, rtol=0, atol=_SAME_UNIT):
            return False
        # E in GPa with lengths in m is consistent only with loads in GN, which nobody means.
        # The named units determine that of force if adding its equation does not raise the rank.
        implies_force = np.linalg.matrix_rank(np.vstack([powers, [0, 1, 0]])) == np.linalg.matrix_rank(powers)
        is_usual = np.isclose(np.exp(base[1]), list(NEWTONS.values())).any()
        return bool(is_usual or not implies_force or not self._has_bare(power=1))

    def _infer_units(self, sizes: Mapping[TableColumn, float]) -> None:
        """Name the units of length and force of a consistent truss, where only one known unit of each fits."""
        systems = self._fitting_systems(sizes)
        inferred = []
        if not self.length_unit:
            self.length_unit = units.length_unit(self._nodes.unit("x")) or _only({length for length, _ in systems})
            if self.length_unit and self._has_bare(power=0):
                inferred.append(f"lengths in {'inches' if self.length_unit == 'in' else self.length_unit}")
        if not self.force_unit:
            self.force_unit = _only({force for _, force in systems})
            if self.force_unit and self._has_bare(power=1):
                inferred.append(f"forces in {self.force_unit}")
        if inferred:
            text = f"Numbers that name no unit were taken with {' and '.join(inferred)}, as the headers imply."
            self._context.note("units-inferred", text)

    def _fitting_systems(self, sizes: Mapping[TableColumn, float]) -> list[tuple[str, str]]:
        """The known units of length and force that give all named units; only those with a usual length, if there are
        such.
        """
        powers, logs = self._equations(sizes)
        mechanical = powers[:, 2] == 0
        systems = [
            (length, force)
            for length, force in product(METRES, NEWTONS)
            if np.allclose(
                powers[mechanical, :2] @ np.log([METRES[length], NEWTONS[force]]),
                logs[mechanical],
                rtol=0,
                atol=_SAME_UNIT,
            )
        ]
        return [system for system in systems if system[0] in _USUAL_LENGTHS] or systems

    def _has_bare(self, power: int) -> bool:
        """Whether a bare column's dimension holds a length (`power` 0) or a force (1)."""
        return any(_COLUMNS[name][0][power] for _, name in self.bare)

    def _convert(self, sizes: Mapping[TableColumn, float]) -> None:
        """Set the factors that convert to the units of the settings, or else to those of x and of the loads."""
        self._refuse_bare_columns(sizes)
        stated = self.length_unit and self.force_unit
        load_units = (units.force_unit(table.unit(name)) for table, name in sizes if name in _LOADS)
        self.length_unit = self.length_unit or units.length_unit(self._nodes.unit("x")) or "m"
        self.force_unit = self.force_unit or next(filter(None, load_units), "N")
        results = f"{self.length_unit} and {self.force_unit}"
        if not stated:
            self._context.warn(
                "units-converted",
                self._context.path,
                f"the units in the headers were converted; results are in {results}",
            )
        self._context.note(
            "units-converted", f"The units in the headers were converted, and the results are in {results}."
        )
        base = np.array([METRES[self.length_unit], NEWTONS[self.force_unit], 1.0])
        for (table, name), size in sizes.items():
            # Rounded to 14 digits, so that a power of ten is exact.
            self._factors[table, name] = float(f"{size / np.prod(base ** _COLUMNS[name][0]):.14g}")

    def _refuse_bare_columns(self, sizes: Mapping[TableColumn, float]) -> None:
        """Refuse each bare column among converted ones, unless the settings give each unit that it is made of."""
        in_kelvin = all(size == 1 for (_, name), size in sizes.items() if _COLUMNS[name][0][2])
        known = bool(self.length_unit), bool(self.force_unit), in_kelvin
        named = ", ".join(quote_cell(table.headers[name]) for table, name in sizes)
        for table, name in self.bare:
            dimension, example = _COLUMNS[name]
            if lacking := [axis for axis in range(3) if dimension[axis] and not known[axis]]:
                settings = " and ".join(("length_unit", "force_unit")[axis] for axis in lacking if axis < 2)
                table.error(
                    f"{quote_cell(table.headers[name])} has no unit, and those of {named} need converting; "
                    f"name its unit too, as in '{name} [{example}]'" + (f", or set {settings}" if settings else "")
                )
        self._context.check()

    def _note_unit_of_mass(self) -> None:
        """Warn of bare masses if the truss's units imply another unit than the kilogram, as mm and
        N imply the tonne.
        """
        if not (self.length_unit and self.force_unit):
            return
        kilograms = NEWTONS[self.force_unit] / METRES[self.length_unit]
        for table, name in self.bare:
            if name == "mass" and not np.isclose(kilograms, 1):
                table.warn(
                    "mass-unit", f"'mass' names no unit, so it counts in {kilograms:g} kg, as the other units imply"
                )
                table.note("mass-unit", name, f"counts in units of {kilograms:g} kg")


def usual_unit(column: str) -> str:
    """A usual unit of a column, for an example in a message."""
    return _COLUMNS[column][1]


def _columns_of_amounts(tables: Sequence[Table]) -> list[TableColumn]:
    """The filled columns that hold a quantity. Units that their cells name are moved to the header."""
    columns = [(table, name) for table in tables for name in table.headers if name in _COLUMNS and name in table]
    for table, name in columns:
        move_units_to_header(table, name, partial(_unit_size, name))
    return columns


def _only(names: set[str]) -> str:
    """The one name in a set; "" if it has none or several."""
    return next(iter(names)) if len(names) == 1 else ""


def _unit_size(column: str, text: str) -> float | None:
    """The size in m, N and K of the unit that a text names; None unless it has this column's dimension."""
    text = units.fold(text)
    unit = units.mechanical_unit(re.sub(r"^lbs?\b", "lbm", text) if column in ("density", "mass") else text)
    return unit[0] if unit and unit[1] == _COLUMNS[column][0] else None


def _size_in_header(table: Table, column: str) -> float:
    """The size of the unit in a column's header. One that does not fit is an error, and gives 1."""
    size = _unit_size(column, table.unit(column))
    if size is None:
        example = _COLUMNS[column][1]
        table.error(
            f"the unit in {quote_cell(table.headers[column])} is not one of {column}; write one like [{example}]"
        )
    return size or 1.0
