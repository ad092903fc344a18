"""A truss and a network behind one interface."""
