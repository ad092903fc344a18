"""Remedies that the errors of several readers share."""

from normal.common.options import for_caller


def skip_hint() -> str:
    """The end of a message about a point that a network's file uses, but does not declare."""
    return for_caller(python=" (or load and adjust with skip=True)", command=" (or let `adjust --skip` leave it out)")
