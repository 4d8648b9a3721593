"""Watching models in service: on other records, side by side, at a threshold, by groups, and for stability."""
