"""Statistical tests, reliability, outliers and variance components."""
