"""The lightest truss."""
