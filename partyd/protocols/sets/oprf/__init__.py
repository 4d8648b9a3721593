"""Private set intersection on OT extension, with no curve operation for each ID."""
