"""One module for each part of the console. A GET changes nothing."""
