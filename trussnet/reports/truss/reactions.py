"""What the foundations must take: each support's least and greatest reaction, and uplift."""

import numpy as np

from normal.common.arrays import AXES, Bools, Floats, norms
from normal.common.names import pick
from truss import TrussResult
from trussnet.render.summary import Listing, counted, figures, largest
from trussnet.reports.truss.units import with_unit

ROUNDING = 1e-9  # of the largest reaction


def envelope_listing(result: TrussResult, most: int) -> Listing:
    """One row for each direction in which a support acts, for the `most` supports that take the largest forces."""
    supports = np.flatnonzero(result.supported)
    reactions = result.reactions[:, supports]
    acting = _is_real(reactions).any(axis=0)
    shown = np.zeros(len(supports), bool)
    shown[largest(norms(reactions).max(axis=0), most)] = True
    rows, axes = np.nonzero(acting & shown[:, None])
    extremes = result.envelope(reactions[:, rows, axes])
    values = figures(np.r_[extremes.low, extremes.high])
    columns = {
        "node": pick(result.model.nodes, supports[rows]),
        "along": pick(tuple(AXES), axes),
        "least": values[: len(rows)],
        "case of least": pick(result.cases, extremes.low_case),
        "greatest": values[len(rows) :],
        "case of greatest": pick(result.cases, extremes.high_case),
    }
    words = "node", "along", "case of least", "case of greatest"
    return Listing("Least and greatest reactions", columns, int(acting.sum()), words)


def uplift(result: TrussResult) -> list[str]:
    """A sentence, if some support must hold the truss down."""
    supports = np.flatnonzero(result.supported)
    if not result.cases or not len(supports):
        return []
    axis, sign = _upwards(result)
    reactions = result.reactions[:, supports]
    holding_down = np.where(_is_real(reactions)[..., axis], -sign * reactions[..., axis], 0.0)
    count = int((holding_down > 0).any(axis=0).sum())
    if not count:
        return []

    def worst_from(first: int) -> str:
        case, support = np.unravel_index(holding_down[first:].argmax(), holding_down[first:].shape)
        force = with_unit(holding_down[first + case, support], result.model.force_unit)
        node = result.model.nodes[supports[support]]
        return f"node {node!r} must be held down by {force} in case {result.cases[first + case]!r}"

    others = f", and {counted(count - 1, 'other support')} by as much or less" if count > 1 else ""
    text = f"Uplift, if {'-' if sign < 0 else ''}{AXES[axis]} is up: {worst_from(0)}{others}."
    plain = len(result.model.cases)
    if result.model.combinations and holding_down[plain:].max() < holding_down.max():
        text += f" Among the combinations, {worst_from(plain) if holding_down[plain:].max() > 0 else 'there is none'}."
    return [text]


def _is_real(reactions: Floats) -> Bools:
    return np.asarray(np.abs(reactions) > ROUNDING * np.abs(reactions).max(initial=0.0))


def _upwards(result: TrussResult) -> tuple[int, float]:
    """The axis and its sign: against the strongest gravity, or else the last axis in which the truss extends."""
    gravity = result.model.gravity
    if gravity.any():
        case, axis = np.unravel_index(np.abs(gravity).argmax(), gravity.shape)
        return int(axis), -float(np.sign(gravity[case, axis]))
    return 1 if result.normal_axis == 2 else 2, 1.0
