"""A daemon's own tables: its config as the file now has it, and the one that it read last."""
