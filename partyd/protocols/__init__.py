"""Multi-party building blocks. They send and receive through a context, and know no transport."""
