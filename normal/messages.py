"""The diagnostics of the solver itself, which the results of trusses and of networks pass on."""

from normal.common.diagnostics import Severity, Template

ILL_CONDITIONED = Template(
    "ill-conditioned",
    Severity.WARNING,
    "the equations are ill-conditioned: ellipsoids and redundancy numbers may have only {digits} correct digits; "
    "hold more points, or bring extreme weights closer together",
)
