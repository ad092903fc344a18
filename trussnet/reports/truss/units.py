"""The names of a truss's units, for whatever people read."""

from collections.abc import Mapping, Sequence

from normal.common.arrays import AXES
from normal.common.units import IMPERIAL_LENGTHS, METRES, NEWTONS, POUND
from truss import Truss
from trussnet.render.json import Document
from trussnet.render.summary import Listing, figure

_STRESSES = {"N/m²": "Pa", "kN/m²": "kPa", "MN/m²": "MPa", "N/mm²": "MPa", "kN/mm²": "GPa"}
_STRESSES |= {"lbf/in²": "psi", "kip/in²": "ksi"}


class TrussUnits:
    """Each is "" unless the model names the units that it is made of."""

    def __init__(self, model: Truss) -> None:
        self.length, self.force = model.length_unit, model.force_unit
        self.both_named = bool(self.length and self.force)
        self.area = f"{self.length}²" if self.length else ""
        self.volume = f"{self.length}³" if self.length else ""
        stress = f"{self.force}/{self.area}" if self.both_named else ""
        self.stress = _STRESSES.get(stress, stress)
        self.energy = f"{self.force}·{self.length}" if self.both_named else ""
        self.ellipsoid = f"√({self.length}/{self.force})" if self.both_named else ""
        self.frequency = "Hz" if self.both_named else "cycles per unit of time"

    def document(self) -> Document:
        return {"length": self.length or None, "force": self.force or None}

    def footnote(self) -> str:
        """For the foot of a report."""
        own = "the model's own unit"
        if not self.length and not self.force:
            return f"All values are in {own}s"
        return f"Lengths are in {self.length or own} and forces in {self.force or own}"

    def mass(self, value: float, digits: int = 4) -> str:
        """A mass of the model, which counts in force·s²/length, in kilograms or pounds."""
        if not self.both_named:
            return f"{figure(value, digits)} (force·s²/length)"
        kilograms = value * NEWTONS[self.force] / METRES[self.length]
        if self.length in IMPERIAL_LENGTHS:
            return with_unit(kilograms / POUND, "lb", digits)
        return with_unit(kilograms, "kg", digits)

    def headed(self, columns: Mapping[str, Sequence[str]]) -> dict[str, Sequence[str]]:
        """The columns with the unit behind each heading that has one."""
        units = {"length": self.length, "force": self.force, "stress": self.stress, "strain energy": self.energy}
        units |= dict.fromkeys(("least force, any case", "greatest force, any case"), self.force)
        units |= dict.fromkeys(("least", "greatest", "sigma"), self.force)
        units |= dict.fromkeys(("area", "as given"), self.area)
        for axis, letter in zip(AXES, "abc", strict=True):
            units |= {axis: self.length, f"u{axis}": self.length, f"r{axis}": self.force, f"f{axis}": self.force}
            units[f"semi-axis {letter}"] = self.ellipsoid
        return {heading(name, units.get(name, "")): cells for name, cells in columns.items()}

    def labelled(self, listing: Listing) -> Listing:
        return Listing(listing.title, self.headed(listing.columns), listing.total, listing.left)


def with_unit(value: float, unit: str, digits: int = 4) -> str:
    return f"{figure(value, digits)} {unit}".rstrip()


def heading(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name
