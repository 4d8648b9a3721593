"""Explaining a boosted model: what training stores and opens under `--explain`, and the query."""
