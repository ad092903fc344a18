"""Limit loads, linear buckling and vibration, and the cheap estimate of instability that every linear solution gets."""
