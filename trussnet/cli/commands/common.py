"""What the commands share that take either a truss or a network."""

from dataclasses import replace

from geodesy import Network
from normal.common.wording import count_of
from truss import Truss
from truss.assembly.system import with_free_datum
from trussnet.formats import Source


def apply_free(source: Source, free: bool) -> Source:
    """Apply the option --free: let a truss that lacks supports float. A network is returned as it is.

    The nodes are marked as a free datum in the model itself, so that the truss's analogue is a free network too.
    """
    if free and isinstance(source.model, Truss):
        return replace(source, model=with_free_datum(source.model))
    return source


def describe_model(model: Truss | Network) -> str:
    """Name a model with its size, as in "a truss of 5 nodes and 4 bars"."""
    if isinstance(model, Truss):
        return f"a truss of {count_of(len(model.nodes), 'node')} and {count_of(len(model.bars), 'bar')}"
    points = count_of(len(model.points), "point")
    return f"a network of {points} and {count_of(len(model.observations), 'observation')}"
