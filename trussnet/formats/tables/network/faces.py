"""Read the column `face` of a table of observations, and bring directions of the second face to the first.

A total station reads each target in two faces, whose directions differ by half a turn. A table may give the second face
as it was read, or already reduced to the first. A target that was read in both faces shows which.

The model marks the second face as AS_READ or REDUCED. A *set* is the directions that share one zero of the circle, and
a *sight* here is one kind of reading from one station to one target within a set.
"""

from collections.abc import Sequence

import numpy as np

from geodesy.model.kinds import Kind
from geodesy.model.observations import AS_READ, REDUCED, wrap_angle
from normal.common.arrays import Floats, Ints
from normal.common.groupby import group_ids
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns.by_name import Table

# By the key of a cell: the face that it names.
_FACES = {"": "", schema.key(AS_READ): AS_READ, schema.key(REDUCED): REDUCED}
_FACES |= dict.fromkeys(("1", "i", "l", "left", "fl", "f1", "d", "direct", "face1", "faceleft", "facei"), "1")
_FACES |= dict.fromkeys(("2", "ii", "r", "right", "fr", "f2", "reverse", "face2", "faceright", "faceii"), "2")


def parse_face(cell: str) -> str:
    """The face that a cell names: "", "1", AS_READ, REDUCED, or "2" for a second face that may be either.

    Else ValueError.
    """
    if schema.key(cell) not in _FACES:
        raise ValueError("is not known; write 1 or 2")
    return _FACES[schema.key(cell)]


def reduce_faces(
    table: Table, kind: Ints, start: Ints, end: Ints, values: Floats, sets: Sequence[str]
) -> tuple[Floats, list[str], Sequence[str]]:
    """The values with the directions and azimuths of face "2" turned to the first; each row's face; and its set.

    If no target shows whether those directions are reduced, they stay as they are, in sets of their own. All arguments
    but the table have one entry for each row.
    """
    typed = np.array(table.parse_cells("face", table.cells("face"), parse_face, ""), object)
    is_second = typed == "2"
    is_direction = kind == Kind.DIRECTION
    is_zenith = kind == Kind.ZENITH_ANGLE
    # Directions are reduced below. A zenith angle of the second face was reduced if it is within half a turn.
    ends_reduced = is_direction | (is_zenith & ~(wrap_angle(values) < 0))
    faces = np.where(is_second, np.where(ends_reduced, REDUCED, AS_READ), typed)

    sights = group_ids(kind, start, end, np.unique(sets, return_inverse=True)[1])
    in_first_face = np.full(len(table), np.nan)
    in_first_face[sights[~is_second]] = values[~is_second]
    may_turn = np.isin(kind, (Kind.DIRECTION, Kind.AZIMUTH)) & is_second
    # The angle between each reading of the second face and the same sight in the first; NaN if there is none.
    gaps = np.abs(wrap_angle(values - in_first_face[sights]))[may_turn]
    if not np.isnan(gaps).all():
        as_read = np.nanmedian(gaps) > np.pi / 2
        values = np.where(may_turn & as_read, (values + np.pi) % (2 * np.pi), values)
        outcome = "which was turned by half a circle" if as_read else "as reduced"
        table.note("second-face", "face", f"marks the second face, {outcome}")
    elif (may_turn & (kind == Kind.AZIMUTH)).any():
        table.refuse("face", "marks azimuths that may or may not be reduced; reduce them, and remove it")
    elif may_turn.any():
        table.note(
            "second-face-own-set", "face", "marks the second face, whose directions got an orientation of their own"
        )
        faces = np.where(is_direction, "", faces)
        sets = [f"{name} II".strip() if turned else name for name, turned in zip(sets, may_turn, strict=True)]
    return values, faces.tolist(), sets
