"""The names of a truss's units, for sentences, headings and pictures.

A truss is solved in any consistent units, and nothing is converted. If the model names its units of length and force,
the names of the derived units follow from them.
"""

from normal.common.units import IMPERIAL_LENGTHS, METRES, NEWTONS, POUND
from truss import Truss
from trussnet.render.formatting import format_number, format_quantity
from trussnet.render.json import Document

USUAL_STRESS_UNITS = {
    "N/m²": "Pa",
    "kN/m²": "kPa",
    "MN/m²": "MPa",
    "N/mm²": "MPa",
    "kN/mm²": "GPa",
    "lbf/in²": "psi",
    "kip/in²": "ksi",
}


class TrussUnits:
    """The name of each unit, or "" if the model does not name the units that it is made of."""

    def __init__(self, model: Truss) -> None:
        self.length = model.length_unit
        self.force = model.force_unit
        self.both_named = bool(self.length and self.force)
        self.area = f"{self.length}²" if self.length else ""
        self.volume = f"{self.length}³" if self.length else ""
        stress = f"{self.force}/{self.area}" if self.both_named else ""
        self.stress = USUAL_STRESS_UNITS.get(stress, stress)
        self.energy = f"{self.force}·{self.length}" if self.both_named else ""
        # The semi-axes of a deformation ellipsoid are the square roots of flexibilities.
        self.ellipsoid = f"√({self.length}/{self.force})" if self.both_named else ""
        self.frequency = "Hz" if self.both_named else "cycles per unit of time"

    def document(self) -> Document:
        """Return the value of the JSON key "units"."""
        return {"length": self.length or None, "force": self.force or None}

    def footnote(self) -> str:
        """State the units for the foot of the HTML page."""
        unnamed = "the model's own unit"
        if not self.length and not self.force:
            return f"All values are in {unnamed}s"
        return f"Lengths are in {self.length or unnamed} and forces in {self.force or unnamed}"

    def mass(self, value: float, digits: int = 4) -> str:
        """Write a mass, which the model counts in force·s²/length, in kilograms or pounds if its units are named."""
        if not self.both_named:
            return f"{format_number(value, digits)} (force·s²/length)"
        kilograms = value * NEWTONS[self.force] / METRES[self.length]
        if self.length in IMPERIAL_LENGTHS:
            return format_quantity(kilograms / POUND, "lb", digits)
        return format_quantity(kilograms, "kg", digits)
