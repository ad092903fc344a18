"""What the steps of a deck ask for. They follow one another, while each of our cases starts from the unloaded truss."""

from functools import cached_property
from hashlib import blake2b

import numpy as np

from normal.common.arrays import AXES, Bools
from normal.common.options import option
from trussnet.formats.abaqus.history import Step, Values, acts
from trussnet.formats.abaqus.steps import Steps
from trussnet.formats.common.deck_modes import choose_mode_count

_STRAIN = (
    "A bar's force follows its engineering strain and its original area. CalculiX takes Green's strain and Abaqus "
    "the logarithmic one, which changes a force by a share of about 1.5 times the strain."
)
_MASS = (
    "Half of each bar's mass is lumped at either end. CalculiX spreads it through a brick, which gives higher "
    "frequencies, and low ones of single bars besides. Abaqus may spread it too."
)
_BUCKLING = (
    "Only positive buckling factors are sought. CalculiX also lets a force soften its bar lengthwise, so its factors "
    "differ by a share of the order of the strain at buckling; it may list lower ones of single bars besides."
)


class Requests:
    """`cases` are rows of the steps, and `held` (nodes, dim) the axes that all of them hold."""

    def __init__(self, steps: Steps, names: list[str], *, massive: bool, prestressed: bool, one_sided: bool) -> None:
        self._steps = steps.steps
        self._acting = steps.acting
        self._context = steps.deck.context
        self._names = names
        self._dim = steps.dim
        self._for_abaqus = bool(steps.mesh.instances)
        self._massive = massive
        self._prestressed = prestressed
        self.cases = [row for row, step in enumerate(self._steps) if step.static]
        self._has_statics = bool(self.cases)
        self.held = self._holds(self._acting[[*self.cases, 0][0]] if self._acting else steps.initial.values)
        self._displaced = self._nlgeom()
        self.large = any(self._displaced[row] and not self._steps[row].riks for row in self.cases)
        self.limit = any(step.riks for step in self._steps)
        self.buckling = self.modes = 0
        base = None  # the last general step
        for row, step in enumerate(self._steps):
            if step.static:
                self._static(row, base, one_sided)
                base = base if step.perturbation else row
            elif why := self._eigen(row, base):
                self._decline(step, why)
        self.cases.sort()
        if self.large or self.limit:
            self._context.note("engineering-strain", _STRAIN)
        if self.buckling:
            self._context.note("positive-buckling-factors", _BUCKLING)
        if self.modes:
            self._context.note("lumped-masses", _MASS)

    @cached_property
    def _by_load(self) -> dict[bytes, int]:
        return {_digest(self._acting[row]): row for row in reversed(self.cases)}

    def _holds(self, values: Values) -> Bools:
        return ~np.isnan(values["BOUNDARY"][:, : self._dim])

    def _odd_support(self, held: Bools) -> str:
        for node, axis in np.argwhere(held != self.held)[:1]:
            return (
                f"*BOUNDARY holds node {self._names[node]} along {AXES[axis]} in this step or in the first, "
                "but not in both; all cases share their supports, so make a deck for each"
            )
        return ""

    def _nlgeom(self) -> list[bool]:
        """For each step. It stays on, and only CalculiX lets a later step turn it off."""
        found = []
        on = False
        for step in self._steps:
            if step.static and not step.perturbation and step.nlgeom is not None:
                on = step.nlgeom or (on and self._for_abaqus)
            elif step.nlgeom and not on:
                self._context.warn(
                    "nlgeom-not-applied",
                    step.line,
                    "NLGEOM is not applied in a step that is linear; put it on a general one",
                )
            found.append(on)
        return found

    def _tell(self, step: Step, text: str, remedy: str, code: str = "dialects-differ") -> None:
        self._context.warn(code, step.line, f"this step {text}; {remedy}")
        self._context.note(code, f"Step {step.name!r} {text}.")

    def _decline(self, step: Step, why: str) -> None:
        """The static answers hold without the step."""
        if self._has_statics:
            self._context.warn("step-left-out", step.line, f"this step of *{step.procedure} is left out: {why}")
            self._context.note("step-left-out", f"Step {step.name!r}, of *{step.procedure}, is left out.")
        else:
            self._context.error(step.line, f"*STEP: {why}")

    def _static(self, row: int, base: int | None, one_sided: bool) -> None:
        step = self._steps[row]
        why = self._odd_support(self._holds(self._acting[row]))
        if base is not None and self._steps[base].riks:
            why = "no step can follow one of RIKS, which may end at any load; make a deck for each"
        elif step.perturbation and (self.large or step.riks or self._prestressed or one_sided):
            why = (
                "a static PERTURBATION is not supported beside NLGEOM, RIKS, initial stresses or bars that take "
                "one sign; remove the option"
            )
        elif step.riks and not self._displaced[row]:
            why = "RIKS finds no limit without large displacements; add NLGEOM"
        elif step.riks and base is not None and acts(self._acting[base]):
            why = (
                "RIKS would keep the load of the step before it constant, but the limit multiplies a whole case; "
                "put all loads into one step, if they may grow together"
            )
        if why:
            self._context.error(step.line, f"*STEP: {why}")
        elif step.riks:
            self._context.note(
                "riks-read-as-limit",
                f"RIKS in step {step.name!r} is read as {option('limit')}: the path ends where stability is "
                "first lost, whatever "
                "the step's own end. Forces and displacements are those of the step's load times 1"
                + ("." if self.large else ", with small displacements."),
            )
        elif self.large and not self._displaced[row]:
            text = "has no NLGEOM, but is solved with large displacements like the others"
            self._tell(step, text, "for its linear answer, give it a deck of its own", "nlgeom-in-all-steps")
        if self._prestressed and not self._for_abaqus and any(one.procedure == "BUCKLE" for one in self._steps[:row]):
            text = "keeps the initial stresses as in Abaqus, while CalculiX 2.20 drops them at a *BUCKLE"
            self._tell(step, text, "to suit both, put it before that step")

    def _eigen(self, row: int, base: int | None) -> str:
        """Why the step cannot be honoured, if it cannot."""
        step = self._steps[row]
        if why := self._odd_support(self._holds(self._acting[row])):
            return why
        if step.for_modes is not None and (step.for_modes[:, : self._dim] != self.held).any():
            return "LOAD CASE=2 holds other axes than those under which the load acts; hold the same in both"
        if base is not None and self._steps[base].riks:
            return "it follows one of RIKS, which may end at any load; give it a deck of its own"
        if why := self._buckle(row, base) if step.procedure == "BUCKLE" else self._frequency(row, base):
            return why
        name = "buckling" if step.procedure == "BUCKLE" else "modes"
        setattr(self, name, max(getattr(self, name), choose_mode_count(*step.wanted, name, step.line, self._context)))
        return ""

    def _buckle(self, row: int, base: int | None) -> str:
        step = self._steps[row]
        load = self._acting[row]
        if not acts(load):
            return "*BUCKLE has no load to multiply; give the step one"
        loaded = base is not None and acts(self._acting[base])
        if base is not None and loaded and (self._for_abaqus or step.perturbation):
            before = self._steps[base].name
            ratio = _ratio(load, self._acting[base])
            if not ratio > 0:
                return (
                    f"it keeps the load of step {before!r} constant and multiplies another, but a buckling factor here "
                    "multiplies a whole case; put both loads into the first step, if they may grow together"
                )
            self._context.note(
                "buckling-includes-preload",
                f"Step {step.name!r} adds to the load of step {before!r}, and the buckling factors of case {before!r} "
                f"include that preload: the step's own eigenvalue is (factor - 1) / {ratio:.7g}.",
            )
            return ""
        if self.large:
            return "it starts from the unloaded shape, but NLGEOM holds for all cases here; give it a deck of its own"
        if loaded:
            text = "is read as CalculiX does, without the preload that Abaqus would keep from the step before it"
            self._tell(step, text, "add PERTURBATION to keep it, or put this step first")
        if self._prestressed and not self._for_abaqus:
            text = "counts the initial stresses as Abaqus does, while CalculiX 2.20 leaves them out"
            self._tell(step, text, "remove them to compare with it")
        if (same := self._by_load.setdefault(_digest(load), row)) != row:
            name = self._steps[same].name
            self._context.note(
                "buckling-of-case", f"The buckling factors of step {step.name!r} are those of case {name!r}."
            )
        else:
            self.cases.append(row)
        return ""

    def _frequency(self, row: int, base: int | None) -> str:
        step = self._steps[row]
        if not self._massive:
            return "*FREQUENCY needs masses; add *DENSITY or *MASS"
        counts = base is not None and (self._for_abaqus or step.perturbation)  # the state that the last step left
        if base is not None and acts(self._acting[base]):
            before = self._steps[base].name
            if counts and self._displaced[base]:
                self._context.note(
                    "frequencies-of-case",
                    f"The frequencies of step {step.name!r} are those of case {before!r}, under its load.",
                )
                return ""
            if self._displaced[base]:
                text = f"is read as CalculiX does, without load; Abaqus would give the frequencies of case {before!r}"
                self._tell(step, text, "add PERTURBATION to ask for those")
            elif counts and not self._for_abaqus:
                text = f"is read as Abaqus does, without the load of step {before!r}, which CalculiX would count"
                self._tell(step, text, "add NLGEOM to that step to count it")
        if self._prestressed and not (base is not None and counts and self._displaced[base]):
            text = "counts the initial stresses in the frequencies, which Abaqus and CalculiX may not"
            self._tell(step, text, "to suit all, make it a PERTURBATION after a step with NLGEOM")
        return ""


def _digest(load: Values) -> bytes:
    return blake2b(b"".join((np.nan_to_num(values) + 0.0).tobytes() for values in load.values())).digest()


def _ratio(load: Values, other: Values) -> float:
    """How many times the other a load is; NaN if it is no multiple."""
    pairs = [(np.nan_to_num(load[keyword]).ravel(), np.nan_to_num(other[keyword]).ravel()) for keyword in load]
    ratio = next((mine @ theirs / (theirs @ theirs) for mine, theirs in pairs if theirs.any()), np.nan)
    parallel = all(np.allclose(mine, ratio * theirs, rtol=1e-9, atol=0) for mine, theirs in pairs)
    return float(ratio) if parallel else np.nan
