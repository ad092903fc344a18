"""The cheapest survey, and the best one for a budget."""
