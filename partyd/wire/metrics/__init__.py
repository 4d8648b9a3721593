"""Metrics for Prometheus: what a daemon counts, and the port that serves it."""
