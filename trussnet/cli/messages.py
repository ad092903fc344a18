"""The diagnostics of the commands themselves: their codes, severities and wording.

All others come from the readers of files and from the solvers.
"""

from normal.common.diagnostics import Severity, Template

EPOCH_REPEATED = Template("epoch-repeated", Severity.WARNING, "one epoch is named twice, so it is compared with itself")
TRUSS_TAKEN_AS_NETWORK = Template(
    "truss-taken-as-network",
    Severity.WARNING,
    "{path}: a truss is compared through its network, so the summary takes its unit of length for metres",
)
FIRST_CASE_CONVERTED = Template(
    "first-case-converted",
    Severity.WARNING,
    "a network holds one load case; this one holds {case!r}, and --case chooses another",
)
MECHANISM_NOT_WRITTEN = Template("mechanism-not-written", Severity.WARNING, "the mechanism was not written: {reason}")
