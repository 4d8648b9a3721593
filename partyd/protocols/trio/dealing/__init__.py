"""A trio's long computations, in few rounds of two messages. The dealer works ahead, and receives nothing."""
