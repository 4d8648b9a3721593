"""Trial grids on one machine: split, demo and the generated bank example."""
