"""Finding the rows of a layer that belong together."""
