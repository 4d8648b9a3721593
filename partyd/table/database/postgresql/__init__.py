"""PostgreSQL: its connections, their time limits, and its types."""
