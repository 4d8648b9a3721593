"""What one text means: a number, a date, an ID, or the same value as another."""
