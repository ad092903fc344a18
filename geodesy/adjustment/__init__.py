"""The stages of an adjustment, and its result."""
