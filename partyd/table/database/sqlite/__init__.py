"""SQLite: its files, and reading from them."""
