"""Tell the kind of each row in a plain table of observations, and settle the columns whose names have several meanings.

`station` is the start of a distance, but the vertex of an angle beside `from` and `to`. `distance` is an observation,
but beside `dh` the length of a levelled line. `reader` calls `settle_columns` and then `read_kinds`, before the values
are read.

A *spare* column is a filled one that no reader has taken; `unused.report` later warns of it or refuses it. `Table.take`
and `take_spare` put a column to use under one of the product's names, and `release` ends that use. A *heading* is a
header in small letters, without its unit and punctuation.
"""

import numpy as np

from geodesy.model.kinds import Kind
from normal.common.arrays import Ints
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema, vocabulary
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table
from trussnet.formats.tables.headers import mentions

# By the key of a cell, a header or a title: the kind that it names.
KIND_NAMES = {schema.key(kind.label): kind for kind in Kind}
KIND_NAMES |= dict.fromkeys(("dist", "horizontaldistance", "hd"), Kind.DISTANCE)
KIND_NAMES |= dict.fromkeys(("sdistance", "slope", "sd"), Kind.SLOPE_DISTANCE)
KIND_NAMES |= dict.fromkeys(("zangle", "zenith"), Kind.ZENITH_ANGLE)
KIND_NAMES |= dict.fromkeys(("dh", "heightdifference", "levelling", "leveling", "deltah", "δh"), Kind.HEIGHT_DIFF)
KIND_NAMES |= dict.fromkeys(("elevationdifference", "elevdiff", "leveldifference"), Kind.HEIGHT_DIFF)
KIND_NAMES |= {"dir": Kind.DIRECTION}
STRAIGHT = -1  # stands for a distance whose kind is not said: horizontal in a plane network, and sloping in space
DISTANCE_HEADINGS = "distance", "dist", "length"
_ROUND_HEADINGS = "round", "series", "satz"


def settle_columns(table: Table) -> Table:
    """Put each doubtful column under its proper name, and return the table."""
    _settle_stations(table)
    rise = table.spare_named(*(name for name, kind in KIND_NAMES.items() if kind == Kind.HEIGHT_DIFF))
    if rise is not None and table.heading("value") in DISTANCE_HEADINGS and "kind" not in table:
        table.take("length", table.release("value"))
        table.take("value", rise)
    if table.heading("weight") in ("w", "p") and "weight" in table:  # p may also be the pressure
        if any(mentions(header, vocabulary.WEATHER) or header == "T" for header in table.grid.header):
            table.refuse("weight", f"may be a weight or the weather; call it 'weight', {LEAVE_OUT}")
        table.note("weight-column", "weight", "was read as the weights")
    rounds = _ROUND_HEADINGS if table.heading("set") == "setup" else ()
    if table.spare_named("setup", *rounds) is not None:
        separate_setups(table)
        if table.heading("set") != "set":  # rounds count within their setup
            table.fill("set", list(map(".".join, zip(table.texts("setup"), table.texts("set"), strict=True))))
    return table


def _settle_stations(table: Table) -> None:
    """Read the three columns `at`, `from` and `to` as an angle's station, backsight and target."""
    further = table.spare_named("at", "atpoint", "atnode", "station", "stn", "standpoint", "occupied")
    if table.heading("from") == "station" and "back" not in table.headers:
        further = table.spare_named("from", "frompoint", "fromid")
        if further is not None:
            table.take("back", further)
    elif further is not None and "back" not in table.headers:
        table.take("back", table.release("from"))
        table.take("from", further)
    if further is not None and table.heading("back").startswith("from"):
        table.note("backsight-column", "back", "was read as the backsight of an angle")
    for at in table.spare:
        header = table.grid.header[at]
        if schema.column_named(table.name, header) == ("from", 0):  # rank 0: a clear name for the station
            table.refuse("from", f"and {quote_cell(header)} could both be 'from'; rename one, {LEAVE_OUT}")


def separate_setups(table: Table) -> None:
    """Make `setup` a column of its own. By its name alone it is matched as the sets."""
    if table.heading("set") == "setup":
        table.take("setup", table.release("set"))
        table.take_spare("set", *_ROUND_HEADINGS)
    else:
        table.take_spare("setup", "setup")


def read_kinds(table: Table) -> Ints:
    """Each row's kind (rows,), or STRAIGHT: by the column `kind`, or else the header of the values,
    or else the title.
    """
    heading = table.heading("value")
    default = STRAIGHT if heading in DISTANCE_HEADINGS else KIND_NAMES.get(heading, STRAIGHT)
    if "kind" not in table:
        titled = KIND_NAMES.get(schema.key(table.title).removesuffix("s"), Kind.DISTANCE)
        # A title such as "Azimuths" counts only if the header of the values says nothing, as `value` does.
        if default == STRAIGHT and heading not in DISTANCE_HEADINGS and titled != Kind.DISTANCE:
            default = titled
            text = f"The table {quote_cell(table.title)} was read as of the kind {titled.label}."
            table.context.note("kind-from-title", text)
        return np.full(len(table), int(default))

    def parse(cell: str) -> int:
        """The kind that one cell names, or ValueError."""
        if not cell.strip():
            return default
        if schema.key(cell) not in KIND_NAMES:
            labels = [kind.label for kind in Kind]
            raise ValueError("is not known" + table.context.hint(cell, labels, f"use one of {', '.join(labels)}"))
        return KIND_NAMES[schema.key(cell)]

    distinct, indices = table.parse_distinct("kind", table.cells("kind"), parse, STRAIGHT)
    return np.array(distinct, np.intp)[indices]
