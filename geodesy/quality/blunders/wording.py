"""Put blunders into words, with their sizes in the units of the job. Errors come in metres and radians."""

import numpy as np

from geodesy.model.kinds import ANGULAR, DIFFERENCES, HEIGHT_DIFFERENCES, LENGTHS, POSITIONS
from geodesy.model.network import Network
from geodesy.quality.blunders.causes import is_off_centre
from normal.common.arrays import Floats, Ints, sorted_unique
from normal.common.names import Names, pick
from normal.common.units import METRES, RADIANS
from normal.common.wording import quote_names

MAX_NAMED = 5  # points or observations in one message
MOSTLY_VERTICAL = 3.0  # a vector's error is one of height if its vertical part is this many times the horizontal


def describe_error(network: Network, row: int, error: float) -> str:
    """The error of one observation, such as "0.012 m too large"."""
    return f"{_describe_size(network, row, error)} too {'large' if error > 0 else 'small'}"


def describe_setup(network: Network, row: int) -> str:
    """The station of an observation, and which setup is meant if it had several."""
    observations = network.observations
    station = repr(network.points[observations.start[row]])
    if not observations.setups or not observations.setups[row]:
        return station
    setups = set(pick(observations.setups, observations.start == observations.start[row])) - {""}
    return f"{station} (setup {observations.setups[row]})" if len(setups) > 1 else station


def describe_reused_names(names: Names) -> str:
    """The opening of a sentence about names that each stand for several points."""
    subject = "the name {} serves" if len(names) == 1 else "the names {} each serve"
    return f"{subject.format(quote_names(names))} for different points"


def describe_cause(network: Network, kind: str, rows: Ints, point: int, error: Floats) -> str:
    """The text of a `Cause`. `rows` are all that it acts on, and `point` is where it was made, if that is one point."""
    first = int(rows[0])
    size = float(error[0])
    name = repr(network.points[point])
    wrong_height = f"{_describe_length(network, size)} too {'large' if size > 0 else 'small'}"
    too_long = f"too {'long' if size > 0 else 'short'}"
    like_prism = "as with a wrong prism constant"
    match kind:
        case "observation":
            return f"the {network.describe(first)} is {describe_error(network, first, size)}"
        case "vector":
            return _describe_wrong_vector(network, first, error)
        case "instrument-height":
            return f"the instrument height at {describe_setup(network, first)} is {wrong_height}"
        case "target-height":
            return f"the target height {_describe_sights(network, rows)} is {wrong_height}"
        case "antenna-height":
            return f"the antenna height at {name}{_describe_session(network, rows, point)} is {wrong_height}"
        case "offset":
            return f"all distances are {too_long} by an offset of {_describe_offset(network, size)}, {like_prism}"
        case "prism-constant":
            distances = f"{len(rows)} distances {_describe_sights(network, rows)}"
            return f"the {distances} are {_describe_offset(network, size)} {too_long}, {like_prism}"
        case "scale":
            return f"all distances are {too_long} by a scale of {1e6 * abs(size):.1f} ppm"
        case "refraction" if network.curved:
            return f"the zenith angles fit a refraction of {network.refraction + size:.2f}, not {network.refraction:g}"
        case "refraction":
            return f"the zenith angles show {-size:.2f} times the earth's curvature, which is not applied"
        case "circle-reset":
            turn = _describe_size(network, first, size)
            station = describe_setup(network, first)
            return f"the circle at {station} was reset by {turn} before the {network.describe(first)}"
        case "wrong-mark" | "wrong-point":
            return _describe_wrong_place(network, kind, rows, point, error)
        case "fixed-point" | "control-point":
            shift = _describe_shift(network, error)
            return f"the {kind.replace('-', ' ')} {name} is wrong, or has moved: it is off by {shift}"
    raise NotImplementedError(f"add the words for a cause of the kind {kind!r}")


def _describe_wrong_vector(network: Network, row: int, error: Floats) -> str:
    """A baseline, a position or a vector of coordinate differences that is wrong as a whole."""
    observations = network.observations
    kind, start = observations.kind[row], network.points[observations.start[row]]
    if kind in POSITIONS:
        vector = f"position of {start!r}"
    else:
        noun = "vector" if kind in DIFFERENCES else "baseline"
        vector = f"{noun} from {start!r} to {network.points[observations.end[row]]!r}"
    text = f"the {vector} is off by {_describe_shift(network, error)}"
    if kind not in DIFFERENCES and abs(error[2]) > MOSTLY_VERTICAL * np.hypot(*error[:2]):
        return f"{text}, as with a wrong antenna height"
    return text


def _describe_wrong_place(network: Network, kind: str, rows: Ints, point: int, error: Floats) -> str:
    """An instrument, an antenna or a target that did not stand over the point that is named."""
    name = repr(network.points[point])
    shift = _describe_shift(network, error)
    setup = describe_setup(network, int(rows[0]))
    off_centre = is_off_centre(kind, error)
    stood = "was off centre, or its mark was disturbed" if off_centre else "stood on a wrong mark"
    if kind == "wrong-point" and off_centre:
        return f"the target at {name} in the sights from {setup} {stood}, {shift}"
    if kind == "wrong-point":
        return f"the name {name} serves for a different point in the sights from {setup}, {shift}"
    if network.observations.kind[rows[0]] in (*ANGULAR, *LENGTHS, *HEIGHT_DIFFERENCES):
        return f"the setup at {setup} {stood}, {shift}"
    return f"the antenna at {name}{_describe_session(network, rows, point)} {stood}, {shift}"


def _describe_sights(network: Network, rows: Ints) -> str:
    """Such as "from 'A' to 'P', 'Q'"."""
    observations = network.observations
    stations = pick(network.points, sorted_unique(observations.start[rows]))
    targets = pick(network.points, sorted_unique(observations.end[rows]))
    origin = describe_setup(network, int(rows[0])) if len(stations) == 1 else quote_names(stations, MAX_NAMED)
    return f"from {origin} to {quote_names(targets, MAX_NAMED)}"


def _describe_session(network: Network, rows: Ints, point: int) -> str:
    """Name a GNSS session at a point by the other ends of its vectors."""
    observations = network.observations
    others = np.setdiff1d(np.r_[observations.start[rows], observations.end[rows]], [point, -1])
    return f" in its vectors with {quote_names(pick(network.points, others), MAX_NAMED)}" if len(others) else ""


def _describe_size(network: Network, row: int, error: float) -> str:
    """The size of an error without its sign, in the unit of the observation in this row."""
    observations = network.observations
    if observations.kind[row] not in ANGULAR:
        return _describe_length(network, error)
    unit = "deg" if observations.units and observations.units[row] in ("deg", "dms") else "gon"
    size = abs(error) / RADIANS[unit]
    return f"{size:.{_decimals(size, 1e-4)}f} {unit}"


def _describe_length(network: Network, metres: float) -> str:
    values, decimals, unit = _in_length_unit(network, np.array([metres]))
    return f"{abs(values[0]):.{decimals}f} {unit}"


def _describe_offset(network: Network, metres: float) -> str:
    """Prism constants are known in millimetres, where the job is in metres."""
    if network.length_unit not in ("", "m"):
        return _describe_length(network, metres)
    millimetres = 1e3 * abs(metres)
    return f"{millimetres:.{_decimals(millimetres, 0.1)}f} mm"


def _describe_shift(network: Network, shift: Floats) -> str:
    """A shift east, north and up, without the components that round to nothing."""
    values, decimals, unit = _in_length_unit(network, shift)
    components = zip(values.round(decimals).tolist(), ("east", "north", "up"), strict=False)
    return ", ".join(f"{value:+.{decimals}f} {unit} {way}" for value, way in components if value)


def _in_length_unit(network: Network, metres: Floats) -> tuple[Floats, int, str]:
    """The values in the job's unit, the decimals that show a millimetre and two digits of the largest, and the unit."""
    unit = network.length_unit or "m"
    values = metres / METRES[unit]
    return values, _decimals(float(np.abs(values).max()), 1e-3 / METRES[unit]), unit


def _decimals(size: float, resolution: float) -> int:
    """As many decimals as show this resolution, and two digits of the size."""
    finest = min(resolution, size / 10) if size > 0 else resolution
    return max(-int(np.floor(np.log10(finest))), 0)
