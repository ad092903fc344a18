"""How large an input may be. A reader checks these limits and refuses before it spends the memory.

Most of them guard against a small file that describes something huge, by compression, ranges or copies. They lie far
above the needs of any real model.
"""

from normal.common.errors import InputError

FILE_BYTES = 2_000_000_000  # one file, or all the files of a deck
WORKBOOK_BYTES = 1_000_000_000  # unpacked
COLUMNS = 1_000  # of one table
TITLE_LINES = 200  # that may stand above a table's header
SHEET_CELLS = 50_000_000  # of the rectangle that a sheet fills
SPARSE_CELLS = 2_000_000  # that rectangle may have so many cells however few are filled,
SPREAD = 20  # and so many more for each filled cell
MESH_BYTES = 50_000_000  # a mesh may unpack to so many bytes however small its file is,
PACKING = 50  # and so many more for each byte of the file
CASE_VALUES = 200_000_000  # cases × (node axes + bars + combinations)
RANGE = 10_000_000  # numbers in one GENERATE or THRU range
EXPANSION = 50_000_000  # items that a file's ranges, sets, instances and blocks come to in all
INCLUDES = 1_000  # files that one deck includes
NESTING = 20  # of includes, coordinate systems and blocks
ENTITY_CHARACTERS = 10_000_000  # that XML entities expand to
DEFAULT_CHARACTERS = 100  # of an XML attribute's default value
COVARIANCE_DIM = 1_000_000  # rows of one covariance matrix


def check_cases(place: object, cases: int, values: int) -> None:
    """Refuse a truss with too many load cases, each of so many `values`.

    Loads are stored for every node and bar in every case, so a short file could ask for any amount of memory.
    """
    if cases * values > CASE_VALUES:
        raise InputError(
            f"{place}: the model is too large: {cases:,} cases of {values:,} values each pass the limit of "
            f"{CASE_VALUES:,} values; split the cases among several models"
        )
