"""Small helpers for all packages: array types, checks of input, errors, diagnostics and wording.

None uses the solver.
"""
