"""The diagnostics of substitution, point design and optimisation: their codes, severities and wording.

A result also passes on the diagnostics of the truss or network that it has solved. The field `{bars}` takes names that
are already quoted.
"""

from normal.common.diagnostics import Severity, Template

# Substitutes and the design of a point

REQUEST_ROUNDED = Template(
    "request-rounded",
    Severity.WARNING,
    "point {points}: the request missed equivalence by {miss:.1g} of its size, and was rounded to meet it",
)
COVARIANCES_LOST = Template(
    "covariances-lost",
    Severity.WARNING,
    "each point is condensed by itself, so the covariances between the points are not kept",
)
SHAPE_UNREACHABLE = Template(
    "shape-unreachable",
    Severity.WARNING,
    "the directions at point {points} do not allow this shape; these weights come nearest to it",
)
WEIGHTLESS_MEMBERS = Template(
    "weightless-members",
    Severity.WARNING,
    "{count} of the {member}s at point {points} would best have no weight at all",
)

# Sizing

VOLUME_MINIMISED = Template(
    "volume-minimised", Severity.WARNING, "the bars have no density, so their volume was minimised"
)
BARS_NOT_SIZED = Template("bars-not-sized", Severity.WARNING, "bar {bars} has a given stiffness, and was left as it is")
STRESS_NOT_LIMITED = Template(
    "stress-not-limited", Severity.WARNING, "bar {bars} has no strength, so its stress was NOT limited"
)
BUCKLING_NOT_CHECKED = Template(
    "buckling-not-checked", Severity.WARNING, "buckling was NOT checked for bar {bars}, in compression; {remedy}"
)
INERTIAS_ASSUMED = Template(
    "inertias-assumed",
    Severity.WARNING,
    "buckling was NOT checked for bar {bars}, in compression; the sections were merely assumed to have the shape of "
    "the given ones, so give the catalogue a column of inertias",
)
MANY_GROUPS = Template(
    "many-groups",
    Severity.WARNING,
    "with over {count} groups, each is sized for the forces that it gets and for stiffness, which may leave the mass "
    "a few per cent too high; put bars into groups for a closer search",
)

# Network design

CORRELATED_SIGHTS = Template(
    "correlated-sights",
    Severity.WARNING,
    "correlated sights, as a centring makes them, are taken or left together; so is the {observation}",
)
SETUPS_PAID_FIRST = Template(
    "setups-paid-first",
    Severity.WARNING,
    "every setup was paid first, at a cost of {cost:g}; with fewer of them the budget may go further",
)
