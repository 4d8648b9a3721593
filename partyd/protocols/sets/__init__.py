"""Unions, intersections and merges of sets that different parties hold."""
