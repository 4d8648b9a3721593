"""Comparing a model's answers with the true labels of one layer's records."""
