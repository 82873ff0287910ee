"""One module per family of file formats. Each gives a raw table, a map, or links."""
