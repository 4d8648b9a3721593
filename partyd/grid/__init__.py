"""Who is who: the grid file, identities, and the config that every daemon has."""
