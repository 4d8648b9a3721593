"""The local halves of what two parties do for every row: cheap transfers, their pads, and the lattice."""
