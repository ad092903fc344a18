"""The initial stresses or strains of an Abaqus or CalculiX deck, as forces in its bars."""

from functools import partial

import numpy as np

from normal.common.arrays import Floats, norms
from trussnet.formats.abaqus.cards import fields
from trussnet.formats.abaqus.mesh import Mesh
from trussnet.formats.abaqus.sections import Sections
from trussnet.formats.common.deck import CardError, Line, parse_real

POINTS = 8  # of integration, in the brick into which CalculiX expands a bar
TENSOR = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]  # the order of its components: xx, yy, zz, xy, xz, yz


def prestress(mesh: Mesh, sections: Sections) -> Floats:
    """(elements,)"""
    kinds = [(card, card.options.get("TYPE", "").upper()) for _, card in mesh.cards("INITIAL CONDITIONS")]
    cards = [(card, kind) for card, kind in kinds if kind in ("STRESS", "PLASTIC STRAIN")]
    if not cards:
        return np.zeros(len(mesh.types))
    stresses = _Stresses(mesh, sections)
    for card, kind in cards:
        if kind != cards[0][1]:
            mesh.deck.context.error(card.line, "*INITIAL CONDITIONS: stresses and strains are mixed; give one kind")
        mesh.deck.read_each(card.data, "*INITIAL CONDITIONS", partial(stresses.read, kind != "STRESS"))
    if cards[0][1] == "STRESS" and (np.nan_to_num(stresses.axial).any(axis=1) & sections.built_in).any():
        text = (
            "initial stress of a bar that takes one sign can be relieved until it is slack, as in Abaqus. "
            "CalculiX 2.20 never lets the bar's force fall below it"
        )
        mesh.deck.context.warn(
            "one-sided-initial-stress", cards[0][0].line, f"the {text}; TYPE=PLASTIC STRAIN acts alike in both"
        )
        mesh.deck.context.note("one-sided-initial-stress", f"The {text}.")
    given = ~np.isnan(stresses.axial)
    if (patchy := given.any(axis=1) & ~given.all(axis=1)).any():
        row = int(patchy.argmax())
        mesh.deck.context.warn(
            "partial-initial-stress",
            mesh.lines["element"][row],
            f"element {mesh.labels['element'][row][1]} has an initial stress at only {given[row].sum()} of its "
            f"{POINTS} integration points. As in CalculiX the others have none, which lowers its force; give them all",
        )
    return np.asarray(np.nan_to_num(stresses.axial).mean(axis=1) * np.nan_to_num(sections.values["area"]))


class _Stresses:
    def __init__(self, mesh: Mesh, sections: Sections) -> None:
        self.mesh = mesh
        self.poisson = sections.poisson
        self.is_truss = ~np.isnan(sections.values["area"])
        self.modulus = sections.values["modulus"]
        self.axial = np.full((len(mesh.types), POINTS), np.nan)
        sights = np.diff(mesh.coordinates[mesh.ends], axis=1)[:, 0]
        ways = np.nan_to_num(sights / norms(sights)[:, None])
        self.along = ways[:, TENSOR[0]] * ways[:, TENSOR[1]] * [1, 1, 1, 2, 2, 2]

    def read(self, is_strain: bool, line: Line) -> None:
        target, *texts = fields(line, 2)
        rows = self.mesh.find("element", target, self.mesh.top, line)
        values = [parse_real(text, "the stress", 0.0) for text in texts]
        if not self.is_truss[rows].all():
            raise CardError("only truss elements take a stress; leave springs and masses out")
        if len(values) > 7:
            raise CardError("the line has more than 8 fields; write numbers with a decimal point")
        at_a_point = len(values) > 1 and texts[0].isdecimal() and 1 <= values[0] <= POINTS
        if at_a_point and (len(values) == 7 or any(values[1:])) and not self.mesh.instances:
            tensor = np.array([*values[1:], *[0.0] * (7 - len(values))])
            along = self.along[rows] @ tensor
            # The brick's sides are free, so the stress across it relaxes, and changes that along it.
            stress = along - self.poisson[rows] * (tensor[:3].sum() - along)
            self.axial[rows, int(values[0]) - 1] = -self.modulus[rows] * along if is_strain else stress
        elif is_strain:
            raise CardError("only CalculiX's form of a strain is supported; use TYPE=STRESS")
        elif at_a_point or any(values[1:]):
            raise CardError(
                "give the elements and the one stress along them, as for Abaqus; or, as for CalculiX, "
                f"the element, its integration point from 1 to {POINTS}, and six components"
            )
        else:
            self.axial[rows] = values[0]
