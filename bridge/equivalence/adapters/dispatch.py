"""Choose the adapter through which the equivalence functions see a truss or a network."""

import truss
from bridge.analogue import adjust_or_plan
from bridge.equivalence.adapters.base import ModelAdapter
from bridge.equivalence.adapters.network import NetworkAdapter
from bridge.equivalence.adapters.truss import TrussAdapter
from geodesy import Adjustment, Network
from normal.common.errors import InputError
from truss import Truss, TrussResult


def adapter_for(model: Truss | Network | TrussResult | Adjustment) -> ModelAdapter:
    """Return the adapter for a model or a result. A model is solved first, and a result is used as it is."""
    if isinstance(model, Truss | TrussResult):
        return TrussAdapter(truss.solve(model) if isinstance(model, Truss) else model)
    if isinstance(model, Network | Adjustment):
        network = model if isinstance(model, Network) else model.network
        if network.curved:
            raise InputError("substitutes and designs are made on a flat earth; remove the setting crs or radius")
        return NetworkAdapter(adjust_or_plan(model) if isinstance(model, Network) else model)
    raise InputError(f"a Truss, a Network or the result of one is needed, not a {type(model).__name__}")
