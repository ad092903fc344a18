"""The constructions and fits that several strategies share."""
