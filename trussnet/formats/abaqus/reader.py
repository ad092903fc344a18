"""Reads an Abaqus or CalculiX deck."""

import numpy as np

from normal.common.arrays import Bools, Floats, made, norms
from normal.common.names import Names, pick
from truss.model import SIGNS, Truss
from trussnet.formats.abaqus.cards import read_cards
from trussnet.formats.abaqus.equations import Equations, transforms
from trussnet.formats.abaqus.mesh import Mesh
from trussnet.formats.abaqus.notes import Notes
from trussnet.formats.abaqus.prestress import prestress
from trussnet.formats.abaqus.requests import Requests
from trussnet.formats.abaqus.sections import Sections
from trussnet.formats.abaqus.steps import Steps
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.deck import Deck
from trussnet.formats.common.deck_supports import Equation, Joints, support_fields
from trussnet.formats.common.source import Source


def read(context: ReadContext) -> Source:
    deck = Deck(context)
    cards, comments = read_cards(deck)
    context.check()
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        mesh = Mesh(cards, deck)
        count = sum(card.name == "STEP" for card in cards)
        limits.check_cases(context.path, count, 10 * len(mesh.coordinates) + 4 * len(mesh.types) + count)
        fields = _Assembly(mesh, Notes(comments, deck)).fields()
    return context.finish(lambda: made(Truss, fields))


class _Assembly:
    def __init__(self, mesh: Mesh, notes: Notes) -> None:
        self.mesh = mesh
        self.notes = notes
        self.context = mesh.deck.context
        types = np.array(mesh.types, "U8")
        self.is_mass: Bools = types == "MASS"
        self.is_bar: Bools = (types != "SPRING1") & ~self.is_mass
        if not self.is_bar.any():
            self.context.stop(self.context.path, "the deck has no bars; add *ELEMENT of TYPE=T3D2 or T2D2")
        self.dim = self._dimension()
        self.steps = Steps(mesh, self.dim)
        self.frames = transforms(mesh, self.dim)
        self.equations = Equations(mesh, self.dim, self.frames, notes)
        self.sections = Sections(mesh)
        self.names = notes.names("node", mesh.names("node"))
        self.prestress = prestress(mesh, self.sections)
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
        kept = self.equations.kept
        self.stays = kept == np.arange(len(kept))
        self.row = (np.cumsum(self.stays) - 1)[kept]  # in the model, for each node of the deck

    def _check_links(self) -> None:
        """A tie keeps the direction in which it is drawn, but a LINK turns."""
        for line in self.equations.links[:1]:
            if self.requests.large or self.requests.limit:
                self.context.error(line, "*MPC: a LINK is not supported with NLGEOM; use a stiff bar")
            elif self.requests.buckling:
                self.context.warn(
                    "link-not-in-buckling",
                    line,
                    "the force in a LINK does not count in the buckling factors; use a stiff bar",
                )

    def _dimension(self) -> int:
        mesh = self.mesh
        types = set(self.mesh.types)
        if {"T2D2", "T3D2"} <= types:
            self.context.stop(mesh.lines["element"][mesh.types.index("T2D2")], "T2D2 and T3D2 are mixed; use T3D2")
        if "T2D2" not in types:
            return 3 if "T3D2" in types or mesh.has_z or mesh.coordinates[:, 2].any() else 2
        heights = mesh.coordinates[mesh.ends, 2]
        off = np.abs(heights - heights[0, 0]) > 1e-12 * np.abs(mesh.coordinates).max()
        mesh.flag(off.any(axis=1), "leaves the plane of the T2D2 elements; use T3D2")
        return 2

    def fields(self) -> dict[str, object]:
        mesh = self.mesh
        bars = np.flatnonzero(self.is_bar)
        stays = self.stays
        for item, table, rows in (("node", "nodes", np.flatnonzero(stays)), ("element", "bars", bars)):
            self.context.places[table] = mesh.deck.place([mesh.lines[item][row] for row in rows.tolist()])
        self.context.flag(
            self.held.any(axis=1) & ~stays,
            mesh.deck.place(mesh.lines["node"]),
            lambda i: f"node {self.names[i]} is both tied by an *EQUATION and held; hold the node that it follows",
        )
        numbers = pick(mesh.names("element"), bars)
        fields = {name: values[bars] for name, values in self.sections.values.items()}
        steps, loads = self._steps(fields)
        factors = self.notes.factors(len(steps), loads.values())
        cases = factors.shape[1]
        loads = {name: values[:cases] for name, values in loads.items()}
        found: dict[str, object] = {
            **self.notes.with_stiffness(fields, numbers, self.lengths),
            "ends": self.row[mesh.ends[bars]],
            "bars": self.notes.names("bar", numbers),
            **(self.notes.extras(numbers) if self.notes.present else {"groups": tuple(self.sections.groups[bars])}),
            "cases": steps[:cases],
            "combinations": steps[cases:],
            "factors": factors,
            **loads,
            "takes": tuple(map({sign: word for word, sign in SIGNS.items()}.get, self.sections.signs[bars].tolist())),
            "prestress": self.notes.exact_prestress(self.prestress[bars], numbers),
            "mass": np.bincount(self.row[mesh.ends[:, 0]], self.sections.masses, stays.sum()),
            **{name: getattr(self.requests, name) for name in ("large", "limit", "buckling", "modes")},
            **self.notes.requests(),
        }
        holds = [one._replace(nodes=self.row[one.nodes].tolist()) for one in self.equations.found + self._springs()]
        held = self.held[stays]
        dim = self.dim
        acting = (loads.get(name, np.zeros((0, *held.shape))) for name in ("loads", "settlements"))
        joints = Joints(pick(self.names, stays), mesh.coordinates[stays, :dim], held, *acting)
        return found | support_fields(joints, self.frames[stays, :dim, :dim], holds, mesh.deck)

    def _springs(self) -> list[Equation]:
        mesh = self.mesh
        found = []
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
            found.append(Equation("", line, [node], normal[None], self.sections.values["stiffness"][row]))
        return found

    def _steps(self, bars: dict[str, Floats]) -> tuple[Names, dict[str, Floats]]:
        rows = self.requests.cases
        dim = self.dim
        steps = [self.steps.acting[row] for row in rows]
        names = [self.steps.steps[row].name for row in rows]
        if not self.steps.steps and np.nan_to_num(self.steps.initial.values["BOUNDARY"]).any():
            steps = [self.steps.initial.values]
            names = ["1"]
        if not steps:
            return (), {}
        ends = self.mesh.ends[self.is_bar]

        def acting(keyword: str) -> Floats:
            return np.nan_to_num([values[keyword] for values in steps], posinf=np.inf, neginf=-np.inf)

        loads = np.zeros((len(steps), self.stays.sum(), dim))
        np.add.at(loads.swapaxes(0, 1), self.row, (acting("CLOAD").swapaxes(0, 1) @ self.frames)[..., :dim])
        temperatures = acting("TEMPERATURE")[:, ends].mean(axis=2)
        temperatures[:, ~np.isnan(bars["stiffness"])] = 0  # a spring does not expand
        if (inert := temperatures.any(axis=0) & np.isnan(bars["alpha"])).any():
            self.context.warn(
                "no-thermal-expansion",
                self.context.places["bars"](inert.argmax()),
                "heated bars without *EXPANSION do not expand",
            )
            temperatures[:, inert] = 0

        pulls = acting("DLOAD")[:, self.is_bar, :dim]
        pulls[:, ~np.isnan(bars["stiffness"])] = 0
        self.context.flag(
            pulls.any(axis=(0, 2)) & np.isnan(bars["density"]),
            self.context.places["bars"],
            "this element is under GRAV, but its material has no *DENSITY; add one",
        )
        on_masses = acting("DLOAD")[:, self.is_mass, :dim]
        if on_masses.size and (pulls.any(axis=(1, 2)) & np.any(norms(on_masses) == 0, axis=1)).any():
            self.context.note("weightless-masses", "MASS elements that the set of GRAV leaves out have no weight.")
        uniform = (np.hstack([pulls, on_masses]) == pulls[:, :1]).all(axis=(1, 2))
        gravity = np.where(np.reshape(uniform, (-1, 1)), pulls[:, 0], 0.0)
        weights = (on_masses - gravity[:, None]) * self.sections.masses[self.is_mass, None]
        np.add.at(loads.swapaxes(0, 1), self.row[self.mesh.ends[self.is_mass, 0]], weights.swapaxes(0, 1))
        if (pulls := pulls - gravity[:, None]).any():  # the model's gravity acts on all bars, so this becomes forces
            halves = pulls * np.nan_to_num(bars["density"] * bars["area"] * self.lengths / 2)[:, None]
            for end in ends.T:
                np.add.at(loads.swapaxes(0, 1), self.row[end], halves.swapaxes(0, 1))
        settlements = acting("BOUNDARY")[:, self.stays, :dim]
        found = {"loads": loads, "settlements": settlements, "temperatures": temperatures, "gravity": gravity}
        return tuple(self.notes.names("step", names)), found
