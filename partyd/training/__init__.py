"""One attempt at a session: preparing, the learners, and what they disclose."""
