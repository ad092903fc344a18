"""The second stage of reading tables: find where the tables stand on a sheet, and which of their rows are data."""
