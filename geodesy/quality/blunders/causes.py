"""What may be wrong in a network, as the result tells it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from geodesy.model.network import Network
from geodesy.model.observations import ANGULAR, DIFFERENCES, LENGTHS, POSITIONS, RADIANS, Kind
from normal.common.arrays import Floats, Ints, sorted_unique
from normal.common.names import pick
from normal.common.units import METRES
from normal.common.wording import quote_names

MOST_NAMED = 5
MOST_TOLD = 3  # causes in a message, and alternatives of each; the result lists them all
CENTRING = 0.1  # metres; two marks are seldom closer, so a smaller shift is one of the centring or of the mark itself
CLEAR = 10.0  # times its own sigma; sound networks hold fainter errors of centring and height, which their sigmas cover
UPRIGHT = 3.0  # a vector's error is in its height if that is this many times the rest
SINGLE = ("observation", "vector")  # what snooping may drop on a guess
SYSTEMATIC = ("offset", "scale", "refraction", "fixed-point")  # the observations are sound, and the model is not
EVERYDAY = (  # what every crew gets a little wrong
    *SINGLE,
    *("instrument-height", "target-height", "antenna-height", "prism-constant", "wrong-mark", "wrong-point"),
)
REMEDIES = {
    "observation": "check the reading",
    "vector": "check its antenna heights and marks, or process it again",
    "instrument-height": "correct that height",
    "target-height": "correct that height",
    "antenna-height": "correct that height",
    "prism-constant": "correct these distances",
    "offset": "correct the prism constant, or add --estimate offset",
    "scale": "check the weather, the reductions and the control, or add --estimate scale",
    "refraction": "set crs or radius if neither is set, or add --estimate refraction",
    "circle-reset": "give the later directions a set of their own",
    "wrong-mark": "correct the station's name, or give it one of its own",
    "wrong-point": "correct the target's name, or give it one of its own",
    "reused-name": "give each point a name of its own, and leave out a dummy backsight",
    "fixed-point": "correct its coordinates, or free it",
    "control-point": "correct its coordinates, or leave them out",
}
CENTRING_REMEDY = "check the plummet and the mark, or allow for centring in the sigmas"


@dataclass(frozen=True, eq=False)
class Cause:
    """One blunder that would explain a misfit, in one observation or in several at once.

    Attributes
    ----------
    kind
        Such as "observation", "vector", "instrument-height" or "circle-reset"; the guide for geodesists lists them.
    text
        What is wrong, in words.
    rows
        The observations that it spoils, as rows of the result's `network`.
    error, sigma
        Its estimated size in metres or radians, and the standard deviation of that: one number for how much too large
        a value is, or a shift east, north and up. Both are empty where it has no size.
    statistic
        The root of what it takes from [pvv], over σ₀ of the rest. For one number, that is the error over its sigma.
    alternatives
        The other causes that explain the same misfit as well, so that the network cannot tell them from this one.
    """

    kind: str
    text: str
    rows: Ints = field(repr=False)
    error: Floats
    sigma: Floats
    statistic: float
    alternatives: tuple["Cause", ...] = ()
    _shares: Floats = field(default_factory=lambda: np.empty(0), repr=False)  # (rows,) how much too large each is
    _located: bool = field(default=True, repr=False)  # no alternative spoils other observations

    @property
    def remedy(self) -> str:
        """What to do if this is the cause."""
        return CENTRING_REMEDY if self.error.size and _is_off_centre(self.kind, self.error) else REMEDIES[self.kind]

    @property
    def _rivals(self) -> tuple["Cause", ...]:
        """This cause and its alternatives."""
        return self, *self.alternatives

    @property
    def _faint(self) -> bool:
        """Whether it is little more than the usual scatter of a crew's work, whichever alternative is true."""
        return self.statistic < CLEAR and all(one.kind in EVERYDAY for one in self._rivals)

    @property
    def _grouped(self) -> bool:
        """Whether more is in question than single observations."""
        return any(one.kind != "observation" for one in self._rivals)

    @property
    def _statement(self) -> str:
        """The text with its alternatives."""
        if not self.alternatives:
            return self.text
        texts = [one.text for one in self._rivals]
        more = [f"one of {len(texts) - MOST_TOLD} more"] if len(texts) > MOST_TOLD else []
        return "causes that cannot be told apart: " + "; or ".join(texts[:MOST_TOLD] + more)


def statement(causes: Sequence[Cause]) -> str:
    more = [f"{len(causes) - MOST_TOLD} more"] if len(causes) > MOST_TOLD else []
    return "; and besides, ".join([cause._statement for cause in causes[:MOST_TOLD]] + more)


def _is_off_centre(kind: str, error: Floats) -> bool:
    """Whether a wrong place is too near the right one to be another mark."""
    return kind in ("wrong-mark", "wrong-point") and bool(np.linalg.norm(error) < CENTRING)


def error_text(network: Network, row: int, error: float) -> str:
    return f"{_size_text(network, row, error)} too {'large' if error > 0 else 'small'}"


def _size_text(network: Network, row: int, error: float) -> str:
    table = network.observations
    if table.kind[row] not in ANGULAR:
        return _length_text(network, error)
    unit = "deg" if table.units and table.units[row] in ("deg", "dms") else "gon"
    size = abs(error) / RADIANS[unit]
    return f"{size:.{_decimals(size, 1e-4)}f} {unit}"


def _decimals(size: float, step: float) -> int:
    """As many as show this step, and two digits of the size."""
    finest = min(step, size / 10) if size > 0 else step
    return max(-int(np.floor(np.log10(finest))), 0)


def _in_length_unit(network: Network, metres: Floats) -> tuple[Floats, int, str]:
    """The values, the decimals that show a millimetre and two digits of the largest, and the unit."""
    unit = network.length_unit or "m"
    values = metres / METRES[unit]
    return values, _decimals(float(np.abs(values).max()), 1e-3 / METRES[unit]), unit


def _length_text(network: Network, metres: float) -> str:
    values, decimals, unit = _in_length_unit(network, np.array([metres]))
    return f"{abs(values[0]):.{decimals}f} {unit}"


def _offset_text(network: Network, metres: float) -> str:
    """Prism constants are known in millimetres, where the job is in metres."""
    if network.length_unit not in ("", "m"):
        return _length_text(network, metres)
    size = 1e3 * abs(metres)
    return f"{size:.{_decimals(size, 0.1)}f} mm"


def _shift_text(network: Network, shift: Floats) -> str:
    """Without the components that round to nothing."""
    values, decimals, unit = _in_length_unit(network, shift)
    parts = zip(values.round(decimals).tolist(), ("east", "north", "up"), strict=False)
    return ", ".join(f"{value:+.{decimals}f} {unit} {way}" for value, way in parts if value)


def cause_text(network: Network, kind: str, rows: Ints, point: int, error: Floats) -> str:
    """`rows` are all that the cause acts on, and `point` is where it was made, if that is one point."""
    table, first, size = network.observations, int(rows[0]), float(error[0])
    name, shift = repr(network.points[point]), _shift_text(network, error)
    wrong = f"{_length_text(network, size)} too {'large' if size > 0 else 'small'}"
    off_centre = _is_off_centre(kind, error)
    stood = "was off centre, or its mark was disturbed" if off_centre else "stood on a wrong mark"
    longer, prism = "long" if size > 0 else "short", "as with a wrong prism constant"
    match kind:
        case "observation":
            return f"the {network.describe(first)} is {error_text(network, first, size)}"
        case "vector":
            upright = abs(error[2]) > UPRIGHT * np.hypot(*error[:2]) and table.kind[first] not in DIFFERENCES
            hint = ", as with a wrong antenna height" if upright else ""
            return f"the {_vector_text(network, first)} is off by {shift}{hint}"
        case "instrument-height":
            return f"the instrument height at {setup_text(network, first)} is {wrong}"
        case "target-height":
            return f"the target height{_sights_text(network, rows)} is {wrong}"
        case "antenna-height":
            return f"the antenna height at {name}{_session_text(network, rows, point)} is {wrong}"
        case "offset":
            return f"all distances are too {longer} by an offset of {_offset_text(network, size)}, {prism}"
        case "prism-constant":
            whose = f"{len(rows)} distances{_sights_text(network, rows)}"
            return f"the {whose} are {_offset_text(network, size)} too {longer}, {prism}"
        case "scale":
            return f"all distances are too {longer} by a scale of {1e6 * abs(size):.1f} ppm"
        case "refraction" if network.curved:
            return f"the zenith angles fit a refraction of {network.refraction + size:.2f}, not {network.refraction:g}"
        case "refraction":
            return f"the zenith angles show {-size:.2f} times the earth's curvature, which is not applied"
        case "circle-reset":
            station, turn = setup_text(network, first), _size_text(network, first, size)
            return f"the circle at {station} was reset by {turn} before the {network.describe(first)}"
        case "wrong-mark" if table.kind[first] not in (*ANGULAR, *LENGTHS, Kind.HEIGHT_DIFF):
            session = _session_text(network, rows, point)
            return f"the antenna at {name}{session} {stood}, {shift}"
        case "wrong-mark":
            return f"the setup at {setup_text(network, first)} {stood}, {shift}"
        case "wrong-point" if off_centre:
            return f"the target at {name} in the sights from {setup_text(network, first)} {stood}, {shift}"
        case "wrong-point":
            station = setup_text(network, first)
            return f"the name {name} serves for a different point in the sights from {station}, {shift}"
        case _:
            return f"the {kind.replace('-', ' ')} {name} is wrong, or has moved: it is off by {shift}"


def _vector_text(network: Network, row: int) -> str:
    table = network.observations
    start = network.points[table.start[row]]
    if table.kind[row] in POSITIONS:
        return f"position of {start!r}"
    sort = "vector" if table.kind[row] in DIFFERENCES else "baseline"
    return f"{sort} from {start!r} to {network.points[table.end[row]]!r}"


def setup_text(network: Network, row: int) -> str:
    """The station, and which setup is meant if it had several."""
    table = network.observations
    name = repr(network.points[table.start[row]])
    several = table.setups and len(set(pick(table.setups, table.start == table.start[row])) - {""}) > 1
    return f"{name} (setup {table.setups[row]})" if several and table.setups[row] else name


def _sights_text(network: Network, rows: Ints) -> str:
    table = network.observations
    stations, targets = (pick(network.points, sorted_unique(end[rows])) for end in (table.start, table.end))
    seen_from = setup_text(network, int(rows[0])) if len(stations) == 1 else quote_names(stations, MOST_NAMED)
    return f" from {seen_from} to {quote_names(targets, MOST_NAMED)}"


def _session_text(network: Network, rows: Ints, point: int) -> str:
    table = network.observations
    others = np.setdiff1d(np.r_[table.start[rows], table.end[rows]], [point, -1])
    return f" in its vectors with {quote_names(pick(network.points, others), MOST_NAMED)}" if len(others) else ""
