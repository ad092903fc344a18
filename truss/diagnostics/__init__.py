"""Checks that a solution is plausible, and descriptions of mechanisms."""
