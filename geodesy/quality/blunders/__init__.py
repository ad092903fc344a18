"""Identification of the booking or instrument mistake behind a group of outliers."""
