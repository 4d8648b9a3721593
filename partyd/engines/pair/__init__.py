"""Two members, on additive shares, with oblivious transfer and garbled circuits."""
