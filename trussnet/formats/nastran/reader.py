"""Assemble a Truss from a Nastran deck.

Each subcase with loads becomes a load case, and each SUBCOM a combination. All subcases must have the same supports and
constraints. The truss is always spatial; a plane one is held across its plane by AUTOSPC.

AUTOSPC is Nastran's rule of holding each direction in which a grid point has no stiffness.
"""

from typing import Any

import numpy as np

from normal.common.arrays import AXES, Floats, norms
from normal.common.options import option
from truss.model import Truss
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.deck import Deck
from trussnet.formats.common.deck_supports import Equation, Joints, support_fields
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.source import Source
from trussnet.formats.nastran import harmless
from trussnet.formats.nastran.autospc import find_loose_axes
from trussnet.formats.nastran.cards import Card, read_cards
from trussnet.formats.nastran.cases import SELECTED_BY, Case, Sets, read_sets
from trussnet.formats.nastran.control import Control, Subcase
from trussnet.formats.nastran.masses import MASSES, PointMasses, rod_density
from trussnet.formats.nastran.requests import Requests
from trussnet.formats.nastran.structure import STRUCTURE, Structure
from trussnet.formats.nastran.ties import RIGID, Constraints

_KNOWN = (*STRUCTURE, *SELECTED_BY, *RIGID, *MASSES, "PARAM")


def read(context: ReadContext) -> Source:
    """Read the deck that the context names."""
    deck = Deck(context)
    lines, cards = read_cards(deck)
    control = Control(lines, deck)
    for card in cards:
        if card.name == "PARAM":
            with deck.reading_card(card.line, card.name):
                control.set_parameter(card.text(0), card.text(1), card.line)
        elif card.name not in _KNOWN and card.name not in harmless.CARDS:
            hint = context.hint(card.name, _KNOWN, "remove it")
            context.error(card.line, f"the card {quote_cell(card.name)} is not supported in a truss{hint}")
    context.check()
    requests = Requests(control, cards)
    context.check()
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        fields = _read_fields(cards, control, requests)
    return context.finish(lambda: Truss(**fields))


def _read_fields(cards: list[Card], control: Control, requests: Requests) -> dict[str, Any]:
    """The arguments of the Truss."""
    deck = control.deck
    structure = Structure(cards, deck)
    cases = _read_cases(structure, control, requests.cases + requests.others, read_sets(cards, deck))
    arrays = _read_arrays(structure, control, requests, cases, cards)
    joints = Joints(
        nodes=structure.names,
        coordinates=structure.coordinates,
        fixed=cases[0].fixed[:, :3],
        loads=arrays["loads"],
        settlements=arrays["settlements"],
    )
    equations = _read_equations(structure, requests, cases, cards)
    _check_followers(control, requests, cases)
    if control.autospc and len(structure.ends):
        masses = _rod_masses(structure, arrays["density"]) + arrays["mass"]
        loads = joints.loads + masses[:, None] * arrays["gravity"][:, None]
        loose = find_loose_axes(structure, joints.fixed, np.any(joints.settlements, 0), loads, equations)
        joints = joints._replace(fixed=joints.fixed | loose)
    return {
        **arrays,
        **support_fields(joints, structure.frames, equations, deck),
        "ends": structure.ends,
        "bars": tuple(map(str, structure.bars)),
        "cases": tuple(case.name for case in requests.cases),
        "combinations": tuple(combination.name for combination in control.combinations),
        "large": requests.large,
        "buckling": requests.buckling,
        "modes": requests.modes,
    }


def _read_cases(structure: Structure, control: Control, subcases: list[Subcase], sets: Sets) -> list[Case]:
    """What acts in each subcase, with a warning of any sort of set that none selects."""
    context = structure.deck.context
    # The size of the arrays of a `Case`, roughly.
    values_per_case = 13 * len(structure.names) + 2 * len(structure.bars) + len(control.combinations)
    limits.check_cases(context.path, len(control.cases), values_per_case)
    cases: list[Case] = []
    for subcase in subcases:
        cases.append(Case(structure, sets, subcase))
        context.check()  # the next subcase would only repeat the faults of a set that it shares
        _require_same_supports(subcase, cases[-1], cases[0])
    selected = {key for case in control.cases for key in case.selected}
    if control.solution == "modes":  # a solution for modes needs no loads, so unselected ones get no warning
        selected |= {"LOAD", "TEMP", "DEFORM"}
    for command in sorted({command for command, _ in sets} - selected):
        text = f"no '{command} =' in the case control selects the deck's {command} sets, so none acts"
        context.warn("sets-not-selected", context.path, text)
    return cases


def _require_same_supports(subcase: Subcase, case: Case, first: Case) -> None:
    """Refuse a subcase whose supports or constraints differ from the first one's."""
    differences = [
        f"SPC holds GRID {case.structure.names[node]} along {AXES[axis]}"
        for node, axis in np.argwhere(case.fixed[:, :3] != first.fixed[:, :3])[:1]
    ]
    if unshared := {card.line for card in case.constraints} ^ {card.line for card in first.constraints}:
        differences.append(f"the MPC of line {min(unshared).number} acts")
    for difference in differences:
        case.deck.context.error(
            subcase.line,
            f"SUBCASE {subcase.name}: {difference} here or in the first subcase, but not in both; "
            "all cases share their supports, so make a deck for each",
        )


def _read_arrays(
    structure: Structure, control: Control, requests: Requests, cases: list[Case], cards: list[Card]
) -> dict[str, Floats]:
    """The truss's loads, masses and properties. The load cases come first among the `cases`."""
    context = structure.deck.context
    fields = {"factors": _combination_factors(control, requests)}
    for name in ("loads", "settlements", "temperatures", "misfits", "gravity"):
        fields[name] = np.array([getattr(case, name) for case in cases])[: len(requests.cases)]
    fields["settlements"] = fields["settlements"][..., :3]
    _add_masses(fields, structure, control, requests, cases, cards)
    fields["alpha"] = structure.alpha
    for name, load in (("density", "gravity"), ("alpha", "temperatures")):
        is_blank = np.isnan(fields[name])
        if fields[load].any() and is_blank.any():
            context.warn(
                "blank-property", context.places["bars"](int(is_blank.argmax())), f"a blank {name} in MAT1 counts as 0"
            )
            fields[name] = np.nan_to_num(fields[name])
    if (~np.isnan(structure.strength) & np.isnan(structure.compressive_strength)).any():
        context.note(
            "compressive-strength-assumed", "Where MAT1 gives ST but no SC, compression is held against ST too."
        )
    return fields | {name: getattr(structure, name) for name in ("modulus", "area", "strength", "compressive_strength")}


def _combination_factors(control: Control, requests: Requests) -> Floats:
    """The factors (combinations, load cases) of the SUBCOMs. A factor on a subcase of modes is an error."""
    factors = np.zeros((len(control.combinations), len(control.cases)))
    for row, combination in zip(factors, control.combinations, strict=True):
        row[: len(combination.factors or ())] = combination.factors or ()
    if not requests.others:
        return factors
    of_load_cases = factors[:, [case in requests.cases for case in control.cases]]
    if np.count_nonzero(of_load_cases) < np.count_nonzero(factors):
        text = "SUBCOM: it takes a subcase of buckling; give that the factor 0"
        control.deck.context.error(control.combinations[0].line, text)
    return of_load_cases


def _add_masses(
    fields: dict[str, Floats],
    structure: Structure,
    control: Control,
    requests: Requests,
    cases: list[Case],
    cards: list[Card],
) -> None:
    """Add the nodes' `mass` and the rods' `density` to the fields, which have the loads and gravity already."""
    context = structure.deck.context
    held = np.all([case.fixed for case in cases], axis=0)
    points = PointMasses(structure, cards, held, weighed=bool(fields["gravity"].any()), vibrating=bool(requests.modes))
    mass = control.mass_factor * points.values
    density = control.mass_factor * rod_density(structure, cards, control.defaults.get("NSM"))
    if requests.modes and not (mass.any() or (density > 0).any()):
        context.error(control.solution_line, "frequencies need masses; give MAT1 a density, or add a CONM2")
    if not requests.modes and (mass < 0).any():  # statics can take such a correction, as a force
        text = f"a negative mass only weighs, and is not in {option('modes', None)}"
        context.warn("negative-mass", context.places["nodes"](int(mass.argmin())), text)
        fields["loads"] += mass.clip(max=0)[:, None] * fields["gravity"][:, None]
        mass = mass.clip(min=0)
    fields["mass"] = mass
    fields["density"] = density


def _check_followers(control: Control, requests: Requests, cases: list[Case]) -> None:
    """Refuse or doubt a FORCE1 where Nastran would let it turn with the truss, since our forces
    keep their directions.
    """
    context = control.deck.context
    followers = [card for case in cases for card in case.followers]
    if followers:
        card = followers[0]
        if control.forces_follow:
            context.error(card.line, "FORCE1: a force that turns is not supported; use a FORCE, or PARAM,LGDISP,2")
        elif requests.buckling or requests.modes:
            context.warn(
                "follower-force", card.line, "FORCE1 keeps its direction in the modes, while Nastran may let it turn"
            )


def _rod_masses(structure: Structure, density: Floats) -> Floats:
    """The mass (nodes,) of half of each rod at either end."""
    lengths = norms(np.diff(structure.coordinates[structure.ends], axis=1)[:, 0])
    halves = np.nan_to_num(density * structure.area * lengths / 2).repeat(2)
    return np.asarray(np.bincount(structure.ends.ravel(), halves, len(structure.names)), float)


def _read_equations(structure: Structure, requests: Requests, cases: list[Case], cards: list[Card]) -> list[Equation]:
    """The equations of the selected MPC cards and of all rigid elements."""
    held_rotations = np.all([case.fixed[:, 3:] & (case.settlements[:, 3:] == 0) for case in cases], axis=0)
    heated = any("TEMP" in case.selected for case in requests.cases)
    constraints = Constraints(structure, held_rotations, heated=heated, large=requests.large)
    for card in (*cases[0].constraints, *(card for card in cards if card.name in RIGID)):
        constraints.add(card)
    return constraints.equations
