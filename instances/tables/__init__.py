"""From grids of cells, as people write them, to the tables of a Document."""
