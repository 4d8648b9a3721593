"""Everything in one process and in the clear, with its work counted. No daemon can choose it."""
