"""A party's view of a boosted model as text, as DOT and as a web page."""
