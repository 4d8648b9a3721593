"""A daemon's own tables: the named ones as its config now has them, and the one that it read last."""
