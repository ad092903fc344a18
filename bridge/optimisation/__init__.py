"""The design of a whole model: how to share out weight among its rows."""
