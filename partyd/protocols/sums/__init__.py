"""Sums over a group of parties, and the questions and quantiles that are built on them."""
