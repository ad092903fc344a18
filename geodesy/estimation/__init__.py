"""The observation equations, and their solution by Gauss–Newton iteration."""
