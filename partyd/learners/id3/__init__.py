"""The ID3 learner: its tree, and the judges' decisions on it."""
