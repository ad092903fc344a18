"""Explanations of a poor fit, and warnings about a result that fits."""
