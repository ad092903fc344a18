"""What all formats share: the interface of a format, the context through which a reader reports, and text, numbers and
units.
"""
