"""The examples that ship with the package. All are made up; measurements are simulated with a fixed seed.

Each is a function, and `trussnet example` lists the first line of its docstring.
"""

from collections.abc import Callable

from geodesy import Network
from normal.common.checks import rows_of
from truss import Truss
from trussnet.examples.fieldbook import field_book_tables, fieldbook
from trussnet.examples.networks import dam, plan, survey, trilateration
from trussnet.examples.trusses import bridge, dome, mast, pyramid, tower

EXAMPLES: dict[str, Callable[[], Truss | Network]] = {
    make.__name__: make for make in (pyramid, bridge, tower, mast, dome, trilateration, survey, plan, fieldbook)
}
# The tables of the examples whose files are laid out as a person would type them, and not as `save` writes them.
WRITTEN = {"fieldbook": field_book_tables}
SERIES = {"dam": dam}  # the examples that are several epochs of one network


def example(name: str) -> Truss | Network | dict[str, Network]:
    """Build the example of this name: a Truss, a Network, or the epochs of one by their names. Else InputError."""
    rows_of([name], (*EXAMPLES, *SERIES), "example")
    return SERIES[name]() if name in SERIES else EXAMPLES[name]()
