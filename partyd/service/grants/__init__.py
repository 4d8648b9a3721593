"""One consent for a round of sessions: what a grant covers, its record, and joining under it."""
