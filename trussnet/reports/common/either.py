"""For the jobs that take a model of either trade."""

from dataclasses import replace

from geodesy import Network
from truss import Truss
from truss.assembly.system import with_free_datum
from trussnet.formats import Source
from trussnet.formats.tables.writer import tables_of
from trussnet.render.summary import counted
from trussnet.render.tables import Table


def freed(source: Source, free: bool) -> Source:
    """With --free, a truss floats as it does for `solve`. Marks of a datum say so, because they cross the bridge."""
    return replace(source, model=with_free_datum(source.model)) if free and isinstance(source.model, Truss) else source


def described(model: Truss | Network) -> str:
    if isinstance(model, Truss):
        return f"a truss of {counted(len(model.nodes), 'node')} and {counted(len(model.bars), 'bar')}"
    return f"a network of {counted(len(model.points), 'point')} and {counted(len(model.observations), 'observation')}"


def model_tables(model: Truss | Network) -> dict[str, Table]:
    return {name: [columns] for name, columns in tables_of(model).items()}
