"""A party's view of a tree: storing it, walking it and showing it."""
