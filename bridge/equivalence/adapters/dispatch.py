"""The solved trade of any model or result."""

import truss
from bridge.analogue import adjusted
from bridge.equivalence.adapters.base import ModelAdapter
from bridge.equivalence.adapters.network import NetworkTrade
from bridge.equivalence.adapters.truss import TrussTrade
from geodesy import Adjustment, Network
from normal.common.errors import InputError
from truss import Truss, TrussResult


def adapter_for(model: Truss | Network | TrussResult | Adjustment) -> ModelAdapter:
    if isinstance(model, Truss | TrussResult):
        return TrussTrade(truss.solve(model) if isinstance(model, Truss) else model)
    if isinstance(model, Network | Adjustment):
        if (model if isinstance(model, Network) else model.network).curved:
            raise InputError("substitutes and designs are made on a flat earth; remove the setting crs or radius")
        return NetworkTrade(adjusted(model) if isinstance(model, Network) else model)
    raise InputError(f"a Truss, a Network or the result of one is needed, not a {type(model).__name__}")
