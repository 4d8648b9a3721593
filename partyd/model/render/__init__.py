"""A party's view of a model as text, as DOT and as a web page."""
