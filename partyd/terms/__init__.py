"""A session's terms."""
