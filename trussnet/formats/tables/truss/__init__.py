"""The last stage of reading a truss's tables: from matched columns to a Truss. `reader` calls the other modules."""
