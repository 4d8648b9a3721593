"""A session's terms. Each is declared once, in `declared`, and the rest of this folder reads that table."""
