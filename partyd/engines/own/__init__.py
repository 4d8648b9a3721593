"""Rows that one party holds whole, as it does in a grid of one column."""
