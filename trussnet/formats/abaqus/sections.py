"""What the elements of an Abaqus or CalculiX deck are made of."""

import contextlib

import numpy as np

from normal.common.arrays import Floats
from trussnet.formats.abaqus.cards import Card, fields
from trussnet.formats.abaqus.mesh import Mesh, Scope
from trussnet.formats.common.deck import CardError, Line, parse_integer, parse_real
from trussnet.formats.common.places import quote_cell

_PROPERTIES = {"ELASTIC": "modulus", "DENSITY": "density", "EXPANSION": "alpha"}
_SIGNS = {"NO COMPRESSION": 1.0, "NO TENSION": -1.0}  # of the force that is left
_BUILT_IN = {"TENSION_ONLY": 1.0, "COMPRESSION_ONLY": -1.0}  # how CalculiX's user materials for these start their name


class Sections:
    """Each element's properties, NaN where it has none."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        deck = mesh.deck
        count = len(mesh.types)
        self.values = {name: np.full(count, np.nan) for name in ("area", "stiffness", *_PROPERTIES.values())}
        self.signs, self.poisson, self.masses = np.zeros((3, count))
        self.built_in = np.zeros(count, bool)  # of one of CalculiX's user materials
        self.normals = np.zeros((count, 3))  # of SPRING1
        self.groups = np.full(count, "", object)
        self._types = np.array(mesh.types, "U8")
        self._materials: dict[str, dict[str, float]] = {}
        self._frames = {
            (scope.name, card.options.get("NAME", "").upper()): card for scope, card in mesh.cards("ORIENTATION")
        }
        self._material: dict[str, float] | None = None
        self._name = ""
        mesh.each(self._define, "MATERIAL", "USER MATERIAL", *_PROPERTIES, *_SIGNS)
        deck.context.check()
        mesh.each(self._assign, "SOLID SECTION", "SPRING", "MASS")
        deck.context.check()
        bare = self.groups == ""
        is_mass = self._types == "MASS"
        mesh.flag(bare & ~is_mass, "has no *SOLID SECTION or *SPRING; add it to the set of one")
        mesh.flag(bare & is_mass, "has no *MASS; add it to the set of one")

    def _define(self, _: Scope, card: Card) -> None:
        if card.name == "MATERIAL":
            self._material = {}
            self._name = card.option("NAME")
            if self._materials.setdefault(card.option("NAME"), self._material) is not self._material:
                raise CardError(f"the name {quote_cell(card.options['NAME'])} stands twice; rename one")
            return
        card.choice("TYPE", "ISO", "ISOTROPIC")
        found = self._properties(card)
        if self._material is None or found.keys() & self._material.keys():
            raise CardError("it needs a *MATERIAL of its own before it")
        self._material |= found

    def _properties(self, card: Card) -> dict[str, float]:
        if card.name in _SIGNS:
            return {"sign": _SIGNS[card.name]}
        if card.name == "USER MATERIAL":
            sign = next((sign for start, sign in _BUILT_IN.items() if self._name.startswith(start)), None)
            if sign is None:
                raise CardError(f"only CalculiX's {' and '.join(_BUILT_IN)} are supported; use *ELASTIC")
            self.mesh.deck.context.note(
                "slack-bar-force",
                "A slack bar has no force at all, where CalculiX leaves it up to the stress of its second constant.",
            )
            return {"sign": sign, "built in": True, "modulus": _only_value(card.data, 3)}
        found = {_PROPERTIES[card.name]: _only_value(card.data, 3 if card.name == "ELASTIC" else 2)}
        if card.name == "ELASTIC":
            with contextlib.suppress(CardError):  # it matters only to an initial stress across a bar
                found["poisson"] = parse_real(fields(card.data[0], 2)[1], "Poisson's ratio", 0.0)
        return found

    def _assign(self, scope: Scope, card: Card) -> None:
        rows = self.mesh.find("element", card.option("ELSET"), scope, card.line)
        types = set(self._types[rows].tolist())
        if (self.groups[rows] != "").any():
            raise CardError(f"some elements of {quote_cell(card.options['ELSET'])} have a section already; keep one")
        self.groups[rows] = card.options["ELSET"]
        if card.name == "SOLID SECTION" and types <= {"T2D2", "T3D2"}:
            material = self._materials.get(card.option("MATERIAL"), {})
            if "modulus" not in material:
                raise CardError(f"there is no material {quote_cell(card.options['MATERIAL'])} with *ELASTIC; define it")
            if not card.data:
                self.mesh.deck.context.warn(
                    "default-area", card.line, "*SOLID SECTION gives no area, so it is 1, as in Abaqus"
                )
            columns = self.values | {"sign": self.signs, "poisson": self.poisson, "built in": self.built_in}
            for name, value in (material | {"area": _only_value(card.data, 1) if card.data else 1.0}).items():
                columns[name][rows] = value
        elif card.name == "MASS" and types <= {"MASS"}:
            card.choice("TYPE", "ISOTROPIC")
            self.masses[rows] = mass = _only_value(card.data, 1)
            if mass < 0:
                raise CardError("a mass cannot be negative; correct it")
        elif card.name == "SPRING" and types <= {"SPRINGA"}:
            self.values["stiffness"][rows] = _only_value(card.data, 3)
        elif card.name == "SPRING" and types == {"SPRING1"}:
            self.values["stiffness"][rows] = _only_value(card.data[1:], 3)
            axis = parse_integer(fields(card.data[0])[0], "the spring's axis")
            if not 1 <= axis <= 3:
                raise CardError(f"a spring on axis {axis} is not supported; use 1 to 3")
            self.normals[rows] = scope.turn @ self._frame(scope, card)[axis - 1]
        else:
            raise CardError(f"it does not fit elements of type {', '.join(sorted(types))}; divide the set")

    def _frame(self, scope: Scope, spring: Card) -> Floats:
        """The local axes, one a row, of any length."""
        if "ORIENTATION" not in spring.options:
            return np.eye(3)
        card = self._frames.get((scope.name, spring.option("ORIENTATION")))
        if card is None or not card.data:
            raise CardError(f"there is no orientation {quote_cell(spring.options['ORIENTATION'])}; define it")
        card.choice("SYSTEM", "RECTANGULAR", "R")
        card.choice("DEFINITION", "COORDINATES")
        if any(parse_real(fields(line, 2)[1], "the added rotation", 0.0) for line in card.data[1:]):
            raise CardError("an added rotation of its orientation is not supported; turn the points instead")
        a, b, origin = np.reshape(
            [parse_real(text, "the orientation", 0.0) for text in fields(card.data[0], 9)[:9]], (3, 3)
        )
        normal = np.cross(a - origin, b - origin)
        return np.array([a - origin, np.cross(normal, a - origin), normal])


def _only_value(data: list[Line], most: int) -> float:
    if len(data) != 1:
        raise CardError(f"it has {len(data)} lines of values; give one, since properties are constant")
    texts = fields(data[0])
    if len(texts) > most:
        raise CardError(f"its data line has more than {most} field(s); write numbers with a decimal point")
    return parse_real(texts[0], "the value")
