"""The tables of a model, and the look-up from what a user typed to the product's name for a table or a column.

Names are compared by their *key*: small letters, without blanks or punctuation. A header is a name and perhaps a unit,
as in `x [m]`. Several headers may claim one column, so each claim has a *rank*, of which the lowest wins: 0 for the
column's own name and its clear synonyms, 1 for a common word, 2 and 3 for the names of other people's tables, and 4 for
a name that fits only after rewording. The synonyms are in `vocabulary`.

Where a function takes a `table`, "" stands for any table.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache

from trussnet.formats.common.units import is_unit
from trussnet.formats.tables.vocabulary import BOOK_READINGS, COLUMNS, FLAG_COLUMNS, FOREIGN_COLUMNS, TABLE_NAMES

# By table: the columns that it must have.
REQUIRED = {
    "sections": (),
    "nodes": ("x", "y"),
    "bars": ("from", "to"),
    "loads": ("node",),
    "bar_loads": ("bar",),
    "supports": ("node",),
    "ties": ("tie", "node"),
    "gravity": (),
    "combinations": ("name", "case", "factor"),
    "points": ("id",),
    "observations": ("from",),
    "covariances": ("first", "second", "value"),
    "settings": ("name", "value"),
}
TRUSS_TABLES = ("nodes", "bars", "loads", "bar_loads", "supports", "ties", "gravity", "combinations")
NETWORK_TABLES = ("points", "observations", "covariances", "settings")
# The columns that hold names or words, and no amounts.
TEXTS = {"id", "from", "to", "back", "node", "bar", "case", "name", "group", "set", "extern", "first", "second"}
TEXTS |= {"fix", "datum", "kind", "unit", "section", "material", "direction", "face", "tie", "frame", "setup"}
# The columns that may hold words as well as numbers: `tension`, `free`, `1-3`.
MAY_HOLD_WORDS = {"takes", "ends", *FLAG_COLUMNS}


_LONGEST_NAME = 200  # characters that are looked at; a damaged file can have a cell of any length
_REWORDED_RANK = 4
_LONG_WORD = 7  # letters; a longer name may have two slips and still be recognised


def key(name: str) -> str:
    """A name without its capitals, blanks and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name[:_LONGEST_NAME]).casefold()))


def table_named(name: str) -> str:
    """The table that the name of a file or sheet stands for, or ""."""
    return TABLE_NAMES.get(key(name), "")


def words(name: str) -> str:
    """A name's words in small letters, with one blank between them."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:_LONGEST_NAME]))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


@cache
def _synonyms(table: str) -> dict[str, tuple[str, int]]:
    """By key: the column of this table that it names, and its rank. The table "" has the keys of all tables."""
    synonyms: dict[str, tuple[str, int]] = {}
    if not table:
        for other in REQUIRED:
            synonyms |= _synonyms(other)
        return synonyms
    # The product's own columns come last, and so override.
    # A synonym marked ? is a common word, and ranks one lower in precedence.
    for rank, columns in ((2, FOREIGN_COLUMNS.get(table, {})), (0, COLUMNS.get(table, {}))):
        for column, names in columns.items():
            synonyms[key(column)] = column, min(rank, 1)
            for name in names.split():
                synonyms[name.lstrip("?")] = column, rank + name.startswith("?")
    return synonyms


def _lookup(table: str, name: str) -> tuple[str, int]:
    """The column that a key names, or "", and its rank.

    An unknown key is reworded and tried again: `Joint No.` as `node`, `Start joint ID` as `startnode`, and `Node
    coordinate X` as `coordinatex`.
    """
    known = _synonyms(table)
    if name in known:
        return known[name]
    name = re.sub("joint|point|vertex|knoten|nodo|noeud|nodal|^nid$", "node", name)
    name = re.sub("element|member|elem|^ele|^eid$|stab$|barra", "bar", name)
    without_suffix = re.sub("(?<=.)(id|no|nr|num|number|name|label|index|tag|sn)$", "", name)
    without_prefix = re.sub("^node(?=.{2})", "", name) if table in ("", "nodes", "points") else name
    for plain in (name, without_suffix, without_prefix):
        # Also try the singular, as `loadx` for `loadsx`. A name that was cut down to one letter does not count.
        for spelling in (plain, re.sub("s(?=[xyz]?$)", "", plain)):
            if spelling in known and (spelling == name or len(spelling) > 1):
                return known[spelling][0], _REWORDED_RANK
    return "", 0


@lru_cache(4096)
def split_header(table: str, header: str) -> tuple[str, str]:
    """Split a header such as `x [m]`, `x (m)`, `x_m`, `x/m` or `x in m` into its key and its unit, or ""."""
    # A header in a comment may have a label before it, as in "# columns: id".
    header = re.sub(r"^#[\s.]*\w+:\s+", "#", header.strip()[:_LONGEST_NAME])
    if header == "#":
        return "index", ""
    if match := re.fullmatch(r"([^\[(]*)[\[(](.*)[\])]", header, re.DOTALL):
        return key(match[1]), match[2].strip()
    if not _lookup(table, key(header))[0]:
        for gap in re.finditer(r"\s+in\s+|[\s_/,]+", header):
            name = key(header[: gap.start()])
            unit = header[gap.end() :]
            if unit.upper() == "N" and table in NETWORK_TABLES:  # north
                continue
            if unit and (_lookup(table, name)[0] or len(unit) > 1) and is_unit(unit.replace("_", "/")):
                return name, unit.replace("_", "/")
    return key(header), ""


def _split_book_header(header: str) -> tuple[str, str]:
    """Split a field book's header into its key and its unit. Here `hd_m` names a unit too."""
    match = re.fullmatch(r"(.*)[\s_/](\w+)", header.strip()[:_LONGEST_NAME])
    if match and key(match[1]) in BOOK_READINGS and is_unit(match[2]):
        return key(match[1]), match[2]
    return split_header("observations", header)


def book_heading(header: str) -> str:
    """The key of a header in a field book."""
    return _split_book_header(header)[0]


def book_unit(header: str) -> str:
    """The unit that a header in a field book names, or ""."""
    return _split_book_header(header)[1]


def column_named(table: str, header: str) -> tuple[str, int]:
    """The column that a header stands for, or "", and its rank: the lowest wins."""
    return _lookup(table, split_header(table, header)[0])


def columns_named(table: str, cells: Iterable[str]) -> set[str]:
    """The table's columns that a row names."""
    return {column_named(table, cell)[0] for cell in cells} - {""}


def likely_typo_of(name: str, known: Iterable[str]) -> str:
    """The known name that this one is a slip of the pen away from, or ""."""
    typed = key(name)
    for candidate in known:
        right = key(candidate)
        # Every short word is one slip away from x, so a single letter counts only when it is doubled.
        if typed == 2 * right or (
            min(len(right), len(typed)) > 1 and _within_slips(typed, right, 1 + (len(right) > _LONG_WORD))
        ):
            return candidate
    return ""


def _within_slips(first: str, second: str, slips: int) -> bool:
    """Whether so many letters added, dropped, changed or swapped turn one word into the other."""
    while first and second and first[0] == second[0]:
        first = first[1:]
        second = second[1:]
    if not first or not second or not slips:
        return max(len(first), len(second)) <= slips
    rests = [(first[1:], second), (first, second[1:]), (first[1:], second[1:])]
    if first[:2] == second[1::-1]:  # two letters are swapped
        rests.append((first[2:], second[2:]))
    return any(_within_slips(*rest, slips - 1) for rest in rests)
