"""Computing between two parties: oblivious transfer, garbled circuits and additive shares."""
