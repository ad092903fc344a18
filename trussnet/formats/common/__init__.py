"""What all formats share: their interface, the context through which a reader reports, text, numbers and units."""
