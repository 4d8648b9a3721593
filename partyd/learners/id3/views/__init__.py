"""A party's view of an ID3 tree as text, as DOT and as a web page."""
