"""What the foundations of a truss must take: each support's least and greatest reaction, and any uplift.

The summary gets a sentence on uplift, and both the terminal and the HTML page a listing of the extremes.
"""

import numpy as np

from normal.common.arrays import AXES, Bools, Floats, norms
from normal.common.names import pick
from normal.common.wording import count_of
from truss import TrussResult
from trussnet.render.formatting import format_heading, format_numbers, format_quantity
from trussnet.render.listing import Listing, largest_rows

ROUNDING = 1e-9  # a reaction below this share of the largest is rounding noise


def envelope_listing(result: TrussResult, most: int) -> Listing:
    """List each direction in which a support acts, for the `most` supports that take the largest forces."""
    supports = np.flatnonzero(result.supported)
    reactions = result.reactions[:, supports]
    acting = _above_rounding(reactions).any(axis=0)
    shown = np.zeros(len(supports), bool)
    shown[largest_rows(norms(reactions).max(axis=0), most)] = True
    rows, axes = np.nonzero(acting & shown[:, None])
    extremes = result.envelope(reactions[:, rows, axes])
    cells = format_numbers(np.r_[extremes.low, extremes.high])  # together, so that they share their decimals
    unit = result.model.force_unit
    columns = {
        "node": pick(result.model.nodes, supports[rows]),
        "along": pick(tuple(AXES), axes),
        format_heading("least", unit): cells[: len(rows)],
        "case of least": pick(result.cases, extremes.low_case),
        format_heading("greatest", unit): cells[len(rows) :],
        "case of greatest": pick(result.cases, extremes.high_case),
    }
    return Listing(
        key="reaction-envelope",
        title="Least and greatest reactions",
        columns=columns,
        total=int(acting.sum()),
        left=("node", "along", "case of least", "case of greatest"),
    )


def uplift_lines(result: TrussResult) -> list[str]:
    """Write a sentence if some support must hold the truss down. The result must have a load case."""
    supports = np.flatnonzero(result.supported)
    axis, sign = _find_up(result)
    reactions = result.reactions[:, supports]
    uplift = np.where(_above_rounding(reactions)[..., axis], -sign * reactions[..., axis], 0.0)  # (cases, supports)
    lifted = int((uplift > 0).any(axis=0).sum())
    if not lifted:
        return []

    def describe_worst(first_case: int) -> str:
        """Describe the greatest uplift in the cases from this one on."""
        case, support = np.unravel_index(uplift[first_case:].argmax(), uplift[first_case:].shape)
        force = format_quantity(uplift[first_case + case, support], result.model.force_unit)
        node = result.model.nodes[supports[support]]
        return f"node {node!r} must be held down by {force} in case {result.cases[first_case + case]!r}"

    others = f"; uplift also acts at {count_of(lifted - 1, 'other support')}" if lifted > 1 else ""
    line = f"Uplift, if {'-' if sign < 0 else ''}{AXES[axis]} is up: {describe_worst(0)}{others}."
    first_combination = len(result.model.cases)  # the combinations follow the plain cases
    if result.model.combinations and uplift[first_combination:].max() < uplift.max():
        worst = describe_worst(first_combination) if uplift[first_combination:].max() > 0 else "there is none"
        line += f" Among the combinations, {worst}."
    return [line]


def _above_rounding(reactions: Floats) -> Bools:
    """Mark the components that are more than rounding noise."""
    return np.asarray(np.abs(reactions) > ROUNDING * np.abs(reactions).max(initial=0.0))


def _find_up(result: TrussResult) -> tuple[int, float]:
    """Return the upward axis and its sign: against the strongest gravity, or else y in a plane and z in space."""
    gravity = result.model.gravity
    if gravity.any():
        case, axis = np.unravel_index(np.abs(gravity).argmax(), gravity.shape)
        return int(axis), -float(np.sign(gravity[case, axis]))
    lies_in_xy = result.normal_axis == 2
    return (1 if lies_in_xy else 2), 1.0
