"""How many vibration or buckling modes to compute for an Abaqus or Nastran deck.

Those programs can search a range of eigenvalues. Our solver finds the lowest so many, so a range is not applied.
"""

from normal.common.checks import MAX_MODES
from normal.common.options import for_caller, option
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.deck import Line

DEFAULT_MODE_COUNT = 10  # where a deck gives no number


def choose_mode_count(count: int, low: float, high: float, keyword: str, line: Line, context: ReadContext) -> int:
    """The number of modes to compute, with a warning if that is not just what the deck asks for.

    The deck asks for `count` modes between `low` and `high`; zero stands for a value that it does not give. `keyword`
    is the option of `solve` that sets another number: "modes" or "buckling".
    """
    chosen = min(count or DEFAULT_MODE_COUNT, MAX_MODES)
    span = ""
    if low > 0:
        span += f"from {low:g} "
    if high:
        span += f"up to {high:g} "
    if count > chosen:
        reason = f"at most {MAX_MODES:,} modes are found"
    elif span:
        reason = f"the range {span}is not applied"
    elif not count:
        reason = "no number of modes is given"
    else:
        return chosen
    setter = for_caller(python=f"{keyword}=N", command=f"--{keyword} N")
    context.warn(
        "mode-count-chosen", line, f"{reason}, so the lowest {chosen} are sought; {setter} sets another number"
    )
    context.note("mode-count-chosen", f"For {option(keyword, chosen)}: {reason}.")
    return chosen
