"""Writes a truss as a deck for CalculiX and Abaqus."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from normal.common.arrays import Bools, Floats
from normal.common.checks import ProblemList
from normal.common.diagnostics import Diagnostic, Severity
from normal.common.errors import InputError
from normal.common.names import Names, pick
from normal.common.options import for_caller, option
from normal.common.wording import quote_names
from truss.assembly.constraints import Elimination, constraint_matrix
from truss.assembly.system import lumped_masses
from truss.model import Truss
from trussnet.formats.abaqus.notes import note
from trussnet.formats.abaqus.prestress import POINTS, TENSOR
from trussnet.formats.common.source import Model

_MATERIALS = {"": "M", "tension": "TENSION_ONLY", "compression": "COMPRESSION_ONLY"}  # CalculiX goes by the name
_LEFT = 1e-9  # the strain whose stress CalculiX may leave in a slack bar


def write(model: Model, path: Path) -> list[Diagnostic]:
    if not isinstance(model, Truss):
        raise InputError(
            "a deck holds a truss, not a network; "
            + for_caller(python="convert it to a truss", command="convert with --to truss")
            + ", or write another format"
        )
    findings = ProblemList()
    if model.datum.any():
        findings.add("a deck cannot hold a floating truss; replace the datum by supports, or write tables")
    findings.flag(
        np.isnan(model.weights), "", lambda i: f"bar {model.bars[i]!r}: a deck needs its E and area; give them"
    )
    findings.raise_any()
    writer = _Writer(model)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for line in writer.lines())
    return writer.warnings


def _real(value: float) -> str:
    """With a point, and within the 20 characters that CalculiX reads of a field."""
    text = repr(float(value) + 0.0)
    digits = 16
    while len(text) > 20 or "." not in text:
        mantissa, _, exponent = f"{value:.{digits}e}".partition("e")
        text = f"{mantissa.rstrip('0')}e{int(exponent)}"
        digits = digits - 1
    return text


def _numbers(names: Names) -> list[int]:
    """The ids themselves where a deck can use them: CalculiX takes memory in step with the largest."""
    usable = all(name.isascii() and name.isdecimal() and name[0] != "0" and len(name) < 8 for name in names)
    return list(map(int, names)) if usable else list(range(1, len(names) + 1))


def _set(keyword: str, name: str, members: Sequence[int]) -> Iterator[str]:
    yield f"*{keyword}, {keyword}={name}"
    yield from (", ".join(map(str, members[at : at + 10])) for at in range(0, len(members), 10))


class _Writer:
    """Combinations become steps of their own, after the cases."""

    def __init__(self, truss: Truss) -> None:
        self.truss = truss
        self.warnings: list[Diagnostic] = []
        self.nodes = _numbers(truss.nodes)
        self.bars = _numbers(truss.bars)
        self.alpha = np.array(truss.alpha)
        temperatures = np.array(truss.temperatures)
        if (unfit := truss.misfits.any(axis=0)).any():
            temperatures[:, unfit & (self.alpha == 0)] = 0
            self.alpha[unfit & (np.nan_to_num(self.alpha) == 0)] = 1.0
            temperatures[:, unfit] += truss.misfits[:, unfit] / (self.alpha * truss.lengths)[unfit]
            self.warn_of_bars(
                "misfit-as-temperature", unfit, "misfits are written as the temperatures that have the same effect"
            )
        self.temperatures = self.steps(temperatures)
        # CalculiX's SPRINGA is not linear under a settlement, so a bar with a stiffness gets an E and an area too.
        given = ~np.isnan(truss.stiffness)
        self.area = np.where(np.isnan(truss.area), 10 ** np.round(2 * np.log10(truss.lengths / 30)), truss.area)
        self.modulus = np.where(given, truss.stiffness * truss.lengths / self.area, truss.modulus)
        self.warn_of_bars(
            "modulus-replaced",
            given & ~np.isnan(truss.modulus),
            "E is replaced by the one that gives the stated stiffness",
        )

        # A deck heats nodes, not bars. Where a node's bars differ, each gets a twin of the node, tied to it.
        heat = np.zeros((len(self.temperatures), len(self.nodes)))
        heat[:, truss.ends] = self.temperatures[:, :, None]
        apart = (heat[:, truss.ends] != self.temperatures[:, :, None]).any(axis=0)
        self.twins = truss.ends[apart]
        self.ends = np.array(truss.ends)
        self.ends[apart] = len(self.nodes) + np.arange(len(self.twins))
        self.heat = np.hstack([heat, self.temperatures[:, np.nonzero(apart)[0]]])
        self.nodes += range(max(self.nodes) + 1, max(self.nodes) + 1 + len(self.twins))

        # By step: the loads, the settlements, gravity and heat.
        self.acting = list(
            zip(*map(self.steps, (truss.loads, truss.settlements, truss.gravity)), self.heat, strict=True)
        )
        # CalculiX's *BUCKLE knows no slack bars, initial stresses or heat, and can crash where steps have gravity.
        plain = truss.buckling and not (truss.large or truss.takes or truss.prestress.any())
        plain = plain and not (self.heat.any() or truss.gravity.any())
        self.buckled = [step for step in self.acting if plain and any(values.any() for values in step)]
        self.vibrates = bool(truss.modes and lumped_masses(truss).any())
        said = {"large": self.acting, "limit": False, "buckling": self.buckled, "modes": self.vibrates}
        self.unsaid = [name for name, has_step in said.items() if getattr(truss, name) and not has_step]
        self.warn_of_dialects()

    def warn_of_dialects(self) -> None:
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
        if self.unsaid:
            requests = " and ".join(option(name, getattr(truss, name)) for name in self.unsaid)
            text = f"no step can ask for {requests} of this model, so a comment does, which only trussnet reads"
            self.warn("request-as-comment", text)
        if self.vibrates and truss.mass.any():
            text = "CalculiX 2.20 stops at the last step, of *FREQUENCY, where bars have MASS elements"
            self.warn("calculix-mass-elements", text)
        if self.vibrates and truss.prestress.any() and not (truss.large and self.acting):
            text = "without a step of NLGEOM, other programs leave the prestress out of the frequencies"
            self.warn("prestress-not-in-frequencies", text)

    def warn(self, code: str, text: str) -> None:
        self.warnings.append(Diagnostic(code, Severity.WARNING, text))

    def warn_of_bars(self, code: str, bars: Bools | np.bool_, text: str) -> None:
        """Add a warning that names the marked bars, if there are any."""
        if bars.any():
            self.warn(code, f"{text}: bars {quote_names(pick(self.truss.bars, np.flatnonzero(bars)))}")

    def steps(self, values: Floats) -> Floats:
        return np.concatenate([values, np.tensordot(self.truss.factors, values, 1)])

    def lines(self) -> Iterator[str]:
        truss = self.truss
        yield "*HEADING\nPin-jointed truss"
        yield "** The comments that open with the program's name keep ids, groups and combinations for it."
        yield from self.notes()
        yield "*NODE, NSET=NALL"
        places = np.vstack([truss.coordinates, truss.coordinates[self.twins]]).tolist()
        yield from (", ".join([str(n), *map(_real, place)]) for n, place in zip(self.nodes, places, strict=True))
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
        for step in self.buckled:  # first, or Abaqus would take the last case for a preload
            yield f"*STEP\n*BUCKLE\n{truss.buckling}, 1.e-6"
            yield from self.step(*step)
        for step in self.acting:
            yield "*STEP, NLGEOM, INC=1000\n*STATIC\n0.1, 1." if truss.large else "*STEP\n*STATIC"
            yield from self.step(*step)
        if self.vibrates:
            yield f"*STEP{', PERTURBATION' * bool(truss.large)}\n*FREQUENCY\n{truss.modes}\n*END STEP"

    def block(self, keyword: str, lines: Iterable[str]) -> list[str]:
        data = list(lines)
        return [keyword, *data] if data else []

    def notes(self) -> Iterator[str]:
        truss = self.truss
        steps = self.truss.cases + self.truss.combinations
        yield note("deck", 1, 1)
        for subject, numbers, names in (
            ("node", self.nodes, truss.nodes),
            ("bar", self.bars, truss.bars),
            ("step", range(len(self.buckled) + 1, len(self.buckled) + len(steps) + 1), steps),
        ):
            yield from (note(subject, n, name) for n, name in zip(numbers, names, strict=False) if str(n) != name)
        for subject, values in (
            ("group", truss.groups),
            ("prestress", truss.prestress.tolist()),
            ("inertia", truss.inertia.tolist()),
            ("strength", truss.strength.tolist()),
            ("compressive_strength", truss.compressive_strength.tolist()),
            ("buckling_factor", truss.buckling_factor.tolist()),
        ):
            yield from (note(subject, n, x) for n, x in zip(self.bars, values, strict=False) if x and x == x)
        for row in np.flatnonzero(~np.isnan(truss.stiffness)).tolist():
            yield note("stand-in", self.bars[row], "E and area" if np.isnan(truss.area[row]) else "E")
        for number, factors in enumerate(truss.factors.tolist(), len(truss.cases) + 1):
            yield note("combination", number, factors)
        yield from (note("request", name, int(getattr(truss, name))) for name in self.unsaid)

    def sections(self) -> Iterator[str]:
        truss = self.truss
        values = np.stack([self.modulus, self.area, truss.density, self.alpha], axis=1)
        sections: dict[tuple[str, ...], list[int]] = {}
        for bar, row, takes in zip(self.bars, values.tolist(), truss.takes or [""] * len(self.bars), strict=True):
            sections.setdefault((takes, *(_real(x) if x == x else "" for x in row)), []).append(bar)
        for number, ((takes, modulus, area, density, alpha), bars) in enumerate(sections.items(), 1):
            yield from _set("ELSET", f"S{number}", bars)
            yield f"*MATERIAL, NAME={_MATERIALS[takes]}{number}"
            if takes:
                yield f"*USER MATERIAL, CONSTANTS=2\n{modulus}, {_LEFT * float(modulus):.3e}"
            else:
                yield f"*ELASTIC\n{modulus}, 0."
            yield from self.block("*DENSITY", filter(None, [density]))
            yield from self.block("*EXPANSION", filter(None, [alpha]))
            yield f"*SOLID SECTION, ELSET=S{number}, MATERIAL={_MATERIALS[takes]}{number}\n{area}"

    def prestress(self) -> Iterator[str]:
        truss = self.truss
        rows = np.flatnonzero(self.truss.prestress)
        # CalculiX adds an initial stress to what a slack bar has left, but takes an initial strain off beforehand.
        as_strain = bool(truss.takes) and any(pick(truss.takes, rows))
        axial = truss.prestress / self.area / (-self.modulus if as_strain else 1.0)
        if len(rows):
            yield f"*INITIAL CONDITIONS, TYPE={'PLASTIC STRAIN' if as_strain else 'STRESS'}"
        ways = np.pad(truss.directions[rows], ((0, 0), (0, 3 - truss.dim)))
        tensors = axial[rows, None] * ways[:, TENSOR[0]] * ways[:, TENSOR[1]]
        for row, tensor in zip(rows.tolist(), tensors.tolist(), strict=True):
            text = ",".join(map(_real, tensor))
            yield from (f"{self.bars[row]},{point},{text}" for point in range(1, POINTS + 1))

    def masses(self) -> Iterator[str]:
        """They join the set on which gravity acts."""
        truss = self.truss
        sets = dict[float, list[str]]()
        first = max(self.bars) + len(truss.supports) + 1
        for number, node in enumerate(np.flatnonzero(truss.mass).tolist(), first):
            sets.setdefault(truss.mass[node], []).append(f"{number}, {self.nodes[node]}")
        for number, (mass, elements) in enumerate(sets.items(), 1):
            yield from self.block(f"*ELEMENT, TYPE=MASS, ELSET=P{number}", elements)
            yield f"*MASS, ELSET=P{number}\n{_real(mass)}"
        yield from self.block("*ELSET, ELSET=EALL", (f"P{number}" for number in range(1, len(sets) + 1)))

    def springs(self) -> Iterator[str]:
        supports = self.truss.supports
        for number, row in enumerate(np.flatnonzero(~np.isnan(supports.stiffness)).tolist(), max(self.bars) + 1):
            normal = np.append(supports.normals[row], [0.0] * (3 - self.truss.dim))
            if not 1e-3 < np.abs(normal).max() < 1e3:  # CalculiX takes a short vector for none
                normal /= np.abs(normal).max()
            other = np.eye(3)[np.abs(normal).argmin()]
            yield f"*ELEMENT, TYPE=SPRING1, ELSET=K{number}\n{number}, {self.nodes[supports.nodes[row]]}"
            yield f"*ORIENTATION, NAME=O{number}\n{', '.join(map(_real, [*normal, *other]))}"
            yield f"*SPRING, ELSET=K{number}, ORIENTATION=O{number}\n1\n{_real(supports.stiffness[row])}"

    def equations(self) -> Iterator[str]:
        """Each removes its first term's unknown, so that one must be free, and stand in no later one."""
        truss = self.truss
        supports = self.truss.supports
        ties = self.truss.ties
        rigid = np.flatnonzero(np.isnan(supports.stiffness))
        dim = truss.dim
        rows = constraint_matrix(
            np.r_[np.arange(len(rigid)), len(rigid) + ties.tie],
            np.r_[supports.nodes[rigid], ties.nodes],
            np.concatenate([supports.normals.reshape(-1, dim)[rigid], ties.coefficients.reshape(-1, dim)]),
            (len(rigid) + len(ties), truss.fixed.size),
        )
        found = Elimination(rows, truss.fixed.ravel())
        changed = []
        number = 0
        for row, (terms, pivot) in enumerate(zip(found.reduced, found.pivots, strict=True)):
            if row < len(rigid) and pivot < 0:
                raise InputError(
                    f"a support of node {truss.nodes[supports.nodes[rigid[row]]]!r} holds a direction that is held "
                    "already, which a deck cannot say; remove it"
                )
            if row >= len(rigid):
                name = ties.names[row - len(rigid)]
                if pivot < 0 or terms.keys() != set(rows.indices[rows.indptr[row] : rows.indptr[row + 1]].tolist()):
                    changed.append(name)
                if pivot < 0:
                    continue
                yield note("tie", number + 1, name)
            number += 1
            unknowns = [pivot, *(unknown for unknown in terms if unknown != pivot)]
            texts = [f"{self.nodes[at // dim]}, {at % dim + 1}, {_real(terms[at])}" for at in unknowns]
            yield f"*EQUATION\n{len(texts)}"
            yield from (", ".join(texts[at : at + 3]) for at in range(0, len(texts), 3))
        if changed:
            self.warn(
                "ties-combined",
                "ties that share unknowns are combined, and those that others imply left out, which keeps "
                "displacements and bar forces but may move force between ties and supports: ties "
                f"{quote_names(changed)}",
            )
        for twin, node in zip(self.nodes[len(truss.nodes) :], self.twins.tolist(), strict=True):
            for axis in range(1, truss.dim + 1):
                yield f"*EQUATION\n2\n{twin}, {axis}, 1., {self.nodes[node]}, {axis}, -1."

    def boundary(self, settlements: Floats) -> Iterator[str]:
        for node, axis in np.argwhere(self.truss.fixed).tolist():
            value = settlements[node, axis]
            yield f"{self.nodes[node]}, {axis + 1}, {axis + 1}" + (f", {_real(value)}" if value else "")
        if self.truss.dim == 2:  # CalculiX solves in space whatever the element
            yield "NALL, 3, 3"

    def step(self, loads: Floats, settlements: Floats, gravity: Floats, heat: Floats) -> Iterator[str]:
        nodes = self.nodes
        if self.truss.settlements.any():
            # CalculiX loses a changed value on a truss node unless all are stated anew; but then NLGEOM diverges.
            keyword = "*BOUNDARY" if self.truss.large else "*BOUNDARY, OP=NEW"
            yield from self.block(keyword, self.boundary(settlements))
        yield "*CLOAD, OP=NEW"
        yield from (f"{nodes[n]}, {a + 1}, {_real(loads[n, a])}" for n, a in np.argwhere(loads))
        if self.truss.gravity.any():
            yield "*DLOAD, OP=NEW"
        if size := float(np.linalg.norm(gravity)):
            yield "EALL, GRAV, " + ", ".join(map(_real, [size, *gravity / size, 0.0][:4]))
        if self.heat.any():
            yield "*TEMPERATURE"
            yield from (f"{node}, {_real(rise)}" for node, rise in zip(nodes, heat.tolist(), strict=True))
        yield "*NODE PRINT, NSET=NALL\nU\n*END STEP"
