"""ID3's ways of counting: the paper's three, and `sealed`."""
