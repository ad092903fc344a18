"""Assemble a Truss from an Abaqus or CalculiX deck.

The other modules each read one aspect of the deck, by the deck's rows of nodes and elements. This one calls them, and
maps their arrays to the truss: elements are sorted into bars, springs and masses, doubled nodes are merged, and each
static step becomes a load case.

Our own writer doubles a node whose bars have different temperatures, since a deck heats nodes. A *tie* is a linear
equation among displacements. The *basic* axes are the global ones, and `frames` are the axes that *TRANSFORM gives each
node.
"""

from typing import Any

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.names import Names, pick
from truss.model import SIGNS, Truss
from trussnet.formats.abaqus.cards import read_cards
from trussnet.formats.abaqus.comments import OwnComments
from trussnet.formats.abaqus.equations import Equations
from trussnet.formats.abaqus.mesh import Mesh
from trussnet.formats.abaqus.parameters import substitute_parameters
from trussnet.formats.abaqus.prestress import read_prestress
from trussnet.formats.abaqus.requests import Requests
from trussnet.formats.abaqus.sections import Sections
from trussnet.formats.abaqus.steps import Steps
from trussnet.formats.abaqus.transforms import read_transforms
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.deck import Deck
from trussnet.formats.common.deck_supports import Equation, Joints, support_fields
from trussnet.formats.common.source import Source


def read(context: ReadContext) -> Source:
    """Read the deck that the context names."""
    deck = Deck(context)
    cards, comments = read_cards(deck)
    substitute_parameters(cards, deck)
    context.check()
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        mesh = Mesh(cards, deck)
        count = sum(card.name == "STEP" for card in cards)
        # Each step holds several arrays over the nodes and the elements, for both programs' rules.
        limits.check_cases(context.path, count, 10 * len(mesh.coordinates) + 4 * len(mesh.types) + count)
        fields = _Assembly(mesh, OwnComments(comments, deck)).fields()
    return context.finish(lambda: Truss(**fields))


_OUT_OF_PLANE = 1e-12  # of the model's size; a larger difference in z is no rounding


class _Assembly:
    """All parts of a deck, read and checked. `fields` gives the arguments of the Truss."""

    def __init__(self, mesh: Mesh, comments: OwnComments) -> None:
        self.mesh = mesh
        self.comments = comments
        self.context = mesh.deck.context
        types = np.array(mesh.types, "U8")
        self.is_mass: Bools = types == "MASS"
        self.is_bar: Bools = (types != "SPRING1") & ~self.is_mass
        if not self.is_bar.any():
            self.context.stop(self.context.path, "the deck has no bars; add *ELEMENT of TYPE=T3D2 or T2D2")
        self.dim = self._dimension()
        self.steps = Steps(mesh, self.dim)
        self.frames = read_transforms(mesh, self.dim)
        self.equations = Equations(mesh, self.dim, self.frames, comments)
        self.sections = Sections(mesh)
        self.names = comments.names("node", mesh.names("node"))
        self.prestress = read_prestress(mesh, self.sections)
        self.requests = Requests(
            self.steps,
            self.names,
            massive=bool(self.sections.masses.any() or (self.sections.values["density"] > 0).any()),
            prestressed=bool(self.prestress.any()),
            one_sided=bool(self.sections.signs.any()),
        )
        self.held = self.requests.held
        self._check_links()
        self.context.check()
        self.lengths = norms(np.diff(mesh.coordinates[mesh.ends[self.is_bar]], axis=1)[:, 0])
        kept = self.equations.representatives  # for each node of the deck, the one that it is merged into
        self.stays = kept == np.arange(len(kept))  # whether each node of the deck is one of the truss
        self.row = (np.cumsum(self.stays) - 1)[kept]  # in the model, for each node of the deck

    def _check_links(self) -> None:
        """Refuse or doubt an MPC of type LINK in an analysis in which it would turn.

        It is read as a tie, whose direction is constant.
        """
        if self.equations.links:
            line = self.equations.links[0]
            if self.requests.large or self.requests.limit:
                self.context.error(line, "*MPC: a LINK is not supported with NLGEOM; use a stiff bar")
            elif self.requests.buckling:
                self.context.warn(
                    "link-not-in-buckling",
                    line,
                    "the force in a LINK does not count in the buckling factors; use a stiff bar",
                )

    def _dimension(self) -> int:
        """2 for T2D2 elements, which must lie in one plane, and 3 for T3D2. For springs alone, the nodes tell."""
        mesh = self.mesh
        types = set(self.mesh.types)
        if {"T2D2", "T3D2"} <= types:
            self.context.stop(mesh.lines["element"][mesh.types.index("T2D2")], "T2D2 and T3D2 are mixed; use T3D2")
        if "T2D2" not in types:
            return 3 if "T3D2" in types or mesh.has_z or mesh.coordinates[:, 2].any() else 2
        heights = mesh.coordinates[mesh.ends, 2]
        off = np.abs(heights - heights[0, 0]) > _OUT_OF_PLANE * np.abs(mesh.coordinates).max()
        mesh.flag(off.any(axis=1), "leaves the plane of the T2D2 elements; use T3D2")
        return 2

    def fields(self) -> dict[str, Any]:
        """The arguments of the Truss."""
        mesh = self.mesh
        stays = self.stays
        bars = np.flatnonzero(self.is_bar)
        for item, table, rows in (("node", "nodes", np.flatnonzero(stays)), ("element", "bars", bars)):
            self.context.places[table] = mesh.deck.place([mesh.lines[item][row] for row in rows.tolist()])
        self.context.flag(
            self.held.any(axis=1) & ~stays,
            mesh.deck.place(mesh.lines["node"]),
            lambda i: f"node {self.names[i]} is both tied by an *EQUATION and held; hold the node that it follows",
        )
        properties = {name: values[bars] for name, values in self.sections.values.items()}
        steps, loads = self._load_cases(properties)
        factors = self.comments.factors(len(steps), loads.values())
        case_count = factors.shape[1]
        loads = {name: values[:case_count] for name, values in loads.items()}
        return {
            **self._bar_fields(bars, properties),
            "cases": steps[:case_count],
            "combinations": steps[case_count:],
            "factors": factors,
            **loads,
            "mass": np.bincount(self.row[mesh.ends[:, 0]], self.sections.masses, stays.sum()),
            **{name: getattr(self.requests, name) for name in ("large", "limit", "buckling", "modes")},
            **self.comments.requests(),
            **self._node_fields(loads),
        }

    def _bar_fields(self, bars: Ints, properties: dict[str, Floats]) -> dict[str, Any]:
        """The fields that go by bar. `bars` are the rows of the elements that are bars."""
        comments = self.comments
        numbers = pick(self.mesh.names("element"), bars)
        words = {sign: word for word, sign in SIGNS.items()}
        # In a deck of our own, the sets only gather equal sections, and the comments have the groups.
        extras = comments.extras(numbers) if comments.present else {"groups": tuple(self.sections.groups[bars])}
        return {
            **comments.with_stiffness(properties, numbers, self.lengths),
            **extras,
            "ends": self.row[self.mesh.ends[bars]],
            "bars": comments.names("bar", numbers),
            "takes": tuple(map(words.get, self.sections.signs[bars].tolist())),
            "prestress": comments.exact_prestress(self.prestress[bars], numbers),
        }

    def _node_fields(self, loads: dict[str, Floats]) -> dict[str, Any]:
        """The fields that go by node, in the basic axes, and the supports and ties."""
        stays = self.stays
        dim = self.dim
        equations = [
            equation._replace(nodes=self.row[equation.nodes].tolist())
            for equation in self.equations.equations + self._springs()
        ]
        no_cases = np.zeros((0, stays.sum(), dim))
        joints = Joints(
            nodes=pick(self.names, stays),
            coordinates=self.mesh.coordinates[stays, :dim],
            fixed=self.held[stays],
            loads=loads.get("loads", no_cases),
            settlements=loads.get("settlements", no_cases),
        )
        return support_fields(joints, self.frames[stays, :dim, :dim], equations, self.mesh.deck)

    def _springs(self) -> list[Equation]:
        """An equation with a stiffness for each spring to the ground."""
        mesh = self.mesh
        springs = []
        for row in np.flatnonzero(~self.is_bar & ~self.is_mass).tolist():
            node = int(mesh.ends[row, 0])
            normal = self.sections.normals[row]
            line = mesh.lines["element"][row]
            if normal[self.dim :].any():
                self.context.error(line, "the spring leaves the plane of the T2D2 elements; use T3D2")
            if (self.frames[node] != np.eye(3)).any():
                self.context.warn(
                    "spring-ignores-transform",
                    line,
                    "the spring's axis does not follow its node's *TRANSFORM, as in CalculiX",
                )
            springs.append(Equation("", line, [node], normal[None], self.sections.values["stiffness"][row]))
        return springs

    def _load_cases(self, bars: dict[str, Floats]) -> tuple[Names, dict[str, Floats]]:
        """The names of the steps that are load cases, and the fields of the truss that go by case.

        `bars` has the properties.
        """
        steps = [self.steps.acting[row] for row in self.requests.cases]
        names = [self.steps.steps[row].name for row in self.requests.cases]
        # A deck without steps still has one case if it prescribes settlements.
        if not self.steps.steps and np.nan_to_num(self.steps.initial.values["BOUNDARY"]).any():
            steps = [self.steps.initial.values]
            names = ["1"]
        if not steps:
            return (), {}

        def stack(keyword: str) -> Floats:
            """One keyword's values in all cases, with 0 where none is given."""
            return np.nan_to_num([values[keyword] for values in steps], posinf=np.inf, neginf=-np.inf)

        loads = np.zeros((len(steps), self.stays.sum(), self.dim))
        in_basic_axes = stack("CLOAD").swapaxes(0, 1) @ self.frames
        np.add.at(loads.swapaxes(0, 1), self.row, in_basic_axes[..., : self.dim])
        return tuple(self.comments.names("step", names)), {
            "loads": loads,
            "settlements": stack("BOUNDARY")[:, self.stays, : self.dim],
            "temperatures": self._bar_temperatures(stack("TEMPERATURE"), bars),
            "gravity": self._apply_gravity(stack("DLOAD")[..., : self.dim], bars, loads),
        }

    def _bar_temperatures(self, at_nodes: Floats, bars: dict[str, Floats]) -> Floats:
        """The rise (cases, bars) of each bar: the mean of those at its nodes, or zero if it cannot expand."""
        temperatures: Floats = at_nodes[:, self.mesh.ends[self.is_bar]].mean(axis=2)
        temperatures[:, ~np.isnan(bars["stiffness"])] = 0  # a spring does not expand
        lacks_alpha = temperatures.any(axis=0) & np.isnan(bars["alpha"])
        if lacks_alpha.any():
            place = self.context.places["bars"](int(lacks_alpha.argmax()))
            self.context.warn("no-thermal-expansion", place, "heated bars without *EXPANSION do not expand")
            temperatures[:, lacks_alpha] = 0
        return temperatures

    def _apply_gravity(self, accelerations: Floats, bars: dict[str, Floats], loads: Floats) -> Floats:
        """The truss's gravity (cases, dim), from the `accelerations` (cases, elements, dim).

        A truss's gravity acts on all its bars and masses. In a case where the elements differ, it is zero, and their
        weights are added to the `loads` in place.
        """
        on_bars = accelerations[:, self.is_bar]
        on_bars[:, ~np.isnan(bars["stiffness"])] = 0  # a spring has no mass
        self.context.flag(
            on_bars.any(axis=(0, 2)) & np.isnan(bars["density"]),
            self.context.places["bars"],
            "this element is under GRAV, but its material has no *DENSITY; add one",
        )
        on_masses = accelerations[:, self.is_mass]
        if on_masses.size and (on_bars.any(axis=(1, 2)) & np.any(norms(on_masses) == 0, axis=1)).any():
            self.context.note("weightless-masses", "MASS elements that the set of GRAV leaves out have no weight.")
        is_uniform = (np.hstack([on_bars, on_masses]) == on_bars[:, :1]).all(axis=(1, 2))
        gravity = np.where(np.reshape(is_uniform, (-1, 1)), on_bars[:, 0], 0.0)
        by_node = loads.swapaxes(0, 1)
        weights = (on_masses - gravity[:, None]) * self.sections.masses[self.is_mass, None]
        np.add.at(by_node, self.row[self.mesh.ends[self.is_mass, 0]], weights.swapaxes(0, 1))
        excess = on_bars - gravity[:, None]
        if excess.any():
            half_weights = excess * np.nan_to_num(bars["density"] * bars["area"] * self.lengths / 2)[:, None]
            for end in self.mesh.ends[self.is_bar].T:
                np.add.at(by_node, self.row[end], half_weights.swapaxes(0, 1))
        return gravity
