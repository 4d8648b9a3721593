"""Formats whose cells have types: workbooks and Parquet."""
