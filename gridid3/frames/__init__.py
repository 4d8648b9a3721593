"""DataFrames in and out. Importing anything from here needs pandas."""

from gridid3.errors import extra

with extra("pandas"):
    import pandas  # noqa: F401
