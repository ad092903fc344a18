"""Translate the steps of an Abaqus or CalculiX deck into load cases, and into requests such as that for modes.

A deck's steps follow one another, and a step of modes starts from the state that the last *general* step (a static one
that is no perturbation) left: its *base*. Each of our cases starts from the unloaded truss, all share their supports,
and a request holds for all. A step that cannot be expressed so is refused, or left out if it only seeks modes.
"""

from functools import cached_property
from hashlib import blake2b

import numpy as np

from normal.common.arrays import AXES, Bools
from normal.common.options import option
from trussnet.formats.abaqus.history import DeckStep, Values, has_load
from trussnet.formats.abaqus.steps import Steps
from trussnet.formats.common.deck_modes import choose_mode_count

# Notes on how our results differ from those of the two programs.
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


_MULTIPLE = 1e-9  # relative; within this, one load is a multiple of another


class Requests:
    """What the steps ask for: `large`, `limit`, `buckling` and `modes`, as a Truss has them.

    `cases` are the rows of the steps that become load cases, and `held` (nodes, dim) the axes that all of them hold.
    """

    def __init__(self, steps: Steps, names: list[str], *, massive: bool, prestressed: bool, one_sided: bool) -> None:
        """`names` are the ids of the nodes.

        The flags say whether the truss has masses, prestress, and one-sided bars.
        """
        self._steps = steps.steps
        self._acting = steps.acting
        self._context = steps.deck.context
        self._names = names
        self._dim = steps.dim
        self._for_abaqus = bool(steps.mesh.instances)  # CalculiX has no instances
        self._massive = massive
        self._prestressed = prestressed
        self._one_sided = one_sided
        self.cases = [row for row, step in enumerate(self._steps) if step.static]
        self._has_statics = bool(self.cases)
        first_case = self.cases[0] if self.cases else 0
        self.held = self._held_axes(self._acting[first_case] if self._acting else steps.initial.values)
        self._has_nlgeom = self._follow_nlgeom()
        self.large = any(self._has_nlgeom[row] and not self._steps[row].riks for row in self.cases)
        self.limit = any(step.riks for step in self._steps)
        self.buckling = 0
        self.modes = 0
        self._translate_steps()

    def _translate_steps(self) -> None:
        """Go through the steps in order, each with the row of its base, or None."""
        base = None
        for row, step in enumerate(self._steps):
            if step.static:
                self._translate_static(row, base)
                if not step.perturbation:
                    base = row
            elif reason := self._translate_modes(row, base):
                self._decline(step, reason)
        self.cases.sort()
        if self.large or self.limit:
            self._context.note("engineering-strain", _STRAIN)
        if self.buckling:
            self._context.note("positive-buckling-factors", _BUCKLING)
        if self.modes:
            self._context.note("lumped-masses", _MASS)

    @cached_property
    def _by_load(self) -> dict[bytes, int]:
        """The row of the first case with each load, by the load's digest."""
        return {_digest(self._acting[row]): row for row in reversed(self.cases)}  # so that the first wins

    def _held_axes(self, values: Values) -> Bools:
        """The axes (nodes, dim) that these values hold."""
        return ~np.isnan(values["BOUNDARY"][:, : self._dim])

    def _describe_other_supports(self, held: Bools) -> str:
        """The complaint if a step holds other axes than the first case, or ""."""
        differences = np.argwhere(held != self.held)
        if len(differences):
            node, axis = differences[0]
            return (
                f"*BOUNDARY holds node {self._names[node]} along {AXES[axis]} in this step or in the first, "
                "but not in both; all cases share their supports, so make a deck for each"
            )
        return ""

    def _follow_nlgeom(self) -> list[bool]:
        """Whether NLGEOM is on in each step. It stays on, and only CalculiX lets a later step turn it off."""
        is_on_by_step = []
        is_on = False
        for step in self._steps:
            if step.static and not step.perturbation and step.nlgeom is not None:
                is_on = step.nlgeom or (is_on and self._for_abaqus)
            elif step.nlgeom and not is_on:
                self._context.warn(
                    "nlgeom-not-applied",
                    step.line,
                    "NLGEOM is not applied in a step that is linear; put it on a general one",
                )
            is_on_by_step.append(is_on)
        return is_on_by_step

    def _report(self, step: DeckStep, text: str, remedy: str, code: str = "dialects-differ") -> None:
        """Warn of how a step was read, and note it for the summary. The text continues "this step ..."."""
        self._context.warn(code, step.line, f"this step {text}; {remedy}")
        self._context.note(code, f"Step {step.name!r} {text}.")

    def _decline(self, step: DeckStep, reason: str) -> None:
        """Leave out a step of modes, or refuse it if the deck has no static step whose answers would remain."""
        if self._has_statics:
            self._context.warn("step-left-out", step.line, f"this step of *{step.procedure} is left out: {reason}")
            self._context.note("step-left-out", f"Step {step.name!r}, of *{step.procedure}, is left out.")
        else:
            self._context.error(step.line, f"*STEP: {reason}")

    def _translate_static(self, row: int, base: int | None) -> None:
        """Refuse a static step that cannot be a load case, or report how it is read."""
        step = self._steps[row]
        if reason := self._objection_to_static(row, base):
            self._context.error(step.line, f"*STEP: {reason}")
        elif step.riks:
            ending = "." if self.large else ", with small displacements."
            self._context.note(
                "riks-read-as-limit",
                f"RIKS in step {step.name!r} is read as {option('limit')}: the path ends where stability is "
                "first lost, "
                f"whatever the step's own end. Forces and displacements are those of the step's load times 1{ending}",
            )
        elif self.large and not self._has_nlgeom[row]:
            text = "has no NLGEOM, but is solved with large displacements like the others"
            self._report(step, text, "for its linear answer, give it a deck of its own", "nlgeom-in-all-steps")
        follows_buckling = self._prestressed and any(earlier.procedure == "BUCKLE" for earlier in self._steps[:row])
        if follows_buckling and not self._for_abaqus:
            text = "keeps the initial stresses as in Abaqus, while CalculiX 2.20 drops them at a *BUCKLE"
            self._report(step, text, "to suit both, put it before that step")

    def _objection_to_static(self, row: int, base: int | None) -> str:
        """Why a static step cannot be a load case, or ""."""
        step = self._steps[row]
        if base is not None and self._steps[base].riks:
            return "no step can follow one of RIKS, which may end at any load; make a deck for each"
        if step.perturbation and (self.large or step.riks or self._prestressed or self._one_sided):
            return (
                "a static PERTURBATION is not supported beside NLGEOM, RIKS, initial stresses or bars that take "
                "one sign; remove the option"
            )
        if step.riks and not self._has_nlgeom[row]:
            return "RIKS finds no limit without large displacements; add NLGEOM"
        if step.riks and base is not None and has_load(self._acting[base]):
            return (
                "RIKS would keep the load of the step before it constant, but the limit multiplies a whole case; "
                "put all loads into one step, if they may grow together"
            )
        return self._describe_other_supports(self._held_axes(self._acting[row]))

    def _translate_modes(self, row: int, base: int | None) -> str:
        """Turn a step of *BUCKLE or *FREQUENCY into a request. Returns why that cannot be done, or ""."""
        step = self._steps[row]
        if reason := self._describe_other_supports(self._held_axes(self._acting[row])):
            return reason
        if step.for_modes is not None and (step.for_modes[:, : self._dim] != self.held).any():
            return "LOAD CASE=2 holds other axes than those under which the load acts; hold the same in both"
        if base is not None and self._steps[base].riks:
            return "it follows one of RIKS, which may end at any load; give it a deck of its own"
        translate = self._translate_buckling if step.procedure == "BUCKLE" else self._translate_frequency
        if reason := translate(row, base):
            return reason
        name = "buckling" if step.procedure == "BUCKLE" else "modes"
        count = choose_mode_count(*step.mode_request, name, step.line, self._context)
        setattr(self, name, max(getattr(self, name), count))
        return ""

    def _translate_buckling(self, row: int, base: int | None) -> str:
        """Find the case whose buckling factors a step asks for, or add the step as one.

        Returns why neither can be done, or "".
        """
        step = self._steps[row]
        load = self._acting[row]
        if not has_load(load):
            return "*BUCKLE has no load to multiply; give the step one"
        loaded = base is not None and has_load(self._acting[base])
        if base is not None and loaded and (self._for_abaqus or step.perturbation):
            before = self._steps[base].name
            ratio = _load_ratio(load, self._acting[base])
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
            self._report(step, text, "add PERTURBATION to keep it, or put this step first")
        if self._prestressed and not self._for_abaqus:
            text = "counts the initial stresses as Abaqus does, while CalculiX 2.20 leaves them out"
            self._report(step, text, "remove them to compare with it")
        same = self._by_load.setdefault(_digest(load), row)
        if same != row:
            name = self._steps[same].name
            self._context.note(
                "buckling-of-case", f"The buckling factors of step {step.name!r} are those of case {name!r}."
            )
        else:
            self.cases.append(row)
        return ""

    def _translate_frequency(self, row: int, base: int | None) -> str:
        """Report under which load a step's frequencies are computed. Returns why there can be none, or ""."""
        step = self._steps[row]
        if not self._massive:
            return "*FREQUENCY needs masses; add *DENSITY or *MASS"
        uses_base = base is not None and (self._for_abaqus or step.perturbation)
        if base is not None and has_load(self._acting[base]):
            before = self._steps[base].name
            if uses_base and self._has_nlgeom[base]:
                self._context.note(
                    "frequencies-of-case",
                    f"The frequencies of step {step.name!r} are those of case {before!r}, under its load.",
                )
                return ""
            if self._has_nlgeom[base]:
                text = f"is read as CalculiX does, without load; Abaqus would give the frequencies of case {before!r}"
                self._report(step, text, "add PERTURBATION to ask for those")
            elif uses_base and not self._for_abaqus:
                text = f"is read as Abaqus does, without the load of step {before!r}, which CalculiX would count"
                self._report(step, text, "add NLGEOM to that step to count it")
        if self._prestressed and not (base is not None and uses_base and self._has_nlgeom[base]):
            text = "counts the initial stresses in the frequencies, which Abaqus and CalculiX may not"
            self._report(step, text, "to suit all, make it a PERTURBATION after a step with NLGEOM")
        return ""


def _digest(load: Values) -> bytes:
    """A hash that is the same for equal loads."""
    # Adding 0.0 turns −0.0 into 0.0, which has other bytes.
    return blake2b(b"".join((np.nan_to_num(values) + 0.0).tobytes() for values in load.values())).digest()


def _load_ratio(load: Values, other: Values) -> float:
    """The factor by which `load` is a multiple of the `other`; NaN if it is none."""
    pairs = [(np.nan_to_num(load[keyword]).ravel(), np.nan_to_num(other[keyword]).ravel()) for keyword in load]
    # The least-squares ratio of the first keyword that has a load; all keywords must then agree with it.
    ratio = next(
        (values @ other_values / (other_values @ other_values) for values, other_values in pairs if other_values.any()),
        np.nan,
    )
    parallel = all(np.allclose(values, ratio * other_values, rtol=_MULTIPLE, atol=0) for values, other_values in pairs)
    return float(ratio) if parallel else np.nan
