"""Read what the elements of an Abaqus or CalculiX deck are made of: materials, sections, springs and masses.

A *MATERIAL is followed by the cards of its properties. *SOLID SECTION gives a set of bars a material and an area,
*SPRING a stiffness, and *MASS a mass. The set's name becomes the group of its bars.
"""

import contextlib

import numpy as np

from normal.common.arrays import Floats, Ints
from trussnet.formats.abaqus.cards import Card, fields
from trussnet.formats.abaqus.mesh import Mesh, Scope
from trussnet.formats.common.deck import CardError, Line, parse_integer, parse_real
from trussnet.formats.common.places import quote_cell

_PROPERTIES = {"ELASTIC": "modulus", "DENSITY": "density", "EXPANSION": "alpha"}
_SIGNS = {"NO COMPRESSION": 1.0, "NO TENSION": -1.0}  # the sign of force that it still takes
_BUILT_IN = {"TENSION_ONLY": 1.0, "COMPRESSION_ONLY": -1.0}  # how CalculiX's user materials for these start their name


class Sections:
    """The properties of each element, as arrays (elements,).

    `values` has the fields of a truss, with NaN for none. `signs` is 1 for a tension-only bar, −1 for a
    compression-only one, and else 0.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        deck = mesh.deck
        count = len(mesh.types)
        self.values = {name: np.full(count, np.nan) for name in ("area", "stiffness", *_PROPERTIES.values())}
        self.signs, self.poisson, self.masses = np.zeros((3, count))
        self.built_in = np.zeros(count, bool)  # whether its material is one of _BUILT_IN
        self.normals = np.zeros((count, 3))  # the direction of each spring to the ground
        self.groups = np.full(count, "", object)
        self._types = np.array(mesh.types, "U8")
        self._materials: dict[str, dict[str, float]] = {}
        self._orientations = {
            (scope.name, card.options.get("NAME", "").upper()): card for scope, card in mesh.cards("ORIENTATION")
        }
        self._material: dict[str, float] | None = None  # the one being defined
        self._material_name = ""
        mesh.read_cards(self._define_material, "MATERIAL", "USER MATERIAL", *_PROPERTIES, *_SIGNS)
        deck.context.check()
        mesh.read_cards(self._assign_section, "SOLID SECTION", "SPRING", "MASS")
        deck.context.check()
        lacks_section = self.groups == ""
        is_mass = self._types == "MASS"
        mesh.flag(lacks_section & ~is_mass, "has no *SOLID SECTION or *SPRING; add it to the set of one")
        mesh.flag(lacks_section & is_mass, "has no *MASS; add it to the set of one")

    def _define_material(self, _: Scope, card: Card) -> None:
        """Open a material, or add the properties of a card to the open one."""
        if card.name == "MATERIAL":
            self._material = {}
            self._material_name = card.option("NAME")
            if self._materials.setdefault(card.option("NAME"), self._material) is not self._material:
                raise CardError(f"the name {quote_cell(card.options['NAME'])} stands twice; rename one")
            return
        card.choice("TYPE", "ISO", "ISOTROPIC")
        properties = self._read_properties(card)
        if self._material is None or properties.keys() & self._material.keys():
            raise CardError("it needs a *MATERIAL of its own before it")
        self._material |= properties

    def _read_properties(self, card: Card) -> dict[str, float]:
        """The properties that one card of a material gives."""
        if card.name in _SIGNS:
            return {"sign": _SIGNS[card.name]}
        if card.name == "USER MATERIAL":
            sign = next((sign for start, sign in _BUILT_IN.items() if self._material_name.startswith(start)), None)
            if sign is None:
                raise CardError(f"only CalculiX's {' and '.join(_BUILT_IN)} are supported; use *ELASTIC")
            self.mesh.deck.context.note(
                "slack-bar-force",
                "A slack bar has no force at all, where CalculiX leaves it up to the stress of its second constant.",
            )
            return {"sign": sign, "built in": True, "modulus": _only_value(card.data, most=3)}
        properties = {_PROPERTIES[card.name]: _only_value(card.data, most=3 if card.name == "ELASTIC" else 2)}
        if card.name == "ELASTIC":
            with contextlib.suppress(CardError):  # it matters only to an initial stress across a bar
                properties["poisson"] = parse_real(fields(card.data[0], 2)[1], "Poisson's ratio", 0.0)
        return properties

    def _assign_section(self, scope: Scope, card: Card) -> None:
        """Give the elements of a card's set their section, spring or mass."""
        rows = self.mesh.find("element", card.option("ELSET"), scope, card.line)
        types = set(self._types[rows].tolist())
        if (self.groups[rows] != "").any():
            raise CardError(f"some elements of {quote_cell(card.options['ELSET'])} have a section already; keep one")
        self.groups[rows] = card.options["ELSET"]
        if card.name == "SOLID SECTION" and types <= {"T2D2", "T3D2"}:
            self._assign_material(rows, card)
        elif card.name == "MASS" and types <= {"MASS"}:
            card.choice("TYPE", "ISOTROPIC")
            mass = _only_value(card.data, most=1)
            self.masses[rows] = mass
            if mass < 0:
                raise CardError("a mass cannot be negative; correct it")
        elif card.name == "SPRING" and types <= {"SPRINGA"}:
            self.values["stiffness"][rows] = _only_value(card.data, most=3)
        elif card.name == "SPRING" and types == {"SPRING1"}:
            self.values["stiffness"][rows] = _only_value(card.data[1:], most=3)
            axis = parse_integer(fields(card.data[0])[0], "the spring's axis")
            if not 1 <= axis <= 3:
                raise CardError(f"a spring on axis {axis} is not supported; use 1 to 3")
            self.normals[rows] = scope.turn @ self._spring_axes(scope, card)[axis - 1]
        else:
            raise CardError(f"it does not fit elements of type {', '.join(sorted(types))}; divide the set")

    def _assign_material(self, rows: Ints, card: Card) -> None:
        """Give these bars the material and the area of a *SOLID SECTION."""
        material = self._materials.get(card.option("MATERIAL"), {})
        if "modulus" not in material:
            raise CardError(f"there is no material {quote_cell(card.options['MATERIAL'])} with *ELASTIC; define it")
        if not card.data:
            self.mesh.deck.context.warn(
                "default-area", card.line, "*SOLID SECTION gives no area, so it is 1, as in Abaqus"
            )
        self.values["area"][rows] = _only_value(card.data, most=1) if card.data else 1.0
        columns = self.values | {"sign": self.signs, "poisson": self.poisson, "built in": self.built_in}
        for name, value in material.items():
            columns[name][rows] = value

    def _spring_axes(self, scope: Scope, spring: Card) -> Floats:
        """The axes (3, 3) of a spring's *ORIENTATION, one a row and of any length; the basic ones without it."""
        if "ORIENTATION" not in spring.options:
            return np.eye(3)
        card = self._orientations.get((scope.name, spring.option("ORIENTATION")))
        if card is None or not card.data:
            raise CardError(f"there is no orientation {quote_cell(spring.options['ORIENTATION'])}; define it")
        card.choice("SYSTEM", "RECTANGULAR", "R")
        card.choice("DEFINITION", "COORDINATES")
        if any(parse_real(fields(line, 2)[1], "the added rotation", 0.0) for line in card.data[1:]):
            raise CardError("an added rotation of its orientation is not supported; turn the points instead")
        # The point a lies on the first axis, and b in the plane of the first two.
        a, b, origin = np.reshape(
            [parse_real(text, "the orientation", 0.0) for text in fields(card.data[0], 9)[:9]], (3, 3)
        )
        normal = np.cross(a - origin, b - origin)
        return np.array([a - origin, np.cross(normal, a - origin), normal])


def _only_value(data: list[Line], most: int) -> float:
    """The first number in a card's only data line, which may have at `most` so many fields."""
    if len(data) != 1:
        raise CardError(f"it has {len(data)} lines of values; give one, since properties are constant")
    texts = fields(data[0])
    if len(texts) > most:
        raise CardError(f"its data line has more than {most} field(s); write numbers with a decimal point")
    return parse_real(texts[0], "the value")
