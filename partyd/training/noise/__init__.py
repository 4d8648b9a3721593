"""Label noise: a class party's draws, the secret that keys them, and telling every member its ε."""
