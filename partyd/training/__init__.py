"""ID3's steps, and the four protocols that answer them."""
