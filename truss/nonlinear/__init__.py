"""Slack bars and large displacements: the bar element, Newton's method, and following the equilibrium path."""
