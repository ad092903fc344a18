"""What a solved truss tells."""
