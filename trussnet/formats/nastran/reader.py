"""Reads a Nastran deck."""

import numpy as np

from normal.common.arrays import AXES, Floats, made, norms
from normal.common.options import option
from truss.model import Truss
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.deck import Deck
from trussnet.formats.common.deck_supports import Equation, Joints, support_fields
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.source import Source
from trussnet.formats.nastran import harmless
from trussnet.formats.nastran.autospc import held_automatically
from trussnet.formats.nastran.cards import Card, read_cards
from trussnet.formats.nastran.cases import SELECTED_BY, Case, Sets, read_sets
from trussnet.formats.nastran.control import Control, Subcase
from trussnet.formats.nastran.masses import MASSES, PointMasses, rod_density
from trussnet.formats.nastran.requests import Requests
from trussnet.formats.nastran.structure import STRUCTURE, Structure
from trussnet.formats.nastran.ties import RIGID, Constraints

_KNOWN = (*STRUCTURE, *SELECTED_BY, *RIGID, *MASSES, "PARAM")


def read(context: ReadContext) -> Source:
    deck = Deck(context)
    lines, cards = read_cards(deck)
    control = Control(lines, deck)
    for card in cards:
        if card.name == "PARAM":
            with deck.reading_card(card.line, card.name):
                control.parameter(card.text(0), card.text(1), card.line)
        elif card.name not in _KNOWN and card.name not in harmless.CARDS:
            hint = context.hint(card.name, _KNOWN, "remove it")
            context.error(card.line, f"the card {quote_cell(card.name)} is not supported in a truss{hint}")
    context.check()
    requests = Requests(control, cards)
    context.check()
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        structure = Structure(cards, deck)
        cases = _cases(structure, control, requests.cases + requests.others, read_sets(cards, deck))
        arrays = _arrays(structure, control, requests, cases, cards)
        joints = Joints(
            structure.names, structure.coordinates, cases[0].fixed[:, :3], arrays["loads"], arrays["settlements"]
        )
        equations = _equations(structure, requests, cases, cards)
        _check_followers(control, requests, cases)
        if control.autospc and len(structure.ends):
            masses = _rod_masses(structure, arrays["density"]) + arrays["mass"]
            loads = joints.loads + masses[:, None] * arrays["gravity"][:, None]
            loose = held_automatically(structure, joints.fixed, np.any(joints.settlements, 0), loads, equations)
            joints = joints._replace(fixed=joints.fixed | loose)
        fields = {
            **arrays,
            **support_fields(joints, structure.frames, equations, deck),
            "ends": structure.ends,
            "bars": tuple(map(str, structure.bars)),
            "cases": tuple(case.name for case in requests.cases),
            **{name: getattr(requests, name) for name in ("large", "buckling", "modes")},
            "combinations": tuple(combination.name for combination in control.combinations),
        }
    return context.finish(lambda: made(Truss, fields))


def _cases(structure: Structure, control: Control, subcases: list[Subcase], sets: Sets) -> list[Case]:
    context = structure.deck.context
    names = structure.names
    size = 13 * len(names) + 2 * len(structure.bars) + len(control.combinations)
    limits.check_cases(context.path, len(control.cases), size)
    cases = []
    for subcase in subcases:
        cases.append(Case(structure, sets, subcase))
        context.check()  # the next subcase would only repeat the faults of a set that it shares
        differences = [
            f"SPC holds GRID {names[node]} along {AXES[axis]}"
            for node, axis in np.argwhere(cases[-1].fixed[:, :3] != cases[0].fixed[:, :3])[:1]
        ]
        if odd := {card.line for card in cases[-1].constraints} ^ {card.line for card in cases[0].constraints}:
            differences.append(f"the MPC of line {min(odd).number} acts")
        for difference in differences:
            context.error(
                subcase.line,
                f"SUBCASE {subcase.name}: {difference} here or in the first subcase, but not in both; "
                "all cases share their supports, so make a deck for each",
            )
    selected = {key for case in control.cases for key in case.selected}
    selected |= {"LOAD", "TEMP", "DEFORM"} if control.solution == "modes" else set()
    for command in sorted({command for command, _ in sets} - selected):
        context.warn(
            "sets-not-selected",
            context.path,
            f"no '{command} =' in the case control selects the deck's {command} sets, so none acts",
        )
    return cases


def _arrays(
    structure: Structure, control: Control, requests: Requests, cases: list[Case], cards: list[Card]
) -> dict[str, Floats]:
    context = structure.deck.context
    count = len(requests.cases)
    factors = np.zeros((len(control.combinations), len(control.cases)))
    for row, combination in zip(factors, control.combinations, strict=True):
        row[: len(combination.factors or ())] = combination.factors or ()
    static = np.array([case in requests.cases for case in control.cases]) if requests.others else slice(None)
    if np.count_nonzero(factors[:, static]) < np.count_nonzero(factors):
        context.error(control.combinations[0].line, "SUBCOM: it takes a subcase of buckling; give that the factor 0")
    fields = {
        "loads": np.array([case.loads for case in cases])[:count],
        "settlements": np.array([case.settlements[:, :3] for case in cases])[:count],
        "temperatures": np.array([case.temperatures for case in cases])[:count],
        "misfits": np.array([case.misfits for case in cases])[:count],
        "gravity": np.array([case.gravity for case in cases])[:count],
    }
    held = np.all([case.fixed for case in cases], axis=0)
    points = PointMasses(structure, cards, held, bool(fields["gravity"].any()), bool(requests.modes))
    fields["mass"] = mass = control.mass_factor * points.values
    density = control.mass_factor * rod_density(structure, cards, control.defaults.get("NSM"))
    if requests.modes and not (mass.any() or (density > 0).any()):
        context.error(control.solution_line, "frequencies need masses; give MAT1 a density, or add a CONM2")
    if not requests.modes and (mass < 0).any():  # statics can take such a correction, as a force
        fields["loads"] += mass.clip(max=0)[:, None] * fields["gravity"][:, None]
        fields["mass"] = mass.clip(min=0)
        context.warn(
            "negative-mass",
            context.places["nodes"](int(mass.argmin())),
            f"a negative mass only weighs, and is not in {option('modes', None)}",
        )
    # A blank density or expansion is zero to Nastran.
    for name, load, values in (
        ("density", "gravity", density),
        ("alpha", "temperatures", structure.alpha),
    ):
        if fields[load].any() and np.isnan(values).any():
            context.warn(
                "blank-property",
                context.places["bars"](int(np.isnan(values).argmax())),
                f"a blank {name} in MAT1 counts as 0",
            )
            values = np.nan_to_num(values)
        fields[name] = values
    if (~np.isnan(structure.strength) & np.isnan(structure.compressive_strength)).any():
        context.note(
            "compressive-strength-assumed", "Where MAT1 gives ST but no SC, compression is held against ST too."
        )
    strengths = {"strength": structure.strength, "compressive_strength": structure.compressive_strength}
    return fields | strengths | {"modulus": structure.modulus, "area": structure.area, "factors": factors[:, static]}


def _check_followers(control: Control, requests: Requests, cases: list[Case]) -> None:
    """Our forces keep the directions in which they are drawn."""
    context = control.deck.context
    for card in [card for case in cases for card in case.followers][:1]:
        if control.following:
            context.error(card.line, "FORCE1: a force that turns is not supported; use a FORCE, or PARAM,LGDISP,2")
        elif requests.buckling or requests.modes:
            context.warn(
                "follower-force", card.line, "FORCE1 keeps its direction in the modes, while Nastran may let it turn"
            )


def _rod_masses(structure: Structure, density: Floats) -> Floats:
    """(nodes,) half of each rod at either end."""
    lengths = norms(np.diff(structure.coordinates[structure.ends], axis=1)[:, 0])
    halves = np.nan_to_num(density * structure.area * lengths / 2).repeat(2)
    return np.asarray(np.bincount(structure.ends.ravel(), halves, len(structure.names)), float)


def _equations(structure: Structure, requests: Requests, cases: list[Case], cards: list[Card]) -> list[Equation]:
    still = np.all([case.fixed[:, 3:] & (case.settlements[:, 3:] == 0) for case in cases], axis=0)
    constraints = Constraints(structure, still, any("TEMP" in case.selected for case in requests.cases), requests.large)
    for card in (*cases[0].constraints, *(card for card in cards if card.name in RIGID)):
        constraints.add(card)
    return constraints.found
