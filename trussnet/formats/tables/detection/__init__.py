"""Where the tables stand on a sheet, and which of their rows are data."""
