"""The coordinator of a gridid3 grid: it sequences rounds and sees no data. Nothing here is public Python."""
