"""Write a truss as a deck for CalculiX and Abaqus.

Each case, and then each combination, becomes a step that states all its loads anew. What a deck has no words for is
replaced by something with the same effect, and ids and the like go into comments (see `comments`), so that trussnet
reads the same truss back. Where the two programs need different cards, the deck is written for CalculiX, with a
warning.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from normal.common.arrays import Bools, Floats, Ints
from normal.common.checks import ProblemList
from normal.common.diagnostics import Diagnostic, Severity
from normal.common.errors import InputError
from normal.common.names import Names, pick
from normal.common.options import for_caller, option
from normal.common.wording import quote_names
from truss.assembly.system import lumped_masses
from truss.model import Truss
from trussnet.formats.abaqus.comments import format_comment
from trussnet.formats.abaqus.prestress import POINTS, TENSOR
from trussnet.formats.abaqus.written_equations import equation_lines, format_real
from trussnet.formats.common.source import Model

_MATERIALS = {"": "M", "tension": "TENSION_ONLY", "compression": "COMPRESSION_ONLY"}  # CalculiX goes by the name
_SLACK_STRAIN = 1e-9  # the strain whose stress CalculiX may leave in a slack bar


_STAND_IN_SLENDERNESS = 30  # length over thickness, of the area that a bar with only a stiffness is given


def write(model: Model, path: Path) -> list[Diagnostic]:
    """Write a truss, and return warnings of what had to be replaced."""
    if not isinstance(model, Truss):
        raise InputError(
            "a deck holds a truss, not a network; "
            + for_caller(python="convert it to a truss", command="convert with --to truss")
            + ", or write another format"
        )
    problems = ProblemList()
    if model.datum.any():
        problems.add("a deck cannot hold a floating truss; replace the datum by supports, or write tables")
    problems.flag(
        np.isnan(model.weights), "", lambda i: f"bar {model.bars[i]!r}: a deck needs its E and area; give them"
    )
    problems.raise_any()
    writer = _Writer(model)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for line in writer.lines())
    return writer.warnings


def _deck_numbers(names: Names) -> list[int]:
    """The number of each node or bar: its id if all ids are numbers of up to seven digits, and else its row from 1.

    Larger numbers are avoided, since CalculiX takes memory in proportion to the largest.
    """
    usable = all(name.isascii() and name.isdecimal() and name[0] != "0" and len(name) < 8 for name in names)
    return list(map(int, names)) if usable else list(range(1, len(names) + 1))


def _set_lines(keyword: str, name: str, members: Sequence[int]) -> Iterator[str]:
    """The lines of an *NSET or *ELSET."""
    yield f"*{keyword}, {keyword}={name}"
    yield from (", ".join(map(str, members[at : at + 10])) for at in range(0, len(members), 10))


class _Writer:
    """Makes the lines of a deck. `nodes` and `bars` hold the numbers that they have in it."""

    def __init__(self, truss: Truss) -> None:
        self.truss = truss
        self.warnings: list[Diagnostic] = []
        self.nodes = _deck_numbers(truss.nodes)
        self.bars = _deck_numbers(truss.bars)
        self.alpha, temperatures = self._replace_misfits()
        self.modulus, self.area = self._replace_stiffnesses()
        self.twins, self.ends, self.heat = self._heat_nodes(self.with_combinations(temperatures))
        self.nodes += range(max(self.nodes) + 1, max(self.nodes) + 1 + len(self.twins))
        # By step: the loads, the settlements, gravity and heat.
        self.acting = list(
            zip(*map(self.with_combinations, (truss.loads, truss.settlements, truss.gravity)), self.heat, strict=True)
        )
        self.buckling_steps = self._buckling_steps()
        self.vibrates = bool(truss.modes and lumped_masses(truss).any())
        has_step = {"large": self.acting, "limit": False, "buckling": self.buckling_steps, "modes": self.vibrates}
        # The analyses that the truss asks for, but that no step of the deck can express.
        self.unwritten_requests = [name for name in has_step if getattr(truss, name) and not has_step[name]]
        self.warn_of_dialects()

    def _replace_misfits(self) -> tuple[Floats, Floats]:
        """Each bar's alpha, and temperatures (cases, bars) that include the effect of the misfits."""
        truss = self.truss
        alpha = np.array(truss.alpha)
        temperatures = np.array(truss.temperatures)
        has_misfit = truss.misfits.any(axis=0)
        if has_misfit.any():
            # A misfit equals the rise misfit / (alpha · length). A bar without an alpha gets 1, and so must lose the
            # temperatures that had no effect on it.
            temperatures[:, has_misfit & (alpha == 0)] = 0
            alpha[has_misfit & (np.nan_to_num(alpha) == 0)] = 1.0
            temperatures[:, has_misfit] += truss.misfits[:, has_misfit] / (alpha * truss.lengths)[has_misfit]
            text = "misfits are written as the temperatures that have the same effect"
            self.warn_of_bars("misfit-as-temperature", has_misfit, text)
        return alpha, temperatures

    def _replace_stiffnesses(self) -> tuple[Floats, Floats]:
        """Each bar's E and area.

        One with a stiffness gets them too, since CalculiX's SPRINGA is not linear under a settlement.
        """
        truss = self.truss
        has_stiffness = ~np.isnan(truss.stiffness)
        # The power of ten nearest to the area of a square bar of the usual slenderness.
        stand_in = 10 ** np.round(2 * np.log10(truss.lengths / _STAND_IN_SLENDERNESS))
        area = np.where(np.isnan(truss.area), stand_in, truss.area)
        text = "E is replaced by the one that gives the stated stiffness"
        self.warn_of_bars("modulus-replaced", has_stiffness & ~np.isnan(truss.modulus), text)
        return np.where(has_stiffness, truss.stiffness * truss.lengths / area, truss.modulus), area

    def _heat_nodes(self, temperatures: Floats) -> tuple[Ints, Ints, Floats]:
        """Move the bars' `temperatures` (steps, bars) to their nodes, since a deck heats those.

        Where a node's bars differ, each gets a *twin* of the node, which is tied to it. Returns the node that each twin
        doubles, the ends (bars, 2) with the twins numbered after the nodes, and the heat (steps, nodes + twins).
        """
        truss = self.truss
        heat = np.zeros((len(temperatures), len(truss.nodes)))
        # Each node takes the temperature of one of its bars. The bars that differ from that one need a twin.
        heat[:, truss.ends] = temperatures[:, :, None]
        needs_twin = (heat[:, truss.ends] != temperatures[:, :, None]).any(axis=0)
        twins = truss.ends[needs_twin]
        ends = np.array(truss.ends)
        ends[needs_twin] = len(truss.nodes) + np.arange(len(twins))
        return twins, ends, np.hstack([heat, temperatures[:, np.nonzero(needs_twin)[0]]])

    def _buckling_steps(self) -> list[tuple[Floats, Floats, Floats, Floats]]:
        """The loaded steps, if buckling is asked for and *BUCKLE can give it.

        CalculiX's *BUCKLE ignores slack bars, initial stresses and heat, and can crash where steps have gravity.
        """
        truss = self.truss
        is_nonlinear = truss.large or truss.takes or truss.prestress.any()
        if not truss.buckling or is_nonlinear or self.heat.any() or truss.gravity.any():
            return []
        return [step for step in self.acting if any(values.any() for values in step)]

    def warn_of_dialects(self) -> None:
        """Warn of cards that only CalculiX reads, and of requests that either program would treat differently."""
        truss = self.truss
        self.warn_of_bars(
            "calculix-user-material",
            np.array(truss.takes, str) != "",
            "taking one sign is written as CalculiX's *USER MATERIAL; for Abaqus, replace it by *ELASTIC with "
            "*NO COMPRESSION or *NO TENSION",
        )
        self.warn_of_bars(
            "calculix-prestress",
            truss.prestress != 0,
            "prestress is written as CalculiX's tensors; for Abaqus, give axial stresses under TYPE=STRESS",
        )
        if self.unwritten_requests:
            requests = " and ".join(option(name, getattr(truss, name)) for name in self.unwritten_requests)
            text = f"no step can ask for {requests} of this model, so a comment does, which only trussnet reads"
            self.warn("request-as-comment", text)
        if self.vibrates and truss.mass.any():
            text = "CalculiX 2.20 stops at the last step, of *FREQUENCY, where bars have MASS elements"
            self.warn("calculix-mass-elements", text)
        if self.vibrates and truss.prestress.any() and not (truss.large and self.acting):
            text = "without a step of NLGEOM, other programs leave the prestress out of the frequencies"
            self.warn("prestress-not-in-frequencies", text)

    def warn(self, code: str, text: str) -> None:
        """Add a warning. `save` puts the file's name before it."""
        self.warnings.append(Diagnostic(code, Severity.WARNING, text))

    def warn_of_bars(self, code: str, bars: Bools | np.bool_, text: str) -> None:
        """Add a warning that names the marked bars, if there are any."""
        if bars.any():
            self.warn(code, f"{text}: bars {quote_names(pick(self.truss.bars, np.flatnonzero(bars)))}")

    def with_combinations(self, values: Floats) -> Floats:
        """Values (cases, ...) followed by those of the combinations."""
        return np.concatenate([values, np.tensordot(self.truss.factors, values, 1)])

    def lines(self) -> Iterator[str]:
        """All lines of the deck. One item may hold several."""
        truss = self.truss
        yield "*HEADING\nPin-jointed truss"
        yield "** The comments that open with the program's name keep ids, groups and combinations for it."
        yield from self.comments()
        yield "*NODE, NSET=NALL"
        places = np.vstack([truss.coordinates, truss.coordinates[self.twins]]).tolist()
        yield from (", ".join([str(n), *map(format_real, place)]) for n, place in zip(self.nodes, places, strict=True))
        ends = np.array(self.nodes)[self.ends].tolist()
        yield f"*ELEMENT, TYPE=T{truss.dim}D2, ELSET=EALL"
        yield from (f"{bar}, {start}, {end}" for bar, (start, end) in zip(self.bars, ends, strict=True))
        yield from self.sections()
        yield from self.springs()
        yield from self.masses()
        yield from self.equations()
        yield from self.block("*BOUNDARY", self.boundary(np.zeros(truss.fixed.shape)))
        if self.heat.any():
            yield "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0."
        yield from self.prestress()
        for step in self.buckling_steps:  # first, or Abaqus would take the last case for a preload
            yield f"*STEP\n*BUCKLE\n{truss.buckling}, 1.e-6"
            yield from self.step(*step)
        for step in self.acting:
            yield "*STEP, NLGEOM, INC=1000\n*STATIC\n0.1, 1." if truss.large else "*STEP\n*STATIC"
            yield from self.step(*step)
        if self.vibrates:
            yield "*STEP, PERTURBATION" if truss.large else "*STEP"
            yield f"*FREQUENCY\n{truss.modes}\n*END STEP"

    def block(self, keyword: str, lines: Iterable[str]) -> list[str]:
        """A keyword line with its data lines; nothing if there are none."""
        data = list(lines)
        return [keyword, *data] if data else []

    def comments(self) -> Iterator[str]:
        """The comments that keep ids, properties, combinations and requests."""
        truss = self.truss
        steps = self.truss.cases + self.truss.combinations
        yield format_comment("deck", 1, 1)
        for subject, numbers, names in (
            ("node", self.nodes, truss.nodes),
            ("bar", self.bars, truss.bars),
            ("step", range(len(self.buckling_steps) + 1, len(self.buckling_steps) + len(steps) + 1), steps),
        ):
            yield from (
                format_comment(subject, n, name) for n, name in zip(numbers, names, strict=False) if str(n) != name
            )
        yield from self.bar_comments()
        for row in np.flatnonzero(~np.isnan(truss.stiffness)).tolist():
            yield format_comment("stand-in", self.bars[row], "E and area" if np.isnan(truss.area[row]) else "E")
        for number, factors in enumerate(truss.factors.tolist(), len(truss.cases) + 1):
            yield format_comment("combination", number, factors)
        yield from (format_comment("request", name, int(getattr(truss, name))) for name in self.unwritten_requests)

    def bar_comments(self) -> Iterator[str]:
        """The comments that keep each bar's group, prestress and properties for the checks, where it has them."""
        for subject in ("group", "prestress", "inertia", "strength", "compressive_strength", "buckling_factor"):
            values = (
                self.truss.groups
                if subject == "group"
                else np.nan_to_num(getattr(self.truss, subject), posinf=np.inf).tolist()
            )
            yield from (
                format_comment(subject, bar, value) for bar, value in zip(self.bars, values, strict=False) if value
            )

    def sections(self) -> Iterator[str]:
        """A set, a material and a section for each group of bars with equal properties."""
        truss = self.truss
        values = np.stack([self.modulus, self.area, truss.density, self.alpha], axis=1)
        sections: dict[tuple[str, ...], list[int]] = {}
        for bar, row, takes in zip(self.bars, values.tolist(), truss.takes or [""] * len(self.bars), strict=True):
            texts = ["" if math.isnan(value) else format_real(value) for value in row]
            sections.setdefault((takes, *texts), []).append(bar)
        for number, ((takes, modulus, area, density, alpha), bars) in enumerate(sections.items(), 1):
            yield from _set_lines("ELSET", f"S{number}", bars)
            yield f"*MATERIAL, NAME={_MATERIALS[takes]}{number}"
            if takes:
                yield f"*USER MATERIAL, CONSTANTS=2\n{modulus}, {_SLACK_STRAIN * float(modulus):.3e}"
            else:
                yield f"*ELASTIC\n{modulus}, 0."
            yield from self.block("*DENSITY", filter(None, [density]))
            yield from self.block("*EXPANSION", filter(None, [alpha]))
            yield f"*SOLID SECTION, ELSET=S{number}, MATERIAL={_MATERIALS[takes]}{number}\n{area}"

    def prestress(self) -> Iterator[str]:
        """The initial conditions: the tensor of each prestressed bar's axial stress, at each integration point."""
        truss = self.truss
        rows = np.flatnonzero(self.truss.prestress)
        # CalculiX adds an initial stress to what a slack bar has left, but takes an initial strain off beforehand.
        as_strain = bool(truss.takes) and any(pick(truss.takes, rows))
        axial = truss.prestress / self.area / (-self.modulus if as_strain else 1.0)
        if len(rows):
            yield f"*INITIAL CONDITIONS, TYPE={'PLASTIC STRAIN' if as_strain else 'STRESS'}"
        directions = np.pad(truss.directions[rows], ((0, 0), (0, 3 - truss.dim)))
        tensors = axial[rows, None] * directions[:, TENSOR[0]] * directions[:, TENSOR[1]]
        for row, tensor in zip(rows.tolist(), tensors.tolist(), strict=True):
            text = ",".join(map(format_real, tensor))
            yield from (f"{self.bars[row]},{point},{text}" for point in range(1, POINTS + 1))

    def masses(self) -> Iterator[str]:
        """A MASS element for each nodal mass. They join the set on which gravity acts."""
        truss = self.truss
        sets = dict[float, list[str]]()
        first = max(self.bars) + len(truss.supports) + 1
        for number, node in enumerate(np.flatnonzero(truss.mass).tolist(), first):
            sets.setdefault(truss.mass[node], []).append(f"{number}, {self.nodes[node]}")
        for number, (mass, elements) in enumerate(sets.items(), 1):
            yield from self.block(f"*ELEMENT, TYPE=MASS, ELSET=P{number}", elements)
            yield f"*MASS, ELSET=P{number}\n{format_real(mass)}"
        yield from self.block("*ELSET, ELSET=EALL", (f"P{number}" for number in range(1, len(sets) + 1)))

    def springs(self) -> Iterator[str]:
        """A SPRING1 element for each elastic support, with an orientation whose first axis is the normal."""
        supports = self.truss.supports
        for number, row in enumerate(np.flatnonzero(~np.isnan(supports.stiffness)).tolist(), max(self.bars) + 1):
            normal = np.append(supports.normals[row], [0.0] * (3 - self.truss.dim))
            if not 1e-3 < np.abs(normal).max() < 1e3:  # CalculiX takes a short vector for none
                normal /= np.abs(normal).max()
            other = np.eye(3)[np.abs(normal).argmin()]
            yield f"*ELEMENT, TYPE=SPRING1, ELSET=K{number}\n{number}, {self.nodes[supports.nodes[row]]}"
            yield f"*ORIENTATION, NAME=O{number}\n{', '.join(map(format_real, [*normal, *other]))}"
            yield f"*SPRING, ELSET=K{number}, ORIENTATION=O{number}\n1\n{format_real(supports.stiffness[row])}"

    def equations(self) -> Iterator[str]:
        """The equations of the rigid supports and the ties, and those that tie each twin to its node."""
        lines, changed = equation_lines(self.truss, self.nodes)
        yield from lines
        if changed:
            self.warn(
                "ties-combined",
                "ties that share unknowns are combined, and those that others imply left out, which keeps "
                "displacements and bar forces but may move force between ties and supports: ties "
                f"{quote_names(changed)}",
            )
        for twin, node in zip(self.nodes[len(self.truss.nodes) :], self.twins.tolist(), strict=True):
            for axis in range(1, self.truss.dim + 1):
                yield f"*EQUATION\n2\n{twin}, {axis}, 1., {self.nodes[node]}, {axis}, -1."

    def boundary(self, settlements: Floats) -> Iterator[str]:
        """The data lines of *BOUNDARY for all fixed axes, with these settlements (nodes, dim)."""
        for node, axis in np.argwhere(self.truss.fixed).tolist():
            value = settlements[node, axis]
            yield f"{self.nodes[node]}, {axis + 1}, {axis + 1}" + (f", {format_real(value)}" if value else "")
        if self.truss.dim == 2:  # CalculiX solves in space whatever the element
            yield "NALL, 3, 3"

    def step(self, loads: Floats, settlements: Floats, gravity: Floats, heat: Floats) -> Iterator[str]:
        """The cards of one step after its procedure, up to *END STEP."""
        nodes = self.nodes
        if self.truss.settlements.any():
            # CalculiX loses a changed value on a truss node unless all are stated anew; but then NLGEOM diverges.
            keyword = "*BOUNDARY" if self.truss.large else "*BOUNDARY, OP=NEW"
            yield from self.block(keyword, self.boundary(settlements))
        yield "*CLOAD, OP=NEW"
        yield from (f"{nodes[node]}, {axis + 1}, {format_real(loads[node, axis])}" for node, axis in np.argwhere(loads))
        if self.truss.gravity.any():
            yield "*DLOAD, OP=NEW"
        if size := float(np.linalg.norm(gravity)):
            # The acceleration and three components of its direction, of which the last is 0 in a plane truss.
            yield "EALL, GRAV, " + ", ".join(map(format_real, [size, *gravity / size, 0.0][:4]))
        if self.heat.any():
            yield "*TEMPERATURE"
            yield from (f"{node}, {format_real(rise)}" for node, rise in zip(nodes, heat.tolist(), strict=True))
        yield "*NODE PRINT, NSET=NALL\nU\n*END STEP"
