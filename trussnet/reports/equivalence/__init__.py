"""The reports of equivalence: substitutes for a point's members, the check of two models, and the design of a point."""
