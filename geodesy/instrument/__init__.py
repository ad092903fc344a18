"""The total station: its two faces, its rounds of directions and its axis errors."""
