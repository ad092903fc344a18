"""The last stage of reading a network's tables: from matched columns to a Network. `reader` calls the other modules."""
