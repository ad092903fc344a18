"""The stages of an adjustment, and its result. Start reading at `pipeline`."""
