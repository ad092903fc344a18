"""Identify the mistake in the field or in the book that lies behind a group of outliers.

`hypotheses` writes each mistake that a crew can make as columns that extend the model, `hypothesis_pool` tests them all
on the factor at hand, and `identification` accepts one after another as a `Cause`. A name that serves for two points is
too gross for a linear test; `repeated_shots` and `reused_names` find it from the readings themselves.
"""
