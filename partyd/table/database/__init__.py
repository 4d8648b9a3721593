"""A table in PostgreSQL or SQLite: read whole for training, and by ID for records."""
