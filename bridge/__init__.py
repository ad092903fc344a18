"""Between the trades: analogues, their comparison, and equivalent observations."""
