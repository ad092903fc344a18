"""Read the initial stresses or strains of an Abaqus or CalculiX deck, as forces in its bars.

Abaqus gives one axial stress for a bar. CalculiX expands each bar into a brick, and takes a whole tensor at each of the
brick's integration points. The axial stress is then the mean over those points.
"""

from functools import partial

import numpy as np

from normal.common.arrays import Floats, norms
from trussnet.formats.abaqus.cards import fields
from trussnet.formats.abaqus.mesh import Mesh
from trussnet.formats.abaqus.sections import Sections
from trussnet.formats.common.deck import CardError, Line, parse_real

POINTS = 8  # of integration, in the brick into which CalculiX expands a bar
TENSOR = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]  # the order of its components: xx, yy, zz, xy, xz, yz


def read_prestress(mesh: Mesh, sections: Sections) -> Floats:
    """The initial force (elements,) in each element, with tension positive."""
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
    has_stress = ~np.isnan(stresses.axial)
    is_partial = has_stress.any(axis=1) & ~has_stress.all(axis=1)
    if is_partial.any():
        row = int(is_partial.argmax())
        mesh.deck.context.warn(
            "partial-initial-stress",
            mesh.lines["element"][row],
            f"element {mesh.labels['element'][row][1]} has an initial stress at only {has_stress[row].sum()} of its "
            f"{POINTS} integration points. As in CalculiX the others have none, which lowers its force; give them all",
        )
    return np.asarray(np.nan_to_num(stresses.axial).mean(axis=1) * np.nan_to_num(sections.values["area"]))


class _Stresses:
    """Gathers `axial` (elements, POINTS): the stress along each element at each integration point; NaN where none is
    given.
    """

    def __init__(self, mesh: Mesh, sections: Sections) -> None:
        self.mesh = mesh
        self.poisson = sections.poisson
        self.is_truss = ~np.isnan(sections.values["area"])
        self.modulus = sections.values["modulus"]
        self.axial = np.full((len(mesh.types), POINTS), np.nan)
        vectors = np.diff(mesh.coordinates[mesh.ends], axis=1)[:, 0]
        directions = np.nan_to_num(vectors / norms(vectors)[:, None])
        # (elements, 6) the weights that give a tensor's normal component along each element; shears count twice
        self.along = directions[:, TENSOR[0]] * directions[:, TENSOR[1]] * [1, 1, 1, 2, 2, 2]

    def read(self, is_strain: bool, line: Line) -> None:
        """Take in one data line, in the form of either program."""
        target, *texts = fields(line, 2)
        rows = self.mesh.find("element", target, self.mesh.top, line)
        values = [parse_real(text, "the stress", 0.0) for text in texts]
        if not self.is_truss[rows].all():
            raise CardError("only truss elements take a stress; leave springs and masses out")
        if len(values) > 7:
            raise CardError("the line has more than 8 fields; write numbers with a decimal point")
        # CalculiX's form opens with the number of an integration point, and a deck for CalculiX has no instances.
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
