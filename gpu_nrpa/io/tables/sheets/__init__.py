"""Files and frames as sheets of cells, in and out."""
