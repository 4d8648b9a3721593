"""Two parties compute on many rows at once, on additive shares. Steps may run side by side."""
