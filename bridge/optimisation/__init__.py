"""The design of a whole model: the lightest truss, and the cheapest or most precise survey."""
